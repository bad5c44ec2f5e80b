"""A receiver's files follow the time in its own messages, and are cut between two of them."""

from collections import deque
from collections.abc import Callable
from typing import Final

from ....core.readings import ReceiverOutput, TimeMark
from ....core.time import MILLISECOND, MINUTE, SECOND, day_start, gps_day
from ....drivers.roles import Receiver, ReceiverDecoder
from ...folder.archive.journal import Received, Stamp
from ..clock import StationClock
from ..live import Stamped
from .recorder import Recorder
from .scribe import EntryQueue

_LONGEST_HOLD: Final = 3 * SECOND
_IDLE: Final = 300 * MILLISECOND


class ReceiverRecorder(Recorder):
    def __init__(
        self,
        queue: EntryQueue,
        driver: type[Receiver],
        clock: StationClock,
        on_output: Callable[[Stamp, ReceiverOutput], None],
    ) -> None:
        super().__init__(queue, clock)
        self._on_output = on_output
        self.decoder_failure: Exception | None = None
        self._driver = driver
        self._decoder: ReceiverDecoder = driver.decoder(measurements=False)
        self._second: int | None = None
        self._last_arrival_ns = 0
        self._held: deque[Received] = deque()
        self._fed = self._released = 0

    def opened(self, address: str) -> None:
        with self._lock:
            super().opened(address)
            self._second = None
            self._restart_decoder()

    def sync(self) -> int:
        with self._lock:
            if self._held and self._clock.age_s(self._held[0].stamp) * SECOND > _LONGEST_HOLD:
                self._release(self._fed)
        return super().sync()

    def _restart_decoder(self) -> None:
        self._decoder = self._driver.decoder(self._clock.rough(self._clock.stamp()), measurements=False)
        self._fed = self._released = 0

    def _first_day(self, stamp: Stamp) -> int | None:
        return self._if_begun(gps_day(self._expected_time(stamp) or stamp.instant))

    def _expected_time(self, stamp: Stamp) -> int | None:
        mark = self._state.gnss_time
        return mark.value + stamp.monotonic_ns - mark.stamp.monotonic_ns if mark else None

    def _before_note(self, stamp: Stamp) -> None:
        self._release(self._fed)

    def _receive(self, stamp: Stamp, data: bytes) -> None:
        if self._past_midnight(stamp) > 2 * MINUTE and stamp.monotonic_ns - self._last_arrival_ns > _IDLE:
            self._release(self._fed)
            self.day = None
        self._last_arrival_ns = stamp.monotonic_ns
        self._held.append(Received(stamp, data))
        self._fed += len(data)
        try:
            output = self._decoder.feed(data)
        except Exception as error:  # the bytes matter more than their meaning
            self.decoder_failure = error
            self._release(self._fed)
            self._restart_decoder()
            return
        for mark in output.time_marks:
            self._follow_mark(mark)
        if output.time_marks:
            self._state.gnss_time = Stamped(output.time_marks[-1].second, stamp)
        # A message tells its time only when it is whole, so at midnight its first bytes wait for their file.
        at_midnight = -SECOND <= self._past_midnight(stamp) <= 2 * MINUTE
        if not at_midnight or (self._held and stamp.monotonic_ns - self._held[0].stamp.monotonic_ns > _LONGEST_HOLD):
            self._release(self._fed)
        elif output.time_marks:
            self._release(output.time_marks[-1].end)
        self._on_output(stamp, output)

    def _past_midnight(self, stamp: Stamp) -> int:
        """Counted from the end of the open file's day; far below zero if that is not known."""
        expected = self._expected_time(stamp)
        return -MINUTE if expected is None or self.day is None else expected - day_start(self.day + 1)

    def _follow_mark(self, mark: TimeMark) -> None:
        day = gps_day(mark.second)
        if self.day is None:
            self.day = day
        elif self.day not in (day, gps_day(mark.second + MINUTE)):
            self._release(mark.start if mark.start >= self._released else mark.end)
            self.day = day
        self._second = mark.second // SECOND

    def _release(self, end: int) -> None:
        """Write what is held, up to this position of the stream."""
        while self._held and self._released < end:
            stamp, data, _ = self._held.popleft()
            size = min(end - self._released, len(data))
            if size < len(data):
                self._held.appendleft(Received(stamp, data[size:]))
            self._released += size
            self._put(Received(Stamp(stamp.posix_ns, stamp.monotonic_ns, self._second), data[:size]))
