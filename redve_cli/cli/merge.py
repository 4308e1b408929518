"""The command that turns many frames into one picture."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from redve_cli.cli.options import FRAME_OPTIONS, SOLVER_OPTIONS, SectionedCommand, options
from redve_cli.config import load_settings
from redve_cli.errors import SettingsError


@click.command(cls=SectionedCommand)
@click.argument("inputs", metavar="FRAME...", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    metavar="OUT",
    help="A file or a folder; - is standard output. [default: NAME.merged.EXT beside the input]",
)
@options("config", "effort", *FRAME_OPTIONS, "psf", "psf_origin", "psf_sampling", "scale", "size")
@options(
    "noise",
    "color",
    "scene",
    "target_fwhm",
    "strength",
    "denoiser",
    "weights",
    "device",
    *SOLVER_OPTIONS,
)
@options("overwrite", "skip_existing", "dry_run", "quality", "format", "white", "depth")
@options("preview", "log", "json", "jobs", "tile", "max_pixels")
def merge(inputs: Sequence[str], output: str | None, **flags: Any) -> None:
    """Make one better picture from a burst, a clip or a stack.

    FRAME... is several images, a folder of them, a file of many pages, or a video. Motion,
    exposure, each frame's shake and the noise are estimated. It needs the extra `video`.

    \b
    Examples:
      redve merge burst/ -o sharp.jpg
      redve merge clip.mp4 --scale 4 --frames 120:150 --region 610,420,90,40 -o plate.png
      redve merge lights/*.fits -o stack.fits
    """
    from redve_cli.batch.frames import frame_files, plan_merge
    from redve_cli.batch.guards import setting_files
    from redve_cli.batch.run import run_plan
    from redve_cli.cli.pipes import STREAM, piped
    from redve_cli.cli.reporter import Reporter
    from redve_cli.jobs.frames import FOR_ONE_PICTURE, check_mergeable
    from redve_cli.jobs.work import FileWork

    settings = load_settings(unused=FOR_ONE_PICTURE, **flags)
    if STREAM in inputs:
        raise SettingsError("merge reads its frames twice, so not from a pipe. Name files.")
    frames = frame_files(inputs, setting_files(settings).values())
    check_mergeable(settings)
    with piped([str(frames[0])], output, settings, of_pictures=True) as pipes:
        source, logged = Path(inputs[0]), not pipes.are_used
        plan = plan_merge(source, frames, pipes.output, settings, flags["config"], logged)
        pipes.check(plan, settings)
        with Reporter(plan, settings, works_here=True) as reporter:
            run_plan(plan, FileWork("merge", settings), settings, pipes.around(reporter))
    click.get_current_context().exit(reporter.exit_code)
