"""The lines of a journal. docs/reference/archive.md defines the format."""

import json
from collections.abc import Mapping
from typing import Any, Final, NamedTuple, TypeAlias

from ....core.time import SECOND
from ....core.utc import installed_leap_table

FORMAT_VERSION: Final = 1

_LATEST_S: Final = 8 * 10**9  # nanoseconds in 64 bits hold a little more
_LATEST: Final = _LATEST_S * SECOND


class Stamp(NamedTuple):
    """A moment by the station's three clocks."""

    posix_ns: int
    monotonic_ns: int
    """Comparable within one run of the daemon."""
    gps_second: int | None
    """Seconds since the GPS epoch, roughly, once a receiver has vouched for the time."""

    @property
    def instant(self) -> int:
        """GNSS time if there was any, else the host's. Good to a second or two."""
        if self.gps_second is None:
            return installed_leap_table().from_posix(self.posix_ns)
        return self.gps_second * SECOND


class Received(NamedTuple):
    stamp: Stamp
    data: bytes
    timed: bool = True
    """False for bytes whose journal line a crash cut off: `stamp` is then that of the line before."""


class Note(NamedTuple):
    stamp: Stamp
    kind: str
    content: Mapping[str, Any]


class Arrival(NamedTuple):
    """The journal's side of a `Received`."""

    stamp: Stamp
    end: int
    crc: int


Entry: TypeAlias = Received | Note


def format_line(record: Arrival | Note) -> bytes:
    posix_ns, monotonic_ns, gps_second = record.stamp
    clocks = f"{posix_ns} {monotonic_ns} {'-' if gps_second is None else gps_second}"
    if isinstance(record, Arrival):
        return f"{clocks} in {record.end} {record.crc:08x}\n".encode()
    return f"{clocks} {record.kind} {json.dumps(record.content)}\n".encode()


def parse_line(line: bytes) -> Arrival | Note | None:
    """None for a line that is damaged or has no end."""
    if not line.endswith(b"\n"):
        return None
    try:
        posix_ns, monotonic_ns, gps_second, kind, rest = line.split(b" ", 4)
        stamp = Stamp(int(posix_ns), int(monotonic_ns), None if gps_second == b"-" else int(gps_second))
        if abs(stamp.posix_ns) > _LATEST or abs(stamp.monotonic_ns) > _LATEST or abs(stamp.gps_second or 0) > _LATEST_S:
            return None
        if kind == b"in":
            end, crc = rest.split()
            return Arrival(stamp, int(end), int(crc, 16))
        content = json.loads(rest)
        return Note(stamp, kind.decode("ascii"), content) if isinstance(content, dict) else None
    except (ValueError, RecursionError):
        return None
