"""Records as ephemerides, with their times on the GPS scale and their lengths in metres."""

from typing import Final

import numpy as np

from ....core.arrays import Flags, Floats, Instants, Integers, Strings, Table
from ....core.navigation import GROUP_DELAY, KEPLER, STATE_VECTOR
from ....core.time import DAY, GPS_MINUS_BEIDOU, SECOND, WEEK, gps_day, nanoseconds
from ....core.utc import installed_leap_table
from ....gnss.codes import modern_group_delays
from .layout import (
    ESSENTIAL_FIELDS,
    GROUP_DELAY_FIELDS,
    KEPLER_FIELDS,
    STATE_VECTOR_FIELDS,
    UNKNOWN,
    UNKNOWN_CHANNEL,
    VECTOR_FIELDS,
)
from .records import Records

_WEEK_S: Final = WEEK // SECOND
_HOUR_S: Final = 3600.0
_NO_GROUP_DELAY: Final = 4095.5 * 2.0**-35  # the most negative of 13 bits stands for "not available"
# The bits of Galileo's data sources.
_SIGNALS: Final = 0b111
_E5A_SIGNAL: Final = 0b010
_CLOCKS: Final = 0b11 << 8
_E5A_CLOCK: Final = 0b01 << 8


def kepler(records: Records, chosen: Integers, system: str) -> tuple[Table, Flags]:
    """The chosen records, all of that system, and which of them are sound."""
    values = records.values(chosen, len(KEPLER_FIELDS[system]))
    toc, sound = records.labels(chosen)
    sound &= (records.sizes[chosen] == 8) & (records.number[chosen] > 0) & ~np.isinf(values).any(1)
    sound &= ~np.isnan(values[:, :ESSENTIAL_FIELDS]).any(1)
    given = dict(zip(KEPLER_FIELDS[system], values.T, strict=True))
    sound &= (given["sqrt_a"] > 0) & (given["e"] >= 0) & (given["e"] < 1) & (np.abs(given["toe"]) <= 2 * _WEEK_S)

    table = np.zeros(len(chosen), KEPLER)
    _fill(table, given)
    table["system"], table["number"] = system, records.number[chosen]
    # Writers disagree about the week's field: that of toe or of transmission, whole or truncated.
    toe = _nearest(given["toe"], WEEK, toc)
    behind_gps = GPS_MINUS_BEIDOU if system == "C" else 0
    table["toc"], table["toe"] = toc + behind_gps, toe + behind_gps
    table["transmitted"] = _nearest(given["transmitted"], WEEK, toe) + behind_gps
    table["message"] = _messages(table, system)
    if "fit_interval" in given:
        table["fit_interval"] = _fit_interval(given["fit_interval"], system)
    if "iodc" not in given:
        table["iodc"] = table["iode"]
    return table, sound


def state_vectors(records: Records, chosen: Integers, system: str) -> tuple[Table, Flags]:
    """As `kepler`, for GLONASS and SBAS. Version 3.05 gave GLONASS a fifth line, which is not kept."""
    values = records.values(chosen, 15)
    toe, sound = records.labels(chosen)
    sound &= np.isin(records.sizes[chosen], (4, 5)) & (records.number[chosen] > 0) & ~(np.abs(values) > 1e30).any(1)
    given = {name: values[:, place] for name, place in STATE_VECTOR_FIELDS[system].items()}
    vectors = {name: values[:, places].clip(-1e30, 1e30) for name, places in VECTOR_FIELDS.items()}
    sound &= ~np.isnan(np.column_stack([values[:, :2], *vectors.values()])).any(1)

    table = np.zeros(len(chosen), STATE_VECTOR)
    _fill(table, given | {name: vector * 1000 for name, vector in vectors.items()})
    table["system"], table["number"] = system, records.number[chosen]
    # Version 2 counts GLONASS's time of transmission from the start of the day, later versions from the week's.
    transmitted = _nearest(given["transmitted"], DAY, toe)
    for name, label in (("toe", toe), ("transmitted", transmitted)):
        table[name] = label + (installed_leap_table().gps_minus_utc_on(gps_day(label)) * SECOND if system == "R" else 0)
    if system == "R":
        # Some programs write a negative channel as an unsigned number of eight bits, or of five.
        channel = table["channel"]
        channel -= np.select([channel > 128, channel > 24], [256, 32]).astype(np.int32)
        channel[np.isnan(given["channel"]) | (channel < -7) | (channel > 24)] = UNKNOWN_CHANNEL
    return table, sound


def group_delays(records: Records, chosen: Integers, message: str) -> tuple[Table, Flags]:
    """What the chosen records, all of one message such as `G CNAV`, say of group delays; and which are sound."""
    lines, places = GROUP_DELAY_FIELDS[message]
    values = records.values(chosen, max(places.values()) + 1)[:, list(places.values())]
    time, sound = records.labels(chosen)
    sound &= (records.sizes[chosen] == lines) & (records.number[chosen] > 0) & ~(np.abs(values) > 1e-6).any(1)
    values[np.abs(values) > _NO_GROUP_DELAY] = np.nan
    by_code = modern_group_delays(message[0], dict(zip(places, values.T, strict=True)))
    table = np.zeros((len(by_code), len(chosen)), GROUP_DELAY)
    table["system"], table["number"], table["time"] = message[0], records.number[chosen], time
    table["code"], table["delay"] = [[code] for code in by_code], list(by_code.values())
    return table[sound & ~np.isnan(table["delay"])], sound


def _fill(table: Table, given: dict[str, Floats]) -> None:
    """Copy the fields that need no conversion. A blank one is 0."""
    for name, values in given.items():
        if name in (table.dtype.names or ()):
            finite = np.where(np.isfinite(values), values, 0.0)
            table[name] = np.rint(finite.clip(-2e9, 2e9)) if table[name].dtype.kind == "i" else finite


def _nearest(seconds: Floats, cycle: int, reference: Instants) -> Instants:
    """The times nearest to `reference` that lie so far into a week or a day. `reference` itself where unknown."""
    known = np.abs(seconds) < UNKNOWN
    ahead = (nanoseconds(np.where(known, seconds, 0.0)) - reference + cycle // 2) % cycle - cycle // 2
    return np.asarray(reference + ahead * known)


def _messages(table: Table, system: str) -> Strings | str:
    if system == "C":
        return np.where((table["number"] <= 5) | (table["number"] >= 59), "D2", "D1")
    if system == "E":
        sources = table["sources"]
        # The pair of signals for which the clock holds decides. Early files do not give it.
        is_fnav = np.where(sources & _CLOCKS, sources & _CLOCKS == _E5A_CLOCK, sources & _SIGNALS == _E5A_SIGNAL)
        return np.where(is_fnav, "FNAV", "INAV")
    return "LNAV"


def _fit_interval(field: Floats, system: str) -> Floats:
    """GPS gives hours, though some programs write the broadcast flag. QZSS gives its flag: two hours, or more."""
    hours = np.where((field >= 2) & (field < 1000), field, 0.0)
    if system == "J":
        hours = np.select([field == 0, field == 1], [2.0, 4.0], hours)
    return hours * _HOUR_S
