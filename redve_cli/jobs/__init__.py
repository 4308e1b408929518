"""One file: read all that it needs, call the numerics, write every output."""
