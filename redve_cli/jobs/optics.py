"""``--psf widefield`` and ``confocal``: the optics from the settings, and else from the file."""

import numpy as np

from redve_cli.config import Settings
from redve_cli.errors import ImageError
from redve_cli.files.picture import Optics, Picture
from redve_cli.files.psf_set import PsfSet
from redve_cli.files.stacks import stacks_of
from redve_cli.operators.kernel_field import padded


def by_optics(picture: Picture) -> list[tuple[list[int], Picture]]:
    """The pages that share their optics, with their numbers: one file can hold several images."""
    groups: dict[Optics, list[int]] = {}
    for number, page in enumerate(picture.pages):
        image = page.acquisition.stack[0] if page.acquisition.stack else 0
        groups.setdefault(picture.optics[min(image, len(picture.optics) - 1)], []).append(number)
    return [
        (numbers, Picture(tuple(picture.pages[one] for one in numbers), optics=(optics,)))
        for optics, numbers in groups.items()
    ]


def microscope_psfs(settings: Settings, picture: Picture) -> PsfSet:
    """One for each channel that has a wavelength of its own, on the result's grid."""
    from redve_cli.operators.microscope import microscope_psf

    kind, _, numbers = settings.psf.partition(":")
    stated, optics = [float(text) for text in numbers.split(",") if text], picture.optics[0]
    depth, (height, width) = max(map(len, stacks_of(picture))), picture.pages[0].pixels.shape[:2]
    aperture = stated[0] if stated else optics.numerical_aperture
    labels = sorted({page.acquisition.channel or 0 for page in picture.pages})
    known = dict(enumerate(optics.emission_nm or ()))
    wavelengths = stated[1:] or [known.get(label) or 0 for label in labels]
    given = (*(settings.voxel or ()), None, None, None)
    x, y, z = (ours or theirs for ours, theirs in zip(given, optics.voxel_um[::-1], strict=False))
    # In focus the medium hardly matters.
    index = (
        settings.immersion
        or optics.immersion_index
        or (depth == 1) * max(1.518, 1.1 * (aperture or 0))
    )
    needs = {
        f"the aperture and the emission wavelength, as --psf {kind}:1.4,520": aperture
        and all(wavelengths),
        "the voxel's size in micrometres, as --voxel 0.065,0.065,0.2": x
        and y
        and (z or depth == 1),
        "the immersion medium's index, as --immersion 1.518 (oil), 1.33 (water) or 1 (air)": index,
    }
    if missing := [advice for advice, is_known in needs.items() if not is_known]:
        raise ImageError(
            f"Its metadata does not describe the microscope. Give {'; and '.join(missing)}."
        )
    assert aperture and x and y
    if aperture >= index:
        raise ImageError(
            f"An aperture of {aperture:g} needs a medium of a higher index than {index:g}. "
            "Check --immersion."
        )
    scale = settings.scale or 1
    voxel, shape = (z or 1, y / scale, x / scale), (depth, int(height * scale), int(width * scale))
    psfs = [
        microscope_psf(kind == "confocal", aperture, nm / 1000, index, voxel, shape)
        for nm in (wavelengths if len(set(wavelengths)) > 1 else wavelengths[:1])
    ]
    largest = np.max([psf.shape for psf in psfs], axis=0)
    return PsfSet(np.stack([padded(psf, largest) for psf in psfs]), f"The {kind} PSF")
