"""The PSF that the settings name, and which of its planes each part of a picture takes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from redve_cli.config import Settings
from redve_cli.config.settings import is_psf_formula
from redve_cli.errors import ImageError, SettingsError
from redve_cli.files.picture import Picture
from redve_cli.files.psf import read_psf_set
from redve_cli.files.psf_field import clean_field
from redve_cli.files.psf_set import PsfSet
from redve_cli.files.stacks import stacks_of
from redve_cli.operators.kernel_field import KernelField

_MOST_UNLABELLED_CHANNELS = 4


def read_psfs(settings: Settings, picture: Picture | None = None) -> Any:
    """A ``PsfSet`` as it was stored, a field of kernels, a word or a formula, or None.

    A microscope's PSF needs the ``picture``. Without it, there is nothing to read.
    """
    if settings.operator or settings.shape or settings.dtype != "real":
        raise SettingsError("operator, shape and dtype are for solve. Use it, or leave them out.")
    psf = settings.psf
    if settings.has_microscope_psf:
        from redve_cli.jobs.optics import microscope_psfs

        return microscope_psfs(settings, picture) if picture else "none"
    if psf is None or (isinstance(psf, str) and is_psf_formula(psf)):
        return psf
    if isinstance(psf, str):
        return read_psf_set(Path(psf))
    return clean_field(psf) if isinstance(psf, KernelField) else PsfSet.of(psf)


def on_the_grid(psfs: PsfSet, settings: Settings, pitch: float | None = None) -> PsfSet:
    centred = psfs.centred(settings.psf_origin)
    return centred.sampled(settings.psf_sampling, pitch, settings.scale or 1)


@dataclass(frozen=True)
class Axes:
    """A picture's channels and depth. ``page_channels`` is None where a page holds its colours."""

    channels: int
    depth: int
    page_channels: list[int] | None
    size: tuple[int, ...]
    labelled: bool

    @classmethod
    def of(cls, picture: Picture) -> "Axes":
        first, depth = picture.pages[0], max(map(len, stacks_of(picture)))
        size, labels = first.pixels.shape[:2], [each.acquisition.channel for each in picture.pages]
        labelled = labels[0] is not None
        if first.channels >= 3:
            return cls(3, depth, None, size, labelled)
        order = sorted({label or 0 for label in labels})
        return cls(len(order), depth, [order.index(each or 0) for each in labels], size, labelled)

    def describe(self) -> str:
        counts = {"channels": self.channels, "slices" if self.labelled else "planes": self.depth}
        parts = [f"{count} {what}" for what, count in counts.items() if count > 1]
        return " of ".join([*parts, f"{self.size[1]}x{self.size[0]}"])


def matched(psfs: PsfSet, picture: Picture) -> tuple[PsfSet, Axes]:
    """Both, with their unlabelled planes taken for channels if that is what makes them agree."""
    axes = Axes.of(picture)
    count = psfs.channels if psfs.labelled else psfs.depth
    few = count <= _MOST_UNLABELLED_CHANNELS or psfs.labelled
    if count > 1 and few and not axes.labelled and (axes.channels, axes.depth) == (1, count):
        numbers = {page: n for stack in stacks_of(picture) for n, page in enumerate(stack)}
        axes = Axes(count, 1, [numbers[page] for page in sorted(numbers)], axes.size, True)
    if not psfs.labelled and count == axes.channels and (few or axes.depth == 1):
        psfs = psfs.as_channels()
    if psfs.channels not in (1, axes.channels) or (psfs.depth > 1 and axes.depth == 1):
        raise ImageError(
            f"It is {axes.describe()}, but the PSF is {psfs.describe()}. Give one plane, a plane "
            "for each channel, or a volume for a z-stack; in a TIFF, check how the axes are marked."
        )
    return psfs, axes
