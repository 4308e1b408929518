"""The command line. Importing it loads Click and little else, so that --help is quick."""

from redve_cli.cli.group import main

__all__ = ["main"]
