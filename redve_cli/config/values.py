"""Rules for single values. A rule takes typed text or a Python value and returns it clean.

Flags and YAML both arrive as text, so a value means the same wherever it was written.
"""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

Rule = Callable[[Any], Any]

# float() alone would also take "nan", "1_0" and digits of other scripts.
_DECIMAL = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}


class BadValue(Exception):
    """Its text finishes the sentence "The value must be ..."."""

    def __init__(self, wanted: str, hint: str = "") -> None:
        super().__init__(wanted)
        self.hint = hint


def shorten(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def nearest(word: str, known: Iterable[str]) -> str | None:
    import difflib

    return next(iter(difflib.get_close_matches(word[:100], list(known), n=1)), None)


def suggestion(word: str, known: Iterable[str]) -> str:
    return f" Did you mean '{meant}'?" if (meant := nearest(word, known)) else ""


def _as_float(value: Any) -> float:
    """NaN for anything that is not a number, which then fails every range check."""
    if isinstance(value, str):
        value = value.strip()
        return float(value) if len(value) < 100 and _DECIMAL.fullmatch(value) else math.nan
    if isinstance(value, bool | bytes):
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _separator_hint(value: Any) -> str:
    if isinstance(value, str) and re.fullmatch(r"[0-9.]+([,_ '][0-9.]+)+", value[:100]):
        return " Write decimals with a point, and leave out thousands separators."
    return ""


def number(low: float, high: float, *, also: str | None = None) -> Rule:
    """A number from ``low`` to ``high``, or the word ``also``."""

    def clean(value: Any) -> float | str:
        if also and isinstance(value, str) and value.strip().lower() == also:
            return also
        if low <= (result := _as_float(value)) <= high:
            return result
        wanted = f"a number from {low:g} to {high:g}" + (f", or {also}" if also else "")
        raise BadValue(wanted, _separator_hint(value))

    return clean


def whole(low: int, high: int, *, or_zero: bool = False) -> Rule:
    def clean(value: Any) -> int:
        result = _as_float(value)
        if result.is_integer() and (low <= result <= high or (or_zero and result == 0)):
            return int(result)
        wanted = f"a whole number from {low} to {high}" + (", or 0" if or_zero else "")
        raise BadValue(wanted, _separator_hint(value))

    return clean


def choice(*names: str, aliases: Mapping[str, str] | None = None) -> Rule:
    def clean(value: Any) -> str:
        word = value.strip().lower().replace("_", "-") if isinstance(value, str) else ""
        word = (aliases or {}).get(word, word)
        if word in names:
            return word
        raise BadValue(f"one of {', '.join(names)}", suggestion(word, names))

    return clean


def several(rule: Rule) -> Rule:
    """A list, or text with commas. Repeats are dropped."""

    def clean(value: Any) -> tuple[Any, ...]:
        items = value.split(",") if isinstance(value, str) else value
        if not isinstance(items, list | tuple) or not items:
            raise BadValue("a list of one or more names")
        return tuple(dict.fromkeys(rule(item) for item in items))

    return clean


def switch(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in _TRUTH:
        raise BadValue("true or false")
    return _TRUTH[word]


def text(value: Any) -> str:
    """A name or a path."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise BadValue("a name or a path")
    return value


def text_or_array(value: Any) -> Any:
    if hasattr(value, "__array__") and getattr(value, "ndim", 1) > 0:
        return value
    if isinstance(value, list | tuple):
        import numpy as np

        try:
            return np.array(value, dtype=float)
        except (TypeError, ValueError):
            raise BadValue("a path or a rectangular array of numbers") from None
    return text(value)
