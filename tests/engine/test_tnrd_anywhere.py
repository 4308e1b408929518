import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np

import redve_cli
from redve_cli.denoisers.base import SHIPPED
from redve_cli.denoisers.tnrd import Tnrd
from redve_cli.denoisers.tnrd_weights import read_weights


def test_every_width_gives_the_same_picture(vectors):
    weights = read_weights(SHIPPED / "tnrd.npz")
    image = np.random.default_rng(0).uniform(0, 255, (5, 1011)).astype("f")
    np.testing.assert_allclose(
        Tnrd(weights, 1, vectors)(image, 5), Tnrd(weights, 1)(image, 5), atol=1e-3
    )


def test_denoisers_run_where_nothing_can_be_written():
    """File permissions do not bind root, so the child refuses its own writes."""
    program = """
        import os, sys

        def read_only(event, details):
            if event == "os.mkdir" or (event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR)):
                raise PermissionError(30, "Read-only file system", details[0])

        sys.addaudithook(read_only)
        import numpy as np
        from redve_cli.denoisers import load_denoiser

        noisy = 100 + 5 * np.random.default_rng(0).standard_normal((1, 16, 16), "f")
        for name in ("tnrd", "net"):
            assert load_denoiser(name)(noisy, 5).std() < 3
    """
    done = subprocess.run(
        [sys.executable, "-B", "-c", textwrap.dedent(program)],
        env={"HOME": "/nonexistent", "PYTHONPATH": str(Path(redve_cli.__file__).parents[1])},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
