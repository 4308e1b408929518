"""Many frames of one scene, as one problem."""
