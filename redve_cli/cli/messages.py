"""Lines for people. File names are data: never markup, never terminal commands."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import click

from redve_cli.batch.job import Outcome

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_PLAIN_WORDS = {
    "blur": "blur",
    "zoom": "digital zoom",
    "noise": "grain",
    "compression": "compression",
    "scratches": "scratches",
}
_BLUR_WORDS = {"shake": "shake", "disk": "defocus", "gaussian": "softness"}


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
        about = (
            _faults(outcome.figures)
            if outcome.figures.get("mend")
            else outcome.figures.get("holds")
        )
        return f"Would do: {route}" + f" ({about})" * bool(about)
    figures, seconds = outcome.figures, f"{outcome.figures['seconds']:.1f} s"
    if figures.get("mend"):
        return f"{route} ({', '.join([verdict(figures), *_scores(figures), seconds])})"
    pages = figures.get("pages") or []
    if not any("psf_family" in page for page in pages):
        return f"{route} ({', '.join([*_facts(figures), seconds])})"
    each = (f"page {number}: {', '.join(_facts(page))}" for number, page in enumerate(pages, 1))
    return f"{route} ({'; '.join([*each, seconds])})"


def _faults(figures: dict[str, Any]) -> str:
    words = dict(_PLAIN_WORDS)
    if kind := _BLUR_WORDS.get(figures.get("psf_family") or ""):
        words["blur"] = f"{kind} of {figures['psf_extent']} pixels"
    named = [words[name] for name in figures["found"]] + ["fading"] * ("fading" in figures["mend"])
    return ", ".join(named) or "nothing wrong"


def verdict(figures: dict[str, Any]) -> str:
    """What was found in a picture and done to it, in plain words."""
    if not figures.get("mend"):
        return ", ".join(_facts(figures))
    done = ["mended"] * bool(figures["found"] or "fading" in figures["mend"])
    done += ["enlarged"] * figures["enlarged"]
    left = "copied" if figures["stop_reason"] == "unchanged" else "mended as asked"
    return f"{_faults(figures)}: {' and '.join(done) or left}"


def census(outcomes: Iterable[Outcome]) -> str:
    """How many pictures ``restore`` found each kind of damage in. Empty for other commands."""
    founds = (one.figures["found"] for one in outcomes if one.figures.get("mend"))
    counts = Counter(name for found in founds for name in found or ["nothing wrong"])
    parts = [f"{_PLAIN_WORDS.get(name, name)} in {count}" for name, count in counts.most_common()]
    return f"Found {', '.join(parts)}." if parts else ""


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
    if figures.get("target_fwhm"):
        facts.append(f"stars drawn at FWHM {figures['target_fwhm']:.2f}")
    if figures.get("gain") is not None:
        facts.append(f"photon noise with gain {figures['gain']:.3g}")
    elif figures.get("noise") is not None:
        facts.append(f"noise {figures['noise']:.3g}")
    if figures.get("misfit") is not None:
        facts.append(f"misfit {figures['misfit']:.3g}")
    if figures.get("noise_model", "").endswith("+jpeg"):
        facts.append("compressed")
    if calls := figures.get("denoiser_calls"):
        facts.append(f"{calls} denoiser call{'s' * (calls > 1)}")
    return facts + _scores(figures)


def _scores(figures: dict[str, Any]) -> list[str]:
    if figures.get("psnr") is None:
        return []
    before = figures.get("input_psnr")
    start = "" if before is None else f"{before:.2f} -> "
    return [f"PSNR {start}{figures['psnr']:.2f} dB"]
