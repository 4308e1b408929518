"""Text files as editors save them, for configs and PSF tables alike."""

import codecs
import re

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_STARTS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}


def decode_text(data: bytes, legacy: str = "utf-8") -> str:
    """UTF-8, -16 or -32, or else ``legacy``, to text with Unix line ends. Bad bytes are U+FFFD."""
    encoding = next((name for marks, name in _STARTS.items() if data.startswith(marks)), None)
    if encoding is None and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or legacy, "replace")
    return re.sub(r"\r\n?", "\n", text.rstrip("\0\x1a")).replace("\ufeff", "")
