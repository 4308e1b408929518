"""The options that commands share. Each is named as its setting, and is None unless given.

Values stay text here: ``Settings`` checks them, by the same rules as YAML and Python.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import click

from redve_cli.cli.suggestions import SuggestingCommand
from redve_cli.config import DEFAULT_MAX_PIXELS, SOLVERS

F = TypeVar("F", bound=Callable[..., Any])

# Flags, the value's placeholder (None for a switch), and help, under each heading of --help.
SECTIONS: dict[str, list[tuple[str, str | None, str]]] = {
    "Options": [
        ("-c --config", "FILE|NAME", "A YAML file, or a shipped one such as paper-uniform."),
        ("--effort", "fast|normal|best", "Time against quality. [default: normal]"),
    ],
    "What to mend": [
        (
            "--mend",
            "LIST",
            "Any of blur, noise, scratches and fading, which are then taken to be there; and auto, "
            "for what is found. [default: auto, which is never fading]",
        ),
        (
            "--save-mask/--no-save-mask",
            None,
            "Also write the scratches as OUT.mask.png, which --mask takes back after editing.",
        ),
    ],
    "How the picture was degraded": [
        (
            "--psf",
            "PSF",
            "The blur: gaussian:STD[,SIZE], box:SIZE, disk:RADIUS, motion:LENGTH,DEGREES, "
            "widefield[:NA,NM], confocal[:NA,NM], bicubic, a file, stars, none, or auto. "
            "[default: auto; bicubic when the scale is above 1]",
        ),
        ("--psf-origin", "center|corner", "Where a PSF file has its origin. [default: recognised]"),
        (
            "--psf-sampling",
            "XY[,Z]",
            "A PSF file's samples to a pixel, and to a slice. [default: from FITS headers, or 1]",
        ),
        ("--voxel", "X,Y,Z", "For a microscope's PSF, in micrometres. [default: from the file]"),
        ("--immersion", "INDEX", "For a microscope's PSF: 1.518 for oil. [default: from the file]"),
        ("--candidate", "N", "Take the Nth estimated kernel on the sheet that --preview draws."),
        (
            "--varying",
            "auto|on|off",
            "Whether an estimated blur may change across the frame. [default: auto, which is "
            "where that is clearly better]",
        ),
        ("--scale", "X", "The ratio of sizes, from 1 to 8. [default: 2 for superres, else 1]"),
        ("--size", "WxH", "Enlarge to fit inside this size, keeping the shape. Also Wx or xH."),
        ("--align", "center|corner", "Where a low-resolution pixel sits. [default: center]"),
        (
            "--noise",
            "LEVEL",
            "Standard deviation in 8-bit grey levels; poisson[:GAIN[,READ]] for photons; gaussian; "
            "or auto: estimated, or 2 when degrading. [default: auto]",
        ),
        ("--boundary", "open|periodic", "Whether the scene goes on or wraps. [default: open]"),
        ("--color", "rgb|luma", "Restore every channel, or brightness alone. [default: rgb]"),
        ("--linear-light/--no-linear-light", None, "Model the blur with sRGB gamma undone."),
        (
            "--scene",
            "auto|photo|measurement",
            "A measurement keeps its flux, and its stars do not ring. [default: recognised]",
        ),
        (
            "--target-fwhm",
            "PIXELS",
            "The width of the stars in a measurement's result. [default: 1.8, or 0.4 of the PSF's]",
        ),
        ("--mask", "PATH", "An image, or a folder of them, marking pixels to ignore and fill in."),
    ],
    "How the data was made": [
        (
            "--operator",
            "NAME",
            "fourier[:MASK], radon:ANGLES, bayer:RGGB, mask:MASK, blur:KERNEL or module:function.",
        ),
        ("--shape", "H,W", "The unknown's; also H,W,3 or Z,H,W. [default: from the operator]"),
        ("--axis", "auto|INDEX", "For radon: the detector on the rotation axis. [default: auto]"),
        ("--dtype", "real|complex", "The unknown's numbers. [default: as the data needs]"),
    ],
    "Which frames, and which part": [
        (
            "--frame",
            "N",
            "The frame whose view is kept, from 0. "
            "[default: a video's middle one; a burst's sharpest]",
        ),
        ("--frames", "A:B", "Use only these: a Python slice, counted from 0. [default: all]"),
        ("--keep", "N", "Merge at most the N best. [default: 32; 1000 for a measurement]"),
        (
            "--region",
            "X,Y,W,H",
            "Or a mask. merge follows this part and writes only it; others restore only there.",
        ),
    ],
    "The prior": [
        (
            "--strength",
            "X[,X...]",
            "Above 1 is smoother, below 1 is crisper. Several give a result each. [default: 1]",
        ),
        ("--grain", "SHARE", "Put back this share of the removed noise, from 0 to 1. [default: 0]"),
        (
            "--denoiser",
            "NAME",
            "net, tnrd, median, tv, bm3d, a .onnx, .pth or .safetensors file, or module:function. "
            "[default: net]",
        ),
        ("--weights", "FILE", "Other weights for the denoiser."),
        (
            "--model",
            "FILE",
            "A published image-to-image network (.onnx, .pth, .safetensors), in place of ours.",
        ),
        ("--device", "NAME", "For ONNX Runtime or PyTorch, such as cuda. [default: the CPU]"),
        ("--alpha", "X", "RED's weight. [default: from the noise]"),
        ("--denoiser-sigma", "LEVEL", "The denoiser's level. [default: from the noise]"),
    ],
    "The solver": [
        ("--solver", "NAME", f"{', '.join(SOLVERS)}. [default: auto]"),
        (
            "--start",
            "observed|net|FILE",
            "The first iterate. [default: net for auto, else observed]",
        ),
        ("--iterations", "N", "The most steps to take. [default: by solver and denoiser]"),
        ("--tol", "X", "Stop at this RMS residual, in grey levels; 0 never stops early."),
        ("--warmup", "M", "Plain steps before each cycle: the paper's m."),
        ("--order", "K", "The order of extrapolation: the paper's kappa."),
        ("--safeguard/--no-safeguard", None, "Reject harmful extrapolations. [default: on]"),
        ("--frozen-weights/--no-frozen-weights", None, "Reuse the first cycle's weights."),
        ("--final-steps", "N", "End with this many plain steps. [default: 0]"),
        ("--anderson-type", "1|2", "The variant of Anderson acceleration. [default: 1]"),
    ],
    "Scoring": [
        ("--simulate/--no-simulate", None, "INPUT is sharp: degrade it, restore it, score it."),
        ("--seed", "N", "The seed of the added noise. [default: 0]"),
        ("--reference", "PATH", "The sharp image, or a folder of them, for PSNR."),
    ],
    "Files": [
        ("--overwrite", None, "Replace existing outputs. Inputs are never replaced."),
        ("--skip-existing", None, "Keep existing outputs: resume a batch."),
        ("--dry-run", None, "List what would be done, and write nothing."),
        ("--quality", "1-100", "The quality of lossy output, such as JPEG. [default: high]"),
        ("--format", "NAME", "The output's format, such as png. [default: OUT's, or the input's]"),
        ("--white", "X", "The value that is white, for floats written to an integer format."),
        (
            "--depth",
            "auto|same|float",
            "The result's numbers. [default: the input's, but floats for a few photons]",
        ),
        ("--preview/--no-preview", None, "Also write OUTPUT.preview.png: before, after, kernel."),
        (
            "--page/--no-page",
            None,
            "Also write OUT.html, or a folder's index.html, to compare by eye.",
        ),
        ("--log", "PATH", "The CSV log; a folder for a batch. [default: OUTPUT.csv]"),
        ("--json/--no-json", None, "Print one JSON object per image on stdout."),
    ],
    "Resources": [
        ("--jobs", "N", "Cores to use. [default: all]"),
        ("--tile", "PIXELS", "The side of a tile; 0 never tiles. [default: by memory]"),
        ("--max-pixels", "N", f"Refuse larger images. [default: {DEFAULT_MAX_PIXELS}]"),
        ("--scheduler", "ADDRESS", "Send the work to this Dask scheduler."),
    ],
}


def _name(flags: str) -> str:
    return flags.split()[-1].split("/")[0].removeprefix("--").replace("-", "_")


_OPTIONS = {_name(row[0]): row for rows in SECTIONS.values() for row in rows}
_HEADINGS = {_name(row[0]): heading for heading, rows in SECTIONS.items() for row in rows}

SOLVER_OPTIONS = tuple(_name(row[0]) for row in SECTIONS["The solver"])
MENDING_OPTIONS = ("mend", "save_mask")
OPERATOR_OPTIONS = ("operator", "shape", "axis", "dtype")
FRAME_OPTIONS = ("frame", "frames", "keep", "region")

inputs_argument = click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)


def options(*names: str) -> Callable[[F], F]:
    """Add the named options to a command."""

    def decorate(command: F) -> F:
        for name in reversed(names):
            flags, metavar, text = _OPTIONS[name]
            command = click.option(
                *flags.split(), default=None, is_flag=metavar is None, metavar=metavar, help=text
            )(command)
        return command

    return decorate


def all_options(*, without: Iterable[str] = ()) -> Callable[[F], F]:
    """Add every option but those that a command has no use for, or defines itself."""
    others = (*without, *MENDING_OPTIONS, *OPERATOR_OPTIONS, *FRAME_OPTIONS)
    return options(*(name for name in _OPTIONS if name not in others))


class SectionedCommand(SuggestingCommand):
    """Lists its options under headings. Use as ``@click.command(cls=SectionedCommand)``."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records: dict[str, list[tuple[str, str]]] = {heading: [] for heading in SECTIONS}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                records[_HEADINGS.get(parameter.name or "", "Options")].append(record)
        for heading, rows in records.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows, col_max=26)
