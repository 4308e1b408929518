"""Pillow's images, as Python programs hand them over."""

from typing import Any

import numpy as np
from PIL import Image

from redve_cli.errors import ImageError
from redve_cli.files.formats.pillow import quantisation_of, to_array
from redve_cli.files.picture import Page

# The modes whose numbers are not grey or colour as they stand, and the mode that shows them.
_SHOWN_AS = {"PA": "RGBA", "RGBa": "RGBA", "La": "LA"}
_SHOWN_AS |= dict.fromkeys(("RGBX", "YCbCr", "HSV", "LAB"), "RGB")


def page_of(image: Any) -> Page:
    """A Pillow image's current frame, or anything else as the array that it is."""
    if not isinstance(image, Image.Image):
        return Page(np.asarray(image))
    try:
        if image.mode == "P":
            return Page(to_array(image))
        shown = image.convert(_SHOWN_AS[image.mode]) if image.mode in _SHOWN_AS else image
        shown.load()
        is_cmyk, is_jpeg = image.mode == "CMYK", image.format in ("JPEG", "MPO")
        return Page(np.asarray(shown), is_cmyk, is_jpeg, jpeg=quantisation_of(image))
    except (OSError, ValueError) as error:
        raise ImageError(f"Pillow cannot load the image ({error}). Pass its path.") from error
