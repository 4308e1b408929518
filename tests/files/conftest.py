import numpy as np
import pytest

from redve_cli.files.images import read_picture, write_picture


@pytest.fixture
def noise():
    """Makes seeded random pixels that fill the range of their type."""
    generator = np.random.default_rng(0)

    def make(shape=(12, 17, 3), dtype=np.uint8):
        if np.dtype(dtype).kind == "f":
            return generator.uniform(-2, 900, shape).astype(dtype)
        limits = np.iinfo(dtype)
        return generator.integers(limits.min, limits.max, shape, dtype, endpoint=True)

    return make


@pytest.fixture
def copy(tmp_path):
    """Reads a file and writes it again; gives the new path and the warnings."""

    def run(source, suffix=None, **options):
        target = tmp_path / f"copy{suffix or source.suffix}"
        return target, write_picture(target, read_picture(source), **options)

    return run
