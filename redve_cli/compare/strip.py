"""The paper's snapshot figure: a row for each solver, a column for each chosen iteration."""

from matplotlib.figure import Figure

from redve_cli.compare.runs import Comparison
from redve_cli.report.display import busiest_window
from redve_cli.report.figures import draw_picture, new_figure

#: Kept from every run. The last four that some run went past are shown: in a long run, the paper's.
SNAPSHOT_ITERATIONS = (1, 2, 4, 6, 10, 20, 40, 60, 80)
_COLUMNS = 4
_CROP, _PANEL, _CAPTION = 128, 240, 26


def plot_strip(comparison: Comparison) -> Figure | None:
    """None if every run was read back from files, which hold no snapshots."""
    runs = [run for run in comparison.runs if run.stop_reason is not None]
    if not runs:
        return None
    longest = max(run.history[-1].iteration for run in runs)
    iterations = [count for count in SNAPSHOT_ITERATIONS if count < longest][-_COLUMNS:]
    window = busiest_window(runs[0].shown, _CROP, _CROP)
    columns = len(iterations) + 1
    figure = new_figure(columns * _PANEL + 40, len(runs) * (_PANEL + _CAPTION) + 30)
    for run, panels in zip(runs, figure.subplots(len(runs), columns, squeeze=False), strict=True):
        last = run.history[-1].iteration
        for count, axes in zip([*iterations, longest], panels, strict=True):
            row = run.history[min(count, last)]
            caption = f"iteration {row.iteration}" if count <= last else f"stopped at {last}"
            if row.psnr is not None:
                caption += f": {row.psnr:.2f} dB"
            pixels = run.snapshots[count] if count < last else run.shown
            draw_picture(axes, pixels[window], caption=caption)
        panels[0].set_ylabel(run.name, fontsize=12)
    return figure
