"""One file: read all that it needs, call the numerics, write every output."""

from typing import Literal

Action = Literal["restore", "merge", "solve", "degrade", "psf"]
