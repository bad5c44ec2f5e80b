"""Serial ports, local or over RFC 2217."""

import contextlib
import errno
import io
import os
import re
import sys
from typing import Final

import serial

from ...core.errors import InstrumentError
from ...core.host import Deadline, Host
from .base import WRITE_TIMEOUT_S, Line, Transport
from .network import keep_alive

_POLL_S: Final = 0.01
_READ_SIZE: Final = 1 << 16
_BITS_PER_BYTE: Final = 11
_ADAPTER_LATENCY_S: Final = 0.05
_CAUSES: Final = {
    errno.ENOENT: "there is no such port",
    errno.EACCES: "permission denied; this user may need to be in the group 'dialout'",
    errno.EAGAIN: "another program is using the port",
    errno.EBUSY: "another program is using the port",
    errno.ECONNREFUSED: "nothing is listening there",
    errno.ENOTTY: "it is not a serial port",
}

if sys.platform == "win32":
    _FAILURES: tuple[type[Exception], ...] = (OSError, ValueError)
    _CAUSES[errno.EACCES] = _CAUSES[errno.EBUSY]  # there, a port has one user at a time
else:
    import termios

    _FAILURES = (OSError, ValueError, termios.error)


class SerialTransport(Transport):
    def __init__(self, address: str, line: Line, host: Host) -> None:
        super().__init__(address, host)
        self.has_framing = not os.path.realpath(address).startswith("/dev/pts/")
        """A pseudo-terminal has a speed, but refuses 7 bits with parity."""
        if not self.has_framing:
            line = Line(line.baud)
        try:
            self._port = serial.serial_for_url(
                address,
                baudrate=line.baud,
                bytesize=line.data_bits,
                parity=line.parity,
                stopbits=line.stop_bits,
                timeout=0,
                # pyserial's RFC 2217 client refuses any write time-out.
                write_timeout=None if address.lower().startswith("rfc2217:") else WRITE_TIMEOUT_S,
                exclusive=True,
            )
        except (*_FAILURES, TypeError) as error:
            raise InstrumentError(f"{address} cannot be opened: {_cause(error)}.") from None
        try:
            self._descriptor: int | None = self._port.fileno()
        except io.UnsupportedOperation:
            self._descriptor = None
        self._sent = Deadline(host, 0.0)
        if link := getattr(self._port, "_socket", None):  # RFC 2217, for which pyserial has no such option
            keep_alive(link)
        if hasattr(self._port, "set_buffer_size"):  # Windows, where pyserial's 4 kB is less than a receiver's epoch
            self._port.set_buffer_size(_READ_SIZE)

    def set_baud(self, baud: int) -> None:
        self._set(baudrate=baud)

    def set_line(self, line: Line) -> None:
        """Without opening the port again, which restarts some instruments."""
        if self.has_framing:
            self._set(baudrate=line.baud, bytesize=line.data_bits, parity=line.parity, stopbits=line.stop_bits)
        else:
            self._set(baudrate=line.baud)

    def _set(self, **settings: int | str) -> None:
        # The command that changes the instrument's speed must first leave at the old one.
        self.host.sleep(self._sent.remaining_s)
        try:
            self._port.apply_settings(settings)
        except _FAILURES as error:
            raise self._lost(error) from None

    def close(self) -> None:
        self._port.close()

    def _receive(self, timeout_s: float) -> bytes:
        try:
            if self._descriptor is None:
                return self._poll(timeout_s)
            if (data := self.host.receive(self._port.fileno(), timeout_s)) is None:
                return b""
            # pyserial's read costs several times as much. It is left to tell why a readable port gives nothing.
            return data or self._port.read(_READ_SIZE)
        except BlockingIOError:
            return b""
        except _FAILURES as error:
            raise self._lost(error) from None

    def _poll(self, timeout_s: float) -> bytes:
        # Changing the port's own time-out would renegotiate an RFC 2217 link at every read.
        deadline = Deadline(self.host, timeout_s)
        # Only a read tells of a closed RFC 2217 link; `in_waiting` just stays 0.
        while not (first := self._port.read(1)) and not deadline.passed:
            self.host.sleep(_POLL_S)
        data = bytearray(first)
        with contextlib.suppress(*_FAILURES):  # what has come is kept, and the next read fails
            while len(data) < _READ_SIZE and (piece := self._port.read(self._port.in_waiting)):
                data += piece
        return bytes(data)

    def _send(self, data: bytes) -> None:
        try:
            self._port.write(data)
            self._sent = Deadline(self.host, len(data) * _BITS_PER_BYTE / self._port.baudrate + _ADAPTER_LATENCY_S)
        except _FAILURES as error:
            raise self._lost(error) from None


def _cause(error: Exception) -> str:
    # pyserial often keeps the error number only in its message.
    number = re.search(r"\[Errno (\d+)\]|\((\d+), '", str(error))
    return _CAUSES.get(int(number[1] or number[2]), str(error)) if number else str(error)
