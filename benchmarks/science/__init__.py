"""Measurements: stars, photons and volumes."""
