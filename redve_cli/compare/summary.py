"""The figures of a comparison: rows for summary.csv, and the table that people read."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from redve_cli.compare.runs import Comparison, Run

HEADINGS = (
    *("Solver", "PSNR", "SSIM", "Final cost", "Calls", "Seconds"),
    *("Calls to reach", "Calls to keep", "Speed-up", "In time", "Start"),
)
NO_GOAL = "The baseline did not lower its cost, so there is no goal to reach. Compare the PSNR."


def explanation(baseline: str) -> str:
    """Of the table's columns, for a comparison whose first solver is this."""
    name, calls = baseline.upper(), "steps" if baseline == "rl" else "denoiser calls"
    return (
        f"PSNR, SSIM, cost, calls and seconds are those at each run's end. The goal is {name}'s "
        f"final cost, to 1 part in 10,000. The table counts the {calls} to first reach it, and to "
        f"keep it for good. Speed-up is {name}'s calls to keep it over the solver's, and In time "
        "the same in seconds. Start is where a solver began: at the observed input, or at net, "
        "the answer of redve's own network."
    )


@dataclass(frozen=True)
class SummaryRow:
    """One run. The fields are the columns of summary.csv."""

    image: str
    solver: str
    iterations: int
    denoiser_calls: int
    seconds: float
    cost: float | None
    psnr: float | None
    ssim: float | None
    calls_to_reach: int | None
    calls_to_keep: int | None
    seconds_to_keep: float | None
    speedup: float | None
    start: str = "observed"


def score(comparison: Comparison) -> list[SummaryRow]:
    """A row for each run, with its speed-up over the first, which is the baseline."""
    baseline = comparison.runs[0].kept(comparison.target)

    def score_of(run: Run) -> SummaryRow:
        last = run.history[-1]
        reached, kept = run.reached(comparison.target), run.kept(comparison.target)
        calls = kept.denoiser_calls if kept else None
        return SummaryRow(
            image=comparison.name,
            solver=run.name,
            iterations=last.iteration,
            denoiser_calls=last.denoiser_calls,
            seconds=last.seconds,
            cost=last.cost,
            psnr=last.psnr,
            ssim=run.ssim,
            calls_to_reach=reached.denoiser_calls if reached else None,
            calls_to_keep=calls,
            seconds_to_keep=kept.seconds if kept else None,
            speedup=_ratio(baseline.denoiser_calls if baseline else None, calls),
            start=run.start,
        )

    return [score_of(run) for run in comparison.runs]


def table(images: Sequence[Sequence[SummaryRow]]) -> list[list[str]]:
    """The cells under ``HEADINGS``: a row for each solver, with its means over the images."""
    pairs = defaultdict(list)
    for scores in images:
        for own in scores:
            pairs[own.solver].append((own, scores[0]))
    return [[solver, *_cells(found)] for solver, found in pairs.items()]


def _cells(pairs: Sequence[tuple[SummaryRow, SummaryRow]]) -> list[str]:
    """From a solver's score on each image, paired with the baseline's."""
    scores = [own for own, _ in pairs]
    kept = [(own, fp) for own, fp in pairs if own.calls_to_keep]

    def speedup(field: str) -> str:
        own, fp = (_mean(getattr(pair[side], field) for pair in kept) for side in (0, 1))
        share = f" ({len(kept)} of {len(pairs)})" if 0 < len(kept) < len(pairs) else ""
        return _text(_ratio(fp, own), ".1f", "x") + share

    return [
        _text(_mean(own.psnr for own in scores), ".2f"),
        _text(_mean(own.ssim for own in scores), ".4f"),
        _text(_mean(own.cost for own in scores), ".7g"),  # Solvers part in the fourth digit.
        _count([own.denoiser_calls for own in scores]),
        _text(_mean(own.seconds for own in scores), ".2f"),
        _count([own.calls_to_reach for own in scores]),
        _count([own.calls_to_keep for own in scores]),
        speedup("calls_to_keep"),
        speedup("seconds_to_keep"),
        " or ".join(dict.fromkeys(own.start for own in scores)),
    ]


def _count(calls: Sequence[int | None]) -> str:
    known = [count for count in calls if count is not None]
    if not known:
        return "never"
    mean = format(fmean(known), ".0f" if len(calls) == 1 else ".1f")
    return mean if len(known) == len(calls) else f"{mean} ({len(known)} of {len(calls)})"


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _ratio(slow: float | None, fast: float | None) -> float | None:
    return slow / fast if slow and fast else None


def _text(value: float | None, style: str, unit: str = "") -> str:
    return "-" if value is None else format(value, style) + unit
