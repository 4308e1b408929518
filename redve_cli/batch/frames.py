"""From FRAME... and OUT to the one job that merges them. Nothing is written here."""

# ruff: noqa: PTH110, PTH112  (Path's tests raise on long or forbidden names)

import os
import re
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from redve_cli.batch import guards
from redve_cli.batch.job import Outcome
from redve_cli.batch.plan import Outputs, Plan, plan_batch
from redve_cli.batch.sources import RESTORED, is_image_name
from redve_cli.config import Settings
from redve_cli.errors import SettingsError
from redve_cli.files.formats import stem_of, written_suffix
from redve_cli.files.images import named_suffix
from redve_cli.files.limits import check_frame_count

MERGED = ".merged"


def merge_event(result: Path) -> str:
    """The event in a merged picture's log, by which that very file is known again."""
    return f"merged {zlib.crc32(result.read_bytes()):08x}"


def _was_merged(path: Path) -> bool:
    try:
        log = Path(f"{path}.csv").read_bytes()
        return b"merged " in log and merge_event(path).encode() in log
    except OSError:
        return False


def frame_files(
    inputs: Sequence[str | os.PathLike[str]], leave_out: Iterable[str] = ()
) -> list[Path]:
    """The named files, and the images in the named folders in the order of their numbers.

    Earlier results in a folder are left out.
    """

    def by_number(path: Path) -> list[int | str]:
        return [
            int(part) if n % 2 else part for n, part in enumerate(re.split(r"(\d+)", path.name))
        ]

    files, others = [], set(map(guards.place, leave_out))
    for given in inputs:
        if not str(given) or not os.path.exists(given):
            raise SettingsError(f"The input '{given}' does not exist. Check its name and folder.")
        if not os.path.isdir(given):
            files.append(Path(given))
            continue
        images = [
            path
            for path in Path(given).iterdir()
            if is_image_name(path.name) and not stem_of(path).endswith((MERGED, RESTORED))
            if path.is_file() and guards.place(path) not in others and not _was_merged(path)
        ]
        if not images:
            raise SettingsError(f"There are no images in {given}. Name the frames, or a video.")
        files += sorted(images, key=by_number)
    check_frame_count(len(files))
    return files


def plan_merge(
    source: Path,
    frames: list[Path],
    out: str | None,
    settings: Settings,
    config: str | None,
    log_unasked: bool,
) -> Plan:
    """``source`` is the first input, which names the job. Raises as ``plan_batch`` does."""
    if out is None or os.path.isdir(out) or (out.strip() and not Path(out).suffix):
        suffix = written_suffix(frames[0]) if is_image_name(frames[0].name) else ".png"
        named = Path(os.path.abspath(source)) if source.name in ("", "..") else source  # noqa: PTH100
        name = (named.name if source.is_dir() else stem_of(named)) + MERGED
        out = str(
            Path(
                out or named.parent,
                name + (named_suffix(settings.format) if settings.format else suffix),
            )
        )
    # A frame that would be replaced is to be named as an input, so that check comes first.
    lenient = replace(settings, overwrite=not settings.skip_existing)
    outputs = Outputs(MERGED, logged=True, log_unasked=log_unasked)
    first = plan_batch(outputs, frames[:1], out, lenient, config)
    job = replace(first.every_job[0], source=source, frames=tuple(frames))
    guards.check_no_clash([job], ())
    if first.settled:
        return Plan(settled=[Outcome(source, job.output, "skipped")])
    if not settings.overwrite:
        guards.check_nothing_replaced([job], settings)
    return Plan([job])
