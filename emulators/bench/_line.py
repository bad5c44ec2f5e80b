"""The cable between an emulator and its port: its speed, and its faults."""

import re
from collections import deque
from collections.abc import Callable
from typing import Any, Final

from ...core.time import SECOND
from ..base import Emulator
from ..laboratory.faults import FOR_EVER, Fault
from ._ports import Port
from ._wrong_speed import misread

_BITS_PER_BYTE: Final = 10
_PIECES_A_SECOND: Final = 10
_BUFFER_LIMIT: Final = 1 << 20
_QUEUE_LIMIT: Final = 4096
_DEFAULT_LATENESS_S: Final = 10.0
_NONSENSE: Final = b"ZQ"
"""Put into a command, it makes one that the emulator refuses in its own way."""


class Wire:
    def __init__(self, emulator: Emulator[Any], port: Port, baud: int | None, now: Callable[[], int]) -> None:
        self.emulator = emulator
        self.port = port
        self._baud = baud
        self._now = now
        self._random = emulator.laboratory.random(f"line {emulator.name}")
        self._in_transit: deque[tuple[int, bytes, int | None]] = deque()
        self._first_baud = emulator.baud
        self._spoilt_commands: list[Fault] = []
        self.untaken = b""
        self._cut_next = False
        port.on_connect = self._connected
        port.on_data = self._received

    def next_event(self) -> int:
        if self.emulator.outbox:
            self._transmit()
        wake_at, arrival = self.emulator.wake_at, self._in_transit[0][0] if self._in_transit else FOR_EVER
        return arrival if wake_at is None or arrival < wake_at else wake_at

    def advance(self, now: int) -> bool:
        """Returns whether anything reached the port."""
        emulator, arrived = self.emulator, False
        if emulator.wake_at is not None and emulator.wake_at <= now:
            emulator.wake_at = None
            emulator.wake(now)
        if emulator.outbox:
            self._transmit()
        while self._in_transit and self._in_transit[0][0] <= now:
            _, data, baud = self._in_transit.popleft()
            if baud and (client_baud := self._other_speed(baud)):
                data = misread(data, baud, client_baud)
            if len(self.untaken) < _BUFFER_LIMIT and not emulator.suffers("silence", now):
                self.untaken += data
                self.flush()
                arrived = True
        return arrived

    def flush(self) -> None:
        if self.untaken:
            self.untaken = self.untaken[self.port.write(self.untaken) :]
            self.emulator.backlog = len(self.untaken)

    def fault_begins(self, fault: Fault) -> None:
        if fault.kind == "unplug":
            self.port.unplug()
        elif fault.kind == "cut_frame":
            self._cut_next = True
        elif fault.kind in self.emulator.faults:
            self.emulator.fault_begins(fault)
        elif fault.command:
            self._spoilt_commands.append(fault)

    def fault_ends(self, fault: Fault) -> None:
        if fault.kind == "unplug":
            self.port.plug()
        elif fault.kind in self.emulator.faults:
            self.emulator.fault_ends(fault)
        elif fault.command:
            self._spoilt_commands.remove(fault)

    def _speed(self) -> int | None:
        """The described speed holds until an awkward emulator is told to change its own."""
        emulator = self.emulator
        if emulator.awkward and self._first_baud and emulator.baud != self._first_baud:
            self._baud = None
        self._first_baud = self._first_baud or emulator.baud
        return self._baud or emulator.baud

    def _other_speed(self, baud: int) -> int | None:
        client_baud = self.port.client_baud() if self.emulator.awkward else None
        return None if client_baud == baud else client_baud

    def _transmit(self) -> None:
        """A message is delivered whole, when its last byte would arrive; an awkward emulator's, in pieces."""
        emulator = self.emulator
        baud = self._speed()
        for at, message in emulator.outbox:
            start, data = self._spoilt(at, message) if emulator.laboratory.faults else (at, message)
            if self._in_transit:
                start = max(start, self._in_transit[-1][0])
            size = baud // _BITS_PER_BYTE // _PIECES_A_SECOND + 1 if baud and emulator.awkward else len(data) or 1
            for end in range(size, len(data) + size, size):
                duration = min(end, len(data)) * _BITS_PER_BYTE * SECOND // baud if baud else 0
                if len(self._in_transit) < _QUEUE_LIMIT:
                    self._in_transit.append((start + duration, data[end - size : end], baud))
        emulator.outbox.clear()

    def _spoilt(self, at: int, message: bytes) -> tuple[int, bytes]:
        """When the message leaves, and what has become of it."""
        emulator = self.emulator
        data = message[: len(message) * 2 // 3] if self._cut_next else message
        self._cut_next = False
        if self._spoilt_commands and data.isascii():
            data = data.replace(_NONSENSE, b"")  # from an echo
        if (fault := emulator.suffers("terminator", at)) and fault.terminator and data.isascii():
            data = re.sub(rb"\r\n?|\n", fault.terminator.encode(), data)
        if emulator.suffers("garbage", at):
            data = self._random.bytes(int(self._random.integers(1, 64))) + data
        late = emulator.suffers("late_reply", at)
        return at + round((late.size or _DEFAULT_LATENESS_S) * SECOND) if late else at, data

    def _connected(self) -> None:
        self.untaken, self.emulator.backlog = b"", 0
        if self.port.address.startswith("socket:"):
            # What was meant for one connection never reaches the next. A serial line has no such notion.
            self._in_transit.clear()
        self.emulator.connected(self._now())

    def _received(self, data: bytes) -> None:
        emulator, now = self.emulator, self._now()
        if emulator.suffers("silence", now):
            return
        if (baud := self._speed()) and (client_baud := self._other_speed(baud)):
            data = misread(data, client_baud, baud)
        if emulator.suffers("echo", now):
            emulator.send(data, now)
        for fault in self._spoilt_commands:
            data = _spoil(data, fault)
        if data:
            emulator.receive(data, now)


def _spoil(data: bytes, fault: Fault) -> bytes:
    """The command must come in one piece, as it does from a program."""
    between_words = rb"(?:(?<![A-Za-z])|(?![A-Za-z]))"
    command = between_words + re.escape((fault.command or "").encode()) + between_words
    if fault.kind == "ignored_command":
        return re.sub(rb"(?i)[^\r\n]*" + command + rb"[^\r\n]*[\r\n]*", b"", data)
    return re.sub(b"(?i)" + command, lambda found: re.sub(rb"(?=[A-Za-z])|$", _NONSENSE, found[0], count=1), data)
