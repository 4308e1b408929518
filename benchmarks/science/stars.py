"""Simulated star fields, with the true PSF and with none: is the result still fit to measure?

python -m benchmarks.science.stars [--seeds 3]
"""

import argparse
from collections.abc import Sequence

import numpy as np

import redve_cli
from benchmarks.common import print_table
from tests.skies import Field, star_field

SKIES = {
    "Gaussian, FWHM 4": {},
    "Moffat, FWHM 3.2, read noise": {"beta": 3, "fwhm": 3.2, "sky": 2000, "read": 8},
    "Gaussian, FWHM 2.5": {"fwhm": 2.5},
    "Moffat, FWHM 6": {"beta": 4, "fwhm": 6.0, "sky": 500},
    "Dark sky of 5 photons": {"fwhm": 3.5, "sky": 5},
}
HEIGHTS = (50, 10_000)  # of the stars' peaks, in deviations of the sky
COLUMNS = (
    *("Field", "PSF", "Stars", "Fluxes within 5%", "Least gain in peak"),
    *("Centres within 0.1 pixel", "The input's", "Deepest, sigma", "Highest elsewhere, sigma"),
)


def field_of(sky: dict[str, float], seed: int) -> Field:
    one = star_field(64, **sky)
    fluxes = tuple(height * one.sigma / one.psf.max() for height in HEIGHTS)
    return star_field(round(42 * one.fwhm), fluxes=fluxes, seed=seed, **sky)


def figures(fields: Sequence[Field], given: bool) -> list[object]:
    pairs = [
        (field, redve_cli.deblur(field.counts, psf=field.psf if given else None).image)
        for field in fields
    ]
    fluxes, peaks, shifts = np.hstack([field.measure(image) for field, image in pairs])
    before = np.hstack([field.measure(field.counts)[2] for field in fields])
    return [
        len(fluxes),
        f"{np.mean(np.abs(fluxes - 1) < 0.05):.0%}",
        peaks.min(),
        *(f"{np.mean(each < 0.1):.0%}" for each in (shifts, before)),
        max(float(field.deepest(image)) for field, image in pairs),
        max(float(field.highest_elsewhere(image)) for field, image in pairs),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds, rows = range(100, 100 + parser.parse_args().seeds), []
    for name, sky in SKIES.items():
        fields = [field_of(sky, seed) for seed in seeds]
        rows += [[name, "true", *figures(fields, True)], [name, "none", *figures(fields, False)]]
    print_table("Star fields, with no other option", COLUMNS, rows)


if __name__ == "__main__":
    main()
