"""What every link to an instrument offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Final, Literal, Self, TypeAlias

from ...core.errors import InstrumentError, InstrumentTimeoutError, LineSpeedError, LinkLostError
from ...core.host import Deadline, Host

REPLY_LIMIT: Final = 1 << 16
WRITE_TIMEOUT_S: Final = 5.0
OPEN_TIMEOUT_S: Final = 10.0

Tap: TypeAlias = Callable[[Literal["in", "out"], bytes], None]
"""Sees every byte as it passes, those that a driver discards too. The archive is a tap."""


@dataclass(frozen=True)
class Line:
    """Serial settings. Links that have none ignore them."""

    baud: int = 9600
    data_bits: int = 8
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: int = 1

    @property
    def framing(self) -> str:
        return f"{self.data_bits}{self.parity}{self.stop_bits}"

    def __str__(self) -> str:
        return f"{self.baud},{self.framing}"


class Transport(ABC):
    """An open link. Every failure is an InstrumentError that names the address."""

    replies_only: ClassVar[bool] = False
    """On such a bus nothing talks unasked, and to read without a query is an error."""
    has_heard: bool = False
    """At least one byte has come."""

    def __init__(self, address: str, host: Host) -> None:
        self.address = address
        self.host = host
        self.tap: Tap | None = None
        self._unread = bytearray()

    def read(self, timeout_s: float) -> bytes:
        """What has arrived, waiting up to `timeout_s` for the first byte. Empty if nothing came."""
        if self._unread:
            data = bytes(self._unread)
            self._unread.clear()
            return data
        return self._receive_tapped(timeout_s)

    def read_until(self, terminator: bytes, timeout_s: float) -> bytes:
        """The bytes up to and including `terminator`. After a time-out, a partial reply stays unread."""
        deadline = Deadline(self.host, timeout_s)
        while (position := self._unread.find(terminator)) < 0:
            if len(self._unread) > REPLY_LIMIT:
                self._unread.clear()
                raise LineSpeedError(f"{self.address}: a reply has no end; check the model and line speed.")
            data = self._receive_tapped(deadline.remaining_s)
            self._unread += data
            if deadline.passed and terminator not in self._unread:
                raise InstrumentTimeoutError(f"{self.address}: no reply within {timeout_s:g} s.")
        reply = bytes(self._unread[: position + len(terminator)])
        del self._unread[: len(reply)]
        return reply

    def put_back(self, data: bytes) -> None:
        """Have bytes that were read come again. The tap does not see them twice."""
        self._unread[:0] = data

    def write(self, data: bytes) -> None:
        self._send(data)
        if self.tap:
            self.tap("out", data)

    def discard_input(self, quiet_s: float = 0.0, limit_s: float = 2.0) -> None:
        """Drop input until none has come for `quiet_s`, giving up on a talker after `limit_s`."""
        deadline = Deadline(self.host, limit_s)
        self._unread.clear()
        while self._receive_tapped(quiet_s) and not deadline.passed:
            pass

    def clear(self) -> None:
        """Abandon an exchange: a device clear where the bus has one, and nothing left unread."""
        self.discard_input()

    def set_baud(self, baud: int) -> None:  # noqa: B027
        """Follow an instrument to another speed."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @abstractmethod
    def _receive(self, timeout_s: float) -> bytes: ...

    @abstractmethod
    def _send(self, data: bytes) -> None: ...

    def _receive_tapped(self, timeout_s: float) -> bytes:
        data = self._receive(timeout_s)
        if data:
            self.has_heard = True
            if self.tap:
                self.tap("in", data)
        return data

    def _lost(self, cause: object) -> InstrumentError:
        return LinkLostError(f"{self.address}: the link was lost ({cause}).")
