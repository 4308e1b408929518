"""What every operator offers, and the product of two."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import NDArray

Array = NDArray[Any]


class LinearMap(ABC):
    """A, from an unknown to data. For ``solve`` the unknown is (H, W), (H, W, 3) or (Z, H, W).

    ``A @ B`` is the map that applies B and then A. ``A @ x``, for an array, is ``A.forward(x)``.
    """

    __array_ufunc__ = None

    @abstractmethod
    def forward(self, x: Array, /) -> Array: ...

    @abstractmethod
    def adjoint(self, y: Array) -> Array:
        """The conjugate transpose."""

    def regularised(self, b: Array, rho: float) -> Array | None:
        """The real x with ``(Re(A^H A) + rho) x = b``, or None if there is no fast way to it."""
        return None

    def preconditioner(self, rho: float) -> Callable[[Array], Array] | None:
        """A rough inverse of ``A A^H + rho``, on the data; or None."""
        return None

    def fitted_to(self, y: Array) -> "Fitted":
        """The map with whatever the data shows of how it was recorded."""
        return Fitted(self, y)

    def __matmul__(self, other: Any) -> Any:
        return Product(self, other) if isinstance(other, LinearMap) else self.forward(other)


class Fitted(NamedTuple):
    """A map and its data. ``notes`` say what was found; ``has_phase``, that x is complex."""

    operator: Any
    y: Array
    notes: tuple[str, ...] = ()
    has_phase: bool = False


class Product(LinearMap):
    def __init__(self, outer: LinearMap, inner: LinearMap) -> None:
        self._outer, self._inner = outer, inner

    def forward(self, x: Array) -> Array:
        return self._outer.forward(self._inner.forward(x))

    def adjoint(self, y: Array) -> Array:
        return self._inner.adjoint(self._outer.adjoint(y))


def is_colour(shape: tuple[int, ...]) -> bool:
    return len(shape) == 3 and shape[2] == 3


def image_axes(shape: tuple[int, ...]) -> tuple[int, int]:
    """Of rows and columns."""
    return (0, 1) if is_colour(shape) else (len(shape) - 2, len(shape) - 1)


def along(plane: Array, shape: tuple[int, ...]) -> Array:
    """A 2-D array that broadcasts over the colours or slices of an image of this shape."""
    return plane[..., None] if plane.ndim == 2 and is_colour(shape) else plane
