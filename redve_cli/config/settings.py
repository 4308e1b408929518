"""Every setting: its name, its default and what it accepts."""

# ruff: noqa: RUF009  (_setting returns a dataclass field)

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields
from os import PathLike
from typing import Any

from redve_cli.config.values import (
    BadValue,
    Rule,
    choice,
    number,
    several,
    shorten,
    suggestion,
    switch,
    text,
    text_or_array,
    whole,
)
from redve_cli.errors import SettingsError

DEFAULT_MAX_PIXELS = 250_000_000
MAX_SCALE = 8
MOST_STRENGTHS = 8

SOLVERS = (
    *("auto", "fp", "fp-mpe", "fp-rre", "fp-svd-mpe", "sd", "sd-mpe", "sd-rre", "sd-svd-mpe"),
    *("nesterov", "lbfgs", "admm", "anderson", "rl", "rl-mpe", "rl-rre"),
)
EFFORTS = ("fast", "normal", "best")
MICROSCOPES = ("widefield", "confocal")
OPERATORS = ("fourier", "radon", "bayer", "mask", "blur")
DENOISERS = ("net", "tnrd", "median", "tv", "bm3d")

_PSF_FORMULA = re.compile(
    r"auto|none|bicubic|stars|(gaussian|box|disk|motion|widefield|confocal)(\s*:[^/\\]*)?",
    re.IGNORECASE,
)
_SIZE = re.compile(r"([1-9][0-9]{0,8})?x([1-9][0-9]{0,8})?")
_ANGLES = re.compile(r"(-?\d+(\.\d+)?(, *|$))+")
_SLICE = re.compile(r"(-?[0-9]{1,9})?:(-?[0-9]{1,9})?(:([1-9][0-9]{0,8})?)?")
_FUNCTION = re.compile(r"[\w.]+:[\w.]+")
_solver = choice(
    *SOLVERS,
    aliases={
        "mpe": "fp-mpe",
        "rre": "fp-rre",
        "svd-mpe": "fp-svd-mpe",
        "l-bfgs": "lbfgs",
        "richardson-lucy": "rl",
    },
)


def _varying(value: Any) -> str:
    """YAML 1.1 writes on and off as true and false."""
    rule = choice("auto", "on", "off", aliases={"true": "on", "false": "off"})
    return str(rule(str(value) if isinstance(value, bool) else value))


def is_psf_formula(psf: str) -> bool:
    """Whether ``psf`` is a word or a formula such as ``box:9``, and so not a file."""
    return _PSF_FORMULA.fullmatch(psf.strip()) is not None


def is_model_file(name: str) -> bool:
    return name.lower().endswith((".onnx", ".pth", ".safetensors"))


def _psf(value: Any) -> Any:
    if hasattr(value, "kernels"):  # a KernelField, which cannot be imported without NumPy
        return value
    value = text_or_array(value)
    if isinstance(value, str) and is_psf_formula(value):
        value = re.sub(r"\s*([:,])\s*", r"\1", value.strip().lower())
        kind, _, numbers = value.partition(":")
        if kind in MICROSCOPES and numbers:
            wanted = f"{kind}:NA,NM, with an aperture up to 1.7 and a wavelength of 200 to 2000 nm"
            _numbers(numbers, wanted, 1, number(0.01, 1.7), number(200, 2000))
    return value


def _numbers(value: Any, wanted: str, fewest: int, *rules: Rule) -> tuple[Any, ...]:
    """A list, or text with commas, of at most one number for each rule."""
    items = value.split(",") if isinstance(value, str) else value
    items = items.tolist() if hasattr(items, "tolist") else items
    items = items if isinstance(items, list | tuple) else [items]
    with suppress(BadValue):
        if fewest <= len(items) <= len(rules):
            return tuple(rule(item) for rule, item in zip(rules, items, strict=False))
    raise BadValue(wanted)


def _voxel(value: Any) -> tuple[float, ...]:
    return _numbers(
        value, "X,Y,Z in micrometres, as in 0.065,0.065,0.2", 2, *[number(1e-3, 100)] * 3
    )


def _shape(value: Any) -> tuple[int, ...]:
    return _numbers(value, "H,W or H,W,3 or Z,H,W, as in 256,256", 2, *[whole(1, 10**6)] * 3)


def _frames(value: Any) -> str:
    if isinstance(value, slice):
        value = [value.start, value.stop, value.step]
    if isinstance(value, list | tuple):
        value = ":".join("" if bound is None else str(bound) for bound in value)
    span = re.sub(r"\s", "", value) if isinstance(value, str) else ""
    if not _SLICE.fullmatch(span):
        raise BadValue("A:B or A:B:STEP, a slice counted from 0, as in 10:40")
    return span


def _region(value: Any) -> tuple[int, ...] | str:
    if isinstance(value, PathLike) or (isinstance(value, str) and re.search(r"\.[^\W\d]", value)):
        return str(text(value))
    wanted = "X,Y,W,H in the input's pixels, or a mask's path"
    return _numbers(value, wanted, 4, *[whole(0, 10**6)] * 2, *[whole(1, 10**6)] * 2)


def _operator(value: Any) -> str:
    kind, _, argument = text(value).strip().partition(":")
    if value.strip().lower() == "fourier":
        return "fourier"
    if kind.lower() in OPERATORS and argument:
        return f"{kind.lower()}:{argument}"
    if _FUNCTION.fullmatch(value.strip()):
        return str(value.strip())
    wanted = (
        "fourier, fourier:MASK, radon:ANGLES, bayer:RGGB, mask:MASK, blur:KERNEL or module:function"
    )
    raise BadValue(wanted, suggestion(kind.lower(), OPERATORS))


def operator_file(operator: str | None) -> str | None:
    """The file that an operator such as ``fourier:mask.npy`` names."""
    kind, _, argument = (operator or "").partition(":")
    is_inline = kind == "bayer" or (kind == "radon" and _ANGLES.fullmatch(argument))
    return (argument or None) if kind in OPERATORS and not is_inline else None


def _noise(value: Any) -> float | str:
    word = re.sub(r"\s", "", value.lower()) if isinstance(value, str) else ""
    if word in ("auto", "gaussian", "poisson"):
        return word
    if not word.startswith("poisson"):
        try:
            with suppress(BadValue):  # solve's is in the data's own units
                return number(255, 1e300)(value)
            return number(0, 255)(value)
        except BadValue as wanted:
            models = "or auto, gaussian or poisson[:GAIN[,READ]]"
            hint = wanted.hint or suggestion(word, ("auto", "gaussian", "poisson"))
            raise BadValue(f"{wanted}, {models}", hint) from None
    gain, *read = word.removeprefix("poisson:").split(",", 1)
    try:
        numbers = [number(1e-12, 1e15)(gain), *map(number(0, 1e6), read)]
    except BadValue:
        raise BadValue(
            "poisson:GAIN or poisson:GAIN,READ, where GAIN is the photons for each unit in the "
            "file, above 0, and READ is the read noise in photons"
        ) from None
    return f"poisson:{','.join(map(str, numbers))}"


def _mend(value: Any) -> tuple[str, ...]:
    aliases = {"grain": "noise", "compression": "noise", "dust": "scratches", "zoom": "blur"}
    return tuple(
        several(choice("auto", "blur", "noise", "scratches", "fading", aliases=aliases))(value)
    )


def _start(value: Any) -> Any:
    value = text_or_array(value)
    is_word = isinstance(value, str) and "." not in value
    return choice("observed", "net")(value) if is_word else value


def _axis(value: Any) -> float | str:
    try:
        return "auto" if str(value).strip().lower() == "auto" else float(number(0, 10**6)(value))
    except BadValue:
        raise BadValue("auto, or a detector's index from 0, such as 147.5") from None


def _model(value: Any) -> str:
    if not is_model_file(name := text(value)):
        raise BadValue("a .onnx, .pth or .safetensors file")
    return str(name)


def _sampling(value: Any) -> tuple[float, ...]:
    wanted = (
        "the PSF's samples to a pixel, and then perhaps to a slice, from 0.1 to 100, as in 4 or 2,3"
    )
    return tuple(map(float, _numbers(value, wanted, 1, *[number(0.1, 100)] * 2)))


def _strength(value: Any) -> float | tuple[float, ...]:
    """One number, or several that differ in the names of their files."""
    items = value.split(",") if isinstance(value, str) else value
    items = items.tolist() if hasattr(items, "tolist") else items
    items = items if isinstance(items, list | tuple) else [items]
    wanted = f"a number from 0.01 to 100, or up to {MOST_STRENGTHS} of them, as in 0.7,1,2"
    if not 1 <= len(items) <= MOST_STRENGTHS:
        raise BadValue(wanted)
    try:
        numbers = {f"{one:g}": float(one) for one in map(number(0.01, 100), items)}
    except BadValue:
        raise BadValue(wanted, " Write decimals with a point." * (len(items) == 2)) from None
    return tuple(numbers.values()) if len(numbers) > 1 else numbers.popitem()[1]


def _scale(value: Any) -> float:
    scale = float(number(1, MAX_SCALE)(value))
    return int(scale) if scale.is_integer() else scale


def _size(value: Any) -> str:
    if isinstance(value, list | tuple) and len(value) == 2:
        value = "x".join("" if side is None else str(side) for side in value)
    size = re.sub(r"\s*[xX\u00d7]\s*", "x", value.strip()[:100]) if isinstance(value, str) else ""
    if size == "x" or not _SIZE.fullmatch(size):
        raise BadValue("WIDTHxHEIGHT, WIDTHx or xHEIGHT in pixels, such as 1920x1080")
    return size


def _format(value: Any) -> str:
    """Whether there is such a format is checked with the output's name."""
    name = value.strip().lower().removeprefix(".") if isinstance(value, str) else ""
    if not re.fullmatch(r"[a-z0-9][a-z0-9.]{0,15}", name):
        raise BadValue("a format's name or extension, such as png")
    return name


def _denoiser(value: Any) -> Any:
    if callable(value):
        return value
    name = text(value)
    if name.strip().lower() in DENOISERS:
        return name.strip().lower()
    if is_model_file(name) or _FUNCTION.fullmatch(name):
        return name
    wanted = (
        f"one of {', '.join(DENOISERS)}, a .onnx, .pth or .safetensors file, or module:function"
    )
    raise BadValue(wanted, suggestion(name.lower(), DENOISERS))


def _setting(default: Any, rule: Rule) -> Any:
    return field(default=default, metadata={"rule": rule})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Checked settings. None leaves the choice to redve. docs/configuration.md explains each."""

    # How the picture was degraded.
    psf: Any = _setting(None, _psf)
    psf_origin: str | None = _setting(
        None, choice("center", "corner", aliases={"centre": "center"})
    )
    psf_sampling: tuple[float, ...] | None = _setting(None, _sampling)
    voxel: tuple[float, ...] | None = _setting(None, _voxel)
    immersion: float | None = _setting(None, number(1, 2))
    scale: float | None = _setting(None, _scale)
    size: str | None = _setting(None, _size)
    align: str = _setting("center", choice("center", "corner", aliases={"centre": "center"}))
    noise: float | str = _setting("auto", _noise)
    boundary: str = _setting("open", choice("open", "periodic"))
    color: str = _setting("rgb", choice("rgb", "luma"))
    linear_light: bool = _setting(False, switch)
    scene: str = _setting("auto", choice("auto", "photo", "measurement"))
    mask: Any = _setting(None, text_or_array)
    candidate: int | None = _setting(None, whole(1, 99))
    target_fwhm: float | None = _setting(None, number(1, 100))
    varying: str = _setting("auto", _varying)

    # For restore.
    mend: tuple[str, ...] | None = _setting(None, _mend)
    save_mask: bool = _setting(False, switch)

    # For solve, in place of those.
    operator: str | None = _setting(None, _operator)
    shape: tuple[int, ...] | None = _setting(None, _shape)
    axis: float | str = _setting("auto", _axis)
    dtype: str = _setting("real", choice("real", "complex"))

    # For merge.
    frame: int | None = _setting(None, whole(0, 10**9))
    frames: str | None = _setting(None, _frames)
    keep: int | None = _setting(None, whole(1, 1000))
    region: tuple[int, ...] | str | None = _setting(None, _region)

    # The prior.
    effort: str = _setting("normal", choice(*EFFORTS))
    denoiser: str | Callable[..., Any] = _setting("net", _denoiser)
    weights: str | None = _setting(None, text)
    model: str | None = _setting(None, _model)
    device: str | None = _setting(None, text)
    alpha: float | None = _setting(None, number(1e-9, 1e6))
    denoiser_sigma: float | None = _setting(None, number(0.001, 255))
    strength: float | tuple[float, ...] = _setting(1.0, _strength)
    grain: float = _setting(0.0, number(0, 1))

    # The solver.
    solver: str = _setting("auto", _solver)
    solvers: tuple[str, ...] | None = _setting(None, several(_solver))
    start: Any = _setting(None, _start)
    warmup: int | None = _setting(None, whole(0, 10_000))
    order: int | None = _setting(None, whole(1, 100))
    iterations: int | None = _setting(None, whole(0, 1_000_000))
    tol: float | None = _setting(None, number(0, 255))
    safeguard: bool = _setting(True, switch)
    frozen_weights: bool = _setting(False, switch)
    final_steps: int = _setting(0, whole(0, 1_000_000))
    anderson_type: int = _setting(1, whole(1, 2))

    # Scoring.
    simulate: bool = _setting(False, switch)
    seed: int = _setting(0, whole(0, 2**53 - 1))
    reference: Any = _setting(None, text_or_array)

    # Resources.
    jobs: int | None = _setting(None, whole(1, 4096))
    tile: int | None = _setting(None, whole(16, 1_000_000, or_zero=True))
    max_pixels: int = _setting(DEFAULT_MAX_PIXELS, whole(1, 10**12))
    scheduler: str | None = _setting(None, text)

    # Files.
    log: str | None = _setting(None, text)
    json: bool = _setting(False, switch)
    quality: int | None = _setting(None, whole(1, 100))
    format: str | None = _setting(None, _format)
    white: float | None = _setting(None, number(1e-30, 1e30))
    depth: str = _setting("auto", choice("auto", "same", "float"))
    preview: bool = _setting(False, switch)
    page: bool = _setting(False, switch)
    overwrite: bool = _setting(False, switch)
    skip_existing: bool = _setting(False, switch)
    dry_run: bool = _setting(False, switch)

    @property
    def strengths(self) -> tuple[float, ...]:
        return self.strength if isinstance(self.strength, tuple) else (self.strength,)

    @property
    def given_start(self) -> Any:
        """The file or the array that is to be the first iterate; None for a word."""
        return None if isinstance(self.start, str) and "." not in self.start else self.start

    @property
    def has_microscope_psf(self) -> bool:
        return isinstance(self.psf, str) and self.psf.partition(":")[0] in MICROSCOPES

    def __post_init__(self) -> None:
        for name in SETTINGS:
            object.__setattr__(self, name, clean_setting(name, getattr(self, name)))
        if self.scale and self.size:
            raise SettingsError("--scale and --size both set the result's size. Choose one.")
        if self.candidate and not (self.psf is None or str(self.psf) == "auto"):
            raise SettingsError(
                "--candidate chooses among estimated kernels, but --psf gives one. Leave one out."
            )
        if self.scene == "photo" and str(self.noise).startswith("poisson"):
            raise SettingsError(
                "--noise poisson restores the picture as a measurement, but --scene says photo. "
                "Leave one out, or set it to auto if a config gives it."
            )
        if (self.voxel or self.immersion) and not self.has_microscope_psf:
            raise SettingsError(
                "--voxel and --immersion describe a microscope. Add --psf widefield or confocal."
            )
        if not (isinstance(self.noise, str) or self.noise <= 255 or self.operator):
            raise SettingsError(
                f"noise (--noise) must be a number from 0 to 255, not {self.noise:g}. "
                "It is in 8-bit grey levels."
            )
        if self.overwrite and self.skip_existing:
            raise SettingsError(
                "--overwrite replaces existing outputs and --skip-existing keeps them. Choose one."
            )


SETTINGS = {setting.name: setting for setting in fields(Settings)}


def check_name(name: str) -> None:
    if name not in SETTINGS:
        hint = suggestion(name, SETTINGS) or f" The settings are: {', '.join(SETTINGS)}."
        raise SettingsError(f"Unknown setting {shorten(name)}.{hint}")


def clean_setting(name: str, value: Any) -> Any:
    """``value`` in the type that ``Settings`` holds; None gives the default."""
    check_name(name)
    if value is None:
        return SETTINGS[name].default
    try:
        return SETTINGS[name].metadata["rule"](value)
    except BadValue as wanted:
        label = f"{name} (--{name.replace('_', '-')})"
        raise SettingsError(
            f"{label} must be {wanted}, not {shorten(value)}.{wanted.hint}"
        ) from None
