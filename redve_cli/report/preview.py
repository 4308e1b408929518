"""One picture by which to judge a restoration: input, result and kernel, over a zoomed crop."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from redve_cli.files.atomic import write_bytes
from redve_cli.picture.samples import Pixels
from redve_cli.pipeline.result import Result
from redve_cli.report.candidates import CandidateCrop, draw_sheet, sheet_height
from redve_cli.report.display import DisplayScale, input_under, most_changed_window
from redve_cli.report.figures import draw_picture, new_figure, png_bytes

_PANEL_WIDTH, _PANEL_HEIGHT = 640, 480
_KERNEL_WIDTH = 260
_TITLES_HEIGHT = 90
_KERNELS_IN_CROP = 6  # Ringing reaches several kernels from an edge.


def write_preview(
    path: str | Path, result: Result, *, cmyk: bool = False, trials: Sequence[CandidateCrop] = ()
) -> None:
    """Write the preview as a PNG."""
    write_bytes(Path(path), png_bytes(preview_figure(result, cmyk=cmyk, trials=trials)))


def preview_figure(
    result: Result, *, cmyk: bool = False, trials: Sequence[CandidateCrop] = ()
) -> Figure:
    if is_volume := result.psf.ndim == 3:
        result = _projected(result)
    height, width = result.image.shape[:2]
    window = most_changed_window(result.observed, result.image, *_crop_size(result))
    screen = DisplayScale.suiting(result.observed, cmyk)
    if result.is_measurement and not cmyk and np.atleast_3d(result.image).shape[2] % 2:
        screen = DisplayScale.stretching(result.observed)
    own = screen
    if is_volume:  # its haze gathers in its sources, far above the input's white
        screen, own = DisplayScale.spanning(result.observed), DisplayScale.spanning(result.image)

    whole_height = min(max(_PANEL_WIDTH * height // width, _KERNEL_WIDTH), _PANEL_WIDTH)
    upper, lower = whole_height + _PANEL_HEIGHT + _TITLES_HEIGHT, sheet_height(trials)
    figure = new_figure(2 * _PANEL_WIDTH + _KERNEL_WIDTH, upper + lower)
    bottom = lower / (upper + lower)
    figure.set_layout_engine("constrained", rect=(0, bottom, 1, 1 - bottom))
    panels = figure.subplot_mosaic(
        [["Input", "Result", "kernel"], ["Input, zoomed", "Result, zoomed", "facts"]],
        width_ratios=[_PANEL_WIDTH, _PANEL_WIDTH, _KERNEL_WIDTH],
        height_ratios=[whole_height, _PANEL_HEIGHT],
    )
    for name, whole, crop, scale in (
        ("Input", result.observed, input_under(result.observed, result.image, window), screen),
        ("Result", result.image, result.image[window], own),
    ):
        shown = scale.show(whole, 2 * _PANEL_WIDTH)
        draw_picture(panels[name], shown, name)
        rows, columns = window
        ratio = shown.shape[1] / width
        corner = (columns.start * ratio - 0.5, rows.start * ratio - 0.5)
        size = (crop.shape[1] * ratio, crop.shape[0] * ratio)
        panels[name].add_patch(Rectangle(corner, *size, fill=False, edgecolor="gold"))
        draw_picture(panels[f"{name}, zoomed"], scale.show(crop), f"{name}, zoomed")
    kernel_height, kernel_width = result.psf.shape
    draw_picture(panels["kernel"], result.psf, f"Kernel, {kernel_width} x {kernel_height}")
    facts = _facts(result) + ["From above, and from the side", "Each on its own scale"] * is_volume
    panels["facts"].set_axis_off()
    panels["facts"].text(0.05, 1, "\n".join(facts), va="top", linespacing=1.8)
    if result.frame_weights:
        _draw_frame_weights(panels["facts"].inset_axes((0.2, 0.12, 0.75, 0.4)), result)
    draw_sheet(figure, trials, screen)
    return figure


def _draw_frame_weights(axes: Axes, result: Result) -> None:
    """The chosen frame is in gold."""
    weights = np.array(result.frame_weights)
    used = np.flatnonzero(weights)
    colours = ["gold" if number == result.frame else "steelblue" for number in used]
    axes.vlines(used, 0, 100 * weights[used], colours, linewidth=np.clip(80 / len(weights), 1, 8))
    axes.set(xlim=(-1, len(weights)), ylim=(0, None), xlabel="Frame", ylabel="Share, %")
    axes.set_title(f"{len(used)} of {len(weights)} frames used", size="medium")
    axes.locator_params("x", integer=True, nbins=4)


def _projected(volume: Result) -> Result:
    """The brightest voxel on each line of sight: from above, and under that from the side."""

    def views(voxels: Pixels) -> Pixels:
        return np.vstack([np.fmax.reduce(voxels, axis=2), np.fmax.reduce(voxels, axis=0).T])

    image, observed = views(volume.image), views(volume.observed)
    return replace(volume, image=image, observed=observed, psf=volume.psf.max(axis=0))


def _crop_size(result: Result) -> tuple[int, int]:
    """At full size for a large picture and doubled for a small one, if the blur fits in that."""
    zoom = 1 if max(result.image.shape[:2]) > 2 * _PANEL_WIDTH else 2
    height = max(_PANEL_HEIGHT // zoom, _KERNELS_IN_CROP * max(result.psf.shape[-2:]))
    return height, height * _PANEL_WIDTH // _PANEL_HEIGHT


def _facts(result: Result) -> list[str]:
    facts = [f"Noise: {result.noise:.2g} grey levels", f"Denoiser calls: {result.denoiser_calls}"]
    if result.gain is not None:
        facts[0] = f"Photon noise, gain {result.gain:.3g}"
    if result.psf_stars:
        facts.insert(0, f"{result.psf_stars} stars, FWHM {result.psf_fwhm:.2f} pixels")
    elif result.psf_trust is not None:
        facts.insert(0, f"Estimated kernel, trust {result.psf_trust:.2f}")
    if result.psnr is not None and result.input_psnr is not None:
        facts.append(f"PSNR: {result.input_psnr:.2f} to {result.psnr:.2f} dB")
    return facts
