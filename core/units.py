"""Units as people spell them in headings, cells and options."""

import functools
import math
import re
import unicodedata
from typing import Final, Literal, NamedTuple, TypeAlias

Dimension: TypeAlias = Literal["time", "long time", "length", "fraction", "hertz", "angle", "factor", "other"]


class Unit(NamedTuple):
    name: str
    dimension: Dimension
    size: float
    """In seconds, metres, hertz or cycles, or as a pure number."""

    def __str__(self) -> str:
        return self.name


_SECOND: Final = "(?:s|sec|secs|seconds?|sek|sekunden?|secondes?)"
_PREFIXES: Final = {"": "", "m": "m|milli", "u": "u|μ|micro", "n": "n|nano", "p": "p|pico", "f": "f|femto"}
_SPELLINGS: Final = {
    **{
        f"(?:{spelt}){_SECOND}": Unit(f"{prefix}s", "time", float(f"1e-{3 * power}"))
        for power, (prefix, spelt) in enumerate(_PREFIXES.items())
    },
    "mins?|minute[ns]?": Unit("min", "long time", 60),
    "h|hrs?|hours?|std|stunden?|heures?": Unit("h", "long time", 3600),
    "d|days?|doy|tage?|jours?": Unit("d", "long time", 86_400),
    "wk|weeks?": Unit("week", "long time", 604_800),
    "(?-i:m)|met(?:re|er)s?": Unit("m", "length", 1),
    "(?-i:cm)": Unit("cm", "length", 1e-2),
    "(?-i:mm)": Unit("mm", "length", 1e-3),
    "(?-i:km)": Unit("km", "length", 1e3),
    "ppm|parts per million": Unit("ppm", "fraction", 1e-6),
    "ppb|parts per billion": Unit("ppb", "fraction", 1e-9),
    "ppt|parts per trillion": Unit("ppt", "fraction", 1e-12),
    "hz|hertz": Unit("Hz", "hertz", 1),
    "(?-i:mHz)": Unit("mHz", "hertz", 1e-3),
    "[uμ]hz": Unit("uHz", "hertz", 1e-6),
    "khz": Unit("kHz", "hertz", 1e3),
    "mhz": Unit("MHz", "hertz", 1e6),
    "ghz": Unit("GHz", "hertz", 1e9),
    "cyc|cycles?": Unit("cycles", "angle", 1),
    "rad|radians?": Unit("rad", "angle", 1 / math.tau),
    "°|deg|degrees?": Unit("deg", "angle", 1 / 360),
}
_OTHER: Final = re.compile(r"°[cf]|degc|(?-i:[mu]?V)|volts?|dbm?|h?pa|%|years?|yr|months?|ticks|counts", re.IGNORECASE)
_MULTIPLE: Final = re.compile(r"[x×*]? ?(?:(?:1?e|10\^?|10\*\*)(-\d\d?)|(0\.0*1|10{1,2})(?= ?[a-zμ]))[ *]?(.*)")


@functools.lru_cache(1000)
def unit_named(text: str) -> Unit | None:
    """Also a quotient such as `ns/day`, and a multiple such as `1e-9 s`. A unit's own name gives it again."""
    text = unicodedata.normalize("NFKC", text).strip(" ()[].,").replace("−", "-")
    for spelling, unit in _SPELLINGS.items():
        if re.fullmatch(spelling, text, re.IGNORECASE):
            return unit
    if len(text) > 30:
        return None
    if (found := _MULTIPLE.fullmatch(text.lower())) and (base := unit_named(found[3]) or not found[3]):
        factor = float(found[2] or f"1e{found[1]}")
        return (
            Unit(text, base.dimension, factor * base.size) if isinstance(base, Unit) else Unit(text, "factor", factor)
        )
    if found := re.fullmatch(r"(?:parts? in |pp ?)(?:10\^?|1e)(\d\d?)", text.lower()):
        return Unit(text, "fraction", float(f"1e-{found[1]}"))
    parts = re.split(r"/|[ _]per[ _]", text)
    if len(parts) == 2 and (above := unit_named(parts[0])) and (below := unit_named(parts[1])):
        like = below.dimension.endswith(above.dimension)
        return Unit(f"{above.name}/{below.name}", "fraction" if like else "other", above.size / below.size)
    # "×1e12" may say that the numbers were multiplied so, or that they are to be.
    return Unit(text, "other", 1) if _OTHER.fullmatch(text) or re.fullmatch(r"[x×*] ?1(e|0\^)\+?\d+", text) else None
