"""Give chrony a receiver's time, through its SOCK reference clock.

A sample pairs a second that the receiver named with the computer's clock when that message came. It is sent a
moment later, when the same second's reports on the antenna and the solution have come too, and only if nothing puts
it in doubt: chrony copes with silence, and cannot tell a wrong sample from a wrong clock.
"""

import socket
import sys
from collections import deque
from collections.abc import Sequence
from typing import Final

import construct

from ...core.time import MILLISECOND, MINUTE, SECOND, date_of_mjd
from ...core.utc import LeapTable, installed_leap_table
from ...drivers.roles import ReceiverDecoder
from ..folder.alarms import Problem
from ..folder.settings.chrony import ChronySettings
from .context import Context
from .live import Stamped
from .service import Panel, Service

_LONG: Final = construct.Int64sn if sys.maxsize > 2**32 else construct.Int32sn
SAMPLE: Final = construct.Struct(
    "seconds" / _LONG,
    "microseconds" / _LONG,
    "offset_s" / construct.Float64n,  # true time − the computer's
    "pulse" / construct.Const(0, construct.Int32sn),
    "leap" / construct.Int32sn,
    construct.Padding(4),
    "magic" / construct.Const(0x534F434B, construct.Int32sn),
)
_LEAP_CODES: Final = {1: 1, -1: 2}
_LEAP_DAYS: Final = ((6, 30), (12, 31))

_LOOK_S: Final = 0.25
_SETTLE_S: Final = 0.3
_SILENCE_S: Final = 2.0
_STEADY_SECONDS: Final = 3
_JITTER: Final = 400 * MILLISECOND
_AROUND_A_LEAP: Final = 3 * SECOND
_ALARM_AFTER_S: Final = 300.0
_PIECES_KEPT: Final = 10_000


class ChronyFeed(Service):
    def __init__(self, context: Context, settings: ChronySettings) -> None:
        self._context = context
        self._name = settings.source(context.station.config)
        self._state = context.instruments[self._name]
        self._driver = context.station.config.receivers[self._name].receiver_driver
        self._path = context.station.folder / settings.socket
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._leaps = installed_leap_table()
        self._decoder: ReceiverDecoder | None = None
        """Only on a day that may end in a leap second, to hear of one that the table lacks."""
        self._pieces: deque[bytes] = deque(maxlen=_PIECES_KEPT)
        self._last: Stamped[int] | None = None
        self._steady = self._sent = 0
        self._offset_s: float | None = None
        self._doubt: str | None = "it has not given the time yet"
        self._failure: str | None = None

    def run(self) -> None:
        while self._context.pause(_LOOK_S):
            mark = self._state.gnss_time
            age_s = self._context.clock.age_s(mark.stamp) if mark else None
            if mark is None or age_s is None or age_s > _SILENCE_S:
                self._doubt = self._reported_doubt() or "it does not give the time"
            elif mark is not self._last and age_s >= _SETTLE_S:
                self._take(mark)

    def close(self) -> None:
        self._socket.close()

    def on_bytes(self, receiver: str, data: bytes) -> None:
        if self._decoder and receiver == self._name:
            self._pieces.append(data)

    def problems(self) -> Sequence[Problem]:
        if self._doubt:
            text = f"chrony gets no time from {self._name}: {self._doubt}."
            remedy = "Check the receiver. Until then the computer's clock follows chrony's other sources, or runs free."
            return [Problem("chrony-doubt", "warning", text, remedy, _ALARM_AFTER_S)]
        if self._failure:
            remedy = f"Check that chronyd runs with 'refclock SOCK {self._path}', and that this user may write there."
            return [Problem("chrony-socket", "warning", f"chrony cannot be reached: {self._failure}.", remedy, 20)]
        return []

    def panels(self) -> Sequence[Panel]:
        state = f"paused: {self._doubt}" if self._doubt else self._failure or "sending"
        offset = "" if self._offset_s is None else f"{self._offset_s * 1e3:+.1f} ms"
        columns = ("Receiver", "State", "Samples", "Message − computer")
        return [Panel("chrony", columns, [(self._name, state, str(self._sent), offset)])]

    def _take(self, mark: Stamped[int]) -> None:
        last, self._last = self._last, mark
        slip = (mark.value - last.value) - (mark.stamp.monotonic_ns - last.stamp.monotonic_ns) if last else _JITTER
        self._hear_of_leaps(mark.value)
        leaps = self._leap_table(mark.value)
        doubt = self._reported_doubt() or (None if leaps else "its count of leap seconds is not certain")
        self._steady = 0 if doubt or abs(slip) >= _JITTER else self._steady + 1
        self._doubt = doubt or ("its seconds do not come evenly" if self._steady < _STEADY_SECONDS else None)
        if leaps and not self._doubt:
            self._send(mark, leaps)

    def _reported_doubt(self) -> str | None:
        """The last word on each subject stands, however old."""
        status = {name: one.value for name, one in self._state.status.items()}
        doubts = {
            "it is not connected": not self._state.connected,
            "its antenna is open or shorted": status.get("antenna", "ok") != "ok",
            "it reports jamming": status.get("jammed"),
            "it has no valid time": status.get("time_valid") is False,
            "it uses no satellite": status.get("satellites") == 0,
            "its line is overloaded, so its messages come late": self._state.line_overloaded,
        }
        return next((doubt for doubt, holds in doubts.items() if holds), None)

    def _hear_of_leaps(self, second: int) -> None:
        date = date_of_mjd(int(self._leaps.days(second)[0]))
        if (date.month, date.day) not in _LEAP_DAYS:
            self._decoder = None
            return
        self._decoder = self._decoder or self._driver.decoder(second)
        data = b"".join(self._pieces.popleft() for _ in range(len(self._pieces)))
        for leap in self._decoder.feed(data).navigation.leaps:
            if leap.effective_mjd and abs(leap.future_s - leap.current_s) == 1:
                self._leaps = self._leaps.with_steps([(leap.effective_mjd, leap.future_s)])

    def _leap_table(self, second: int) -> LeapTable | None:
        """Ours while it is valid and the receiver agrees; after its end, with the receiver's count. Else none."""
        told = self._state.utc_offset.value if self._state.utc_offset else None
        mjd = int(self._leaps.days(second)[0])
        expired = mjd >= self._leaps.expires_mjd
        if told is None or told.source == "default":
            # A receiver that names UTC itself was converted by the same table, which then cancels.
            return None if expired and self._driver.observes else self._leaps
        # Around a leap, a receiver may change its count a little late.
        if told.gps_minus_utc_s in self._leaps.gps_minus_utc_at([second, second - MINUTE]):
            return self._leaps
        newer = expired and mjd > self._leaps.steps[-1][0]
        return self._leaps.with_steps([(mjd - 1, told.gps_minus_utc_s)]) if newer else None

    def _send(self, mark: Stamped[int], leaps: LeapTable) -> None:
        before, after = leaps.gps_minus_utc_at([mark.value - _AROUND_A_LEAP, mark.value + _AROUND_A_LEAP])
        if before != after:  # the computer's clock repeats a second there
            return
        mjd = int(leaps.days(mark.value)[0])
        today, tomorrow = leaps.gps_minus_utc_on([mjd, mjd + 1]).tolist()
        # Carried on to now, because chrony may have stepped the clock since the message came.
        host = self._context.host
        posix_ns, elapsed = host.posix_ns(), host.monotonic_ns() - mark.stamp.monotonic_ns
        self._offset_s = (leaps.to_posix(mark.value) + elapsed - posix_ns) / SECOND
        seconds, microseconds = divmod(posix_ns // 1000, 1_000_000)
        leap = _LEAP_CODES.get(tomorrow - today, 0)
        sample = {"seconds": seconds, "microseconds": microseconds, "offset_s": self._offset_s, "leap": leap}
        try:
            self._socket.sendto(SAMPLE.build(sample), str(self._path))
        except OSError as error:
            self._failure = f"{self._path}: {error.strerror or error}"
        else:
            self._failure = None
            self._sent += 1
