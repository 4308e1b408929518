"""The functions that ``redve_cli`` offers to Python programs."""

from collections.abc import Iterable
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from redve_cli.config import Settings, load_settings
from redve_cli.errors import ImageError
from redve_cli.files.images import read_picture
from redve_cli.files.limits import MAX_FRAMES
from redve_cli.files.pillow_images import page_of
from redve_cli.jobs.arrays import restore_page
from redve_cli.jobs.inverse import UNUSED, solve_arrays
from redve_cli.jobs.operators import read_operator
from redve_cli.jobs.sizes import FOR_RESTORE, deblurring, denoising, enlarging, mending
from redve_cli.pipeline.inputs import Watch
from redve_cli.pipeline.result import Result

Image = ArrayLike | PathLike[str]


def _settings(
    config: str | PathLike[str] | None,
    overrides: dict[str, Any],
    unused: Iterable[str] = FOR_RESTORE,
) -> Settings:
    for name in ("psf", "mask", "reference"):
        if hasattr(overrides.get(name), "getbands"):  # A Pillow image.
            overrides[name] = page_of(overrides[name]).pixels
    return load_settings(
        config if config is None or isinstance(config, str) else Path(config), unused, **overrides
    )


def _restore(image: Image, settings: Settings) -> Result:
    if not isinstance(image, str | PathLike):
        return restore_page(page_of(image), settings)
    first, *rest = read_picture(Path(image), settings.max_pixels).pages
    if rest:
        raise ImageError(
            f"{image} has {len(rest) + 1} pages, and a Result holds one. Pass each as an array, "
            "or use the redve command."
        )
    return restore_page(first, settings)


def restore(image: Image, *, config: str | PathLike[str] | None = None, **settings: Any) -> Result:
    """Find what is wrong with an image, of blur, zoom, noise, compression and scratches; mend that.

    ``Result.found`` names it, and a clean image comes back as it was. ``mend`` lists what to mend
    instead, such as ``["scratches", "fading"]``. With ``scale`` or ``size`` it enlarges too.
    See ``deblur``.
    """
    return _restore(image, mending(_settings(config, settings, ())))


def deblur(image: Image, *, config: str | PathLike[str] | None = None, **settings: Any) -> Result:
    """Undo blur, by minimising ``|Hx - y|^2 / (2 sigma^2) + (alpha / 2) x.(x - f(x))``.

    Args:
        image: (H, W) or (H, W, C): grey, grey and alpha, RGB or RGBA. White is 255 in uint8,
            65535 in uint16 and 1.0 in floats. Or a Pillow image, or the path of an image file.
            With a 3-D ``psf``, a volume of (depth, H, W).
        config: A YAML file, or the name of a shipped one.
        **settings: Any setting in docs/configuration.md. ``psf``, ``mask`` and ``reference`` may
            be arrays, and ``denoiser`` a function. With none, the blur and noise are estimated.

    Raises:
        SettingsError: A setting, the PSF or the denoiser is unusable.
        ImageError: The image is.
    """
    return _restore(image, deblurring(_settings(config, settings, (*FOR_RESTORE, "model"))))


def denoise(image: Image, *, config: str | PathLike[str] | None = None, **settings: Any) -> Result:
    """Remove noise, grain and compression, whose kind and size are estimated. See ``deblur``.

    A JPEG's tables are read from its path or its Pillow image, and else found from the pixels.
    """
    return _restore(image, denoising(_settings(config, settings)))


def superres(image: Image, *, config: str | PathLike[str] | None = None, **settings: Any) -> Result:
    """Enlarge by ``scale`` (2 unless set) or to ``size``, undoing the blur of shrinking.

    See ``deblur``.
    """
    return _restore(image, enlarging(_settings(config, settings)))


def merge(
    source: Iterable[Image] | str | PathLike[str] | None = None,
    /,
    *,
    frames: Any = None,
    config: str | PathLike[str] | None = None,
    **settings: Any,
) -> Result:
    """Make one picture from many frames of a scene, by RED under each one's warp, blur and shrink.

    Args:
        source: Images of one size, each as ``deblur`` takes it, or an array of them. Or the path of
            a video, a folder or a file of many pages.
        frames: Which to use: a ``slice``, or text such as ``"10:40"``. With no ``source``, it is
            that.
        config: A YAML file, or the name of a shipped one.
        **settings: ``scale``, ``frame``, ``keep`` and ``region`` (docs/frames.md), and those of the
            blur, the prior and the solver.

    Raises:
        SettingsError: A setting is unusable, or the extra ``video`` is not installed.
        ImageError: The frames are.
    """
    from redve_cli.batch.frames import frame_files
    from redve_cli.jobs.frames import FOR_ONE_PICTURE, check_mergeable, merge_arrays

    source, frames = (frames, None) if source is None else (source, frames)
    checked = _settings(config, settings | {"frames": frames}, FOR_ONE_PICTURE)
    check_mergeable(checked)
    items: Any = source
    if isinstance(source, str | PathLike):
        items = frame_files([source])
    elif isinstance(source, np.ndarray) and (
        source.ndim < 3 or (source.ndim == 3 and source.shape[2] <= 4)
    ):
        raise ImageError(f"An array of shape {source.shape} is one image. Give a list of frames.")
    elif isinstance(source, Iterable):
        items = [
            Path(one) if isinstance(one, str | PathLike) else one
            for one in islice(source, MAX_FRAMES + 1)
        ]
    if not isinstance(items, list) or not items:
        raise ImageError("There are no frames. Give a list of images, or a video's path.")
    return merge_arrays(items, checked, Watch())[0]


def solve(
    y: ArrayLike,
    operator: Any,
    *,
    shape: tuple[int, ...] | None = None,
    noise: float | str = "auto",
    dtype: DTypeLike | None = None,
    reference: ArrayLike | None = None,
    config: str | PathLike[str] | None = None,
    **settings: Any,
) -> Result:
    """Find the image x in ``y = A x + noise`` by RED, for any linear operator A.

    Args:
        y: The data, real or complex, of any shape and on any scale.
        operator: One of ``redve_cli.operators``; a SciPy or PyLops ``LinearOperator`` on flat
            vectors in C order; or a pair ``(forward, adjoint)`` of functions on arrays. Or text, as
            ``--operator`` takes it.
        shape: The unknown's: (H, W), (H, W, 3) or (Z, H, W). Only a ``LinearOperator`` needs it.
        noise: Its standard deviation in the units of y, in each of the real and imaginary parts.
            0 means exact data, and ``auto`` estimates it.
        dtype: The unknown's. It is real unless this is complex.
        reference: The true image, for PSNR against its own peak.
        config: A YAML file, or the name of a shipped one.
        **settings: Those of the prior and the solver, such as ``solver`` and ``denoiser``.

    Raises:
        SettingsError: The operator or a setting is unusable. The adjoint is tested first.
        ImageError: y or the reference is.
    """
    checked = _settings(
        config, settings | {"operator": operator if isinstance(operator, str) else None}, UNUSED
    )
    if isinstance(operator, str):
        operator = read_operator(checked, shape or checked.shape, y)
    level = None if isinstance(noise, str) and noise == "auto" else noise
    return solve_arrays(
        y, operator, checked, shape=shape, noise=level, dtype=dtype, reference=reference
    )
