"""Septentrio's command line, while SBF flows on the same port."""

import re
from collections.abc import Callable
from typing import Final, NamedTuple

from ....core.errors import GarbledError, InstrumentTimeoutError, RefusedError, UsageError
from ....core.host import Deadline
from ...roles import Login
from ...transports.base import REPLY_LIMIT, Transport
from ..setup import absence

_REPLY_S: Final = 3.0  # on a serial port a reply can queue behind a whole second's output
_PAUSE_S: Final = 0.02
_FORCE_COMMANDS: Final = b"SSSSSSSSSS\r"
_MARKER: Final = "getReceiverCapabilities"
_UP_TO_PROMPT: Final = rb"(?P<text>.*?)[\r\n](?P<port>[A-Z]{2,4}\d{1,2}|STOP)>"
_REFUSAL: Final = re.compile(rb"\$R\? ([ -~]+)")
_LOGIN: Final = re.compile(rb"login *,[ -~]*", re.IGNORECASE)
_ESCAPES: Final = str.maketrans({'"': "%%DQ", "'": "%%SQ", "$": "%%DL", "&": "%%AM", ",": "%%CM"})


class Reply(NamedTuple):
    text: str
    refused: bool

    def states(self) -> list[list[str]]:
        """The arguments on each line, without the name of the setting."""
        lines = [] if self.refused else self.text.splitlines()
        return [[part.strip() for part in line.split(",")[1:]] for line in lines if "," in line]


class Dialogue:
    def __init__(self, transport: Transport, login: Callable[[], Login | None]) -> None:
        self.transport = transport
        self.port = ""
        """The receiver's name for this connection, from its prompt."""
        self.capabilities: set[str] = set()
        """The signals, ports and options that it has."""
        self.login_refusal = ""
        self._login = login
        self._in_step = False
        self._heard = b""

    def ask(self, command: str, tries: int = 2) -> Reply:
        if _LOGIN.match(command.encode()):
            return self._log_in(command) or Reply("The log-in was not answered.", refused=True)
        for _ in range(tries):
            if not self._in_step:
                self.get_in_step()
            if reply := self._exchange(command, refusable=True):
                return reply
            self._in_step = False
        raise InstrumentTimeoutError(f"{self.transport.address}: no reply to {command} within {_REPLY_S:g} s.")

    def obey(self, command: str, tries: int = 2) -> Reply:
        """As `ask`, but a refusal is an error."""
        if (reply := self.ask(command, tries)).refused:
            raise RefusedError(f"{self.transport.address}: {reply.text}")
        return reply

    def states(self, query: str) -> list[list[str]]:
        """At least one."""
        if states := (reply := self.obey(query)).states():
            return states
        raise self.garbled(query, reply.text)

    def garbled(self, query: str, reply: str) -> GarbledError:
        return GarbledError(f"{self.transport.address}: {query} is answered with {reply[:200]!r}.")

    def get_in_step(self) -> None:
        """A refusal does not echo its command, so replies still on their way must pass before the next is sent.

        The log-in goes first each time: a locked port refuses the marker, and a restart locks it again.
        """
        for _ in range(2):
            self.transport.write(_FORCE_COMMANDS)
            self.transport.host.sleep(_PAUSE_S)
            if login := self._login():
                reply = self._log_in(self._login_command(login))
                self.login_refusal = "" if reply and not reply.refused else reply.text if reply else "no reply"
            if reply := self._exchange(_MARKER, refusable=False):
                self.capabilities = set(re.findall(r"[\w-]+", reply.text))
                self._in_step = True
                return
        if not (refusal := _REFUSAL.search(self._heard)):
            raise absence(self.transport, "Septentrio", self._heard[-200:])
        cause = f"the log-in failed ({self.login_refusal})" if self.login_refusal else refusal[1].decode()
        remedy = " Give it a user and a password." if not login and "authorized" in cause else ""
        raise RefusedError(f"{self.transport.address}: the Septentrio receiver takes no commands here: {cause}{remedy}")

    def _login_command(self, login: Login) -> str:
        if not ((both := login.user + login.password).isascii() and both.isprintable()):
            raise UsageError(f"{self.transport.address}: a Septentrio's user and password are one line of ASCII text.")
        words = (word.translate(_ESCAPES) for word in (login.user, login.password))
        return ", ".join(["login", *(f'"{word}"' if " " in word else word for word in words)])

    def _log_in(self, command: str) -> Reply | None:
        """The tap gets the exchange afterwards and masked, since an echo or a refusal may repeat the command."""
        transport, line, heard = self.transport, command.encode("ascii"), bytearray()
        tap, transport.tap = transport.tap, lambda direction, data: heard.extend(data if direction == "in" else b"")
        try:
            if (found := self._await(line, rb"\$R[!:]|(?P<refusal>\$R\?) *(?=login)")) is None:
                transport.discard_input(quiet_s=_REPLY_S, limit_s=_REPLY_S)
        finally:
            transport.tap, self._heard = tap, b""
            if tap:
                tap("out", _masked(line, line) + b"\r")
            if tap and heard:
                tap("in", _masked(bytes(heard), line))
        return found and Reply(_printable(_masked(found["text"], line)), bool(found["refusal"]))

    def _exchange(self, command: str, refusable: bool) -> Reply | None:
        line = command.encode("ascii")
        openings = rb"\$R[:;] *" + re.escape(line) + rb"(?=[\r\n])"
        found = self._await(line, openings + rb"|\$R!|(?P<refusal>\$R\?)" * refusable)
        return found and Reply(_printable(found["text"]), bool(found.groupdict().get("refusal")))

    def _await(self, line: bytes, openings: bytes) -> re.Match[bytes] | None:
        pattern = re.compile(b"(?:" + openings + b")" + _UP_TO_PROMPT, re.DOTALL | re.IGNORECASE)
        self.transport.write(line + b"\r")
        deadline, self._heard = Deadline(self.transport.host, _REPLY_S), b""
        while not deadline.passed:
            self._heard = self._heard[-4 * REPLY_LIMIT :] + self.transport.read(deadline.remaining_s)
            if found := pattern.search(self._heard):
                self.port = found["port"].decode()
                return found
        return None


def _masked(data: bytes, login: bytes) -> bytes:
    """Hide the arguments of any log-in, and this one's password even where it is separated from them."""
    data = _LOGIN.sub(b"login, ***", data)
    for password in login.split(b",")[2::2]:
        data = data.replace(password.strip(b' "'), b"***") if len(password) > 4 else data
    return data


def _printable(reply: bytes) -> str:
    """SBF can come between the parts of a listing."""
    parts = re.split(rb"---->.*?\$-- BLOCK \d+ / \d+", reply, flags=re.DOTALL)
    lines = (line.decode("latin-1").strip() for line in b"\n".join(parts).splitlines())
    return "\n".join(line for line in lines if line and line.isprintable())
