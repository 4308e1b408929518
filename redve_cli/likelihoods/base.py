"""What every likelihood holds and offers."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from redve_cli.operators import Operator
from redve_cli.operators.planes import Mask, Planes, dot


class Likelihood(ABC):
    """A penalty D(x), scaled so that the negative log likelihood is ``D(x) / (2 sigma^2)``.

    Unless a subclass says otherwise, it is ``|H x - y|^2``.
    """

    operator: Any
    observed: Planes
    #: Whether the data is fewer than the unknowns, for which the paper has other constants.
    is_underdetermined = True

    @abstractmethod
    def start(self) -> Planes:
        """A first x, from the observations alone."""

    @abstractmethod
    def solve(
        self, prior: Planes, rho: float, tolerance: float = 0.0, warm: bool = False
    ) -> Planes:
        """The x that minimises ``D(x) + rho |x - prior|^2``, within ``tolerance`` grey levels RMS.

        ``warm`` starts from the last solve, so that the error vanishes as an iteration settles.
        """

    def misfit(self, image: Planes) -> Planes:
        """The weighted residual, in the shape of the observations."""
        return np.asarray(self.observed - self.operator.forward(image))

    def penalty(self, image: Planes, misfit: Planes) -> float:
        """D at ``image``, whose misfit the caller has already."""
        return dot(misfit, misfit)

    def negative_gradient(self, image: Planes, misfit: Planes) -> Planes:
        """Minus the gradient of ``D / 2``."""
        return np.asarray(self.operator.adjoint(misfit))


class BlurLikelihood(Likelihood):
    """Of a (C, h, w) ``layer`` under a blur, whose canvas reaches past the picture.

    ``ignored`` marks the pixels that say nothing about the scene, and ``clipped`` those that say
    only that it was at least this bright.

    Attributes:
        observed: The layer on the operator's observed canvas.
        seen: Ones where that canvas was measured and not clipped. None means everywhere.
        clipped: Ones where it was measured and clipped. None means nowhere.
    """

    operator: Operator

    def __init__(
        self,
        operator: Operator,
        layer: Planes,
        *,
        ignored: Mask | None = None,
        clipped: Mask | None = None,
    ) -> None:
        frame = operator.frame
        self.operator, self.observed = operator, frame.extended(layer)
        self.is_underdetermined = operator.scale > 1
        self.seen: Planes | None = None
        self.clipped: Planes | None = None
        seen = np.ones((1, *layer.shape[1:]), bool) if ignored is None else ~ignored
        if clipped is not None:
            self.seen = frame.on_canvas(seen & ~clipped)
            self.clipped = frame.on_canvas(seen & clipped)
        elif not frame.periodic or ignored is not None:
            self.seen = frame.on_canvas(seen)

    def start(self) -> Planes:
        return self.operator.enlarge(self.observed)
