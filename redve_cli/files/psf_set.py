"""A PSF with all its planes: one for each channel, the slices of a volume, or both."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from redve_cli.errors import ImageError, SettingsError
from redve_cli.files.picture import Acquisition, Picture
from redve_cli.files.psf_cleaning import as_grey, clean_psf, clean_volume
from redve_cli.files.psf_layout import binned, is_in_fft_order
from redve_cli.files.stacks import stacks_of
from redve_cli.operators.channels import ChannelKernels
from redve_cli.operators.volume import VolumeKernel

_SAME = 0.02  # of its light: channels that differ by less are one kernel, in a tint


@dataclass(frozen=True, eq=False)
class PsfSet:
    """``planes`` is (channels, depth, h, w). If not ``labelled``, its depth may be channels."""

    planes: np.ndarray
    name: str
    labelled: bool = True
    acquisition: Acquisition = Acquisition()  # noqa: RUF009  (it is frozen)
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, array: Any, name: str = "The PSF") -> Self:
        """From a table, a colour image, or a stack of tables."""
        values = np.asarray(array)
        if values.ndim > 2 and values.shape[-1] > 4 and values.size:
            values = np.atleast_2d(values.squeeze())
            if values.ndim == 3:
                return cls(np.stack([as_grey(each, name) for each in values])[None], name, False)
        return cls(_colours(values, name)[:, None], name)

    @classmethod
    def from_picture(cls, picture: Picture, name: str) -> Self:
        pages = picture.pages
        if pages[0].cmyk:
            raise ImageError("it is CMYK. Save it as a grey image.")
        if len(pages) == 1:
            return replace(cls.of(pages[0].pixels, name), acquisition=pages[0].acquisition)
        stacks = [[pages[number] for number in stack] for stack in stacks_of(picture)]
        if len({page.pixels.shape for page in pages}) > 1 or len(set(map(len, stacks))) > 1:
            raise ImageError(f"its {len(pages)} pages or planes differ in size. Save those to use.")
        planes = np.array([[as_grey(page.pixels, name) for page in stack] for stack in stacks])
        if pages[0].channels >= 3 and len(stacks) == 1:
            colours = np.stack([page.pixels[..., :3] for page in pages]).astype(float)
            planes = planes if np.ptp(colours, axis=3).max() == 0 else np.moveaxis(colours, 3, 0)
        labelled = len(planes) > 1 or pages[0].acquisition.channel is not None
        return cls(planes, name, labelled, pages[0].acquisition)

    @property
    def channels(self) -> int:
        return self.planes.shape[0]

    @property
    def depth(self) -> int:
        return self.planes.shape[1]

    def as_channels(self) -> Self:
        return replace(self, planes=self.planes.swapaxes(0, 1), labelled=True)

    def centred(self, origin: str | None) -> Self:
        """``origin`` is center or corner; None goes by where the light is."""
        total = self.planes.sum(axis=0)
        if origin == "center" or (origin is None and not is_in_fft_order(total)):
            return self
        note = (
            f"{self.name} has its origin in the corner, in FFT order, so it was centred. "
            "--psf-origin center takes it as it is."
        )
        planes = np.fft.fftshift(self.planes, axes=(1, 2, 3))
        return replace(self, planes=planes, notes=self.notes + (note,) * (origin is None))

    def sampled(self, stated: tuple[float, ...] | None, pitch: float | None, scale: float) -> Self:
        """On the result's grid. ``stated`` is its samples to an input pixel, then to a slice."""
        notes, own = self.notes, self.acquisition
        if stated is None:
            found = pitch / own.pitch if pitch and own.pitch else own.oversampling
            if not found or abs(found / scale - 1) < 0.03 or abs(found - 1) < 0.03:
                return self
            stated = (found,)
            notes += (
                f"By its header, {self.name[0].lower() + self.name[1:]} has {found:.3g} samples to "
                "a pixel, so it was binned. --psf-sampling sets another number.",
            )
        across, along = stated[0] / scale, stated[1] if len(stated) > 1 else 1
        if not 0.1 <= across <= 100:
            raise SettingsError(
                f"{self.name} would have {across:.3g} samples to a pixel. Give --psf-sampling."
            )
        factors = (along if self.depth > 1 else 1, across, across)
        return replace(self, planes=binned(self.planes, factors), notes=notes)

    def kernel(self, channel: int | None = None) -> np.ndarray | ChannelKernels | VolumeKernel:
        """Cleaned, for that channel of an image, or for them all."""
        planes = self.planes[0 if self.channels == 1 else channel or 0]
        if self.depth > 1:
            return VolumeKernel(clean_volume(planes, self.name))
        if channel is not None or self.channels == 1:
            return clean_psf(planes[0], name=self.name)
        return ChannelKernels.of([clean_psf(each[0], name=self.name) for each in self.planes])

    def describe(self) -> str:
        height, width = self.planes.shape[2:]
        counts = {"channels": self.channels, "slices" if self.labelled else "planes": self.depth}
        parts = [f"{count} {what}" for what, count in counts.items() if count > 1]
        return " of ".join([*parts, f"{width}x{height}"])


def _colours(values: np.ndarray, name: str) -> np.ndarray:
    """(3, h, w) if the channels show different blurs, and else (1, h, w)."""
    grey = as_grey(values, name)[None]
    if values.shape[2:] not in ((3,), (4,)) or not np.isfinite(values).all():
        return grey
    colours = np.moveaxis(values[..., :3].astype(float), 2, 0)
    colours = colours * values[..., 3] if values.shape[2] == 4 else colours
    lit = colours - np.median(colours[:, [0, -1]], axis=(1, 2), keepdims=True)
    sums = np.abs(lit).sum(axis=(1, 2), keepdims=True)
    if not sums.all():
        return grey
    rounding = np.count_nonzero(values[..., 1]) / 2 / sums.min() * (values.dtype.kind in "iu")
    return colours if np.ptp(lit / sums, axis=0).sum() > _SAME + rounding else grey
