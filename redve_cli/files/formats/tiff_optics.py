"""A microscope's optics and voxel size, from a TIFF's OME-XML or ImageJ metadata."""

import contextlib
import math
import re
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import tifffile

from redve_cli.files.picture import Optics, Resolution

# Inches are a printer's resolution, such as 72 dpi, and no microscope's.
_MICROMETRES = {"m": 1e6, "cm": 1e4, "mm": 1e3, "nm": 1e-3, "pm": 1e-6, "å": 1e-4}
_MICROMETRES |= dict.fromkeys(("µm", "μm", "um", "\\u00b5m", "micron", "microns"), 1.0)
_INDICES = {"Air": 1.0, "Water": 1.333, "WaterDipping": 1.333, "Glycerol": 1.47, "Oil": 1.515}
_OME = re.compile(r"<((?:\w+:)?OME)\b")


def read_optics(tiff: tifffile.TiffFile, resolution: Resolution | None) -> tuple[Optics, ...]:
    """For each of its images. Whatever is absent, damaged or in an unknown unit is None."""
    optics: tuple[Optics, ...] = (Optics(),)
    imagej = tiff.imagej_metadata or {}
    # ImageJ keeps the description of an OME-TIFF that it opened in its Info.
    text = tiff.ome_metadata or str(imagej.get("Info", ""))
    if found := _OME.search(text):
        body, end, _ = text[found.start() :].partition(f"</{found[1]}>")
        with contextlib.suppress(ElementTree.ParseError):
            root = ElementTree.fromstring(body + end)
            optics = tuple(_of_image(root, one) for one in root.findall("{*}Image") or [root])
    if tiff.ome_metadata or not imagej:
        return optics
    sides = (
        imagej.get("spacing", imagej.get("slices", 0) > 1),  # ImageJ leaves out a step of 1
        *((1 / resolution.y, 1 / resolution.x) if resolution else (0, 0)),
    )
    units = (imagej.get(key, imagej.get("unit")) for key in ("zunit", "yunit", "unit"))
    z, y, x = map(_length, sides, units)
    # ImageJ saves one image of the file that it opened, and does not say which.
    return (replace(optics[0] if len(set(optics)) == 1 else Optics(), voxel_um=(z, y, x)),)


def _of_image(root: ElementTree.Element, image: ElementTree.Element) -> Optics:
    pixels, used = (
        next((each.attrib for each in image.iterfind(f"{{*}}{name}")), {})
        for name in ("Pixels", "ObjectiveSettings")
    )
    lenses = [each.attrib for each in root.iterfind("{*}Instrument/{*}Objective")]
    lenses = [each for each in lenses if not used or each.get("ID") == used.get("ID")]
    lens = lenses[0] if len(lenses) == 1 else {}
    named = _INDICES.get(used.get("Medium", "")) or _INDICES.get(lens.get("Immersion", ""))
    emission = tuple(
        _length(each.get("EmissionWavelength"), each.get("EmissionWavelengthUnit", "nm"), "nm")
        for each in image.iterfind("{*}Pixels/{*}Channel")
    )
    z, y, x = (
        _length(pixels.get(f"PhysicalSize{axis}"), pixels.get(f"PhysicalSize{axis}Unit", "um"))
        for axis in "ZYX"
    )
    return Optics(
        numerical_aperture=_positive(lens.get("LensNA")),
        emission_nm=emission if any(emission) else None,
        immersion_index=_positive(used.get("RefractiveIndex")) or named,
        voxel_um=(z, y, x),
    )


def _positive(value: Any) -> float | None:
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        return float(value) if 0 < float(value) < math.inf else None
    return None


def _length(value: Any, unit: Any, into: str = "um") -> float | None:
    factor = _MICROMETRES.get(str(unit).lower(), 0) / _MICROMETRES[into]
    return _positive((_positive(value) or 0) * factor)
