"""The words that name a PSF, and the formula that a mistyped one was meant to be."""

import re
from pathlib import PurePath

from redve_cli.config.values import nearest

PSF_WORDS = (
    "auto",
    "none",
    "bicubic",
    "stars",
    "gaussian:",
    "box:",
    "disk:",
    "motion:",
    "widefield",
    "confocal",
)
_OTHER_NAMES = {"uniform": "box", "average": "box", "defocus": "disk", "circle": "disk"}
_OTHER_NAMES |= {
    "streak": "motion",
    "line": "motion",
    "blind": "auto",
    "shake": "auto",
    "beads": "stars",
}
_EXAMPLES = {"gaussian": "1.6", "box": "9", "disk": "3", "motion": "15,30"}
_ATTEMPT = re.compile(r"([a-z]*)[\s:=(_]*([-\d.\s,:x]*)\)?")


def formula_meant(missing_file: str) -> str | None:
    """``gaussian:1`` for ``gausian:1``, ``gauss(1)`` or ``1``. None for a likely file name."""
    attempt = _ATTEMPT.fullmatch(PurePath(missing_file).name.lower()[:60])
    if not attempt or not any(attempt.groups()):
        return None
    word, numbers = attempt[1] or "gaussian", ",".join(re.findall(r"-?[\d.]+", attempt[2]))
    name = _OTHER_NAMES.get(word) or nearest(word, (each.rstrip(":") for each in PSF_WORDS))
    return f"{name}:{numbers or _EXAMPLES[name]}" if name in _EXAMPLES else name
