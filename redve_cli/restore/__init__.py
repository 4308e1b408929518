"""Arrays in, result out: colour, tiles and automatic settings."""

from redve_cli.restore.pipeline import degrade, estimate_kernel, prepare, restore
from redve_cli.restore.result import Result

__all__ = ["Result", "degrade", "estimate_kernel", "prepare", "restore"]
