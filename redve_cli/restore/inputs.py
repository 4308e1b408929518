"""The arrays that a restoration is given. Whatever came from a file has been read."""

from dataclasses import dataclass
from typing import Any

from redve_cli.picture.samples import Pixels
from redve_cli.picture.source import Source


@dataclass(frozen=True)
class Inputs:
    """``mask`` and ``reference`` are (H, W, C). ``found`` is an earlier ``Result.found``."""

    source: Source
    mask: Pixels | None = None
    reference: Pixels | None = None
    found: Any = None
