"""A random instance of each operator, for the tests that all of them must pass."""

import numpy as np
from hypothesis import strategies as st

from redve_cli.operators import OPERATORS, Grid, kernels, operator_for
from redve_cli.operators.channels import ChannelKernels
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.volume import VolumeKernel

sides, seeds, scales = st.integers(1, 14), st.integers(0, 999), st.integers(1, 4)


def noise(rng, *shape):
    return rng.standard_normal(shape, np.float32)


def random_kernel(rng):
    return kernels.normalised(rng.random(rng.integers(1, 8, 2)) + 0.01)


def random_field(rng, size):
    rows, columns = rng.integers(1, 4, 2)
    return KernelField.of([[random_kernel(rng) for _ in range(columns)] for _ in range(rows)], size)


#: For each name in OPERATORS, a random PSF for a layer on this grid.
PSFS = {
    "uniform": lambda rng, grid: random_kernel(rng),
    "varying": lambda rng, grid: random_field(rng, grid.shape[1:]),
    "channels": lambda rng, grid: ChannelKernels.of([random_kernel(rng) for _ in range(3)]),
    "volume": lambda rng, grid: VolumeKernel(kernels.normalised(rng.random(rng.integers(1, 6, 3)))),
}


def example(name, rng, height, width, scale, periodic):
    """An operator, and a layer that it could have observed."""
    scale = 1 if name == "volume" else scale
    grid = Grid((3, height, width), scale, int(rng.integers(scale)), periodic)
    operator = operator_for(PSFS[name](rng, grid), grid)
    assert isinstance(operator, OPERATORS[name])
    return operator, noise(rng, *grid.shape)
