"""A progress bar with the time left, for a terminal."""

import time
from pathlib import Path

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)
from rich.text import Text

_REFRESH_SECONDS = 0.1


class Bar:
    """Counts images, including the finished share of those under way."""

    def __init__(self, images: int) -> None:
        self._progress = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            TimeRemainingColumn(),
            TextColumn("left"),
            console=Console(stderr=True),
            transient=True,
            auto_refresh=False,  # Its thread would make it unsafe to fork workers.
            redirect_stdout=False,
            redirect_stderr=False,
            speed_estimate_period=600,  # One large image can take minutes.
        )
        self._images, self._done = images, 0
        self._under_way: dict[Path, float] = {}
        self._drawn_at = 0.0
        self._task = self._progress.add_task(f"0/{images}", total=images)

    def start(self) -> None:
        self._progress.start()

    def stop(self) -> None:
        self._progress.stop()

    def advance(self, source: Path, fraction: float) -> None:
        self._under_way[source] = fraction
        self._draw()

    def finish(self, source: Path) -> None:
        self._under_way.pop(source, None)
        self._done += 1
        self._draw()

    def print(self, line: str, style: str) -> None:
        self._progress.console.print(Text(line, style=style), soft_wrap=True)

    def _draw(self) -> None:
        completed = self._done + sum(self._under_way.values())
        label = f"{self._done}/{self._images}"
        self._progress.update(self._task, completed=completed, description=label)
        if time.monotonic() - self._drawn_at > _REFRESH_SECONDS:
            self._drawn_at = time.monotonic()
            self._progress.refresh()
