"""Anyone's linear operator, checked and rescaled to act on the solvers' float32 planes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from redve_cli.errors import RedveError, SettingsError
from redve_cli.operators.linear.base import Array, LinearMap, is_colour
from redve_cli.operators.planes import Planes

_POWER_STEPS = 12
_ADJOINT_ERROR = 2e-3  # of the typical product; float32 leaves about 1e-6


class Checked(LinearMap):
    """``A / norm``, from (planes, H, W) to a flat real vector.

    The planes are colours or slices, and for a complex unknown their real and then imaginary
    parts. Complex data is held as pairs. A faulty operator raises a SettingsError that names the
    fault.
    """

    def __init__(
        self, operator: Any, y: Array, shape: tuple[int, ...] | None, is_complex: bool
    ) -> None:
        self._data_shape, self._is_complex, self.norm = y.shape, is_complex, 1.0
        self._has_complex_data, self._own = np.iscomplexobj(y), operator
        self._forward, self._adjoint, shape = functions_of(operator, y.shape, shape)
        self.shape = shape or self._called("adjoint", self._adjoint, y.copy(), None).shape
        if len(self.shape) not in (2, 3) or not math.prod(self.shape):
            raise SettingsError(
                f"The unknown has shape {self.shape}. Give shape as (H, W), (H, W, 3) or (Z, H, W)."
            )
        rng = np.random.default_rng(0)
        probe = rng.standard_normal(self.planes(np.zeros(self.shape)).shape)
        self._test_adjoint(probe, rng.standard_normal(self.vector(y).shape))
        self.norm = self._norm(probe + 1)
        #: The mean eigenvalue of ``At A``. Noise in the data, over its root, is noise in the image.
        self.power = float(np.sum((self._applied(probe) / self.norm) ** 2) / probe.size)

    def planes(self, x: Array) -> Array:
        x = np.moveaxis(x, 2, 0) if is_colour(self.shape) else x.reshape(-1, *self.shape[-2:])
        return np.concatenate([x.real, x.imag]) if self._is_complex else x.real

    def unknown(self, planes: Array) -> Array:
        x = planes.astype(float)
        x = x[: len(x) // 2] + 1j * x[len(x) // 2 :] if self._is_complex else x
        return np.ascontiguousarray(
            np.moveaxis(x, 0, 2) if is_colour(self.shape) else x.reshape(self.shape)
        )

    def vector(self, y: Array) -> Array:
        return (
            np.array(y, complex if self._has_complex_data else float, order="C").ravel().view(float)
        )

    def forward(self, planes: Planes) -> Planes:
        return (self._applied(planes) / self.norm).astype(np.float32)

    def adjoint(self, vector: Planes) -> Planes:
        return (self._transposed(vector) / self.norm).astype(np.float32, order="C")

    def regularised(self, planes: Planes, rho: float) -> Planes | None:
        if self._is_complex or not isinstance(self._own, LinearMap):
            return None
        x = self._own.regularised(self.unknown(planes), rho * self.norm**2)
        return None if x is None else (self.planes(x) * self.norm**2).astype(np.float32)

    def preconditioner(self, rho: float) -> Callable[[Planes], Planes] | None:
        is_own = isinstance(self._own, LinearMap) and not self._has_complex_data
        if not (inverse := is_own and self._own.preconditioner(rho * self.norm**2)):
            return None
        return lambda y: np.float32(self.norm**2 * inverse(y.reshape(self._data_shape))).ravel()

    def _applied(self, planes: Array) -> Array:
        y = self._called("forward", self._forward, self.unknown(planes), self._data_shape)
        if np.iscomplexobj(y) and not self._has_complex_data:
            if np.linalg.norm(y.imag) > 1e-4 * np.linalg.norm(y.real):
                raise SettingsError(
                    "The operator gives complex data, but y is real. Give y as complex."
                )
            y = y.real
        return self.vector(y)

    def _transposed(self, vector: Array) -> Array:
        y = vector.astype(float).view(complex if self._has_complex_data else float)
        return self.planes(
            self._called("adjoint", self._adjoint, y.reshape(self._data_shape), self.shape)
        )

    @staticmethod
    def _called(
        name: str, function: Callable[[Array], Any], given: Array, shape: tuple[int, ...] | None
    ) -> Array:
        try:
            answer = np.asarray(function(given))
        except (RedveError, MemoryError):
            raise
        except Exception as error:
            raise SettingsError(
                f"The operator's {name} raised {type(error).__name__} on an array of shape "
                f"{given.shape}: {error}"
            ) from error
        if answer.dtype.kind not in "fc":
            raise SettingsError(
                f"The operator's {name} gave dtype {answer.dtype}. It must give floats."
            )
        if shape is not None and answer.shape != shape:
            owner = "y" if name == "forward" else "the unknown"
            raise SettingsError(
                f"The operator's {name} gave shape {answer.shape}, but {owner} has {shape}."
            )
        if not np.isfinite(answer).all():
            raise SettingsError(f"The operator's {name} gave NaN or infinity for finite numbers.")
        return answer.astype(np.result_type(answer, float), copy=False)

    def _test_adjoint(self, x: Array, y: Array) -> None:
        """The dot test, with a y that is in step with ``A x``, so that a wrong scale shows."""
        forward = self._applied(x)
        if not (size := float(np.linalg.norm(forward))):
            raise SettingsError("The operator gives zero for every input, so y says nothing.")
        for probe in (forward / size, y / np.linalg.norm(y) + forward / size):
            left, right = float(np.vdot(forward, probe)), float(np.vdot(x, self._transposed(probe)))
            if abs(left - right) > _ADJOINT_ERROR * size:
                raise SettingsError(
                    f"The operator's adjoint is wrong: <Ax, y> is {left:.6g} but <x, A^H y> is "
                    f"{right:.6g}. Give the conjugate transpose, which is not the inverse."
                )

    def _norm(self, x: Array) -> float:
        """By the power method."""
        for _ in range(_POWER_STEPS):
            y = self._applied(x / np.linalg.norm(x))
            x = self._transposed(y / np.linalg.norm(y))
        return float(np.linalg.norm(x))


def functions_of(
    operator: Any, data: tuple[int, ...] | None, shape: tuple[int, ...] | None
) -> tuple[Any, Any, tuple[int, ...] | None]:
    """Its forward and adjoint on arrays, and the unknown's shape if that is known yet.

    ``data`` is the shape of y; None leaves a ``LinearOperator``'s flat.
    """
    if isinstance(operator, tuple | list) and len(operator) == 2 and all(map(callable, operator)):
        return operator[0], operator[1], shape
    if not hasattr(operator, "matvec"):
        if all(callable(getattr(operator, name, None)) for name in ("forward", "adjoint")):
            return operator.forward, operator.adjoint, shape
        raise SettingsError(
            f"An operator of type {type(operator).__name__} cannot be used. Give one of "
            "redve_cli.operators, a SciPy or PyLops LinearOperator, or a pair (forward, adjoint)."
        )
    (rows, columns), sides = operator.shape, shape or tuple(getattr(operator, "dims", ()))
    if len(sides) < 2:
        raise SettingsError("A LinearOperator does not tell the unknown's shape. Give shape.")
    data = data or (rows,)
    if (math.prod(data), math.prod(sides)) != (rows, columns):
        raise SettingsError(
            f"The operator takes {columns} numbers to {rows}, but the unknown has shape {sides} "
            f"and y has shape {data}."
        )
    return (
        lambda x: np.reshape(operator.matvec(x.ravel()), data),
        lambda y: np.reshape(operator.rmatvec(y.ravel()), sides),
        sides,
    )
