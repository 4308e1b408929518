"""Lines for people. File names are data: never markup, never terminal commands."""

import re
from typing import Any

import click

from redve_cli.batch.job import Outcome

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """``text`` on one line, with control characters and undecodable bytes spelt out."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def say(text: str) -> None:
    click.echo(printable(text), err=True)


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def describe(outcome: Outcome) -> str:
    """The line that tells the user how one image ended."""
    if outcome.status == "failed":
        error, name = str(outcome.error), str(outcome.source)
        return f"Failed: {error}" if name in error else f"Failed: {name}: {error}"
    if outcome.status == "skipped":
        return f"Skipped: {outcome.source} ({outcome.output} exists)"
    others = "".join(f", {one['name']}" for one in outcome.figures.get("strengths", ())[1:])
    route = f"{outcome.source} -> {outcome.output}{others}"
    if outcome.status == "planned":
        return f"Would do: {route}"
    figures, seconds = outcome.figures, f"{outcome.figures['seconds']:.1f} s"
    pages = figures.get("pages") or []
    if not any("psf_family" in page for page in pages):
        return f"{route} ({', '.join([*_facts(figures), seconds])})"
    each = (f"page {number}: {', '.join(_facts(page))}" for number, page in enumerate(pages, 1))
    return f"{route} ({'; '.join([*each, seconds])})"


def _facts(figures: dict[str, Any]) -> list[str]:
    facts = []
    if weights := figures.get("frame_weights"):
        facts.append(
            f"{sum(map(bool, weights))} of {len(weights)} frames, "
            f"as frame {figures['frame']} saw it"
        )
    if figures.get("psf_family") == "none":
        facts.append("no blur found")
    elif figures.get("psf_family") == "zoom":
        facts.append("digital zoom found")
    elif figures.get("psf_family") == "stars" and (stars := figures.get("psf_stars")):
        facts.append(
            f"PSF from {stars} star{'s' * (stars > 1)}, FWHM {figures['psf_fwhm']:.2f} pixels"
        )
    elif "psf_trust" in figures:
        height, width = figures["psf_size"]
        family, trust = figures["psf_family"], figures["psf_trust"]
        kind = "field" if figures.get("psf_varies") else "kernel"
        facts.append(f"estimated {width}x{height} {family} {kind} with trust {trust:.2f}")
    if figures.get("gain") is not None:
        facts.append(f"photon noise with gain {figures['gain']:.3g}")
    elif figures.get("noise") is not None:
        facts.append(f"noise {figures['noise']:.3g}")
    if figures.get("noise_model", "").endswith("+jpeg"):
        facts.append("compressed")
    if calls := figures.get("denoiser_calls"):
        facts.append(f"{calls} denoiser call{'s' * (calls > 1)}")
    if figures.get("psnr") is not None:
        before = figures.get("input_psnr")
        start = "" if before is None else f"{before:.2f} -> "
        facts.append(f"PSNR {start}{figures['psnr']:.2f} dB")
    return facts
