"""Tell what is on one port, without changing anything in it.

The search listens first, because one byte sent to a TICC as it starts opens its menu. Whatever talks by itself is
recognised by its output, at each speed in turn. A silent port is then asked, line setting by line setting, with
probes that no supported instrument takes for a command other than a query. Two rules make them safe. They hold no
capital S, which on its own steps a CSAC's pulse, until a CSAC would have answered. And none begins with the two
letters of a PRS10's setting. An instrument may still note an unknown command in its error queue.

A probe's reply only names a family. That family's drivers then say which model it is, unless their `identify`
changes a setting: then the identity is taken from the reply itself.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import cycle
from typing import Final, Literal, NamedTuple

from ..core.errors import InstrumentError, InstrumentTimeoutError, LineSpeedError, LinkLostError, WrongInstrumentError
from ..core.host import Deadline
from ..core.readings import Identity
from .registry import find_driver
from .roles import Login, Receiver
from .transports.base import REPLY_LIMIT, Line, Transport
from .transports.kernel_file import KernelFileTransport
from .transports.network import DatagramTransport
from .transports.serial_port import SerialTransport

FIRST_LINE: Final = Line(115_200)
"""Open the port with this. It is a TICC's, whose banner comes only once."""

_LIMIT_S: Final = 28.0
_FIRST_HEARING_S: Final = 2.5  # a TICC's boot loader takes up to 2 s
_HEARING_S: Final = 1.1
_MENU_S: Final = 9.0  # it then offers its menu for 7 s
_START_UP_S: Final = 14.0  # and has printed its first time stamps by now
_BETWEEN_PROBES_S: Final = 0.06
_LAST_REPLY_S: Final = 0.35
_BUSY_REPLY_S: Final = 1.3  # behind a second's output, or across a network
_TALKERS_BAUDS: Final = (115_200, 9600, 38_400, 19_200, 57_600, 4800, 230_400, 460_800, 921_600)
# The CSAC's speed is first, so that it never hears the garbage that another speed makes of a probe.
_ASKED_BAUDS: Final = (57_600, 9600, 115_200, 38_400, 19_200, 4800, 230_400, 460_800, 921_600, 2400, 1200)

_SCPI: Final = b"*IDN?\r\n"  # Septentrio and NovAtel refuse it, each in its own words
_VAISALA: Final = b"\rvers\r"
_JAVAD: Final = b"%%\r\n"
_TRIMBLE: Final = b"\x10\x1c\x03\x10\x03"
_UBLOX: Final = b"\xb5\x62\x0a\x04\x00\x00\x0e\x34"
_IMASER: Final = b"RDFS;\r\n"
_CLEAN_SLATE: Final = b"\x11\r\n"  # garbage may have held an XOFF, or begun a command
_PROBES: Final = (_SCPI, b"\rID?\r", b"BAUD?\r", b"!6\r\n", _VAISALA, _JAVAD, _UBLOX, _TRIMBLE)


class Found(NamedTuple):
    models: tuple[str, ...]
    """Names of drivers. There are several if they cannot be told apart."""
    line: Line | None
    """None where the link has no settings of its own."""
    identity: Identity
    warnings: tuple[str, ...] = ()
    logged_in: bool = False


@dataclass(frozen=True)
class _Family:
    models: tuple[str, ...]
    reply: bytes = b""
    """A regular expression for its reply to a probe, or for text that it prints."""
    maker: str = ""
    """Given where the identity comes from the groups of `reply`: model, serial and firmware."""
    streams: bool = False
    """Its decoder can recognise its output."""


_SRS: Final = "Stanford Research Systems"
_PRINTERS: Final = ("ticc", "53131a-print")
"""Their drivers know them by what they have printed already."""
_FAMILIES: Final = (
    _Family(("ticc",), rb"TAPR TICC|# ?time(stamp| interval)|\d\.\d+ (ch[AB]|TI\(A->B\))\r|\A(# )?\.{3,}(\r\n)?\Z"),
    _Family(("53131a-print",), rb"\d\.[\d,]+ +[mun]?s\r?\n"),
    _Family(("prs10", "fs725"), rb"(?P<model>PRS10|FS725)_(?P<firmware>[\d.]+)_SN_(?P<serial>\d+)", _SRS),
    _Family(("sr620",), rb",(?P<model>SR620),(?P<serial>\w*),(?P<firmware>[\d.]*)", _SRS),
    _Family(("vaisala",), rb"(?P<model>(HM[TP]|PTU)\d\w{0,20}) ?/? ?(?P<firmware>\d[\d.]{0,20})", "Vaisala"),
    _Family(("vaisala",), rb"RH= *\d+[.,]\d+ %", "Vaisala"),
    _Family(("csac",), rb"Status, ?Alarm, ?SN"),
    _Family(("hrog",), rb"BAUD\? ?\d"),
    _Family(("imaser",), rb"\$RDFS;="),
    _Family(("zed-f9t", "zed-f9p", "m8t"), rb"\xb5\x62\x0a\x04(?!\0\0)..", streams=True),
    _Family(("polarx5tr", "mosaic-t"), rb"\$R[?:;] [ -~]{5}", streams=True),
    _Family(("oem7",), rb"<(OK|ERROR:[ -~]*)\r\n", streams=True),
    _Family(("javad",), rb"(RE|ER)[0-9A-F]{3}%%", streams=True),
    _Family(("smt360",), rb"\x10\x1c\x83.{8,40}[ -~]{4}\x10\x03", streams=True),
    _Family(("rtcm",), streams=True),
    _Family(("nmea",), streams=True),
    _Family(("5071a",), rb",5071\w*,"),
    _Family(("z3801a",), rb",(Z38|58503|59551)\w*,"),
    _Family(("53230a", "53131a", "cnt91", "34970a", "34980a"), rb"(?m)^[A-Za-z][\w .&-]{1,40},[\w ./-]{2,40},[\w ]*,"),
)


def find_instrument(transport: Transport, login: Login | None = None) -> Found:
    """Takes under 30 s. Raises an InstrumentError that says what was heard if no supported instrument is there."""
    return _Search(transport, login).run()


class _Search:
    def __init__(self, transport: Transport, login: Login | None) -> None:
        self._transport = transport
        self._login = login
        self._port = transport if isinstance(transport, SerialTransport) else None
        self._is_caster = transport.address.lower().startswith("ntrip")
        self._limit = Deadline(transport.host, _LIMIT_S)
        self._line = FIRST_LINE
        self._heard = b""
        """At the present line setting."""
        self._sample = b""
        """The longest of all that was heard."""

    def run(self) -> Found:
        transport = self._transport
        if isinstance(transport, KernelFileTransport):
            return self._identified(_Family(("1-wire",)))
        if self._is_caster:
            return self._identified(_Family(("rtcm",), streams=True))
        if isinstance(transport, DatagramTransport):
            family = self._ask([_IMASER], _BUSY_REPLY_S)
        elif transport.replies_only:
            family = self._ask([_SCPI], _BUSY_REPLY_S)
        else:
            family = self._listen_then_ask()
        if family:
            return self._identified(family)
        if not self._sample:
            tried = " at any usual speed" if self._port else ""
            raise InstrumentTimeoutError(
                f"{transport.address}: nothing talks or answers{tried}; check the power, the cable (it may need "
                "to be a null-modem cable), and that this port of the instrument is turned on."
            )
        if _SCPI.strip() in self._sample:
            cause = "what is sent comes back, but nothing answers: this is a loopback, or an unknown instrument"
            raise WrongInstrumentError(f"{transport.address}: {cause}.")
        if _is_text(self._sample):
            cause = f"something is there, but refsys has no driver that knows it; it said {self._sample[:80]!r}"
            raise WrongInstrumentError(f"{transport.address}: {cause}.")
        where = "at every usual speed" if self._port else "here; check the speed that is set in the terminal server"
        raise LineSpeedError(f"{transport.address}: what arrives is noise, or an unknown protocol, {where}.")

    def _listen_then_ask(self) -> _Family | None:
        talker, still_talks = self._listen()
        if talker and not talker.streams:
            return talker
        if talker:
            # Any receiver can send NMEA, so it is asked too.
            baud = self._line.baud
            for line in dict.fromkeys([replace(find_driver(talker.models[0]).line, baud=baud), Line(baud)]):
                self._set(line)
                if family := self._ask([_UBLOX, _SCPI, _JAVAD, _TRIMBLE], _BUSY_REPLY_S):
                    return family
            return talker
        for line, probes in self._attempts(still_talks):
            self._set(line)
            if family := self._ask(probes, _LAST_REPLY_S if self._port and not still_talks else _HEARING_S - 0.4):
                return family
        return None

    def _listen(self) -> tuple[_Family | None, bool]:
        """What talks by itself, and whether something unknown goes on talking."""
        host = self._transport.host
        menu, start_up, times_heard = Deadline(host, _MENU_S), Deadline(host, _START_UP_S), 0
        for index, baud in enumerate(cycle(_TALKERS_BAUDS)):
            if index:
                self._set(Line(baud))
            times_heard += self._hear(_HEARING_S if index else _FIRST_HEARING_S)
            if family := self._recognise() or self._streaming():
                return family, True
            if not times_heard or (start_up if times_heard > 1 else menu).passed:
                break
        return None, times_heard > 1

    def _attempts(self, still_talks: bool) -> Iterator[tuple[Line, Sequence[bytes]]]:
        if not self._port:
            yield from ((FIRST_LINE, probes) for probes in ([_SCPI], _PROBES[1:], [_IMASER]))
        elif still_talks:
            yield from ((Line(baud), _PROBES) for baud in _TALKERS_BAUDS)
        else:
            # Two stop bits suit an SR620, and do no harm to the others.
            yield from ((Line(baud, stop_bits=2), _PROBES) for baud in _ASKED_BAUDS)
            for baud in (4800, 19_200, 9600, 2400):
                yield from ((Line(baud, 7, parity), [_SCPI, _VAISALA]) for parity in ("E", "O"))
            yield from ((Line(baud, parity="O"), [_TRIMBLE]) for baud in (115_200, 9600))
            yield from ((Line(baud), [_IMASER]) for baud in (9600, 19_200, 38_400, 115_200))

    def _set(self, line: Line) -> None:
        if self._port:
            self._port.set_line(line)
            self._port.discard_input()
            self._line, self._heard = line, b""

    def _ask(self, probes: Sequence[bytes], last_reply_s: float) -> _Family | None:
        for index, probe in enumerate([_CLEAN_SLATE, *probes] if self._port else probes, not self._port):
            self._transport.write(probe)
            under_way_s = 2 * 11 * len(probe) / self._line.baud
            self._hear(under_way_s + (last_reply_s if index == len(probes) else _BETWEEN_PROBES_S))
            if self._recognise():
                self._hear(_LAST_REPLY_S)  # the rest of the reply
                return self._recognise()
        return None

    def _hear(self, seconds: float) -> bool:
        deadline, size = Deadline(self._transport.host, seconds), len(self._heard)
        while not deadline.passed and len(self._heard) - size < 8 * REPLY_LIMIT:
            self._heard += self._transport.read(deadline.remaining_s)
            if self._heard and self._transport.replies_only:
                break
        self._sample = max(self._sample, self._heard, key=lambda data: (_is_text(data), len(data)))
        return len(self._heard) > size

    def _text(self) -> bytes:
        """Read as eight bits, text of seven shows its parity in the top bit."""
        return bytes(byte & 0x7F for byte in self._heard) if self._parity() != "N" else self._heard

    def _parity(self) -> str:
        parities = {byte.bit_count() % 2 for byte in self._heard}
        return "EO"[parities.pop()] if len(parities) == 1 and len(set(self._heard)) > 8 else "N"

    def _recognise(self) -> _Family | None:
        text = self._text()
        return next((one for one in _FAMILIES if one.reply and re.search(one.reply, text, re.DOTALL)), None)

    def _streaming(self) -> _Family | None:
        """Noise can pass a weak checksum, but not for a good part of the bytes."""
        for family in _FAMILIES:
            driver = find_driver(family.models[0])
            if self._heard and family.streams and issubclass(driver, Receiver):
                output = driver.decoder(measurements=False).feed(self._heard)
                if output.frames and output.skipped_bytes < 0.7 * len(self._heard):
                    return family
        return None

    def _identified(self, family: _Family) -> Found:
        text, line = self._text(), self._line_of(family.models[0])
        unnamed = Found(family.models, line, Identity("", ""))
        if family.maker and (found := re.search(family.reply, text)):
            named = {name: part.decode() for name, part in found.groupdict(b"").items()}
            parts = (named.get(name, "") for name in ("model", "serial", "firmware"))
            return unnamed._replace(identity=Identity(family.maker, *parts))
        if family.streams and family.reply and family is not self._recognise():
            # Its driver would force the port to take commands, which is a change.
            cause = "it sends data but answers nothing; the line may be overloaded, or take no commands"
            return unnamed._replace(warnings=(f"{self._transport.address}: {cause}.",))
        if line and self._port and self._port.has_framing and line.parity != self._line.parity:
            self._set(line)
        if family.models[0] in _PRINTERS:
            self._transport.put_back(text)
        answers, failure = [], ""
        for model in family.models:
            try:
                answers.append(self._as_model(model, line))
            except LinkLostError:
                raise
            except InstrumentError as error:
                failure = str(error)
                if type(error) is not WrongInstrumentError:
                    break  # a sibling's driver would fare no better, and a wrong password must not be repeated
            if answers and not answers[-1].warnings:
                return answers[-1]
        if not (answers or family.streams) and ", not a" in failure:
            raise WrongInstrumentError(f"{failure.partition(', not a')[0]}, and refsys has no driver for it.")
        return max(answers, key=_likeness, default=unnamed._replace(warnings=(failure,)))

    def _as_model(self, model: str, line: Line | None) -> Found:
        transport, login = self._transport, None
        driver, outer = find_driver(model)(transport), transport.tap
        if isinstance(driver, Receiver) and driver.takes_login and self._is_caster == (model == "rtcm"):
            login = driver.login = self._login

        def within_limit(direction: Literal["in", "out"], data: bytes) -> None:
            if outer:
                outer(direction, data)
            if self._limit.passed:
                raise InstrumentTimeoutError(f"{transport.address}: it did not name itself within {_LIMIT_S:g} s.")

        transport.tap = within_limit
        try:
            identity = driver.identify()
        finally:
            transport.tap = outer
        if line and self._port and not self._port.has_framing:
            line = replace(driver.line, baud=line.baud)
        return Found((model,), line, identity, driver.leeway.warnings, login is not None)

    def _line_of(self, model: str) -> Line | None:
        if not self._port:
            return None
        factory, line = find_driver(model).line, self._line
        if not self._port.has_framing:
            return replace(factory, baud=line.baud)
        if line.data_bits == 8 and (parity := self._parity()) != "N":
            line = Line(line.baud, 7, "E" if parity == "E" else "O")
        return replace(line, stop_bits=factory.stop_bits)


def _likeness(found: Found) -> float:
    """An untried sibling goes to the driver whose name is nearest to its own."""
    return SequenceMatcher(None, found.models[0], found.identity.model.lower()).ratio()


def _is_text(data: bytes) -> bool:
    return re.fullmatch(rb"[\t\r\n -~]{8,}", data) is not None and re.search(rb"\w{3}.*[\r\n]", data) is not None
