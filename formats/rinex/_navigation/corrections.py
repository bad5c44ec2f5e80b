"""Ionosphere models, offsets between time scales and leap seconds: in the header, or in version 4's records."""

import itertools
from collections import Counter
from typing import Final

import numpy as np

from ....core.arrays import Integers
from ....core.navigation import IonosphereModel, LeapAnnouncement, Navigation, TimeOffset
from ....core.time import (
    BEIDOU_FIRST_WEEK,
    DAY,
    GPS_EPOCH_MJD,
    GPS_MINUS_BEIDOU,
    HOUR,
    SECOND,
    WEEK,
    from_calendar,
    resolve_week,
)
from .._text.faults import Faults
from .._text.header import Header, Record
from .layout import IONOSPHERE_NAMES, TIME_OFFSET_LABEL
from .records import Records

_SYSTEMS: Final = {name: system for system, name in IONOSPHERE_NAMES.items()}
# Before version 3.04 Galileo − GPS, with the same sign, was called GPGA.
_RENAMED: Final = {"GPGA": "GAGP"}
# The last bit of α0…α3 and β0…β3, each of which is broadcast in eight bits.
_KLOBUCHAR_STEPS: Final = 2.0 ** np.array([-30, -27, -24, -24, 11, 14, 16, 16])


def from_header(header: Header, system: str, middle: int, faults: Faults) -> Navigation:
    """`system` is the file's, for version 2. `middle`, an instant in the file, dates what has no date."""
    halves: dict[tuple[str, str], dict[str, tuple[float, ...]]] = {}
    offsets, leaps = [], []
    for record in header.records:
        try:
            if record.label in ("ION ALPHA", "ION BETA"):
                halves.setdefault((system, ""), {})[record.label[4]] = _coefficients(record, 2, faults)
            elif record.label == "IONOSPHERIC CORR" and (owner := _SYSTEMS.get(record.text(0, 3).upper())):
                half = record.text(3, 4).upper() or "A"
                mark = "" if record.text(53, 54) else record.text(53, 60)  # a shifted number is no mark
                halves.setdefault((owner, mark), {})[half] = _coefficients(record, 5, faults)
            elif record.label in (TIME_OFFSET_LABEL, "DELTA-UTC: A0,A1,T,W", "CORR TO SYSTEM TIME"):
                offsets.append(_time_offset(record, system, middle, faults))
            elif record.label == "LEAP SECONDS" and record.text(0, 9):
                leaps.append(_leap(record, middle, faults))
        except (ValueError, OverflowError):
            faults.add(record.line, f"{record.label} is unreadable and was left out")
    # A merged file has a model for each hour or satellite. A single one stands for the whole file.
    counts = Counter(owner for owner, _ in halves)
    models = (
        _model(owner, parts, _marked_time(mark, middle) if counts[owner] > 1 else middle, mark[-2:].strip())
        for (owner, mark), parts in halves.items()
    )
    return Navigation(ionosphere=tuple(filter(None, models)), time_offsets=tuple(offsets), leaps=tuple(leaps))


def from_records(records: Records, chosen: Integers, faults: Faults) -> Navigation:
    """Version 4's ION and STO records."""
    labels, readable = records.labels(chosen)
    models, offsets = [], []
    rows = zip(chosen.tolist(), labels.tolist(), readable, records.values(chosen, 8).tolist(), strict=True)
    for index, label, is_readable, values in rows:
        mark = records.marks[index]
        time = label + (GPS_MINUS_BEIDOU if mark.system == "C" else 0)
        numbers = values[4:6] if mark.kind == "STO" else values[: 3 if mark.system == "E" else 8]
        if not is_readable or not np.isfinite(numbers).all():
            faults.add(records.lines.first_number + int(records.line[index]), "a record is damaged and was left out")
        elif mark.kind == "STO":
            source = mark.system + mark.number.zfill(2) if mark.number else ""
            offsets.append(TimeOffset(records.text(index)[24:28], numbers[0], numbers[1], time, source))
        else:
            models.append(IonosphereModel(mark.system, tuple(numbers), time))
    return Navigation(ionosphere=tuple(models), time_offsets=tuple(offsets))


def _coefficients(record: Record, column: int, faults: Faults) -> tuple[float, ...]:
    return tuple(record.numbers(range(column, column + (37 if record.text(0, 3).upper() == "GAL" else 49), 12), faults))


def _model(system: str, halves: dict[str, tuple[float, ...]], time: int, number: str) -> IonosphereModel | None:
    coefficients = halves.get("A", ())[:3] if system == "E" else halves.get("A", ()) + halves.get("B", ())
    # A receiver that has heard no model writes zeros.
    sound = any(coefficients) if len(coefficients) == 3 else len(coefficients) == 8 and _was_broadcast(coefficients)
    return IonosphereModel(system, coefficients, time, int(number) if number.isdecimal() else 0) if sound else None


def _was_broadcast(coefficients: tuple[float, ...]) -> bool:
    """Merged files also hold some receivers' stray memory, such as 25.25 or 2.3e-41 for an α."""
    steps = np.abs(coefficients) / _KLOBUCHAR_STEPS
    return bool(steps.max() < 129 and steps[:4].max() > 0.5)


def _marked_time(mark: str, middle: int) -> int:
    """The letters A to X name the hour of transmission."""
    hour = ord(mark[:1].upper() or " ") - ord("A")
    return middle - middle % DAY + hour * HOUR + HOUR // 2 if 0 <= hour < 24 else middle


def _time_offset(record: Record, system: str, middle: int, faults: Faults) -> TimeOffset:
    if record.label == "CORR TO SYSTEM TIME":
        *date, a0 = record.numbers((0, 6, 12, 18, 40), faults)
        year, month, day = map(int, date)
        reference = from_calendar(year, month, day) if 1980 <= year < 2200 else middle
        return TimeOffset("SBUT" if system == "S" else "GLUT", a0, 0.0, reference)
    if record.label == TIME_OFFSET_LABEL:
        scales, source, edges = record.text(0, 4).upper(), record.text(51, 56), (4, 22, 38, 45, 50)
        source = source if source[:1].isalpha() else ""  # digits there are those of a shifted week
    else:
        scales, source, edges = {"E": "GAUT", "J": "QZUT"}.get(system, "GPUT"), "", (3, 22, 41, 50, 59)
    a0, a1, seconds, week = record.numbers(edges, faults)
    reference = middle
    if seconds or week:
        is_beidou = scales.startswith("BD")
        reference = (
            _gps_week(int(week), is_beidou, middle) * WEEK + int(seconds) * SECOND + is_beidou * GPS_MINUS_BEIDOU
        )
    return TimeOffset(_RENAMED.get(scales, scales), a0, a1, reference, source)


def _gps_week(week: int, is_beidou: bool, near: int) -> int:
    """Headers have weeks whole, of eight bits or of ten, and for BeiDou in its own count or in GPS's."""
    if is_beidou and abs(week - near // WEEK) > BEIDOU_FIRST_WEEK // 2:
        return resolve_week(week + BEIDOU_FIRST_WEEK, 8 if week < 256 else 10, near)
    return resolve_week(week, 8 if week < 256 else 10, near)


def _leap(record: Record, middle: int, faults: Faults) -> LeapAnnouncement:
    edges = range(0, 25, 6)
    if not record.text(0, 6) or record.content[5:7].isdecimal():  # shifted, so that 18 would be 1 and 8
        if not (count := sum(1 for _ in itertools.takewhile(str.isdecimal, record.content.split()))):
            raise ValueError(record.content)
        edges = edges[: 1 + count]
    current, future, week, day = map(int, [*record.numbers(edges, faults), 0, 0, 0, 0][:4])
    is_beidou = record.text(22, 30).upper().strip("0123456789 ") in ("BDS", "BDT")
    ahead = GPS_MINUS_BEIDOU // SECOND if is_beidou else 0
    if abs(future - current) != 1 or not (week or day):
        return LeapAnnouncement(current + ahead, current + ahead)
    # The leap ends that day. GPS counts the days of the week from 1, BeiDou from 0.
    effective = GPS_EPOCH_MJD + 7 * _gps_week(week, is_beidou, middle) + day + is_beidou
    return LeapAnnouncement(current + ahead, future + ahead, effective)
