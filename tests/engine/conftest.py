import pytest

from redve_cli.engine.compiler import Vectors


@pytest.fixture(
    params=[Vectors(4, 32), Vectors(8, 16), Vectors(16, 32)], ids=["neon", "avx2", "avx512"]
)
def vectors(request):
    """Kernels as they are written for each processor. LLVM fits them to this one."""
    return request.param
