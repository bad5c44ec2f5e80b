"""The forms in which counters write their readings, for the drivers' decoders and for saved logs alike."""

import re
from typing import Final

_SECONDS: Final = r"(?P<whole>\d+)\.(?P<decimals>\d{1,12})"
TICC_STAMP: Final = re.compile(rf"(?:(?:\d+ ){{6}}-?[\d.]+ )?{_SECONDS} ch(?P<channel>[A-Za-z0-9])")
"""A time stamp, after the fields of the debug mode if any. A period looks the same. The channels can be renamed."""
TICC_INTERVAL: Final = re.compile(rf"(?P<minus>-?){_SECONDS} TI\(.->.\)")
TICC_HEADER: Final = re.compile(r"# ?(?P<mode>timestamp|time interval|period|time1 time2)", re.IGNORECASE)
HP_53131A_PRINTED: Final = re.compile(r"(?P<number>[+-]?\d[\d,]*\.\d[\d,]*)[ \t]+(?P<unit>[mun]?s|[kMG]?Hz)")
"""Commas separate the groups of digits, on both sides of the point."""
KEYSIGHT_53230A_READING: Final = re.compile(r"[+-]\d\.\d{14}E[+-]\d{3}")


def picoseconds(found: re.Match[str]) -> int:
    """Of a TICC's line, without its sign. A float of seconds would lose them within hours."""
    return int(found["whole"] + found["decimals"].ljust(12, "0"))
