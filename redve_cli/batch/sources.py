"""Finding the images that INPUT names, and each one's reference or mask."""

# ruff: noqa: PTH110  (Path's tests raise on long or forbidden names)

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from redve_cli.batch.job import Outcome
from redve_cli.batch.skipped import EARLIER_OUTPUT, SkippedFiles, why_unreadable
from redve_cli.errors import ImageError, SettingsError
from redve_cli.files.formats import container_of, stem_of, suffix_of
from redve_cli.files.images import IMAGE_SUFFIXES

PREVIEW_ENDING, MASK_ENDING = ".preview.png", ".mask.png"
RESTORED, DEGRADED = ".restored", ".degraded"


@dataclass(frozen=True, slots=True)
class InputFile:
    """An input image. ``name`` is its path inside the folder it was found in, or its file name."""

    path: Path
    name: Path
    in_folder: bool = False


@dataclass
class FoundFiles:
    """The images to do, those that cannot be read, and what was passed over."""

    sources: list[InputFile] = field(default_factory=list)
    failures: list[Outcome] = field(default_factory=list)
    skipped: SkippedFiles = field(default_factory=SkippedFiles)

    def refuse(self, path: Path, reason: str) -> None:
        self.failures.append(Outcome(path, None, "failed", reason, exit_code=1))


def real(path: str | Path) -> Path:
    """Without links or dots. Unlike ``Path.resolve``, this does not raise on a loop of links."""
    return Path(os.path.realpath(path))


def find_sources(
    inputs: Sequence[str | Path],
    leave_out: Iterable[str | Path | None] = (),
    containers: bool = False,
) -> FoundFiles:
    """The named files and the images in the named folders, each once, in a fixed order.

    Inside folders, ``leave_out`` (outputs, the PSF, references) and hidden files are passed over.
    With ``containers``, videos and PDFs are inputs too.
    """
    found = FoundFiles()
    left_out = {real(path) for path in leave_out if path}
    seen: set[Path] = set()
    for given in inputs:
        path = Path(given)
        if not given or not os.path.exists(path):
            raise SettingsError(f"The input '{given}' does not exist. Check its name and folder.")
        if path.is_dir():
            files = _walk(path, left_out, seen, found, containers)
            sources = [InputFile(file, file.relative_to(path), in_folder=True) for file in files]
        else:
            sources = [InputFile(path, Path(path.name))]
        for source in sources:
            if (place := real(source.path.parent) / source.path.name) not in seen:
                seen.add(place)
                found.sources.append(source)
    return found


def is_image_name(name: str) -> bool:
    is_image = suffix_of(name).lower() in IMAGE_SUFFIXES
    return is_image and not name.startswith(".") and not _is_by_product(name)


def _is_by_product(name: str) -> bool:
    """A preview, or a mask that was saved beside a result and so has that one's suffix too."""
    is_mask = name.endswith(MASK_ENDING) and is_image_name(name.removesuffix(MASK_ENDING))
    return is_mask or name.endswith(PREVIEW_ENDING)


def _walk(
    top: Path, left_out: set[Path], walked: set[Path], found: FoundFiles, containers: bool
) -> Iterator[Path]:
    def note(error: OSError) -> None:
        cause = f"This folder cannot be read ({error.strerror or 'unknown error'})."
        found.refuse(Path(error.filename), f"{cause} Check its permissions.")

    for folder, subfolders, names in os.walk(top, onerror=note):
        here = real(folder)
        if here in walked:
            subfolders.clear()
            continue
        walked.add(here)
        subfolders[:] = [
            name
            for name in sorted(subfolders)
            if here / name not in left_out and _enters(Path(folder, name), found.skipped)
        ]
        for name in sorted(names):
            path = Path(folder, name)
            if here / name in left_out:
                found.skipped.add(
                    "option's file", path, "An option names it, so it is not an input."
                )
            elif is_image_name(name):
                yield path
            elif containers and (kind := container_of(name)) and not name.startswith("."):
                if advice := kind.missing_extra():
                    found.skipped.add(kind.name, path, advice)
                else:
                    yield path
            elif _is_by_product(name):
                found.skipped.add(EARLIER_OUTPUT)
            elif reason := why_unreadable(path):
                found.refuse(path, reason)
            else:
                found.skipped.add_file(path)


def _enters(folder: Path, skipped: SkippedFiles) -> bool:
    """A link can loop, or lead out of what the user named."""
    kind = "hidden" if folder.name[0] == "." else "linked" if folder.is_symlink() else None
    if kind:
        reason = f"It is a {kind} folder. To search it, name it as an input."
        skipped.add(f"{kind} folder", folder, reason)
    return kind is None


class PairedFiles:
    """The --reference or --mask of each source: one file for all, or its namesake in a folder."""

    def __init__(self, setting: str, given: str | None) -> None:
        self._setting = setting
        self._given = Path(given) if given else None
        self._listings: dict[Path, dict[str, list[Path]]] = {}
        if given and not os.path.exists(given):
            raise SettingsError(f"The {setting} '{given}' does not exist. Check --{setting}.")

    def of(self, source: InputFile) -> Path | None:
        if self._given is None or not self._given.is_dir():
            return self._given
        namesake = self._given / source.name
        if self._setting == "mask" and os.path.exists(f"{namesake}{MASK_ENDING}"):
            return Path(f"{namesake}{MASK_ENDING}")
        if namesake.is_file():
            return namesake
        matches = self._by_stem(namesake.parent).get(stem_of(namesake).removesuffix(DEGRADED), [])
        if len(matches) == 1:
            return matches[0]
        if matches:
            names = " and ".join(str(match) for match in matches)
            raise ImageError(f"Its {self._setting} could be {names}. Keep one of them.")
        raise ImageError(f"It has no {self._setting}. Add {namesake}, in any image format.")

    def _by_stem(self, folder: Path) -> dict[str, list[Path]]:
        if folder not in self._listings:
            listing = self._listings[folder] = {}
            for path in sorted(folder.glob("*")):
                if is_image_name(path.name):
                    listing.setdefault(stem_of(path), []).append(path)
        return self._listings[folder]
