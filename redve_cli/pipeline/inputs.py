"""What a restoration is given. Whatever came from a file has been read."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

from redve_cli.picture.samples import Pixels
from redve_cli.picture.source import Source

#: Told the stage, and the share of the restoring that is done.
OnProgress = Callable[[str, float], None]


@dataclass(frozen=True)
class Inputs:
    """``mask`` and ``reference`` are (H, W, C). ``found`` is an earlier ``Result.found``."""

    source: Source
    mask: Pixels | None = None
    reference: Pixels | None = None
    found: Any = None


@dataclass(frozen=True)
class Watch:
    """``snapshots`` are the iterations whose images to keep."""

    on_progress: OnProgress = lambda stage, fraction: None
    snapshots: Collection[int] = ()

    def share(self, done: int, total: int) -> "Watch":
        """For the next of ``total`` equal parts."""
        return replace(
            self,
            on_progress=lambda stage, fraction: self.on_progress(stage, (done + fraction) / total),
        )
