"""How far a run has come: the file, the stage and the time left."""

import time
from pathlib import Path

from redve_cli.cli.messages import clock, printable

_STAGES = {"estimating": "measuring the blur and noise"}
_NAME_WIDTH = 32


class Progress:
    """Counts images, including the finished share of those under way."""

    def __init__(self, images: int) -> None:
        self.images, self.done = images, 0
        self._under_way: dict[Path, tuple[str, float]] = {}
        self._since = self._advanced_at = time.monotonic()
        self._completed_then = 0.0

    @property
    def completed(self) -> float:
        return self.done + sum(fraction for _, fraction in self._now().values())

    def advance(self, source: Path, stage: str, fraction: float) -> None:
        before = self.completed
        self._under_way[source] = stage, fraction
        if self.images == 1 and before == 0:
            # What came before the first step, such as finding the blur, will not come again.
            self._since, self._completed_then = time.monotonic(), fraction
        if self.completed > before:
            self._advanced_at = time.monotonic()

    def finish(self, source: Path) -> None:
        self._under_way.pop(source, None)
        self.done += 1
        self._advanced_at = time.monotonic()

    def doing(self) -> str:
        """The image that has been under way longest, and its stage."""
        count = f"{self.done}/{self.images} " * (self.images > 1)
        if not (under_way := self._now()):
            return count.strip()
        source, (stage, _) = next(iter(under_way.items()))
        name, others = printable(source.name), len(under_way) - 1
        if len(name) > _NAME_WIDTH:
            name = f"{name[: _NAME_WIDTH // 2]}...{name[3 - _NAME_WIDTH // 2 :]}"
        return f"{count}{name}: {_STAGES.get(stage, stage)}" + f" (+{others})" * bool(others)

    def left(self) -> str:
        """Empty until there is a rate to go by."""
        gained = self.completed - self._completed_then
        if gained <= 0:
            return ""
        rest = (self.images - self.completed) * (self._advanced_at - self._since) / gained
        return f"{clock(max(rest - (time.monotonic() - self._advanced_at), 0))} left"

    def line(self) -> str:
        parts = (self.doing(), f"{self.completed / self.images:.0%}", self.left())
        return ", ".join(filter(None, parts))

    def _now(self) -> dict[Path, tuple[str, float]]:
        return self._under_way.copy()  # The bar's thread reads while the run's writes.
