"""Check whose file it is, and put it into the archive under the set-up of its own time.

A cable tells the set-up of its bytes by their arrival. A file may come days later, so the set-up of a receiver that
logs by itself is declared in the set-up record whenever a start finds it changed, and each file is cut by those dates.
"""

import math
import re
from collections.abc import Sequence
from typing import Any, Final

from ....core.errors import DataError, RefsysError
from ....core.time import DAY, HOUR, MINUTE, SECOND, date_of_mjd, day_start, gps_day, mjd_of_date
from ....station.folder.alarms import utc_text
from ....station.folder.archive.journal import Stamp
from ....station.folder.archive.parts import list_parts
from ....station.folder.archive.reader import last_by_cable
from ....station.folder.archive.taken import Coverage, FileNote, add_file, note_of
from ....station.folder.layout import CONFIG_NAME
from ....station.folder.ledger import read_day
from ....station.folder.setup.model import Setup
from ....station.folder.setup.periods import FOR_EVER
from ....station.folder.setup.record import Declaration, add_to_setup_record, lines_of
from ....station.folder.station import Station
from ....timing.survey import check_position
from ._contents import Contents

_ELSEWHERE_M: Final = 100.0
_SLIVER: Final = MINUTE
"""A file that is cut at midnight UTC reaches that far into another day of GPS time, and is not kept twice for it."""


def declare_setup(station: Station, receiver: str, applied: int | None) -> str | None:
    """Returns a sentence if the set-up has changed. It was `applied` at a start or reload; None if that is in doubt.

    A wrong date is accepted after a day. So one before the newest file's day still counts as in doubt, and a
    declaration that turns out to lie in the future is made again.
    """
    archive, setup = station.archive_name(receiver), station.setup(receiver)
    lines, after = lines_of(station.folder, archive, Declaration), last_by_cable(station.archive(receiver))
    last = lines[-1] if lines else None
    newest = max((part.mjd or 0 for part in list_parts(station.archive(receiver)) if part.taken), default=0)
    applied = applied if applied and gps_day(applied + DAY) >= newest else None
    if last and last.setup == setup and last.after >= after and last.start <= (applied or FOR_EVER) + HOUR:
        return None
    # Until a file has been taken, an edit only corrects the first attempt.
    is_first = not last or after > last.after or not newest
    if not is_first and applied is None:
        raise RefsysError("The set-up has changed, and that cannot be dated while the computer's date is in doubt.")
    start = 0 if is_first else (applied or 0) // SECOND * SECOND
    add_to_setup_record(station.folder, Declaration(archive=archive, start=start, after=after, setup=setup))
    if is_first:
        return None
    return (
        f"The edited set-up of {receiver} applies to its data from {utc_text(start)} on. If it held earlier, say so "
        "with 'refsys setup correct'."
    )


def declared_times(station: Station, receiver: str) -> list[Coverage]:
    """The set-up of each time for which files are taken."""
    lines = lines_of(station.folder, station.archive_name(receiver), Declaration)
    since = station.config.receivers[receiver].log_files
    earliest = max((line.after + SECOND for line in lines), default=0)
    if since and since.since:
        earliest = max(earliest, day_start(mjd_of_date(since.since)))
    times, end = [], FOR_EVER
    for line in reversed(lines):
        if (start := max(line.start, earliest)) <= end:
            times.append(Coverage(start, end, {"setup": line.setup.stored()}))
            end = start - SECOND
    return times[::-1]


def covered(contents: Contents, times: Sequence[Coverage]) -> list[Coverage]:
    return [
        Coverage(max(first, time.first), min(last, time.last), time.connection)
        for first, last in contents.runs
        for time in times
        if max(first, time.first) <= min(last, time.last)
    ]


def serial_of(contents: Contents) -> str:
    """Empty if the file states none."""
    return "" if _plain(contents.site.receiver_serial) in ("", "unknown", "na") else contents.site.receiver_serial


def check_origin(contents: Contents, then: Setup, known_serial: str, today: Setup) -> str:
    """Raise if it is of another receiver. Returns its serial number as the station writes it, if that is confirmed.

    What station.toml says today is accepted too, since a receiver is replaced before that is edited.
    """

    def foreign(cause: str) -> DataError:
        return DataError(f"{contents.name} is a file of another receiver: {cause}.")

    if contents.content == "raw" and contents.protocol != then.receiver_driver.extension:
        raise foreign(f"it holds {contents.protocol.upper()}, and the model at its time was {then.driver}")
    expected = [one for one in (then.serial or known_serial, today.serial) if one]
    same = [one for one in expected if _plain(one) == _plain(serial_of(contents))]
    if expected and serial_of(contents) and not same:
        raise foreign(
            f"its serial number is '{serial_of(contents)}', not '{expected[0]}'. If the receiver was replaced, "
            f"give the new serial in {CONFIG_NAME}"
        )
    distances = [_distance_m(contents, one) for one in {then.receiver.position, today.receiver.position} if one]
    if distances and min(distances) > _ELSEWHERE_M:
        raise foreign(f"its antenna is {min(distances):.0f} m from the position in {CONFIG_NAME}")
    return same[0] if same else ""


def days_of(contents: Contents, spans: Sequence[Coverage]) -> dict[int, list[Coverage]]:
    """The days with which the file is kept, and its spans in each."""
    if contents.content == "navigation":
        stray = len(contents.seconds) // 5  # a day's file also has some ephemerides of the days around it
        first, last = contents.seconds[[stray, -1 - stray]].tolist()
        return {mjd: [] for mjd in range(gps_day(first), gps_day(last) + 1)}
    days: dict[int, list[Coverage]] = {}
    for first, last, connection in spans:
        own = range(gps_day(min(first + _SLIVER, last)), gps_day(max(last - _SLIVER, min(first + _SLIVER, last))) + 1)
        for mjd in own:
            start, end = (
                first if mjd == own[0] else day_start(mjd),
                last if mjd == own[-1] else day_start(mjd + 1) - SECOND,
            )
            days.setdefault(mjd, []).append(Coverage(start, end, connection))
    return days


def new_days(
    station: Station, receiver: str, contents: Contents, spans: Sequence[Coverage], warnings: list[str]
) -> dict[int, list[Coverage]]:
    """As `days_of`, less those that have this file already, and those whose raw data were removed."""
    parts, days = list_parts(station.archive(receiver)), {}
    for mjd, own in days_of(contents, spans).items():
        present = [part for part in parts if part.mjd == mjd]
        record = read_day(station.folder, station.archive_name(receiver), mjd)
        notes = [note for part in present if part.taken and (note := note_of(part)) and note.sha256 == contents.sha256]
        held = [span for note in notes for span in note.spans]
        if record and record.final and not present:
            warnings.append(f"{contents.name}: the raw data of {date_of_mjd(mjd)} were removed, so it gets no more.")
        elif not notes or any(not any(o.first <= one.first and one.last <= o.last for o in held) for one in own):
            days[mjd] = own
    return days


def archive_file(
    station: Station, receiver: str, contents: Contents, model: str, days: dict[int, list[Coverage]], stamp: Stamp
) -> None:
    runs = [contents.seconds[[0, -1]].tolist()] if contents.content == "navigation" else contents.runs
    facts: dict[str, Any] = {"name": contents.name, "sha256": contents.sha256, "content": contents.content}
    for mjd, spans in days.items():
        note = FileNote(**facts, model=model, first=runs[0][0], last=runs[-1][1], spans=tuple(spans))
        add_file(station.archive(receiver), mjd, contents.path, contents.extension, note, stamp)


def _plain(serial: str) -> str:
    return re.sub(r"[\W_]", "", serial).lstrip("0").casefold()


def _distance_m(contents: Contents, position: tuple[float, float, float]) -> float:
    """By its own ranges, or else by its header. 0 if neither can tell."""
    if len(contents.navigation):
        found = check_position(contents.samples, contents.navigation, position, _ELSEWHERE_M)
        return math.hypot(*found.offset_m) if found and found.is_wrong else 0.0
    stated = contents.site.position
    return math.dist(stated, position) if stated and any(stated) else 0.0
