"""Checks, made before any work, that a plan can be written and destroys nothing."""

# ruff: noqa: PTH110  (Path's tests raise on long or forbidden names)

import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from redve_cli.batch.job import Job
from redve_cli.batch.sources import real
from redve_cli.config import Settings
from redve_cli.config.settings import is_model_file, is_psf_formula, operator_file
from redve_cli.errors import SettingsError

MAX_NAME_BYTES = 255
_FOLDS_CASE = sys.platform in ("darwin", "win32")


def place(path: str | Path) -> str:
    """The same text for every way of naming one file."""
    return str(real(path)).casefold() if _FOLDS_CASE else str(real(path))


def identity(path: str | Path) -> tuple[int, int] | str:
    """Equal for two names of one file, which a link, a mount or a disk's case folding can give."""
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError:
        return place(path)
    # Some network disks number every file 0.
    return (status.st_dev, status.st_ino) if status.st_ino else place(path)


def setting_files(settings: Settings) -> dict[str, str]:
    """The settings that name a file which every image reads."""
    files = {}
    if isinstance(settings.psf, str) and not is_psf_formula(settings.psf):
        files["psf"] = settings.psf
    if isinstance(settings.denoiser, str) and is_model_file(settings.denoiser):
        files["denoiser"] = settings.denoiser
    if isinstance(settings.region, str):
        files["region"] = settings.region
    if isinstance(settings.given_start, str):
        files["start"] = settings.given_start
    if settings.model:
        files["model"] = settings.model
    if settings.weights:
        files["weights"] = settings.weights
    if file := operator_file(settings.operator):
        files["operator"] = file
    return files


def check_no_clash(jobs: Sequence[Job], also_read: Iterable[str | Path]) -> None:
    """No output may be an input, another output, or the folder of another output."""
    read = {*(path for job in jobs for path in job.reads), *map(Path, also_read)}
    inputs = {identity(path): path for path in read}
    writers: dict[str, Job] = {}
    for job in jobs:
        for path in job.writes:
            target = place(path)
            if same := inputs.get(identity(target)):
                alias = "" if same == path else f" (the same file as {same})"
                raise SettingsError(
                    f"{path} is an input{alias}, and an input is never overwritten. "
                    "Choose another place with -o or --log."
                )
            if writers.get(target) is job:
                raise SettingsError(f"Two outputs would both be {path}. Choose another --log.")
            if target in writers:
                raise SettingsError(
                    f"{writers[target].source} and {job.source} would both be written to {path}. "
                    "Rename one, run them separately, or name the folder that holds both."
                )
            writers[target] = job
    for folder in {Path(target).parent for target in writers}:
        for ancestor in (folder, *folder.parents):
            if str(ancestor) in writers:
                raise SettingsError(f"{ancestor} would be both a file and a folder. Rename one.")


def check_writable(paths: Iterable[Path]) -> None:
    """Each path must be a plain file or absent, in a folder that can be made and written to."""
    folders = set()
    for path in paths:
        if sys.platform == "linux" and len(os.fsencode(path.name)) > MAX_NAME_BYTES:
            raise SettingsError(f"The name {path} is too long. Choose a shorter one.")
        if os.path.exists(path) and not path.is_file():
            raise SettingsError(f"{path} is a folder or a device. Choose another output.")
        folders.add(path.absolute().parent)
    for folder in folders:
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise SettingsError(f"{nearest} is not a folder. Choose another output.")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise SettingsError(f"Cannot write in {nearest}. Choose another place with -o.")


def check_nothing_replaced(jobs: Sequence[Job], settings: Settings) -> None:
    existing = [
        path
        for job in jobs
        for one in job.each_strength
        for path in replace(one, others=()).writes
        if os.path.lexists(path) and not _is_left_over(path, one, settings)
    ]
    if not existing:
        return
    others = f" (and {len(existing) - 1} more)" if len(existing) > 1 else ""
    other_cure = "move it" if settings.skip_existing else "--skip-existing to keep it"
    raise SettingsError(
        f"{existing[0]} already exists{others}. Pass --overwrite to replace it, or {other_cure}."
    )


def check_page(
    page: Path, jobs: Sequence[Job], also_read: Iterable[str], settings: Settings
) -> None:
    """A run that is resumed replaces its own page, which would lack the later pictures."""
    taken = {identity(path) for job in jobs for path in (*job.reads, *job.writes)}
    if identity(page) in taken | set(map(identity, also_read)):
        raise SettingsError(f"The page would be {page}, which this run uses. Choose another -o.")
    check_writable([page])
    if os.path.lexists(page) and not settings.overwrite:
        with suppress(OSError), page.open("rb") as file:
            if settings.skip_existing and b'"generator" content="redve"' in file.read(200):
                return
        raise SettingsError(f"{page} already exists. Pass --overwrite to replace it, or move it.")


def _is_left_over(path: Path, job: Job, settings: Settings) -> bool:
    """A log or preview of ours whose image never arrived, or was deleted so as to be redone.

    Or the files of a strength that is done, which a resumed job keeps.
    """
    if settings.skip_existing and job.output.is_file():
        return True
    if path == job.output or os.path.lexists(job.output):
        return False
    if path == job.preview:
        return True
    if settings.log and not settings.skip_existing:
        return False  # A log with a chosen name may belong to another image.
    try:
        with path.open("rb") as log:
            return b"iteration,denoiser_calls," in log.read(32)
    except OSError:
        return False
