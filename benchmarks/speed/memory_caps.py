"""How commands end on a tiny picture under each cap on address space, as `ulimit -v` sets."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.common import print_table

LIMIT_SECONDS = 30
COMMANDS = {
    "deblur": "deblur in/a.png -o out.png",
    "denoise": "denoise in/a.png -o out.png",
    "superres --preview": "superres in/a.png -o out.png --preview",
    "A folder, tnrd": "deblur in -o out --psf box:3 --denoiser tnrd --iterations 2",
}


def ending(command: str, mebibytes: int, folder: str) -> str:
    """Either "result" or "message", unless the run broke the promise."""
    capped = ["sh", "-c", f'ulimit -v {mebibytes * 1024} && exec "$@"', "sh", sys.executable]
    line = [*capped, "-m", "redve_cli", *command.split(), "--overwrite"]
    try:
        run = subprocess.run(
            line, cwd=folder, capture_output=True, text=True, timeout=LIMIT_SECONDS
        )
    except subprocess.TimeoutExpired:
        return f"WRONG: over {LIMIT_SECONDS} s"
    if run.returncode == 0:
        return "result"
    lines = run.stderr.splitlines()
    errors = [text for text in lines if not text.startswith(("[", "2 images"))]  # a folder's own
    if run.returncode == 1 and errors and all("not enough memory" in text for text in errors):
        return "message"
    return f"WRONG: exit code {run.returncode}, {lines[-3:]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("caps", nargs="*", type=int, default=range(100, 1001, 50), help="in MiB")
    caps = parser.parse_args().caps
    with Image.open(Path(__file__).parents[2] / "sample_images/astronaut_shaken.png") as image:
        tiny = Image.fromarray(np.asarray(image)[64:128, 128:192])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").mkdir()
        for name in ("a.png", "b.png"):
            tiny.save(Path(folder, "in", name))
        rows = [(cap, *(ending(one, cap, folder) for one in COMMANDS.values())) for cap in caps]
    print_table("How a run on 64x64 pixels ends", ["MiB", *COMMANDS], rows)
    if any("WRONG" in str(row) for row in rows):
        raise SystemExit("Some runs gave neither a result nor one line about memory.")


if __name__ == "__main__":
    main()
