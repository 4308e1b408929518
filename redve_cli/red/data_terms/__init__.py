"""Data terms."""
