"""Defaults, a YAML file and overrides, to one frozen, checked settings object."""

from redve_cli.config.loading import load_settings
from redve_cli.config.settings import DEFAULT_MAX_PIXELS, SOLVERS, Settings

__all__ = ["DEFAULT_MAX_PIXELS", "SOLVERS", "Settings", "load_settings"]
