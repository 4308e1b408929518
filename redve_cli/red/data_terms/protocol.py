"""What every data term holds and offers. It knows its operator only by the operators' protocol."""

from abc import ABC, abstractmethod

import numpy as np

from redve_cli.operators import Operator
from redve_cli.operators.planes import Mask, Planes


class DataTerm(ABC):
    """A penalty D(x), scaled so that the cost's share is ``D(x) / (2 sigma^2)``.

    ``layer`` is (C, h, w). ``ignored`` marks its pixels that say nothing about the scene, and
    ``clipped`` those that say only that it was at least this bright.

    Attributes:
        observed: The layer on the operator's observed canvas.
        seen: Ones where that canvas was measured and not clipped. None means everywhere.
        clipped: Ones where it was measured and clipped. None means nowhere.
    """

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

    @abstractmethod
    def misfit(self, image: Planes) -> Planes:
        """On the observed canvas: the gradient of ``D / 2`` is ``-Ht misfit``."""

    @abstractmethod
    def penalty(self, image: Planes, misfit: Planes) -> float:
        """D at ``image``, whose misfit the caller has already."""

    @abstractmethod
    def solve(
        self, prior: Planes, rho: float, tolerance: float = 0.0, warm: bool = False
    ) -> Planes:
        """The x that minimises ``D(x) + rho |x - prior|^2``, within ``tolerance`` grey levels RMS.

        ``warm`` starts from the last solve, so that the error vanishes as an iteration settles.
        """
