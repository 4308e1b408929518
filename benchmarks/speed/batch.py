"""A batch on one core and on two, and the cost of planning. The argument is how many images."""

import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

from PIL import Image

from benchmarks.common import best_time, data, load, print_table
from benchmarks.speed.startup import REDVE, run
from redve_cli.batch.plan import plan_batch
from redve_cli.config import Settings
from redve_cli.jobs.work import OUTPUTS

PLANNED_FILES = 20_000


def scaling(folder: Path, count: int) -> None:
    """Whole commands, start-up included, with the default denoiser on 256x256 colour crops."""
    paths = sorted(data("eval", "cbsd68").glob("*.png"))[:count]
    (folder / "sharp").mkdir()
    for path in paths:
        Image.fromarray(load(path)[:256, :256]).save(folder / "sharp" / path.name)
    blur = ["--psf", "motion:9,30"]
    run([*REDVE, "degrade", f"{folder}/sharp", "-o", f"{folder}/in", *blur])
    deblur = [*REDVE, "deblur", f"{folder}/in", "-o", f"{folder}/out", *blur, "--overwrite"]
    seconds = {jobs: best_time(partial(run, [*deblur, f"--jobs={jobs}"]), 2) for jobs in (1, 2)}
    rows = [(jobs, time, seconds[1] / time) for jobs, time in seconds.items()]
    print_table(f"{len(paths)} images, best of 2", ["Cores", "Seconds", "Speed-up"], rows)


def planning(folder: Path) -> None:
    for index in range(PLANNED_FILES):
        path = folder / "many" / str(index // 1000) / f"IMG_{index:07}.jpg"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    plan = partial(
        plan_batch, OUTPUTS["restore"], [folder / "many"], f"{folder}/planned", Settings()
    )
    seconds = best_time(plan, 1)
    tracemalloc.start()
    plan()
    peak = tracemalloc.get_traced_memory()[1]
    row = (1000 * seconds / PLANNED_FILES, peak / 1024 / PLANNED_FILES)
    print_table(f"Planning {PLANNED_FILES} files", ["ms a file", "Peak KiB a file"], [row])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scaling(Path(folder), int(sys.argv[1]) if sys.argv[1:] else 48)
        planning(Path(folder))


if __name__ == "__main__":
    main()
