"""The denoiser on a measurement's canvas, or on a volume's slices."""

from collections.abc import Callable
from typing import Any

import numpy as np

from redve_cli.denoisers.base import Denoiser
from redve_cli.denoisers.dihedral import dihedral_for
from redve_cli.operators import Operator
from redve_cli.operators.planes import Planes
from redve_cli.red.stabilised import StabilisedRed, roughness
from redve_cli.solvers.problem import Evaluation, rms

_WHITE = np.float32(255)
_DENOISED_MARGIN = 8
_FEWEST_TO_TURN, _FAN = 16, 2**19  # slices; pixels
_SAMPLED_SIDE = 48


def _on_negative(denoiser: Denoiser, planes: Planes, level: float) -> Planes:
    """A network that has learned from night scenes would shrink each bright cell to a lamp."""
    return _WHITE - denoiser(np.ascontiguousarray(_WHITE - planes), level)


def within_frame(
    denoiser: Denoiser, operator: Operator, is_volume: bool
) -> Callable[[Planes, float, int], Planes]:
    """The denoiser, from another side at each step. A volume's slices take turns in direction.

    The far margins are left as they are: a large PSF makes them most of the canvas.
    """
    frame = operator.frame
    reach = 0 if is_volume else _DENOISED_MARGIN
    window: tuple[Any, ...] = (
        ...,
        *(
            slice(max(before * frame.scale - reach, 0), (before + side) * frame.scale + reach)
            for (before, _), side in zip(frame.margins, frame.sides, strict=True)
        ),
    )

    def turned(planes: Planes, level: float, step: int) -> Planes:
        turn = dihedral_for(step)
        return turn.undone(_on_negative(denoiser, turn.applied(planes), level))

    def denoise(image: Planes, level: float, step: int) -> Planes:
        result = image.copy()
        part = result[window]
        if not is_volume:
            part[:] = turned(part, level, step)
            return result
        slices = np.moveaxis(part, step % 3 if len(part) >= _FEWEST_TO_TURN else 0, 0)
        # A call costs much the same for one small slice as for many. Folded like a fan, each
        # meets its neighbour's mirror image.
        for fan in np.array_split(slices, min(slices.size // _FAN + 1, len(slices))):
            fan[1::2] = fan[1::2, ::-1]
            fan[:] = turned(fan.reshape(1, -1, fan.shape[2]), level, step).reshape(fan.shape)
            fan[1::2] = fan[1::2, ::-1]
        return result

    return denoise


def rough_look(
    red: StabilisedRed, denoiser: Denoiser, is_volume: bool, exact: bool
) -> Callable[[int, Planes], Evaluation]:
    """The residual is the change since the last row. The prior's cost is that of one window."""
    last: Planes | None = None

    def look(_: int, x: Planes) -> Evaluation:
        nonlocal last
        change, last = x if last is None else x - last, x
        if exact:
            return Evaluation(rms(change), red.cost(x))
        middle = [
            slice(max(n - _SAMPLED_SIDE, 0) // 2, (n + _SAMPLED_SIDE) // 2) for n in x.shape[1:]
        ]
        window = x[
            (slice(len(x) // 2, len(x) // 2 + 1) if is_volume else slice(None), *middle)
        ].copy()
        prior = roughness(window, _on_negative(denoiser, window, red.parameters.level))
        return Evaluation(rms(change), red.cost(x, (red.penalty(x), prior * x.size / window.size)))

    return look
