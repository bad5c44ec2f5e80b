"""The names of observations in the older versions, and in today's."""

from collections.abc import Collection, Sequence
from typing import Final

KINDS: Final = "CLDS"

# Version 2 does not say how a band was tracked. X, both components, is the usual reading.
# The letters A to D are version 2.12's bands for the civil signals.
_SIGNALS: Final = {
    "G": {"1": "1C", "2": "2X", "5": "5X", "A": "1C", "B": "1X", "C": "2X"},
    "R": {"1": "1C", "2": "2C", "3": "3X", "A": "1C", "D": "2C"},
    "E": {"1": "1X", "5": "5X", "6": "6X", "7": "7X", "8": "8X", "A": "1X"},
    "C": {"1": "2I", "2": "2I", "5": "5X", "6": "6I", "7": "7I"},
    "J": {"1": "1C", "2": "2X", "5": "5X", "6": "6X", "A": "1C", "B": "1X", "C": "2X"},
    "I": {"5": "5A", "9": "9A"},
    "S": {"1": "1C", "5": "5X", "A": "1C"},
}
_PRECISE: Final = {"G": "W", "R": "P"}

_BANDS_2_11: Final = {"G": "125", "R": "12", "E": "15678", "S": "15"}
# In order of preference.
_CIVIL_TRACKING: Final = "CQLXSIB"
_PRECISE_TRACKING: Final = "WPYD"


def modern_codes(system: str, names: Sequence[str], version: float) -> list[str | None]:
    """The RINEX 3.05 code of each column. None for one that is no measurement of this system, or a repeat."""
    codes: list[str | None] = []
    for name in names:
        code = _from_version_2(system, name, names) if len(name) == 2 else name
        if code and system == "C" and _is_old_b1(code, names, version):
            code = f"{code[0]}2{code[2]}"
        codes.append(code if code and code[0] in KINDS and code not in codes else None)
    return codes


def _from_version_2(system: str, name: str, names: Sequence[str]) -> str | None:
    kind, band = name[0], name[1]
    precise = _PRECISE.get(system)
    if kind == "P":
        if precise and band in "12":
            return f"C{band}{precise}"
        # Some programs write P for the code of a band that has no precise one.
        signal = None if f"C{band}" in names else _SIGNALS[system].get(band)
        return signal and f"C{signal}"
    if precise and kind != "C":
        follows_p1 = band == "1" and f"{kind}A" in names
        follows_p2 = band == "2" and ("P2" in names or "C2" not in names)
        if follows_p1 or follows_p2:
            return name + precise
    signal = _SIGNALS[system].get(band)
    return signal and kind + signal


def _is_old_b1(code: str, names: Sequence[str], version: float) -> bool:
    """Version 3.02 called B1I band 1. Since 3.04 band 1 is B1C, which has neither I nor Q."""
    if code[1:] == "1X":
        return version < 3.04 and not any(name[1] == "2" for name in names)
    return code[1:] in ("1I", "1Q")


def version_2_codes(system: str, codes: Collection[str]) -> dict[str, str]:
    """For each name of version 2.11, the best of these codes. Empty for a system that it does not know."""
    chosen = {}
    for band in _BANDS_2_11.get(system, ""):
        has_precise = system in _PRECISE and band in "12"
        civil = _CIVIL_TRACKING if has_precise else _CIVIL_TRACKING + _PRECISE_TRACKING
        carrier = _PRECISE_TRACKING + civil if band == "2" else civil + _PRECISE_TRACKING
        choices = {"C": civil, "P": _PRECISE_TRACKING if has_precise else "", "L": carrier, "D": carrier, "S": carrier}
        for kind, tracking in choices.items():
            candidates = (f"{'C' if kind == 'P' else kind}{band}{letter}" for letter in tracking)
            if code := next((candidate for candidate in candidates if candidate in codes), None):
                chosen[kind + band] = code
    return chosen
