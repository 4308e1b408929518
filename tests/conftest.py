import os
from pathlib import Path

import pytest
from hypothesis import settings

import redve_cli  # noqa: F401  (it turns ONNX Runtime's telemetry off, so it comes first)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public test data, which is not part of the project."""
    folder = Path(os.environ.get("REDVE_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public test data is absent: set REDVE_DATA")
    return folder
