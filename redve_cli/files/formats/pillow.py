"""What the formats that go through Pillow share.

They build Pillow's plugin classes directly. ``Image.open`` would apply Pillow's own pixel limit,
which can only be changed for the whole process.
"""

import io
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from redve_cli.files.exif import PREFIX, without_prefix
from redve_cli.files.picture import Metadata
from redve_cli.likelihoods.quantisation import Quantisation

_STRIP_PIXELS = 2**20


def to_array(image: Image.Image) -> np.ndarray:
    """8-bit grey, RGB or CMYK, with alpha if there is any transparency."""
    if image.mode not in ("L", "LA", "RGB", "RGBA", "CMYK") or "transparency" in image.info:
        colour = "L" if image.mode in ("1", "L") else "RGB"
        image = image.convert(colour + "A" * image.has_transparency_data)
    width, height = image.size
    channels = len(image.getbands())
    pixels = np.empty((height, width, channels) if channels > 1 else (height, width), np.uint8)
    # np.asarray(image) would hold two more copies of the whole image.
    rows = max(1, _STRIP_PIXELS // width)
    for top in range(0, height, rows):
        pixels[top : top + rows] = np.asarray(image.crop((0, top, width, min(top + rows, height))))
    return pixels


def quantisation_of(image: Any) -> Quantisation | None:
    """Of an opened JPEG in grey or YCbCr. None for any other image."""
    components: list[tuple[int, ...]] = getattr(image, "layer", [])
    tables = getattr(image, "quantization", {})
    is_untransformed = image.info.get("adobe_transform") == 0 and len(components) > 1
    is_rgb = is_untransformed or [one[0] for one in components] == [*b"RGB"]
    if len(components) not in (1, 3) or is_rgb or any(one[3] not in tables for one in components):
        return None
    luma, *chroma = (np.array(tables[one[3]], np.float32).reshape(8, 8) for one in components)
    if not chroma:
        return Quantisation(luma)
    (_, across, down, _), (_, fewer_across, fewer_down, _) = components[:2]
    subsampling = 1 + (down > fewer_down), 1 + (across > fewer_across)
    return Quantisation(luma, chroma[0], subsampling)


def to_image(pixels: np.ndarray, *, cmyk: bool = False) -> Image.Image:
    mode = "CMYK" if cmyk else ("L", "LA", "RGB", "RGBA")[np.atleast_3d(pixels).shape[2] - 1]
    data: Any = np.ascontiguousarray(pixels)
    return Image.frombuffer(mode, pixels.shape[1::-1], data, "raw", mode, 0, 1)


def metadata_from(info: dict[Any, Any]) -> Metadata:
    return Metadata(
        icc=info.get("icc_profile") or None,
        exif=without_prefix(info.get("exif")),
        xmp=info.get("xmp") or None,
    )


def metadata_keywords(metadata: Metadata) -> dict[str, Any]:
    exif = metadata.exif and PREFIX + metadata.exif
    keywords = {"icc_profile": metadata.icc, "exif": exif, "xmp": metadata.xmp}
    return {name: value for name, value in keywords.items() if value}


def save(file: BinaryIO, image: Image.Image, format_name: str, **keywords: Any) -> None:
    # Given a real file, Pillow writes to its descriptor and misses a short write on a full disk.
    buffer = io.BytesIO()
    image.save(buffer, format_name, **keywords)
    file.write(buffer.getbuffer())
