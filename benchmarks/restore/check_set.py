"""The check set: clean pictures of many kinds, and damage for them.

It shares no code with the simulator. Its ``origin`` is one of ``ORIGINS``:

- ``unseen``: the photographs among KDE's wallpapers. No decision may rest on it.
- ``soft``: those among MATE's, close-ups with little in focus. They have guided the design.
- ``standard``: the usual test sets. Their failures have guided the simulator.
- ``tuning``: the training data and its typefaces, for decisions.
"""

import io
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageFont, ImageOps
from scipy import ndimage, signal

from benchmarks.common import data, load
from benchmarks.damage.recipes import Pixels, photographs, resized, saved, with_bayer_noise
from training.clip_art import drawings_in, is_held_out, rendered

Rng = np.random.Generator
ORIGINS = ("soft", "standard", "tuning", "unseen")
CLIP_ART = Path("/usr/share/openclipart/svg")
_PROSE = """the of and to in is that for it as with was on be by at this have from or one had not
but what all were when there can an your which their said each about how up out them then many some
would other into has more her two like him see time could make than first been its who now people
made over did down only way find use may water long little very after words called"""
WORDS = _PROSE.split()


def font(origin: str, number: int, size: int) -> ImageFont.FreeTypeFont:
    names = ("DejaVuSans", "DejaVuSerif", "DejaVuSansMono")
    if origin != "tuning":
        names = tuple(f"Liberation{kind}-Regular" for kind in ("Sans", "Serif", "Mono"))
    return ImageFont.truetype(f"{names[number % 3]}.ttf", size)


def _wallpapers(origin: str) -> list[Pixels]:
    """Each at two small sizes, where nothing is left of its camera's noise or its JPEG."""
    names = """Autumn BytheWater ColdRipple ColorfulCups DarkestHour EveningGlow FallenLeaf Grey
    Kite OneStandsOut Path summer_1am"""
    share = Path("/usr/share")
    paths = [share / "wallpapers" / one / "contents/images/2560x1600.jpg" for one in names.split()]
    if origin == "soft":
        paths = sorted(share.glob("backgrounds/mate/nature/*.jpg"))
    if not paths or not paths[0].exists():
        raise SystemExit("Install Debian's plasma-workspace-wallpapers and mate-backgrounds.")
    wholes = (np.asarray(Image.open(path).convert("RGB")) for path in paths)
    return [resized(one, height / len(one), "lanczos") for one in wholes for height in (320, 440)]


def generator(task: int, number: int, origin: str) -> Rng:
    return np.random.default_rng([task + 100 * (origin == "unseen"), number])


@cache
def _photographs(origin: str, lossless: bool) -> list[Pixels]:
    if origin in ("soft", "unseen"):
        return _wallpapers(origin)
    if origin == "tuning":
        folders = ("gb82", "cid22", "general100", *["bsds"] * (not lossless))
        paths = [one for name in folders for one in sorted(data("train", name).rglob("*.*"))[::5]]
        return [one for one in map(load, paths) if one.ndim == 3 and min(one.shape[:2]) >= 256]
    decoded = [] if lossless else sorted(data("eval", "cbsd68").iterdir())
    return [*photographs(), *map(load, decoded)]


def photograph(rng: Rng, origin: str, lossless: bool = False) -> Pixels:
    pool = _photographs(origin, lossless)
    whole, side = pool[rng.integers(len(pool))], rng.choice([200, 256, 320])
    top, left = (rng.integers(max(length - side, 0) + 1) for length in whole.shape[:2])
    return whole[top : top + side, left : left + side]


@cache
def _drawings(origin: str) -> list[Path]:
    if not CLIP_ART.is_dir():
        raise SystemExit(f"{CLIP_ART} is missing. Install Debian's openclipart-svg and resvg-py.")
    return [
        path for path in drawings_in(CLIP_ART)[::-1] if is_held_out(path) != (origin == "tuning")
    ]


def drawing(rng: Rng, origin: str, side: int = 256) -> Pixels:
    while not (art := rendered(rng.choice(_drawings(origin)[:400]), side)):  # type: ignore[arg-type]
        pass
    page = Image.new("RGB", (side, side), "white")
    page.paste(art, ((side - art.width) // 2, (side - art.height) // 2), art)
    return np.asarray(page)


def printed(rng: Rng, origin: str) -> Pixels:
    """Prose or a list, in black on white or in colour."""
    paper, ink = [("white", "black"), ("ivory", "navy"), ("blue", "red")][rng.choice([0, 0, 1, 2])]
    page, size, is_list = (
        Image.new("RGB", (320, 256), paper),
        int(rng.integers(9, 24)),
        rng.random(),
    )
    face = font(origin, int(rng.integers(3)), size)
    for row, top in enumerate(range(6, 250, size * 3 // 2)):
        line = " ".join(rng.choice(WORDS, 14))
        line = (
            f"Item {100 + row}   qty {row % 7}   {rng.uniform(1, 99):5.2f}"
            if is_list < 0.5
            else line
        )
        ImageDraw.Draw(page).text((8, top), line, ink, face)
    return np.asarray(page)


def chart(rng: Rng, origin: str) -> Pixels:
    figure, stream = Figure((3.6, 2.6), dpi=rng.choice([80, 100])), io.BytesIO()
    axes, values = figure.subplots(), rng.normal(size=(3, 60))
    plots = (
        lambda: axes.plot(values.cumsum(axis=1).T),
        lambda: axes.scatter(*values[:2], c=values[2]),
        lambda: axes.hist(values[0], hatch="//"),
        lambda: axes.contourf(ndimage.gaussian_filter(rng.normal(size=(40, 40)), 4)),
    )
    plots[rng.integers(4)]()
    figure.savefig(stream, format="png")
    return np.asarray(Image.open(stream).convert("RGB"))


def dither(rng: Rng, origin: str) -> Pixels:
    image = Image.fromarray(photograph(rng, origin))
    palette = image.quantize(int(rng.choice([4, 16, 32])), Image.Quantize.MEDIANCUT)
    return np.asarray(
        image.convert("1").convert("L")
        if rng.random() < 0.4
        else image.quantize(palette=palette).convert("RGB")
    )


def pixel_art(rng: Rng, origin: str) -> Pixels:
    block = int(rng.choice([1, 2, 4]))
    art = Image.fromarray(drawing(rng, origin)).resize(
        (128 // block,) * 2, Image.Resampling.NEAREST
    )
    return resized(art.quantize(12, dither=Image.Dither.NONE).convert("RGB"), block, "nearest")


def toned(rng: Rng, origin: str) -> Pixels:
    """Sepia or fog, perhaps in a mount."""
    image = Image.fromarray(photograph(rng, origin))
    if rng.random() < 0.5:
        image = ImageOps.colorize(image.convert("L"), (35, 20, 5), (255, 240, 205))
    else:
        image = Image.blend(image, Image.new("RGB", image.size, (200, 203, 208)), 0.7)
    return np.asarray(ImageOps.expand(image, 20 * int(rng.integers(2)), "white"))


def texture(rng: Rng, origin: str) -> Pixels:
    """The busiest of several photographs, at half size."""
    small = [resized(photograph(rng, origin), 0.5, "lanczos") for _ in range(6)]
    return max(small, key=lambda one: np.median(np.abs(np.diff(one.astype(int), axis=1))))


def specimen(rng: Rng, origin: str) -> Pixels:
    """A planet, a phantom's slice, or stars."""
    y, x = np.mgrid[-1:1:200j, -1:1:200j] / rng.uniform(0.4, 0.9)
    if (draw := rng.random()) < 0.4:
        light = np.sqrt(np.clip(1 - x**2 - y**2, 0, 1)) * (
            170 + 35 * np.sin(rng.uniform(8, 20) * y)
        )
    elif draw < 0.7:
        ovals = rng.uniform((-0.5, -0.5, 0.05, 0.05, -40), (0.5, 0.5, 0.3, 0.3, 60), (7, 5))
        light = sum(v * (np.hypot((x - a) / p, (y - b) / q) < 1) for a, b, p, q, v in ovals)
        light = (light + np.where(np.hypot(x, y) > 0.92, 240, 90)) * (np.hypot(x, y) < 1)
    else:
        light = (rng.random(x.shape) < 0.002) * rng.lognormal(6, 1, x.shape)
        light = 12 + ndimage.gaussian_filter(light, rng.uniform(0.8, 1.5))
    return np.dstack([light, 0.95 * light, 0.85 * light]).round().clip(0, 255).astype(np.uint8)


CLEAN: list[Callable[[Rng, str], Pixels]] = [
    *[photograph] * 4,
    *(texture, toned, drawing, printed, chart, dither, pixel_art, specimen),
]


def clean(number: int, origin: str) -> tuple[str, Pixels]:
    """A clean picture, and the name of its kind."""
    kind = CLEAN[number % len(CLEAN)]
    return kind.__name__.replace("_", " "), kind(generator(21, number, origin), origin)


def _grain(rng: Rng, scene: Pixels) -> Pixels:
    if rng.random() < 0.5:
        return with_bayer_noise(scene, rng.uniform(6, 18), int(rng.integers(999)))
    return (
        (scene + rng.normal(0, rng.uniform(5, 20), scene.shape)).round().clip(0, 255).astype("u1")
    )


def _shaken(rng: Rng, scene: Pixels, gamma: float = 1) -> Pixels:
    kernel = np.rot90(np.load(rng.choice(sorted(data("kernels").iterdir()))), rng.integers(4))
    kernel = np.pad(kernel, 6)  # centred, so that the input lines up with its truth
    kernel = np.roll(
        kernel, len(kernel) // 2 - np.rint(ndimage.center_of_mass(kernel)).astype(int), (0, 1)
    )
    reach = len(kernel) // 2
    padded = np.pad(scene, ((reach, reach), (reach, reach), (0, 0)), "reflect").astype(float)
    taps = kernel[..., None] / kernel.sum()
    light = signal.fftconvolve(padded**gamma, taps, "valid", axes=(0, 1)).clip(0) ** (1 / gamma)
    return (light + rng.normal(0, 1, light.shape)).round().clip(0, 255).astype(np.uint8)


def _zoomed(rng: Rng, scene: Pixels) -> Pixels:
    small = Image.fromarray(resized(scene, 1 / rng.uniform(2, 3.5)))
    return np.asarray(small.resize(scene.shape[1::-1], Image.Resampling.BICUBIC))


def _defocused(rng: Rng, scene: Pixels, gamma: float = 1) -> Pixels:
    disc = (np.hypot(*np.mgrid[-8:9, -8:9]) <= rng.uniform(2.5, 6)).astype(float)
    light = ndimage.convolve(scene.astype(float) ** gamma, disc[..., None] / disc.sum()) ** (
        1 / gamma
    )
    return (light + rng.normal(0, 1, light.shape)).round().clip(0, 255).astype(np.uint8)


#: What ``found`` should hold, and the damaged picture or its file.
DAMAGE: dict[str, tuple[set[str], Callable[[Rng, Pixels], Pixels | Image.Image]]] = {
    "clean": (set(), lambda rng, scene: scene),
    "grainy": ({"noise"}, _grain),
    "compressed": ({"compression"}, lambda rng, one: saved(one, quality=int(rng.integers(10, 60)))),
    "shaken": ({"blur"}, _shaken),
    "defocused": ({"blur"}, _defocused),
    "zoomed": ({"zoom"}, _zoomed),
    "shaken, grainy JPEG": (
        {"blur", "noise", "compression"},
        lambda rng, scene: saved(with_bayer_noise(_shaken(rng, scene), 8), quality=80),
    ),
    "shaken, in linear light": ({"blur"}, partial(_shaken, gamma=2.2)),
    "defocused, in linear light": ({"blur"}, partial(_defocused, gamma=2.2)),
}


def damaged(number: int, origin: str) -> tuple[str, Pixels | Image.Image, Pixels]:
    """The name of its damage, a picture, and its truth. One scene in five is print or a drawing."""
    rng, name = generator(22, number, origin), list(DAMAGE)[number % len(DAMAGE)]
    if number // len(DAMAGE) % 5 == 4:
        scene = (printed, printed, drawing)[rng.integers(3)](rng, origin)
    else:
        scene = photograph(rng, origin, lossless=True)
    return name, DAMAGE[name][1](rng, scene), scene
