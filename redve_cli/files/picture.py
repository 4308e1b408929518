"""An image file in memory: upright pages, and what must go back into the file with them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from redve_cli.likelihoods.quantisation import Quantisation
from redve_cli.operators.sensor import Sensor


@dataclass(frozen=True)
class Resolution:
    """Pixels per unit. With no unit it gives only the shape of a pixel."""

    x: float
    y: float
    unit: Literal["inch", "cm"] | None = "inch"

    @property
    def dpi(self) -> tuple[float, float]:
        factor = 2.54 if self.unit == "cm" else 1.0
        return self.x * factor, self.y * factor

    @classmethod
    def if_valid(cls, x: float, y: float, unit: Literal["inch", "cm"] | None) -> Self | None:
        return cls(float(x), float(y), unit) if 0 < x < 1e8 and 0 < y < 1e8 else None


class ColourCode(NamedTuple):
    """A colour space by its numbers in ITU-T H.273."""

    primaries: int
    transfer: int


@dataclass(frozen=True)
class Native:
    """What only one format can hold. ``contents`` names it for the user, if it would be missed."""

    format: str
    payload: Any
    contents: str = ""


@dataclass(frozen=True)
class Metadata:
    icc: bytes | None = None
    exif: bytes | None = None  # Starts at its TIFF header, without JPEG's "Exif" prefix.
    xmp: bytes | None = None
    resolution: Resolution | None = None
    native: Native | None = None
    colour_code: ColourCode | None = None  # None is sRGB, unless there is a profile.
    orientation: int = 1  # The one applied on reading. Places in EXIF and XMP are from before it.

    def native_to(self, format_name: str, default: Any = None) -> Any:
        return self.native.payload if self.native and self.native.format == format_name else default


@dataclass(frozen=True, eq=False)
class Acquisition:
    """What a scientific or raw file says about how a page was measured."""

    missing: np.ndarray | None = None  # (H, W), or (H, W, C) by band: where there is no data.
    blank: float | None = None  # The value that marks them, which no other pixel may take.
    saturation: float | None = None
    mosaic: bool = False  # Behind a 2x2 colour filter.
    raw: bool = False  # Developed here from a sensor's data: without sRGB's curve it is linear.
    sensor: Sensor | None = None
    pitch: float | None = None  # Arcseconds from one pixel to the next.
    oversampling: float | None = None  # For a PSF: its samples to each pixel of the detector.
    stack: tuple[int, ...] | None = None  # Pages that share it are the slices of one volume.
    depth: int = 0
    channel: int | None = None  # None: the file does not label its axes.


@dataclass(frozen=True)
class Optics:
    """What a microscope's file says of its objective and sampling. Each is None if absent."""

    numerical_aperture: float | None = None
    emission_nm: tuple[float | None, ...] | None = None  # By ``Acquisition.channel``.
    immersion_index: float | None = None
    voxel_um: tuple[float | None, float | None, float | None] = (None, None, None)  # z, y, x


@dataclass(frozen=True, eq=False)
class Page:
    """``pixels`` is (H, W) or (H, W, 1 to 4), as shown. Alpha is last, and not premultiplied."""

    pixels: np.ndarray
    cmyk: bool = False
    lossy: bool = False
    metadata: Metadata = field(default_factory=Metadata)
    milliseconds: float | None = None  # How long a frame of an animation is shown.
    acquisition: Acquisition = field(default_factory=Acquisition)
    jpeg: Quantisation | None = None
    codec_step: float = 0.0  # Of a JPEG that loses as much as this frame of a video did.

    @property
    def channels(self) -> int:
        return 1 if self.pixels.ndim == 2 else self.pixels.shape[2]

    @property
    def has_alpha(self) -> bool:
        return self.channels in (2, 4) and not self.cmyk

    @property
    def frame_milliseconds(self) -> float:
        """How long to show it in an animation: a second, if it was never a frame."""
        return 1000.0 if self.milliseconds is None else self.milliseconds

    def with_metadata(self, **changes: Any) -> Self:
        return replace(self, metadata=replace(self.metadata, **changes))


@dataclass(frozen=True, eq=False)
class Picture:
    pages: tuple[Page, ...]
    plays: int = 0  # How often an animation runs; 0 is for ever.
    losses: tuple[str, ...] = ()  # What reading left behind; reported when the picture is written.
    history: tuple[str, ...] = ()  # What was done to it, for formats that keep a record.
    corner_aligned: bool = False  # Whether resizing held the first pixel's centre, not the frame.
    optics: tuple[Optics, ...] = (Optics(),)  # By the first number of ``Acquisition.stack``.

    @classmethod
    def of(cls, pixels: np.ndarray) -> Self:
        return cls((Page(np.asarray(pixels)),))

    def with_empty_pages_marked(self) -> Self:
        """The same file, with pages that hold no data marked as missing, so that they stay so."""

        def is_empty(page: Page) -> bool:
            marked = page.acquisition.missing is not None and page.acquisition.missing.all()
            return bool(marked) or not any(np.isfinite(row).any() for row in page.pixels)

        pages, empty = list(self.pages), [n for n, page in enumerate(self.pages) if is_empty(page)]
        if len(empty) in (0, len(pages)):
            return self
        for number in empty:
            page = pages[number]
            whole = replace(page.acquisition, missing=np.ones(page.pixels.shape[:2], bool))
            pages[number] = replace(page, acquisition=whole)
        listed = ", ".join(str(number + 1) for number in empty[:20]) + "..." * (len(empty) > 20)
        note = f"These planes hold no data, and were left empty: {listed}."
        return replace(self, pages=tuple(pages), losses=(*self.losses, note))

    def with_pixels(self, arrays: Sequence[np.ndarray]) -> Self:
        """The same file with new pixels: one array for each page."""
        pairs = zip(self.pages, arrays, strict=True)
        return replace(self, pages=tuple(replace(page, pixels=array) for page, array in pairs))


@dataclass(frozen=True)
class PageStream:
    """The pages of an open file, each decoded only when it is asked for by its number."""

    count: int
    page: Callable[[int], Page]
