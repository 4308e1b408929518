"""Whether a FITS unit is a pixel's share of the light, which enlarging must divide.

It is read word by word, since astropy refuses the whole of most units in use, such as ELECTRONS/S.
"""

import re

from astropy import units

_SOLID_ANGLE = re.compile(
    r"(sq(uare)?)?(sr|str|ster\w*|beams?|bm|(milli)?arc\w*|asec|deg(ree)?s?|mas|rad(ian)?s?)"
)
_SHARE = re.compile(
    r"adus?|dns?|cts?|counts?|cps|e|electrons?|ph|phot(ons?)?|[munk]?jy|ergs?|(nano)?magg\w+|nmgy"
    r"|data(number|value)s?|pix(els?)?|spaxels?"
)
_NEUTRAL = re.compile(r"per|sec|ang|angstroms?|hz|[ck]?m|s|kelvin")
_LOGARITHM = re.compile(r"log|ln|dex|(ab|st)?mag(nitude)?s?|db")


def holds_flux(unit: str) -> bool | None:
    """False for a surface brightness, a temperature or a speed. None if the unit does not say."""
    words = re.findall(r"[a-z]+", re.sub(r"(?i)\de[-+]?\d|(?<=data) ", "", unit), re.IGNORECASE)
    parsed = [_parsed(word) for word in words]

    def any_word(pattern: re.Pattern[str]) -> bool:
        return any(pattern.fullmatch(word.lower()) for word in words)

    def any_like(*kinds: units.UnitBase) -> bool:
        return any(each is not None and each.is_equivalent(kinds) for each in parsed)

    if any_word(_SOLID_ANGLE) or any_like(units.sr, units.rad):
        return False
    if any_word(_LOGARITHM):
        return None
    # An energy alone, such as keV, is a temperature.
    if any_word(_SHARE) or any_like(units.W, units.Jy) or (any_like(units.J) and len(words) > 1):
        return True
    unknown = (word for word, each in zip(words, parsed, strict=True) if each is None)
    return False if words and all(_NEUTRAL.fullmatch(each.lower()) for each in unknown) else None


def _parsed(word: str) -> units.UnitBase | None:
    for spelling in (word, word.lower(), word.lower().removesuffix("s")):
        unit = units.Unit(spelling, parse_strict="silent")
        if spelling and not isinstance(unit, units.UnrecognizedUnit):
            return unit
    return None
