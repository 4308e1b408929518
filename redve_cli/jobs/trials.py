"""Each kernel that a blind run had on offer, tried on one crop for the preview."""

from dataclasses import replace

import numpy as np

from redve_cli.config import Settings
from redve_cli.estimate.blur.blind import RankedKernel
from redve_cli.files.picture import Page
from redve_cli.jobs.reading import read_denoiser, read_options
from redve_cli.picture.samples import Pixels
from redve_cli.picture.source import Source
from redve_cli.pipeline.inputs import Inputs, Watch
from redve_cli.pipeline.photograph.blur import uncertainty_of
from redve_cli.pipeline.result import Result
from redve_cli.pipeline.run import run_pipeline
from redve_cli.report.candidates import CROP, CandidateCrop
from redve_cli.report.display import most_changed_window


def candidate_trials(page: Page, result: Result, settings: Settings) -> list[CandidateCrop]:
    """On the input's own grid, even if the result is larger."""
    if len(result.psf_offers) < 2:
        return []
    observed = result.observed
    same_size = result.image.shape == observed.shape
    window = most_changed_window(observed, result.image if same_size else observed, *CROP)
    plain = replace(settings, psf="auto", scale=1, size=None, log=None, simulate=False)
    options, denoiser = read_options(plain), read_denoiser(plain)
    options = replace(options, noise=replace(options.noise, level=result.equivalent_noise))

    def tried(offer: RankedKernel) -> Pixels:
        if offer.family == "none":
            return observed[window]
        margin = max(offer.kernel.shape)
        rows, columns = (slice(max(span.start - margin, 0), span.stop + margin) for span in window)
        source = Source.of(observed[rows, columns], page.cmyk, page.lossy)
        noise = result.equivalent_noise * source.samples.gain
        uncertainty = uncertainty_of(offer, observed[..., 0].size, noise)
        blur = replace(options.blur, psf=offer.kernel, uncertainty=uncertainty)
        image = run_pipeline(Inputs(source), replace(options, blur=blur), denoiser, Watch()).image
        top, left = window[0].start - rows.start, window[1].start - columns.start
        return image[top:, left:][: CROP[0], : CROP[1]]

    used = settings.candidate or 1
    if result.psf_family is None:  # restore took none of them
        used = next((n for n, one in enumerate(result.psf_offers, 1) if one.family == "none"), 0)
    elif not np.array_equal(result.psf_offers[used - 1].kernel, result.psf) and same_size:
        used = 0  # a field of kernels took its place
    return [
        CandidateCrop(offer, tried(offer), number == used)
        for number, offer in enumerate(result.psf_offers, 1)
    ]
