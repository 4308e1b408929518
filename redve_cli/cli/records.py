"""Lines for scripts: what --json prints."""

import json
import math

from redve_cli.batch.job import Outcome

FIGURES = (
    *("iterations", "denoiser_calls", "seconds", "stop_reason", "noise", "psnr", "input_psnr"),
    *("psf_family", "psf_size", "psf_trust", "psf_stars", "psf_fwhm", "gain", "read_noise"),
    *("psf_varies", "noise_model", "algorithm", "strengths", "pages"),
    *("frame", "frame_weights", "found", "misfit", "target_fwhm"),
)


def json_line(outcome: Outcome, with_runs: bool = False) -> str:
    """Every record has every field. JSON has no infinity, so a perfect PSNR is null."""
    record = {
        "input": str(outcome.source),
        "output": outcome.output and str(outcome.output),
        "status": outcome.status,
        "error": outcome.error,
        **{name: _finite(outcome.figures.get(name)) for name in FIGURES},
        "warnings": outcome.warnings,
    }
    if with_runs:  # the image's rows of summary.csv
        record["runs"] = _finite(outcome.figures.get("runs", []))
    return json.dumps(record, allow_nan=False)


def _finite(value: object) -> object:
    if isinstance(value, list):
        return list(map(_finite, value))
    if isinstance(value, dict):
        return {name: _finite(each) for name, each in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
