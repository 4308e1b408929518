"""A progress bar, for a terminal."""

import time

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Column, Table
from rich.text import Text

from redve_cli.cli.messages import clock
from redve_cli.cli.progress import Progress

_REFRESH_SECONDS = 0.1


class Bar:
    """``by_itself`` redraws from a thread, which would make it unsafe to fork workers."""

    def __init__(self, progress: Progress, by_itself: bool) -> None:
        self._progress = progress
        self._began, self._drawn_at = time.monotonic(), 0.0
        self._live = Live(
            self,
            console=Console(stderr=True),
            transient=True,
            auto_refresh=by_itself,
            refresh_per_second=2,
            redirect_stdout=False,
            redirect_stderr=False,
        )

    def start(self) -> None:
        self._live.start()

    def stop(self) -> None:
        self._live.stop()

    def refresh(self) -> None:
        if time.monotonic() - self._drawn_at > _REFRESH_SECONDS:
            self._drawn_at = time.monotonic()
            self._live.refresh()

    def print(self, line: str, style: str) -> None:
        self._live.console.print(Text(line, style=style), soft_wrap=True)

    def __rich__(self) -> Table:
        progress = self._progress
        row = Table.grid(
            Column(no_wrap=True), Column(ratio=1), Column(no_wrap=True), padding=(0, 1), expand=True
        )
        times = (
            f"{progress.completed / progress.images:.0%}",
            clock(time.monotonic() - self._began),
        )
        row.add_row(
            Text(progress.doing()),
            ProgressBar(progress.images, progress.completed),
            Text(", ".join(filter(None, (*times, progress.left())))),
        )
        return row
