"""Everything that touches the disk. Import from the modules: this one loads nothing."""
