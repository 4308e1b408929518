import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

import redve_cli  # noqa: F401  (it turns ONNX Runtime's telemetry off, so it comes first)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """One cache of compiled kernels for the workers and their commands, and not the user's own."""
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory(prefix="redve-cache-")
        config.add_cleanup(folder.cleanup)
        os.environ["REDVE_CACHE"] = folder.name


@pytest.fixture(scope="session")
def data():
    """The folder of public test data, which is not part of the project."""
    folder = Path(os.environ.get("REDVE_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public test data is absent: set REDVE_DATA")
    return folder
