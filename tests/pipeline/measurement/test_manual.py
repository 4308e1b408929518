"""The worked examples of docs/science.md."""

import re

import numpy as np
import pytest
import tifffile

from tests.cli.support import records, redve
from tests.scenes import SAMPLES
from tests.skies import cells, decibels

PAGE = (SAMPLES.parent / "docs" / "science.md").read_text("utf-8")


def example(config, output):
    (line,) = re.findall(rf"```sh\nredve (.* -c {config} .*)", PAGE)
    run = redve(line.replace("sample_images", str(SAMPLES)), "-o", str(output), "--json")
    assert run.exit_code == 0, run.stderr
    return records(run.stdout)[0]


def test_astronomy(tmp_path):
    fits = pytest.importorskip("astropy.io.fits")
    record = example("astronomy", tmp_path / "a.fits")
    assert f"PSF from {record['psf_stars']} stars, FWHM {record['psf_fwhm']:.2f}" in PAGE
    assert record["gain"] == pytest.approx(2, rel=0.05)
    before, after = fits.getdata(SAMPLES / "stars.fits"), fits.getdata(tmp_path / "a.fits")
    assert after.max() > 3.0 * before.max() and after.min() > before.min()
    # The stars at the edges threw 0.66% more light outside the frame.
    assert after.sum() == pytest.approx(1.0066 * before.sum(), rel=0.005)


def test_microscopy(tmp_path):
    example("microscopy", tmp_path / "a.tif")
    before, after = tifffile.imread(SAMPLES / "cells.tif"), tifffile.imread(tmp_path / "a.tif")
    truth = 300 * cells(before.shape) / cells(before.shape).max()
    assert after.dtype == np.float32 and decibels(after, truth) > decibels(before, truth) + 4
