"""Inverse problems other than blur."""
