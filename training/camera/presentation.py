"""How a picture is shown, which says nothing of its damage: its tint, its frame and boxes on it."""

from collections.abc import Callable

import numpy as np

from training.patches import Patch

Change = Callable[[Patch], Patch]


def tint(rng: np.random.Generator) -> Change:
    """Makes any patch a toned monochrome: mostly sepia."""
    hue = np.array([1, 0, -1.3]) if rng.random() < 0.7 else rng.normal(0, 1, 3)
    hue = (rng.uniform(0.03, 0.25) * hue).astype(np.float32)[:, None, None]
    fades = np.float32(rng.random() < 0.5)  # towards white, or not

    def toned(patch: Patch) -> Patch:
        grey = patch.mean(axis=0)
        return np.asarray(grey + hue * grey * (1 - fades * grey / 255)).clip(0, 255)

    return toned


def frame(rng: np.random.Generator, side: int) -> Change:
    """Covers a patch with bars, a mount or a box, in one flat tone."""
    covered, width = np.zeros((side, side), bool), int(side * rng.uniform(0.04, 0.25)) + 1
    if (draw := rng.random()) < 0.6:
        covered[:width] = covered[-width:] = True
        covered = covered | covered.T if draw < 0.25 else covered
    else:
        top, left = rng.integers(side // 2, size=2)
        covered[top : top + 3 * width, left : left + 3 * width] = True
    covered = covered.T if rng.random() < 0.5 else covered
    tone = np.float32(rng.choice([0, 255, 16, rng.integers(256)]))
    return lambda patch: np.where(covered, tone, patch)
