"""Cost and PSNR against calls and against time."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from redve_cli.compare.names import PLOTS
from redve_cli.compare.runs import COST_TOLERANCE, Comparison, Run
from redve_cli.report.figures import new_figure

_EFFORTS = {"calls": ("denoiser_calls", "Denoiser calls"), "time": ("seconds", "Seconds")}
_STYLES = cycler(linestyle=["-", "--", "-.", ":"]) * cycler(
    color=[colormaps["tab10"](index) for index in range(10)]
)
_LEGEND_ROWS = 18


def plot_curves(comparison: Comparison) -> Iterator[tuple[str, Figure]]:
    """Each plot that has something to show, with its name in ``PLOTS``."""
    legend_columns = math.ceil(len(comparison.runs) / _LEGEND_ROWS)
    for name, title in PLOTS.items():
        measure, effort = name.split("_")
        values = [_column(run, measure) for run in comparison.runs]
        if not any(np.isfinite(curve).any() for curve in values):
            continue
        figure = new_figure(520 + 160 * legend_columns, 420)
        axes = figure.subplots()
        axes.set_prop_cycle(_STYLES)
        if measure == "cost":
            values = _on_cost_axis(axes, values, comparison.target)
        else:
            axes.set_ylabel("PSNR (dB)")
        field, label = _EFFORTS[effort]
        for run, curve in zip(comparison.runs, values, strict=True):
            (line,) = axes.plot(_column(run, field), curve, label=run.name)
            line.set(marker="o", markersize=4, markevery=[-1])
            if run is comparison.runs[0]:
                line.set(color="black", zorder=3)
        axes.set(title=title, xlabel=label)
        axes.set_xlim(left=0)
        axes.grid(alpha=0.3)
        figure.legend(loc="outside right upper", frameon=False, fontsize=9, ncols=legend_columns)
        yield name, figure


def _column(run: Run, field: str) -> np.ndarray:
    values = np.array([getattr(row, field) for row in run.history], np.float64)
    return np.where(np.isfinite(values), values, np.nan)


def _on_cost_axis(axes: Axes, costs: list[np.ndarray], target: float | None) -> list[np.ndarray]:
    """Solvers differ in the fourth digit of the cost, so draw its excess on a log scale."""
    lowest = float(np.nanmin(np.concatenate(costs)))
    base = lowest - (COST_TOLERANCE * abs(lowest) or 1.0)
    axes.set(yscale="log", ylabel=f"Cost above a floor of {base:.7g} (log scale)")
    if target is not None and math.isfinite(target):
        axes.axhline(target - base, color="grey", linestyle=":", label="goal: FP's final cost")
    return [cost - base for cost in costs]
