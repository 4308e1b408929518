"""Pixels to planes and back: depth, colour, alpha, holes and tiles."""
