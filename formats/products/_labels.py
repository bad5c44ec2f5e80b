"""Time labels, as the products print them."""

import re
from pathlib import Path
from typing import Final

from ...core.errors import DataError
from ...core.time import GPS_MINUS_BEIDOU, HOUR, SECOND, TAI_MINUS_GPS, Calendar, day_start
from ...core.utc import installed_leap_table

_TO_GPS: Final = {
    "GPS": 0,
    "GAL": 0,
    "QZS": 0,
    "IRN": 0,
    "BDT": GPS_MINUS_BEIDOU,
    "BDS": GPS_MINUS_BEIDOU,
    "TAI": -TAI_MINUS_GPS,
}
_AHEAD_OF_UTC: Final = {"UTC": 0, "GLO": 3 * HOUR}
_SAME_CENTRE: Final = {
    "AIU": "COD",
    "COM": "COD",
    "WUM": "WHU",
    "ESO": "ESA",
}  # orbit and clock files name them differently


def known_time_system(name: str, path: Path) -> str:
    if name not in _TO_GPS | _AHEAD_OF_UTC:
        raise DataError.at(path, None, f"its time system {name!r} is not one that the format defines.")
    return name


def centre_of(agency: str, comments: str) -> str:
    """The three letters of whoever made the clocks. The IGS's rapid and ultra-rapid ones have their own time scales."""
    letters = agency.strip().upper()[:3]
    if letters == "IGS" and (quick := re.search(r"ULTRA|RAPID|IGRT", comments.upper())):
        return "IGU" if quick[0] == "ULTRA" else "IGR"
    return _SAME_CENTRE.get(letters, letters) if letters.isascii() and letters.isalnum() else ""


def instant(label: str, time_system: str) -> int:
    """Year, month, day, hour, minute and seconds, separated by blanks. Raises ValueError for anything else."""
    *whole, seconds = label.split()
    year, month, day, hour, minute = map(int, whole)
    is_a_date = 1980 <= year < 2200 and 1 <= month <= 12 and 1 <= day <= 31
    if not (is_a_date and 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= float(seconds) < 61):
        raise ValueError(label)
    date = Calendar(year, month, day, hour, minute, 0, round(float(seconds) * SECOND))
    if time_system in _TO_GPS:
        return day_start(date.mjd) + date.time_of_day + _TO_GPS[time_system]
    return int(installed_leap_table().instants(date.mjd, date.time_of_day - _AHEAD_OF_UTC[time_system]))
