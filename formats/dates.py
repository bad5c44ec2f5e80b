"""Dates as people and spreadsheets spell them."""

import datetime
import re
from collections.abc import Sequence
from typing import Final, Literal, TypeAlias

from ..core.time import MONTHS

DateOrder: TypeAlias = Literal["dmy", "mdy"]

_MONTH: Final = rf"(?:{'|'.join(MONTHS)})[a-z]*"
DATE: Final = (
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d)(?!\d)"
    rf"|\d\d?[- ]{_MONTH}[- ]\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}}"
)
"""A pattern, to be used in either letter case."""


def read_dates(spelt: Sequence[str], order: DateOrder | None = None) -> list[datetime.date]:
    """Of texts that match `DATE`. Day and month must be told apart by the dates themselves, or not matter.

    The ValueError says what is wrong.
    """
    readings = []
    for day_first in [order == "dmy"] if order else [True, False]:
        try:
            readings.append([_date(text, day_first) for text in spelt])
        except ValueError:
            continue
    if not readings:
        which = f"its dates, from {spelt[0]!r} on, include one that" if spelt[1:] else f"the date {spelt[0]!r}"
        raise ValueError(f"{which} does not exist")
    if readings[0] != readings[-1]:
        raise ValueError(f"{spelt[0]!r} can be day/month or month/day; write dates as YYYY-MM-DD")
    return readings[0]


def in_iso_form(typed: str) -> str:
    """A lone date with any time after it. Text that starts with no date is left as it is."""
    if not (found := re.match(DATE, typed := typed.strip(), re.IGNORECASE | re.ASCII)):
        return typed
    if not re.search(r"\d{4}", found[0]):
        raise ValueError(f"{found[0]!r} does not show which part is the year; write dates as YYYY-MM-DD")
    time = re.sub(r"^[ T](\d):", r"T0\1:", typed[found.end() :].upper().replace(" UTC", "Z"))
    return f"{read_dates([found[0]])[0]}{time}"


def _date(text: str, day_first: bool) -> datetime.date:
    parts = re.split(r"[-/., ]+", text.lower())
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[0].isalpha() or not (day_first or "." in text or parts[1].isalpha()):
        month, day, year = parts
    else:
        day, month, year = parts
    full_year = int(year) if len(year) == 4 else 1980 + (int(year) - 80) % 100
    if not 1900 < full_year < 2200:
        raise ValueError(text)
    return datetime.date(full_year, MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month), int(day))
