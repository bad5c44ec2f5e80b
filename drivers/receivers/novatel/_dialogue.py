"""Typed commands and their replies, among the binary logs that go on."""

import csv
import re
from typing import Final, NamedTuple

from ....core.errors import InstrumentTimeoutError, RefusedError
from ....core.host import Deadline
from ...transports.base import Transport
from .frames import crc

_REPLY_S: Final = 2.0  # a reply can queue behind a whole second's output
_KEPT_BYTES: Final = 16_384
_LINE: Final = re.compile(
    rb"(?<=[\r\n])<(?P<response>OK|ERROR[ -~]*)[\r\n]"
    rb"|#(?P<content>(?P<name>[A-Z0-9]+)A,[ -~]+)\*(?P<crc>[0-9a-f]{8})[\r\n]"
)
_BARRIERS: Final = ("VERSION", "LOGLIST", "UNDULATION", "CLOCKADJUST", "PPSCONTROL", "CLOCKOFFSET", "FIX")


class Reply(NamedTuple):
    port: str
    """The one that we are connected to."""
    rows: list[list[str]]
    """The fields of each line."""


class Dialogue:
    """A response does not name its command. After a time-out, replies count again only from a log that was not
    asked for before: the receiver answers in order, so nothing late can follow that.
    """

    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self.heard = b""
        """The last bytes that came."""
        self._unread = b""
        self._unanswered: list[str] = []

    def command(self, text: str) -> str:
        """The response: OK, or ERROR with its cause."""
        self._catch_up()
        return self._respond(text, "")

    def obey(self, text: str, log: str = "") -> None:
        """As `command`, but a refusal is an error."""
        self._catch_up()
        if (response := self._respond(text, log)) != "OK":
            raise RefusedError(f"{self.transport.address}: {text} is answered with {response}.")

    def query(self, name: str) -> Reply:
        """A log, or the settings that a command of that name made."""
        self.obey(f"LOG {name}A ONCE", name)
        return self._log(name)

    def text_until_quiet(self) -> list[str]:
        """The lines of text that follow a response."""
        deadline = Deadline(self.transport.host, _REPLY_S)
        while not deadline.passed:
            self._unread += self.transport.read(deadline.remaining_s)
        text, self._unread = self._unread, b""
        return [line.decode() for line in re.findall(rb"(?<=[\n\]])[#<$][ -~]{8,}(?=\r\n)", text)]

    def _catch_up(self) -> None:
        if self._unanswered:
            fresh = [name for name in _BARRIERS if name not in self._unanswered]
            name = fresh[0] if fresh else next(name for name in self._unanswered if name in _BARRIERS)
            self._send(f"LOG {name}A ONCE")
            self._log(name)
            self._unanswered.clear()

    def _send(self, text: str) -> None:
        self._unread = b""
        self.transport.write(f"{text}\r\n".encode())

    def _respond(self, text: str, name: str) -> str:
        self._send(text)
        deadline = Deadline(self.transport.host, _REPLY_S)
        while not (line := self._line(deadline, name))["response"]:
            pass
        return line["response"].decode()

    def _log(self, name: str) -> Reply:
        rows = []
        deadline = Deadline(self.transport.host, _REPLY_S)
        while True:
            line = self._line(deadline, name)
            if line["name"] == name.encode() and crc(line["content"]) == int(line["crc"], 16):
                header, _, fields = line["content"].decode().partition(";")
                port, to_come = [*header.split(","), "0"][1:3]
                rows.append(next(csv.reader([fields])))
                if to_come == "0":
                    return Reply(port.partition("_")[0], rows)
                deadline = Deadline(self.transport.host, _REPLY_S)

    def _line(self, deadline: Deadline, name: str) -> re.Match[bytes]:
        while not (line := _LINE.search(self._unread)):
            if deadline.passed:
                self._unanswered = [*(other for other in self._unanswered if other != name), name]
                raise InstrumentTimeoutError(f"{self.transport.address}: no reply within {_REPLY_S:g} s.")
            data = self.transport.read(deadline.remaining_s)
            self.heard = (self.heard + data)[-200:]
            self._unread = self._unread[-_KEPT_BYTES:] + data
        self._unread = self._unread[line.end() - 1 :]
        return line
