"""Real dusty scans against an expert's retouching; and how often clean photographs are marked.

python -m benchmarks.restore.scratches [COUNT]
"""

import sys

import numpy as np

import redve_cli
from benchmarks.common import across_cores, data, load, print_table, psnr
from benchmarks.restore import check_set


def _scan(name: str) -> list[object]:
    dusty, retouched = (
        data("damaged", "scans", f"{name}_{one}.jpg") for one in ("dusty", "retouched")
    )
    result, answer = redve_cli.restore(dusty, mend="scratches", jobs=1), load(retouched)
    return [name, psnr(load(dusty), answer), psnr(result.image, answer)]


def _is_marked(number: int) -> bool:
    picture = check_set.photograph(np.random.default_rng([26, number]), "unseen")
    return "scratches" in redve_cli.restore(picture, psf="none", jobs=1).found


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    rows = list(across_cores(_scan, ["camera", "hills"]))
    print_table("Against the retouching, dB", ["", "Input", "--mend scratches"], rows)
    print(f"Scratches are found in {sum(across_cores(_is_marked, range(count)))} of {count}.")
