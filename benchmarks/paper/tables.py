"""The paper's tables beside ours. It takes about ten minutes on two cores."""

from statistics import fmean

from benchmarks.common import print_table
from benchmarks.paper.cases import FP_PSNR, PAPER_COUNTS, calls_to_reach, psnr_of, run

_STARFISH = {
    "sd": (25.65, 26.47, 26.97, 27.35),
    "sd-mpe": (27.46, 28.62, 29.29, 29.69),
    "nesterov": (27.44, 28.78, 29.43, 29.79),
    "lbfgs": (27.80, 29.52, 30.14, 30.40),
    "fp": (28.91, 29.76, 30.13, 30.31),
    "fp-mpe": (30.07, 30.55, 30.60, 30.60),
}
_MISSED = 200


def starfish() -> None:
    rows = []
    for solver, published in _STARFISH.items():
        history = run("uniform", "starfish", solver=solver, iterations=80)
        ours = [psnr_of(history[iteration]) for iteration in (20, 40, 60, 80)]
        rows.append([solver, *(f"{a:.2f} ({b:.2f})" for a, b in zip(ours, published, strict=True))])
    print_table("Starfish, uniform blur: PSNR (the paper's)", ["solver", 20, 40, 60, 80], rows)


def mpe_count(experiment: str, image: str) -> int:
    target = run(experiment, image, solver="fp")[-1]
    # Most cases are there early, and the first rows do not depend on the budget.
    for iterations in (80, _MISSED):
        if (
            calls := calls_to_reach(run(experiment, image, iterations=iterations), target)
        ) is not None:
            return calls
    return _MISSED


def experiment_table(experiment: str) -> None:
    rows = [
        (
            image,
            psnr_of(run(experiment, image, solver="fp")[-1]),
            psnr_of(run(experiment, image, solver="fp", weights=None)[-1]),
            mpe_count(experiment, image),
            published,
        )
        for image, published in PAPER_COUNTS[experiment].items()
    ]
    means = ["mean", *(fmean(column) for column in list(zip(*rows, strict=True))[1:])]
    columns = ["image", "FP-200 dB", "with our TNRD", "FP-MPE calls", "the paper's"]
    print_table(f"{experiment} (reference mean {FP_PSNR[experiment]} dB)", columns, [*rows, means])


if __name__ == "__main__":
    starfish()
    for name in PAPER_COUNTS:
        experiment_table(name)
