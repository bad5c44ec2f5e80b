"""The station's idea of the time, and how far it may be relied on.

GNSS time, carried on by the monotonic clock, is always sure. The computer's date is sure if its time service vouches
for it, or if it agrees with the last sure time. A date that does neither may be right, after a long stop, or may come
from a dead battery. It decides nothing that lasts until it has run on for a day with nothing against it.
"""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Final, NamedTuple

from ...core.errors import DataError
from ...core.host import Host
from ...core.time import DAY, HOUR, MINUTE, SECOND, day_start, gps_day
from ...formats.stored import Stored
from ..folder.archive.journal import Stamp
from ..folder.archive.parts import instrument_folders, list_parts
from ..folder.archive.writer import inspect_ending
from .live import InstrumentState, Stamped

_FRESH: Final = 10 * SECOND
_WAIT_FOR_GNSS: Final = 900 * SECOND
_AGREEMENT: Final = 30 * MINUTE
"""A day is over no sooner than this after its end, so a date that is ahead by less ends none too early."""
_NAMES_FILES_AFTER: Final = HOUR
_ACCEPTED_AFTER: Final = DAY
_RECORD: Final = "state/date.json"


class _LastSure(Stored):
    gps_second: int


class _Moment(NamedTuple):
    instant: int
    monotonic_ns: int

    def carried_to(self, stamp: Stamp) -> int:
        return self.instant + stamp.monotonic_ns - self.monotonic_ns


class StationClock:
    def __init__(self, host: Host, receivers: Sequence[InstrumentState], folder: Path) -> None:
        self._host = host
        self._receivers = receivers
        self._inherited: Stamped[int] | None = None
        self._path = folder / _RECORD
        self._started_ns = host.monotonic_ns()
        recorded = _recorded_time(folder)
        self._sure = None if recorded is None else _Moment(recorded, self._started_ns)
        self._doubted: _Moment | None = None
        self._saved_ns = self._started_ns - DAY

    def stamp(self) -> Stamp:
        """Now. The first receiver that is up to date tells the time, or else the last that did."""
        monotonic_ns = self._host.monotonic_ns()
        best = None
        for receiver in self._receivers:
            if (mark := receiver.gnss_time) and (not best or mark.stamp.monotonic_ns > best.stamp.monotonic_ns):
                best = mark
                if monotonic_ns - mark.stamp.monotonic_ns < _FRESH:
                    break
        best = best or self._inherited
        second = (best.value + monotonic_ns - best.stamp.monotonic_ns) // SECOND if best else None
        return Stamp(self._host.posix_ns(), monotonic_ns, second)

    def follow(self, receivers: Sequence[InstrumentState]) -> None:
        """After a reload. Until a new receiver has the time, that of the one it replaces is carried on."""
        marks = [receiver.gnss_time for receiver in self._receivers if receiver.gnss_time]
        latest = max(marks, key=lambda mark: mark.stamp.monotonic_ns, default=self._inherited)
        self._inherited, self._receivers = latest if receivers else None, receivers

    def age_s(self, stamp: Stamp) -> float:
        return (self._host.monotonic_ns() - stamp.monotonic_ns) / SECOND

    def awaits_gnss(self, stamp: Stamp) -> bool:
        """A receiver may yet tell a better date than the computer's."""
        if stamp.gps_second is not None or self._since_start(stamp) >= _WAIT_FOR_GNSS:
            return False
        return not all(receiver.paused for receiver in self._receivers)

    def is_sure(self, stamp: Stamp) -> bool:
        """Ask this before sealing, deleting, sending, steering or recording anything under a date."""
        if stamp.gps_second is None and not self._is_credible(stamp):
            return False
        self._sure, self._doubted = _Moment(stamp.instant, stamp.monotonic_ns), None
        return True

    def day(self, stamp: Stamp) -> int | None:
        """The MJD in GPS time that may name a file of the archive. A doubtful date never names a past day."""
        if stamp.gps_second is not None:
            return gps_day(stamp.instant)
        if self.awaits_gnss(stamp):
            return None
        if self.is_sure(stamp) or (self._doubted_for(stamp) > _NAMES_FILES_AFTER and stamp.instant > self.rough(stamp)):
            return gps_day(stamp.instant)
        return None

    def rough(self, stamp: Stamp) -> int:
        """The time if it is sure, and else the least that it can be."""
        sure = self._sure
        return stamp.instant if self.is_sure(stamp) or not sure else sure.carried_to(stamp)

    def remember(self, at_once: bool = False) -> None:
        """Leave the time on the disk for the next start. It is not synced: the journals can stand in for it."""
        stamp = self.stamp()
        if (
            (at_once or stamp.monotonic_ns - self._saved_ns > 10 * MINUTE)
            and not self.awaits_gnss(stamp)
            and self.is_sure(stamp)
        ):
            self._saved_ns = stamp.monotonic_ns
            with contextlib.suppress(OSError):
                self._path.write_text(_LastSure(gps_second=stamp.instant // SECOND).as_json())

    def _since_start(self, stamp: Stamp) -> int:
        return stamp.monotonic_ns - self._started_ns

    def _is_credible(self, stamp: Stamp) -> bool:
        instant, sure, doubted = stamp.instant, self._sure, self._doubted
        if self._host.vouches_for_date():
            return True
        if instant <= 0:
            return False
        if not sure or -2 * MINUTE <= instant - sure.carried_to(stamp) <= _AGREEMENT:
            return True
        if not doubted or abs(instant - doubted.carried_to(stamp)) > MINUTE:
            self._doubted = _Moment(instant, stamp.monotonic_ns)
        return self._doubted_for(stamp) > _ACCEPTED_AFTER

    def _doubted_for(self, stamp: Stamp) -> int:
        doubted = self._doubted
        return stamp.monotonic_ns - doubted.monotonic_ns if doubted else 0


def _recorded_time(folder: Path) -> int | None:
    """None for a station that has logged nothing."""
    with contextlib.suppress(OSError, DataError):
        if last := _LastSure.load_if_sound(folder / _RECORD):
            return last.gps_second * SECOND
    with contextlib.suppress(OSError):
        parts = (part for archive in instrument_folders(folder / "raw") for part in list_parts(archive))
        dated = (part for part in parts if part.mjd and not part.taken)
        if newest := max(dated, key=lambda part: (part.mjd, part.number), default=None):
            start, line = day_start(newest.mjd or 0), inspect_ending(newest).last
            return min(max(line.stamp.instant, start), start + DAY) if line else start + DAY
    return None
