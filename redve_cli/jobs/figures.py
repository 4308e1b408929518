"""The figures that a finished job reports."""

import statistics
from collections.abc import Sequence
from typing import Any

from redve_cli.estimate.blur.kernel_ops import extent
from redve_cli.pipeline.result import Result

FINDINGS = ("blur", "zoom", "noise", "compression", "scratches")


def result_figures(results: Sequence[Result]) -> dict[str, Any]:
    """Over pages, work is summed and scores are averaged; the rest describes the first page.

    ``pages`` then has each one's own.
    """

    def mean(name: str) -> float | None:
        values = [getattr(result, name) for result in results]
        return None if None in values else statistics.fmean(values)

    first = results[0]
    figures = {
        "iterations": sum(result.iterations for result in results),
        "denoiser_calls": sum(result.denoiser_calls for result in results),
        **{name: getattr(first, name) for name in ("stop_reason", "noise_model", "algorithm")},
        **{name: mean(name) for name in ("noise", "psnr", "input_psnr")},
    }
    figures["found"] = [name for name in FINDINGS if any(name in one.found for one in results)]
    known = {
        name: getattr(first, name)
        for name in ("psf_stars", "psf_fwhm", "gain", "read_noise", "misfit", "target_fwhm")
    }
    figures |= {name: value for name, value in known.items() if value is not None}
    if first.psf_trust is not None:
        figures |= kernel_figures(first.psf_family, first.psf.shape, first.psf_trust)
        figures["psf_extent"] = extent(first.psf)
        figures["psf_varies"] = first.psf_field is not None
    if len(results) > 1:
        figures["pages"] = [result_figures([result]) for result in results]
    return figures


def result_warnings(results: Sequence[Result]) -> list[str]:
    """One that is not true of every page names its own."""
    return [
        text if all(text in each.warnings for each in results) else f"page {number}: {text}"
        for number, result in enumerate(results, 1)
        for text in result.warnings
    ]


def kernel_figures(family: str | None, shape: Sequence[int], trust: float) -> dict[str, Any]:
    return {"psf_family": family, "psf_size": list(shape), "psf_trust": float(trust)}
