"""A day of OpenTTP's logs as the archive's entries: bytes, each with the time at which they came.

Only the computer's second was logged. So messages and readings are put where they usually come within that second,
which pairs them by the computer's second, as OpenTTP does.
"""

import bisect
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Final

from ....core.time import MILLISECOND, SECOND, day_start
from ....core.utc import installed_leap_table
from ....drivers.receivers.ublox.decoder import UbxDecoder
from ....drivers.receivers.ublox.frames import CHECKSUM_SIZE, frame
from ....formats.files import read_chunks
from ....formats.openttp.logs import LoggedReading, is_native, read_ubx_messages
from ....station.folder.archive.journal import Received, Stamp

COUNTER_MODEL: Final = "53230a"
"""Readings are archived in this model's form, which has digits enough for any counter."""

_MESSAGE_DELAY: Final = 250 * MILLISECOND
_READING_DELAY: Final = 20 * MILLISECOND
_SECONDS_DECODED_TOGETHER: Final = 300
_AROUND_A_STEP_S: Final = 10


class LoggedDay:
    """Take the receiver's entries first: they tell GPS time to the counter's."""

    def __init__(self, mjd: int, warnings: list[str]) -> None:
        self._mjd, self._warnings = mjd, warnings
        self._posix_s: list[int] = []
        self._gps_minus_posix_s: list[int] = []
        self._repeated: set[int] = set()
        """The computer's seconds around those that it went through twice."""

    def messages(self, path: Path) -> Iterator[Received]:
        latest_s = 0
        for posix_s, gps_second, data in self._native(path) if is_native(path) else self._stamped(path):
            latest_s = self._follow(latest_s, posix_s)
            if gps_second is not None and latest_s == posix_s:
                self._posix_s.append(posix_s)
                self._gps_minus_posix_s.append(gps_second - posix_s)
            yield Received(Stamp(posix_s * SECOND, latest_s * SECOND + _MESSAGE_DELAY, gps_second), data)

    def readings(self, logged: list[LoggedReading], path: Path) -> Iterator[Received]:
        latest_s = 0
        for reading in logged:
            latest_s = self._follow(latest_s, reading.posix_s)
        sure = [reading for reading in logged if reading.posix_s not in self._repeated]
        if doubtful := len(logged) - len(sure):
            self._warnings.append(f"{path}: the computer's clock went back, so {doubtful} readings were left out.")
        for posix_s, interval_s in sure:
            digits, exponent = f"{interval_s:+.14E}".split("E")
            stamp = Stamp(posix_s * SECOND, posix_s * SECOND + _READING_DELAY, self._gps_second(posix_s))
            yield Received(stamp, f"{digits}E{int(exponent):+04d}\n".encode())

    def _follow(self, latest_s: int, posix_s: int) -> int:
        if posix_s < latest_s and not {posix_s, latest_s + _AROUND_A_STEP_S} <= self._repeated:
            self._repeated.update(
                range(max(posix_s, latest_s - 86_400) - _AROUND_A_STEP_S, latest_s + _AROUND_A_STEP_S + 1)
            )
        return max(latest_s, posix_s)

    def _gps_second(self, posix_s: int) -> int:
        if not self._posix_s:
            return installed_leap_table().from_posix(posix_s * SECOND) // SECOND
        return posix_s + self._gps_minus_posix_s[max(bisect.bisect(self._posix_s, posix_s) - 1, 0)]

    def _stamped(self, path: Path) -> Iterator[tuple[int, int | None, bytes]]:
        decoder = UbxDecoder(day_start(self._mjd), measurements=False)
        seconds, position, named = self._frames_by_second(path), 0, None
        while block := list(itertools.islice(seconds, _SECONDS_DECODED_TOGETHER)):
            marks = decoder.feed(b"".join(data for _, data in block)).time_marks[::-1]
            for posix_s, data in block:
                position += len(data)
                while marks and marks[-1].end <= position:
                    named = marks.pop().second // SECOND
                yield posix_s, named, data

    def _frames_by_second(self, path: Path) -> Iterator[tuple[int, bytes]]:
        damaged = 0
        messages = read_ubx_messages(path, self._mjd, self._warnings)
        for posix_s, group in itertools.groupby(messages, lambda message: message.posix_s):
            frames = []
            for _, number, content in group:
                whole = frame(number, content[:-CHECKSUM_SIZE]) if CHECKSUM_SIZE <= len(content) < 1 << 16 else b""
                if whole and whole.endswith(content):
                    frames.append(whole)
                else:
                    damaged += 1
            if frames:
                yield posix_s, b"".join(frames)
        if damaged:
            self._warnings.append(f"{path}: {damaged} messages fail their checksum, and were left out.")

    def _native(self, path: Path) -> Iterator[tuple[int, int | None, bytes]]:
        """There are no stamps, so the computer's clock is taken to have been right."""
        decoder, leaps = UbxDecoder(day_start(self._mjd), measurements=False), installed_leap_table()
        held, position, named = b"", 0, None
        for chunk in read_chunks(path, self._warnings, 1 << 16):
            held += chunk
            for mark in decoder.feed(chunk).time_marks:
                if named is not None and mark.second != named and mark.start > position:
                    yield leaps.to_posix(named) // SECOND, named // SECOND, held[: mark.start - position]
                    held, position = held[mark.start - position :], mark.start
                named = mark.second
        if named is not None:
            yield leaps.to_posix(named) // SECOND, named // SECOND, held
