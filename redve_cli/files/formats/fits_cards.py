"""Parses a FITS header, mending the cards that astropy would refuse to read or to write."""

import contextlib
import re
import unicodedata
from typing import Any

from astropy.io import fits

_CARDS = re.compile(rb"(?:(?=.{10,78}& *').{80}(?=CONTINUE  ))*.{80}", re.DOTALL)
_CONTINUATION = re.compile(r"&' *CONTINUE *'")
# A slash inside an unquoted value, as in a unit or a date, starts no comment.
_PARTS = re.compile(r"(HIERARCH [^=]+|[\w-]{1,8}) *= *(?:'(.*?)' *|(.*?)(?: +|$))(?:/(.*))?")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([ED][-+]?\d+)?|[TF]", re.IGNORECASE)
_NOT_FINITE = re.compile(r"[-+]?(nan|inf(inity)?)", re.IGNORECASE)
_NUMERIC_KEYS = re.compile(r"BSCALE|BZERO|BLANK|BITPIX|NAXIS\d*|[PG]COUNT|EXTVER|TFIELDS")
_MISREAD = re.compile(r"CONTINUE|(?!COMMENT|HISTORY)\w[\w -]{7}=\S")  # astropy lets these pass.
_SPELT = str.maketrans({"°": "deg", "µ": "u", "μ": "u", "ß": "ss", "±": "+/-"})
_REFUSALS = (fits.VerifyError, ValueError, IndexError)


def parse_header(stored: bytes) -> tuple[Any, tuple[str, ...]]:
    """The header, and the keywords of the cards that were mended."""
    cards, mended = [], []
    for image in _CARDS.findall(stored):
        if image.startswith(b"END     "):
            break
        if (card := _standard(image.decode("latin-1"))) is None:
            text = _in_ascii(image)
            card = _mended(text)
            mended.append(text[:8].partition("=")[0].strip() or "COMMENT")
        cards.append(card)
    # Through text, so that a comment too long for one card becomes several.
    header = fits.Header.fromstring("".join(card.image for card in cards))
    return header, tuple(dict.fromkeys(mended))


def _standard(image: str) -> Any:
    """The card, or None if it needs more than a change of case or spacing."""
    if not (image.isascii() and image.isprintable()) or _MISREAD.match(image):
        return None
    with contextlib.suppress(*_REFUSALS):
        card = fits.Card.fromstring(image)
        is_number = type(card.rawvalue) in (int, float)
        card.verify("silentfix+exception")
        if (is_number or not _NUMERIC_KEYS.fullmatch(card.rawkeyword)) and card.image:
            return card
    return None


def _mended(text: str) -> Any:
    """What cannot be read as a keyword and a value is kept as a comment."""
    if text.startswith(("COMMENT ", "HISTORY ")):
        return fits.Card(text[:7], text[8:])
    if found := _PARTS.fullmatch(_CONTINUATION.sub("", text)):
        key, quoted, bare, comment = found.groups("")
        value: Any = quoted.replace("''", "'") or bare.strip("'\"")
        with contextlib.suppress(*_REFUSALS):
            if _NOT_FINITE.fullmatch(bare):  # FITS has no such values, only an undefined one.
                value, comment = fits.card.UNDEFINED, f"{bare} {comment.strip()}"
            elif _NUMBER.fullmatch(value.strip()) and (bare or _NUMERIC_KEYS.fullmatch(key)):
                value = fits.Card.fromstring(f"NUMBER  = {value.upper()}").value
            if (card := _standard(fits.Card(key, value, comment.strip()).image)) is not None:
                return card
    return fits.Card("COMMENT", text)


def _in_ascii(image: bytes) -> str:
    try:
        text = image.decode()
    except UnicodeDecodeError:
        text = image.decode("latin-1")
    letters = unicodedata.normalize("NFKD", text.translate(_SPELT))
    text = "".join(each for each in letters if not unicodedata.combining(each))
    return re.sub(r"[^ -~]", " ", text.encode("ascii", "backslashreplace").decode()).rstrip()
