"""How long redve takes to start, against importing NumPy: python -m benchmarks.speed.startup"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.common import best_time, print_table

REDVE = [sys.executable, "-m", "redve_cli"]


def run(command: list[str]) -> None:
    subprocess.run(command, check=True, capture_output=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        tiny = Path(folder, "tiny.png")
        Image.fromarray(np.random.default_rng(0).integers(0, 255, (32, 32, 3), "u1")).save(tiny)
        deblur = [*REDVE, "deblur", str(tiny), "--psf", "box:3", "--overwrite"]
        tnrd = [*deblur, "--denoiser", "tnrd", "--start", "observed", "--iterations", "1"]
        commands = {
            'python -c "import numpy"': [sys.executable, "-c", "import numpy"],
            "redve --help": [*REDVE, "--help"],
            "redve deblur, 32x32": deblur,
            "redve deblur --denoiser tnrd, 32x32": tnrd,
        }
        seconds = {name: best_time(partial(run, command)) for name, command in commands.items()}
    numpy = next(iter(seconds.values()))
    rows = [(name, time, time / numpy) for name, time in seconds.items()]
    print_table("Start-up, best of 5", ["Command", "Seconds", "Times NumPy's import"], rows)


if __name__ == "__main__":
    main()
