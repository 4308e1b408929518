"""report.html: one file that needs no other, and no network."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files

from redve_cli.compare.names import PLOTS, STRIP
from redve_cli.compare.runs import Comparison
from redve_cli.compare.summary import HEADINGS, NO_GOAL, SummaryRow, explanation, score, table
from redve_cli.config import Settings
from redve_cli.files.images import encode_jpeg

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
_SLIDER_SIDE = 640
_COST_AXIS = (
    "The cost is what is minimised: the misfit to the input plus any prior's penalty. Lower is "
    "better. Solvers end very close together, so the cost axis shows how far each is above a floor "
    "just under the lowest cost of any run, on a log scale: each power of ten is ten times closer. "
    "The dotted line is the goal."
)
_SETUP = (
    *("psf", "scale", "align", "noise", "boundary", "color", "linear_light", "denoiser", "weights"),
    *("alpha", "denoiser_sigma", "strength", "warmup", "order", "iterations", "tol", "safeguard"),
    *("operator", "start", "frozen_weights", "final_steps", "anderson_type"),
)


@dataclass(frozen=True)
class Section:
    """One image's share of the report. It holds no arrays, so a long batch stays small."""

    name: str
    scores: list[SummaryRow]
    html: str


def make_section(comparison: Comparison, figures: Mapping[str, bytes]) -> Section:
    """``figures`` holds PNG files under the names in ``PLOTS``, and ``STRIP``."""
    scores = score(comparison)
    plots = (_image(figures[name], "png", PLOTS[name]) for name in PLOTS if name in figures)
    parts = [
        _tag("h2", comparison.name),
        *(_tag("p", note) for note in comparison.notes),
        *[_tag("p", NO_GOAL)] * (comparison.target is None),
        _table([scores]),
        _tag("h3", "Before and after"),
        _slider(comparison),
        _tag("h3", "Convergence"),
        _tag("p", _COST_AXIS),
        f'<div class="plots">{"".join(plots)}</div>',
    ]
    if STRIP in figures:
        parts += [_tag("h3", "Snapshots"), _image(figures[STRIP], "png", "Each solver on its way")]
    return Section(comparison.name, scores, "\n".join(parts))


def describe_setup(settings: Settings) -> str:
    """The settings that shape the results, where they are not the defaults."""
    given = {name: getattr(settings, name) for name in _SETUP}
    chosen = (
        f"{name} {value:.4g}" if isinstance(value, float) else f"{name} {value}"
        for name, value in given.items()
        if value != getattr(Settings, name) or name == "denoiser"
    )
    source = (
        f"Degraded here with seed {settings.seed}" if settings.simulate else "Restored as given"
    )
    return f"{source}: {', '.join(chosen)}."


def render_page(sections: Sequence[Section], failures: Sequence[str], setup: str) -> bytes:
    baseline = sections[0].scores[0].solver
    parts = [_tag("h1", "Solvers compared"), _tag("p", setup), _tag("p", explanation(baseline))]
    if failures:
        parts += [_tag("h2", "Failed"), _list("failures", (_tag("li", text) for text in failures))]
    if len(sections) > 1:
        links = (
            f'<li><a href="#image-{number}">{escape(section.name)}</a></li>'
            for number, section in enumerate(sections)
        )
        parts += [
            _tag("h2", f"Mean of {len(sections)} images"),
            _table([section.scores for section in sections]),
            _list("contents", links),
        ]
    parts += (
        f'<section id="image-{number}">{section.html}</section>'
        for number, section in enumerate(sections)
    )
    body = "\n".join(parts)
    page = f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>redve: solvers compared</title>
<style>{_asset("page.css")}</style>
</head>
<body>
{body}
<script>{_asset("page.js")}</script>
</body>
</html>
"""
    # A file name need not be valid Unicode.
    return page.encode(errors="backslashreplace")


def _slider(comparison: Comparison) -> str:
    pictures = {"input": comparison.before} | {run.name: run.shown for run in comparison.runs}
    if comparison.reference is not None:
        pictures["reference"] = comparison.reference
    sides = {"left": "input", "right": comparison.runs[-1].name}
    classes = {name: side for side, name in sides.items()}
    images = "".join(
        _image(encode_jpeg(pixels), "jpeg", name, classes.get(name, ""))
        for name, pixels in pictures.items()
    )
    menus = "".join(
        f'<select data-side="{side}" aria-label="Shown on the {side}">'
        + "".join(
            f"<option{' selected' * (name == chosen)}>{escape(name)}</option>" for name in pictures
        )
        + "</select>"
        for side, chosen in sides.items()
    )
    height, width = comparison.before.shape[:2]
    zoom = max(round(_SLIDER_SIDE / max(height, width)), 1)
    return f"""<div class="slider" style="max-width: {width * zoom}px">
<div class="menus">{menus}</div>
<div class="frame" style="aspect-ratio: {width} / {height}">{images}
<input type="range" min="0" max="100" value="50" aria-label="Where the pictures meet">
<span class="handle" aria-hidden="true"></span>
</div>
<p class="hint">Drag the handle, or reach it with Tab and use the arrow keys.</p>
</div>"""


def _table(images: Sequence[Sequence[SummaryRow]]) -> str:
    head = "".join(_tag("th", heading) for heading in HEADINGS)
    rows = "".join(f"<tr>{''.join(_tag('td', cell) for cell in row)}</tr>" for row in table(images))
    return f"<table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>"


def _image(data: bytes, kind: str, description: str, css_class: str = "") -> str:
    source = f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
    return f'<img class="{css_class}" alt="{escape(description)}" src="{source}">'


def _list(css_class: str, items: Iterable[str]) -> str:
    return f'<ul class="{css_class}">{"".join(items)}</ul>'


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
