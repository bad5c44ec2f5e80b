"""The station's idea of the time: GNSS time carried on by the monotonic clock."""

from collections.abc import Sequence
from typing import Final

from ...core.host import Host
from ...core.time import SECOND, gps_day
from ..folder.archive.journal import Stamp
from .live import InstrumentState

_FRESH: Final = 10 * SECOND
_WAIT_FOR_GNSS: Final = 900 * SECOND


class StationClock:
    def __init__(self, host: Host, receivers: Sequence[InstrumentState]) -> None:
        self._host = host
        self._receivers = receivers
        self._started_ns = host.monotonic_ns()

    def stamp(self) -> Stamp:
        """Now. The first receiver that is up to date tells the time, or else the last that did."""
        monotonic_ns = self._host.monotonic_ns()
        best = None
        for receiver in self._receivers:
            if (mark := receiver.gnss_time) and (not best or mark.stamp.monotonic_ns > best.stamp.monotonic_ns):
                best = mark
                if monotonic_ns - mark.stamp.monotonic_ns < _FRESH:
                    break
        second = (best.value + monotonic_ns - best.stamp.monotonic_ns) // SECOND if best else None
        return Stamp(self._host.posix_ns(), monotonic_ns, second)

    def age_s(self, stamp: Stamp) -> float:
        return (self._host.monotonic_ns() - stamp.monotonic_ns) / SECOND

    def day(self, stamp: Stamp) -> int | None:
        """The MJD in GPS time. None while a receiver may yet tell a better date than the host's."""
        if stamp.gps_second is None and self._receivers and stamp.monotonic_ns - self._started_ns < _WAIT_FOR_GNSS:
            return None
        return gps_day(stamp.instant)
