"""Measurements: photons, point sources and volumes, restored so that their light is kept.

``recognition`` tells them from photographs, and ``pipeline`` restores them.
"""
