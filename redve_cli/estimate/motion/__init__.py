"""Motion from frame to frame: of the whole view, of each pixel, and of stars."""
