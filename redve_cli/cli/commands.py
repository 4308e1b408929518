"""The commands that turn each input file into an output file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from redve_cli.cli.options import (
    MENDING_OPTIONS,
    OPERATOR_OPTIONS,
    SOLVER_OPTIONS,
    SectionedCommand,
    all_options,
    inputs_argument,
    options,
)
from redve_cli.config import Settings, load_settings
from redve_cli.errors import SettingsError
from redve_cli.jobs import Action
from redve_cli.jobs.sizes import FOR_RESTORE, deblurring, denoising, enlarging, mending

_FILE_OPTIONS = ("overwrite", "skip_existing", "dry_run", "json", "jobs", "max_pixels", "format")

_output_option = click.option(
    "-o",
    "--output",
    metavar="OUT",
    help="A file for one input, else a folder; - is standard output. [default: beside the input]",
)


def _run(action: Action, inputs: Sequence[str], output: str | None, settings: Settings) -> None:
    from redve_cli.batch.plan import plan_batch
    from redve_cli.batch.run import run_plan, works_here
    from redve_cli.cli.pipes import piped
    from redve_cli.cli.reporter import Reporter
    from redve_cli.jobs.work import OUTPUTS, FileWork

    if action not in ("restore", "solve"):
        settings = replace(settings, strength=1, page=False, mend=None, save_mask=False)
    if settings.page and settings.simulate:
        raise SettingsError(
            "--page shows INPUT beside the result, and under --simulate INPUT is the sharp one. "
            "Run `redve degrade` first, and restore its output."
        )
    config = click.get_current_context().params["config"]
    with piped(inputs, output, settings, of_pictures=OUTPUTS[action].are_pictures) as pipes:
        outputs = replace(OUTPUTS[action], log_unasked=not pipes.are_used)
        plan = plan_batch(outputs, pipes.inputs, pipes.output, settings, config)
        pipes.check(plan, settings)
        with Reporter(plan, settings, works_here(plan, settings)) as reporter:
            run_plan(plan, FileWork(action, settings), settings, pipes.around(reporter))
        if plan.page and not settings.dry_run:
            from redve_cli.cli.page import write_run_page

            write_run_page(plan, reporter.outcomes, settings, pipes.stdin)
    click.get_current_context().exit(reporter.exit_code)


@click.command(cls=SectionedCommand)
@inputs_argument
@_output_option
@options(*MENDING_OPTIONS, "frames", "region")
@all_options()
def restore(inputs: Sequence[str], output: str | None, **flags: Any) -> None:
    """Find what is wrong with each picture, and mend that.

    INPUT is an image, a video, a PDF, a folder, or - for standard input. Without -o, the result is
    NAME.restored.EXT. It looks for blur, digital zoom, noise, compression and scratches. A picture
    with none of them is copied.

    \b
    Examples:
      redve restore photo.jpg
      redve restore album/ -o mended/ --page
      redve restore album/ --dry-run
      redve restore print.tif --mend auto,scratches,fading --save-mask
    """
    _run("restore", inputs, output, mending(load_settings(**flags)))


@click.command(cls=SectionedCommand)
@inputs_argument
@_output_option
@all_options(without=("scale", "size", "align", "model"))
@options("frames", "region")
def deblur(inputs: Sequence[str], output: str | None, **flags: Any) -> None:
    """Remove shake, defocus or softness.

    INPUT is an image, a video, a PDF, a folder, or - for standard input. Without -o, the result is
    NAME.restored.EXT. The blur and the noise are estimated unless you give them.

    \b
    Examples:
      redve deblur photo.jpg
      redve deblur shaken.png --psf kernel.npy -o sharp.png
      redve deblur scans/ -o clean/ --psf disk:3 --skip-existing
      redve deblur starfish.tif -c paper-uniform --simulate
    """
    _run(
        "restore",
        inputs,
        output,
        deblurring(load_settings(unused=(*FOR_RESTORE, "model"), **flags)),
    )


@click.command(cls=SectionedCommand)
@inputs_argument
@_output_option
@all_options(without=("scale", "size", "align"))
@options("frames", "region")
def denoise(inputs: Sequence[str], output: str | None, **flags: Any) -> None:
    """Remove noise, grain and JPEG damage.

    INPUT is an image, a video, a PDF, a folder, or - for standard input. Without -o, the result is
    NAME.restored.EXT. The kind of noise and its size are estimated unless you give --noise.

    \b
    Examples:
      redve denoise photo.jpg
      redve denoise scan.tif --grain 0.3 -o clean.tif
      redve denoise holiday/ -o clean/ --strength 0.7,1,2 --page
    """
    _run("restore", inputs, output, denoising(load_settings(unused=FOR_RESTORE, **flags)))


@click.command(cls=SectionedCommand)
@inputs_argument
@_output_option
@all_options()
@options("frames")
def superres(inputs: Sequence[str], output: str | None, **flags: Any) -> None:
    """Enlarge, and recover detail.

    INPUT is an image, a video, a PDF, a folder, or - for standard input. Without -o, the result is
    NAME.restored.EXT.

    \b
    Examples:
      redve superres small.png --scale 2
      redve superres small.png --size 1920x1080 -o - --format jpeg
      redve superres thumbnails/ -o large/ --scale 4
      redve superres plants.tif -c paper-superres --simulate
    """
    settings = enlarging(load_settings(unused=FOR_RESTORE, **flags))
    _run("restore", inputs, output, replace(settings, psf=settings.psf or "bicubic"))


@click.command(cls=SectionedCommand)
@inputs_argument
@_output_option
@options("config", "effort", *OPERATOR_OPTIONS)
@click.option(
    "--noise", metavar="LEVEL", help="In the data's own units; 0 for exact data. [default: auto]"
)
@options("strength", "denoiser", "weights", "device", "alpha", "denoiser_sigma", *SOLVER_OPTIONS)
@options("reference", *_FILE_OPTIONS, "quality", "white", "log", "scheduler")
def solve(inputs: Sequence[str], output: str | None, **flags: Any) -> None:
    """Find an image from its data under any linear operator.

    INPUT is a .npy file of real or complex data, an image, or a folder of them. The data's scale,
    the operator's norm and the noise are found, and the operator's adjoint is tested first.

    \b
    Examples:
      redve solve kspace.npy --operator fourier -o slice.npy
      redve solve sinogram.npy --operator radon:45 --shape 256,256 -o slice.tif
      redve solve data.npy --operator mine:make --shape 64,128,128 --solver fp-mpe
    """
    from redve_cli.jobs.inverse import UNUSED, check_solvable

    settings = load_settings(unused=UNUSED, **flags)
    if not settings.operator:
        raise SettingsError(
            "solve needs to know how the data was made. Give --operator, such as radon:45."
        )
    check_solvable(settings)
    _run("solve", inputs, output, settings)


@click.command(cls=SectionedCommand)
@inputs_argument
@_output_option
@options("config", "psf", "psf_origin", "psf_sampling", "voxel", "immersion")
@options("scale", "align", "noise", "boundary", "color", "linear_light", "seed")
@options(*_FILE_OPTIONS, "quality", "white", "scheduler")
def degrade(inputs: Sequence[str], output: str | None, **flags: Any) -> None:
    """Blur, shrink and add noise, to make test images.

    INPUT is an image, a folder, or - for standard input. Without -o, the result is
    NAME.degraded.EXT. Give --psf, a --scale above 1, or both. The noise is 2 grey levels unless
    you give --noise.

    \b
    Examples:
      redve degrade sharp.png --psf motion:15,30 --noise 2 -o shaken.png
      redve degrade originals/ -o small/ --scale 3 --noise 0
    """
    settings = load_settings(**flags)
    if settings.size:
        raise SettingsError("The config sets a size, but degrade shrinks by a ratio. Give --scale.")
    if settings.psf == "auto" or (settings.psf is None and (settings.scale or 1) == 1):
        raise SettingsError(
            "degrade needs a blur to apply. Give --psf, such as gaussian:1.6 (none for noise "
            "alone), or a --scale above 1."
        )
    # Settings are checked by loading them, so name a denoiser that has nothing to load.
    settings = replace(settings, denoiser="median", weights=None, device=None)
    _run("degrade", inputs, output, replace(settings, reference=None, mask=None, log=None))


@click.command(cls=SectionedCommand)
@click.argument("image", metavar="INPUT")
@click.option(
    "-o", "--output", metavar="FILE", required=True, help="A .npy, .npz, image or text file."
)
@options(
    "config",
    "psf",
    "effort",
    "candidate",
    "region",
    "varying",
    "noise",
    "linear_light",
    "scene",
    *_FILE_OPTIONS,
)
def psf(image: str, output: str, **flags: Any) -> None:
    """Estimate an image's blur kernel.

    Reports the kernel's family, its size, and how far to trust it, from 0 to 1. A .npz file
    holds the whole field of kernels, where the blur changes across the frame.

    \b
    Examples:
      redve psf shaken.jpg -o kernel.npy
      redve deblur shaken.jpg --psf kernel.npy
      redve psf beads.tif --psf stars -o psf.tif
    """
    from redve_cli.files.psf import check_psf_format

    settings = replace(load_settings(**flags), reference=None, mask=None, log=None)
    if flags["psf"] and settings.psf not in ("auto", "stars"):
        raise SettingsError("psf finds the kernel, so --psf can only say how: auto or stars.")
    settings = replace(settings, psf="stars" if settings.psf == "stars" else None)
    check_psf_format(f"kernel.{settings.format or 'txt'}" if output == "-" else output)
    if Path(image).is_dir():
        raise SettingsError(f"psf takes one image, and {image} is a folder. Name a file in it.")
    _run("psf", [image], output, replace(settings, size=None))
