"""A DNG as cameras write it: a small preview first, and the sensor's mosaic beneath it."""

import numpy as np
import tifffile

_XYZ_TO_SRGB = (3.2406, -1.5372, -0.4986, -0.9689, 1.8758, 0.0415, 0.0557, -0.2040, 1.0570)


def write_dng(path, linear, sensor_tags=(), orientation=1, pattern=((0, 1), (1, 2)), black=0):
    """``linear`` is the mosaic's light, from 0 to 1. Its colours are sRGB's."""
    matrix = [part for value in _XYZ_TO_SRGB for part in (round(value * 10_000), 10_000)]
    camera = [
        (50706, "B", 4, (1, 4, 0, 0)),
        (274, "H", 1, orientation),
        (271, "s", 0, "Maker"),
        (272, "s", 0, "Model"),
        (50721, "2i", 9, matrix),
        (50728, "2I", 3, (1, 1) * 3),
    ]
    mosaic = [
        (33421, "H", 2, np.shape(pattern)),
        (33422, "B", np.size(pattern), np.ravel(pattern).tolist()),
        (50717, "H", 1, 16383),
        (50714, "H", 1, black),
    ]
    with tifffile.TiffWriter(path) as writer:
        preview = np.zeros((8, 8, 3), np.uint8)
        writer.write(preview, subfiletype=1, subifds=1, extratags=camera, metadata=None)
        counts = np.rint(black + linear * (16383 - black)).clip(0, 16383).astype(np.uint16)
        writer.write(counts, photometric="cfa", extratags=[*mosaic, *sensor_tags], metadata=None)
    return path
