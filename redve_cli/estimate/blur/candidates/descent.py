"""The leading kernel, moved down the judge's own gradient.

Edge fits favour a kernel with a spike, which leaves the picture half blurred; the judge does not.
"""

import math

import numpy as np
from scipy import ndimage

from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.judge import slope_of
from redve_cli.estimate.blur.kernel_ops import cleaned, enlarged, framed, reach
from redve_cli.estimate.blur.regions import View, half_octave
from redve_cli.estimate.blur.witness import Witness
from redve_cli.operators.kernels import Kernel, normalised

_EXTENT, _MARGIN = 11, 5
_WINDOWS, _SIDE = 4, 192
_STEPS, _RATE, _MOMENTUM = 20, 0.075, 0.7


def propose(case: Case) -> list[Candidate]:
    leader, found = case.leaders[0], []
    kernel, zoom = leader.at_extent(_EXTENT)
    for _ in range(2):
        kernel = _descended(case.scene.view(zoom), kernel)
        moved = Candidate.found(kernel, zoom, f"{leader.source}, steered")
        halfway = _mixed(moved.kernel, leader.kernel)  # the descent's own result is lumpy
        found.append(moved._replace(kernel=halfway, coaxed_from=leader.kernel))
        if zoom == 1:
            break
        kernel, zoom = enlarged(kernel, math.sqrt(2)), half_octave(zoom * math.sqrt(2))
    return found


def _mixed(*kernels: Kernel) -> Kernel:
    far = np.max([reach(one) for one in kernels], axis=0)
    return normalised(np.sum([np.pad(k, (far - reach(k))[:, None]) for k in kernels], axis=0))


def _descended(view: View, kernel: Kernel) -> Kernel:
    kernel = framed(kernel, _MARGIN)
    witnesses = [Witness(window, max(reach(kernel))) for window in _windows(view)]
    velocity = np.zeros_like(kernel)
    for step in range(_STEPS):
        witness = witnesses[step % len(witnesses)]
        planes = witness.planes(kernel)
        slope = witness.kernel_slope(kernel, planes, slope_of(planes))
        slope = ndimage.gaussian_filter(slope - np.sum(slope * kernel), 0.6)
        slope *= np.sqrt(ndimage.gaussian_filter(kernel, 1.5))  # a path grows from where it is
        velocity = _MOMENTUM * velocity + slope / (np.linalg.norm(slope) + 1e-30)
        rate = _RATE * (1 - 0.8 * step / _STEPS) * np.linalg.norm(kernel)
        kernel = normalised(np.maximum(kernel - rate * velocity, 0))
    return framed(cleaned(kernel, 0.05))


def _windows(view: View) -> list[View]:
    """Each is the busiest of three drawn at random."""
    count, *sides = view.pixels.shape
    rng = np.random.default_rng(0)

    def drawn() -> tuple[slice, ...]:
        tile, corner = rng.integers(count), [rng.integers(max(n - _SIDE, 0) + 1) for n in sides]
        return slice(tile, tile + 1), *(slice(start, start + _SIDE) for start in corner)

    def detail(box: tuple[slice, ...]) -> float:
        return float(np.abs(np.diff(view.pixels[box][:, ::2, ::2])).mean())

    boxes = [max((drawn() for _ in range(3)), key=detail) for _ in range(_WINDOWS)]
    return [View(view.pixels[box], view.clipped[box]) for box in boxes]
