"""Grain, JPEG and small pictures."""
