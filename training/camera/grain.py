"""Noise as finished pictures hold it: from sensors, film, printing and scanning."""

import numpy as np

from redve_cli.engine.colours import OPPONENT
from training.camera.filters import smoothed
from training.camera.optics import log_uniform
from training.patches import Patch


def _unit(noise: Patch) -> Patch:
    return noise / np.float32(np.sqrt(np.mean(noise * noise)) + 1e-9)


def _white(rng: np.random.Generator, *shape: int) -> Patch:
    return rng.standard_normal(shape, np.float32)


def _tent(planes: Patch) -> Patch:
    for axis in (1, 2):
        planes = planes + (np.roll(planes, 1, axis) + np.roll(planes, -1, axis)) / 2
    return planes


def demosaiced(rng: np.random.Generator, noise: Patch, guided: float) -> Patch:
    """(3, H, W) noise sampled by a Bayer mosaic and interpolated again.

    With ``guided`` at 0 that is bilinear. At 1, red and blue follow green's detail, as in cameras.
    """
    rows, columns = np.indices(noise.shape[1:]) + rng.integers(2, size=(2, 1, 1))
    sites = np.stack([rows % 2 + columns % 2 == count for count in range(3)])
    green = noise[1] * sites[1]
    green = green + sum(np.roll(green, by, axis) for by in (1, -1) for axis in (0, 1)) / 4
    if guided:  # green borrows detail from the pixel's own colour
        own = (noise * sites).sum(axis=0) * ~sites[1]
        around = sum(np.roll(own, by, axis) for by in (2, -2) for axis in (0, 1)) / 4
        green = green + np.float32(guided / 2) * (own - around)
    guide = np.float32(guided) * green
    red, blue = guide + _tent((noise[::2] - guide) * sites[::2])
    return np.stack([red, green, blue]).astype(np.float32)


def _reshaped(rng: np.random.Generator, luma: Patch) -> Patch:
    """Sharpened or softened, as a camera finishes its pictures."""
    return luma + np.float32(rng.uniform(-0.6, 1.3)) * (
        luma - smoothed(luma, rng.uniform(0.7, 1.8))
    )


def _sensor(rng: np.random.Generator, picture: Patch) -> Patch:
    """Shot and read noise through white balance, demosaicing, a colour matrix and a tone curve."""
    light = (picture.clip(0, 255) / 255) ** 2 + np.float32(log_uniform(rng, 0.002, 0.03))
    crosstalk = np.float32(rng.uniform(0.15, 0.55))
    raw = light + crosstalk * (light.mean(axis=0) - light)
    balance = np.array([rng.uniform(1, 2.4), 1, rng.uniform(1, 2.8)], np.float32)[:, None, None]
    variance = balance * (raw + balance * np.float32(log_uniform(rng, 0.001, 0.1)))
    noise = demosaiced(rng, _white(rng, *light.shape) * np.sqrt(variance), rng.uniform(0.4, 1))
    noise = noise + crosstalk / (1 - crosstalk) * (noise - noise.mean(axis=0))
    shoulder = 1 - np.float32(rng.uniform(0, 0.9)) * np.sqrt(light.clip(0, 1))
    planes = np.tensordot(OPPONENT, noise / np.sqrt(light) * shoulder, 1)
    planes[:1] = _reshaped(rng, smoothed(planes[:1], rng.uniform(0.2, 0.8)))
    planes[1:] = smoothed(planes[1:], log_uniform(rng, 0.4, 3)) * rng.uniform(0.5, 1.3)
    return _unit(np.tensordot(OPPONENT.T, planes, 1))


def _by_brightness(rng: np.random.Generator, picture: Patch) -> Patch:
    """A gain that rises or falls with the light, and may die away at black and white."""
    tone = (picture if rng.random() < 0.4 else picture.mean(axis=0)).clip(0, 255) / 255
    gain = (tone + np.float32(0.08)) ** np.float32(rng.uniform(-0.7, 0.4))
    if rng.random() < 0.35:
        gain = gain * np.sqrt(tone * (1 - tone) + np.float32(0.01))
    return _unit(gain)


def _clumped(rng: np.random.Generator, picture: Patch) -> Patch:
    """Fine grain in brightness, and coarser grain with blotches in colour."""
    shape = picture.shape[1:]
    luma = _unit(_reshaped(rng, smoothed(_white(rng, 1, *shape), log_uniform(rng, 0.25, 1.3))))
    chroma = _unit(smoothed(_white(rng, 2, *shape), log_uniform(rng, 0.3, 2.5)))
    chroma += rng.uniform(0, 0.8) * _unit(smoothed(_white(rng, 2, *shape), rng.uniform(2, 5)))
    chroma *= log_uniform(rng, 0.15, 1.1) * rng.uniform(0.7, 1.3, (2, 1, 1)).astype(np.float32)
    noise = np.tensordot(OPPONENT.T, np.concatenate([luma, chroma]), 1)
    return _unit(noise) * _by_brightness(rng, picture)


def _film(rng: np.random.Generator, picture: Patch) -> Patch:
    """Grain of two sizes with heavy tails, nearly the same in every channel."""
    shape = picture.shape[1:]
    grain = _unit(smoothed(_white(rng, 1, *shape), log_uniform(rng, 0.3, 1.3)))
    grain += rng.uniform(0, 0.4) * _unit(smoothed(_white(rng, 1, *shape), rng.uniform(1, 2.5)))
    grain *= np.exp(rng.uniform(0, 0.4) * _unit(smoothed(_white(rng, 1, *shape), 1)))
    dyes = rng.choice([0, 0.5]) * rng.random() * _unit(smoothed(_white(rng, 3, *shape), 0.9))
    return _unit(grain + dyes.astype(np.float32)) * _by_brightness(rng, picture)


def _pattern(rng: np.random.Generator, picture: Patch) -> Patch:
    """A printer's screen, textured paper or a scanner's lines, over some grain."""
    _, height, width = picture.shape
    if rng.random() < 0.3:
        lines = _white(rng, rng.choice([1, 3]), height, 1) * np.ones(width, np.float32)
        return _unit(rng.uniform(0.3, 1) * lines + _clumped(rng, picture))
    rows, columns = np.indices((height, width), np.float32)
    period, screens = log_uniform(rng, 2.2, 5.5), []
    for angle in rng.uniform(0, np.pi) + np.radians([0, 30, 60])[: rng.choice([1, 1, 3])]:
        waves = []
        for turn in (angle, angle + np.pi / 2):
            down, across = (
                round(n * f(turn) / period) / n for n, f in ((height, np.sin), (width, np.cos))
            )
            waves.append(np.cos(2 * np.pi * (down * rows + across * columns + rng.random())))
        screens.append(waves[0] + waves[1] + rng.uniform(0, 0.5) * waves[0] * waves[1])
    dots = np.stack(screens) * _by_brightness(rng, picture)
    return _unit(dots + rng.uniform(0.2, 1) * _film(rng, picture))


def _plain(rng: np.random.Generator, picture: Patch) -> Patch:
    """White noise: each channel's own, or one for all, and perhaps that of photons."""
    noise = _white(rng, 1 if rng.random() < 0.15 else 3, *picture.shape[1:])
    gain = _by_brightness(rng, picture) if rng.random() < 0.25 else 1
    return np.broadcast_to(noise * gain, picture.shape)


def _bayer(rng: np.random.Generator, picture: Patch) -> Patch:
    return _unit(demosaiced(rng, _white(rng, *picture.shape), rng.choice([0, 0, rng.random()])))


#: Each kind's share, and the range of its deviation in grey levels.
_KINDS = {
    _sensor: (0.33, 2, 16),
    _clumped: (0.3, 2, 22),
    _bayer: (0.13, 3, 22),
    _plain: (0.12, 1.5, 55),
    _film: (0.08, 2, 20),
    _pattern: (0.04, 3, 18),
}


def grainy(rng: np.random.Generator, picture: Patch) -> Patch:
    """The (1 or 3, H, W) picture with noise of a random kind and size, clipped."""
    kind = list(_KINDS)[rng.choice(len(_KINDS), p=[share for share, *_ in _KINDS.values()])]
    noise = kind(rng, np.broadcast_to(picture, (3, *picture.shape[1:])))
    if len(picture) == 1:
        noise = _unit(noise.mean(axis=0, keepdims=True))
    size = log_uniform(rng, *_KINDS[kind][1:])
    if kind in (_sensor, _clumped, _film) and rng.random() < 0.4:  # a tone curve's toe
        tone = picture.mean(axis=0) + 2
        noise = _unit(noise * np.minimum(tone / np.float32(rng.uniform(15, 70)), 1))
    if kind in (_sensor, _clumped) and rng.random() < 0.35:
        noise = _unit(noise * _near_edges(rng, picture, size))
    noisy = picture + size * noise
    if kind in (_sensor, _clumped) and rng.random() < 0.4:
        noisy = _finished(rng, picture, size * noise, size)
    return noisy.clip(0, 255).astype(np.float32)


def _near_edges(rng: np.random.Generator, picture: Patch, size: float) -> Patch:
    """A gain for the noise that a camera leaves: it cleans plain ground and sharpens edges."""
    smooth = smoothed(picture, 0.8)
    slopes = sum((smooth - np.roll(smooth, 1, axis)) ** 2 for axis in (1, 2))
    activity = smoothed(np.mean(slopes, axis=0, keepdims=True), rng.uniform(0.7, 2))
    edges = activity / (activity + np.float32(log_uniform(rng, 0.7, 4) * size) ** 2)
    return 1 + np.float32(log_uniform(rng, 1.5, 7)) * edges


def _finished(rng: np.random.Generator, picture: Patch, noise: Patch, size: float) -> Patch:
    """By a camera's own denoising and sharpening: blotches on plain ground, and ragged edges."""
    noisy = picture + noise
    activity = smoothed(((noisy - smoothed(noisy, 1.2)) ** 2).mean(axis=0), 1)
    plain = np.exp(-activity / (log_uniform(rng, 1, 8) * size**2))
    noisy -= rng.uniform(0.4, 1) * plain * (noise - smoothed(noise, rng.uniform(0.9, 2.5)))
    luma = noisy.mean(axis=0)
    return noisy + rng.uniform(0, 1.2) * (1 - plain) * (
        luma - smoothed(luma, rng.uniform(0.6, 1.1))
    )
