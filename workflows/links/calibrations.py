"""How uncertain an end's calibration is: by its station's record, or else by the convention for its CAL_ID."""

import datetime
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Final, NamedTuple

from ...core.delays import Delays, ageing_ns
from ...core.errors import RefsysError
from ...core.series import Term
from ...core.time import SECOND, mjd_of_date
from ...core.utc import installed_leap_table
from ...formats.cggtts.reader import CggttsFile
from ...gnss.codes import SIGNALS
from ...gnss.signals import carrier_frequency, ionosphere_free_weights
from ...station.folder.layout import is_station
from .sources import StationSignal

if TYPE_CHECKING:
    from ...formats.delay_values import KnownDelays

CONVENTIONAL: Final = "conventional value for CAL_ID"

# By the CAL_ID's first digits. These are uCal without uAg in section 5 of Circular T.
_CONVENTIONAL_NS: Final = {"1001": 1.5, "10": 2.5, "11": 4.0, "12": 4.0, "2": 7.0}
_CAL_ID: Final = re.compile(r"(\d{4})-((?:19|20)\d\d)", re.ASCII)
_EARLIER: Final = re.compile(r"TRACKS BEFORE (\d\d):(\d\d) UTC USED (.*?)(?=TRACKS BEFORE|;|$)")
_UNSTATED_NS: Final = 0.5  # of a cable, as in a campaign; and of the difference of two codes' delays
_HEADER_ROUNDING_NS: Final = 0.051


class Calibration(NamedTuple):
    terms: tuple[Term, ...] = ()
    """Empty if its uncertainty is not known."""
    ns_per_k: float | None = None

    @property
    def size(self) -> float:
        return math.hypot(*(term.size for term in self.terms)) if self.terms else math.inf


def earlier_terms(file: CggttsFile) -> str:
    """What some of its tracks used in place of what the header states, such as NO CALIBRATION."""
    comments, first_s = " ".join(" ".join(file.header.comments).upper().split()), int(file.tracks["start_s"].min())
    found = _EARLIER.findall(comments)
    return ", ".join(used for hour, minute, used in found if first_s < 3600 * int(hour) + 60 * int(minute))


def station_folder(path: Path) -> Path | None:
    """The station that a file or folder is part of."""
    return next((folder for folder in (path, *path.absolute().parents[:4]) if is_station(folder)), None)


def calibration_of(end: StationSignal, name: str) -> Calibration:
    """The most uncertain of those that its tracks used, at its age when it was last used."""
    latest = {repr(file.header.delays): file for file in end.files}
    found = [
        _recorded(file.path, _instant(file, -1), file.header.delays, end, name)
        or by_convention(file.header.delays.cal_id, _instant(file, -1), name)
        for file in latest.values()
    ]
    first = end.files[0]
    if earlier_terms(first):  # no header states the delays of the first tracks
        found.append(_recorded(first.path, _instant(first, 0), None, end, name) or Calibration())
    return max(found, key=lambda one: one.size)


def by_convention(cal_id: str, instant: int, name: str) -> Calibration:
    """It ages from the start of the CAL_ID's year."""
    parts = _CAL_ID.fullmatch(cal_id.strip())
    size_ns = next((ns for start, ns in _CONVENTIONAL_NS.items() if parts and parts[1].startswith(start)), None)
    if not parts or size_ns is None:
        return Calibration()
    since = int(installed_leap_table().instants([mjd_of_date(datetime.date(max(int(parts[2]), 1981), 1, 1))])[0])
    source = f"{CONVENTIONAL} {parts[0]}"
    return Calibration(_terms(name, size_ns, source, ageing_ns(instant - since), f"since {parts[2]}"))


def _terms(name: str, size_ns: float, source: str, age_ns: float, since: str) -> tuple[Term, ...]:
    return (
        Term("calibration", f"Calibration of {name}", size_ns / 1e9, source),
        Term("calibration", f"Age of the calibration of {name}", age_ns / 1e9, since),
    )


def _instant(file: CggttsFile, row: int) -> int:
    starts = sorted(file.tracks[["mjd", "start_s"]][[0, -1]].tolist())
    return int(installed_leap_table().instants([starts[row][0]], [starts[row][1] * SECOND])[0])


def _recorded(path: Path, instant: int, applied: Delays | None, end: StationSignal, name: str) -> Calibration | None:
    """From the receiver whose delays at that time are those that were `applied`."""
    if not (folder := station_folder(path.parent)):
        return None
    from ...station.folder.station import Station

    keys = end.delay_keys
    try:
        station = Station.load(folder)
        receivers = [one for one in station.config.observing_receivers if station.is_calibrated(one, instant)]
        known = {one: station.known_delays(one, instant) for one in receivers}
    except RefsysError:
        return None
    receivers = [one for one in receivers if _are_those(known[one], applied, keys)]
    if len(receivers) != 1:
        return None
    delays, entries = known[receivers[0]], station.record.calibrations(receivers[0], instant)
    if len(sizes := [u for key in keys if (u := delays.per_code[key].u) is not None]) < len(keys):
        return None
    weights = _weights(keys)
    between_ns = min(math.hypot(*sizes), max(_UNSTATED_NS, max(sizes) - min(sizes)))
    parts = [delays.cable] * (delays.form == "INT") + [delays.reference] * (delays.form != "TOT")
    cables = [_UNSTATED_NS if one is None or one.u is None else one.u for one in parts]
    size_ns = math.hypot(max(sizes), sum(weights[1:]) * between_ns, *cables)
    source = f"the station's record, CAL_ID {delays.cal_id}"
    if dated := [entries[key] for key in keys if key in entries]:
        oldest = max(dated, key=lambda entry: entry.ageing_ns(instant))
        age = oldest.ageing_ns(instant), f"since {oldest.measured or oldest.valid_from:%Y-%m-%d}"
    elif conventional := by_convention(delays.cal_id, instant, name).terms:
        age = conventional[1].size * 1e9, conventional[1].source
    else:
        return None  # nothing tells its age
    slopes = {
        key: one.value
        for entry in station.record.in_force(receivers[0], instant)
        for key, one in entry.temperature_ns_per_k.items()
    }
    ns_per_k = (
        sum(a * slopes[key] for a, key in zip(weights, keys, strict=True)) if slopes.keys() >= set(keys) else None
    )
    return Calibration(_terms(name, size_ns, source, *age), ns_per_k)


def _are_those(known: "KnownDelays", applied: Delays | None, keys: tuple[str, ...]) -> bool:
    if not all(key in known.per_code and key in SIGNALS for key in keys):
        return False
    try:
        return applied is None or all(
            abs(known.as_delays().total_ns(key) - applied.total_ns(key)) <= 3 * _HEADER_ROUNDING_NS for key in keys
        )
    except RefsysError:
        return False


def _weights(keys: tuple[str, ...]) -> tuple[float, ...]:
    """The weight of each code's delay in a track."""
    if len(keys) == 1:
        return (1.0,)
    return ionosphere_free_weights(*(carrier_frequency(SIGNALS[key].system, SIGNALS[key].band) for key in keys))
