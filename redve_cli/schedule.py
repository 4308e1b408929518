"""The name under which the first release's manual gives a stored schedule's features."""

from redve_cli.algorithms.schedule import features

__all__ = ["features"]
