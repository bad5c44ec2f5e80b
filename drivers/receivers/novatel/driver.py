"""NovAtel's OEM7 receivers."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Final, TypeAlias

from ....core.errors import GarbledError, InstrumentTimeoutError, RefusedError, WrongInstrumentError
from ....core.readings import Identity
from ....gnss.geodesy import to_geodetic
from ...roles import Configuration, Receiver, ReceiverSettings
from ...transports.base import Line, Transport
from ...transports.serial_port import SerialTransport
from ..setup import Setup, Step, absence, at_some_speed, is_newer, number_in, same
from ._dialogue import Dialogue, Reply
from .decoder import OemDecoder, identity_of

_Rows: TypeAlias = dict[str, list[str]]
"""The fields of a command, by its name and, where it has several rows, its first field."""

LOGS: Final = {
    **dict.fromkeys(("TIMEB", "RANGEB", "BESTPOSB"), "ONTIME 1"),
    # Each reception, not only each change, so that any few minutes of the archive can stand alone.
    **dict.fromkeys(
        (
            "RAWEPHEMB", "IONUTCB", "GLOEPHEMERISB", "GALEPHEMERISB", "GALIONOB", "GALCLOCKB", "BDSEPHEMERISB",
            "BDSIONOB", "QZSSRAWEPHEMB", "QZSSIONUTCB", "NAVICEPHEMERISB", "RAWSBASFRAMEB",
        ),
        "ONNEW",
    ),
}  # fmt: skip
SUCCESSORS: Final = {"GALEPHEMERISB": ("GALINAVEPHEMERISB", "GALFNAVEPHEMERISB")}
"""The logs that replace one in firmware that refuses it."""
SMOOTHED_SIGNALS: Final = (
    "GPSL1CA", "GPSL2Y", "GPSL2C", "GPSL5", "GLOL1CA", "GLOL2CA", "GLOL2P", "GALE1", "GALE5A", "GALE5B",
    "BDSB1D1", "BDSB1D2", "BDSB2D1", "BDSB2D2", "BDSB3D1", "BDSB3D2", "BDSB1C", "BDSB2A", "QZSSL1CA", "QZSSL5",
    "NAVICL5SPS",
)  # fmt: skip
LONGEST_DELAY_NS: Final = 2000

_WORKING_BAUD: Final = 230_400  # RANGE takes 44 bytes for each of some 200 signals
_TRIES: Final = 2
_FIRMWARE: Final = "OM7MR0899"  # the driver follows the manual of firmware 7.08
_DELAY_FIELDS: Final = {"MARKCONTROL MARK1": {"polarity": 2, "bias_ns": 3}, "ADJUST1PPS": {"offset_ns": 2}}
"""The fields that move the clock against the reference's pulse."""
_VITAL_LOGS: Final = ("TIMEB", "RANGEB")
_KEYED: Final = ("DLLTIMECONST", "MARKCONTROL")
"""The commands that hold a setting for each value of their first field."""


class Oem7(Receiver):
    line = Line(9600)
    extension = "gps"
    maker = "NovAtel"
    accepts_external_clock = True
    two_frequencies = True
    channels = 555

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._dialogue = Dialogue(transport)

    @classmethod
    def decoder(cls, reference: int | None = None, *, measurements: bool = True) -> OemDecoder:
        return OemDecoder(reference, measurements=measurements)

    def identify(self) -> Identity:
        fields = self._find_receiver().rows[0]
        identity = identity_of(*fields[3:6]) if len(fields) >= 6 else Identity(self.maker, "")
        # Enclosures have names of their own, but all run this generation's firmware.
        ours = identity.model.startswith("OEM7") or identity.firmware.startswith("OM7")
        if not (ours or identity.firmware.startswith(("OEM06", "OM"))):
            raise WrongInstrumentError(f"{self.transport.address}: this is a {identity}, not an OEM7.")
        if not ours or is_newer(identity.firmware, _FIRMWARE):
            self.leeway.untried(f"{identity.model} with firmware {identity.firmware}", "NovAtel OEM7")
        return identity

    def exchange(self, command: str) -> str:
        self._find_receiver()
        response = self._dialogue.command(command)
        asks_for_log = response == "OK" and command.upper().split()[0] == "LOG"
        return "\n".join([response, *(self._dialogue.text_until_quiet() if asks_for_log else ())])

    def configure(self, settings: ReceiverSettings) -> Configuration:
        port = self._find_receiver().port
        setup = Setup(self.leeway, self.transport.address, self._confirm_presence)
        self._raise_speed(setup, port)
        if abs(round(settings.pulse_delay_s * 1e9)) > LONGEST_DELAY_NS:
            # Delays that suit other receivers exceed this, and must not cost the data.
            setup.refuse("delay", "An OEM7 can move its pulse by 2 µs at most, so that is the delay in use.")
            settings = replace(settings, pulse_delay_s=math.copysign(LONGEST_DELAY_NS / 1e9, settings.pulse_delay_s))
        harmless = ("UNDULATION", "FIX", *("PPSCONTROL", "CLOCKOFFSET") * settings.external_clock)
        found = {
            name: self._apply(setup, name, wanted, vital=name not in harmless)
            for name, wanted in _commands(settings).items()
        }
        if settings.external_clock:
            for key, fields in _DELAY_FIELDS.items():
                row = found[key.split()[0]].get(key, [])
                for field, text in ((field, row[place]) for field, place in fields.items() if place < len(row)):
                    setup.delay_settings[f"{key} {field}"] = text if (value := number_in(text)) is None else value
        self._start_logs(setup, port)
        offset, pulse = (found[name].get(name, [""]) for name in ("CLOCKOFFSET", "PPSCONTROL"))
        delay_ns = number_in(offset[0]) if "POSITIVE" in pulse else None
        return setup.configuration(None if delay_ns is None else delay_ns / 1e9)

    def _confirm_presence(self) -> None:
        self._find_receiver()

    def _apply(self, setup: Setup, name: str, wanted: list[list[str]], vital: bool) -> _Rows:
        """What is read back. Only the rows that differ are sent."""
        ours, last = _by_key(name, wanted), _Rows()

        def read() -> _Rows:
            last.update(_by_key(name, self._dialogue.query(name).rows))
            return {key: last[key] for key in ours if key in last}

        def differing(found: _Rows) -> list[str]:
            return [key for key, fields in ours.items() if not _agree(found.get(key, []), fields)]

        def write() -> None:
            # A signal that this model does not list must not keep the others from being set.
            responses = {self._dialogue.command(" ".join([name, *ours[key]])) for key in differing(last)}
            if refusals := sorted(responses - {"OK"}):
                raise RefusedError(refusals[0])

        def show(found: _Rows) -> str:
            return ", ".join(" ".join(found[key][:4]) for key in differing(found) if key in found) or "not listed"

        def holds(found: _Rows) -> bool:
            # A model need not list the signals that it lacks, but it has the first.
            return not any(key in found or key == next(iter(ours)) for key in differing(found))

        text = " ".join(wanted[0]) if len(wanted) == 1 else f"{wanted[0][-1]} for each signal"
        steps = Step(f"LOG {name}A ONCE", read), Step(f"{name} {text}", write)
        found = setup.apply(name, text, *steps, holds, show, vital=vital) or {}
        setup.values |= {key: " ".join(row[name in _KEYED : len(ours[key])]) for key, row in found.items()}
        return found

    def _start_logs(self, setup: Setup, port: str) -> None:
        """Other logs are left on. Without the list of logs, the responses must do."""
        running = self._running_logs(port) or []
        causes: dict[str, str] = {}
        for old, trigger in LOGS.items():
            successors = SUCCESSORS.get(old, ())
            if successors and all([name, trigger] in running for name in successors):
                causes |= dict.fromkeys(successors, "")
            elif (cause := self._start_log(setup, old, trigger, running)) and successors:
                causes |= {name: self._start_log(setup, name, trigger, running) for name in successors}
            else:
                causes[old] = cause
        if (listed := self._running_logs(port)) is not None:
            names = {entry[0] for entry in listed}
            causes = {name: "" if name in names else cause or "it is not listed" for name, cause in causes.items()}
        for name, cause in causes.items():
            self.leeway.withdraw(name)
            if cause and (name in _VITAL_LOGS or not self.leeway.skips(f"LOG {name}")):
                setup.refuse(name, f"The log {name} was asked for but did not start ({cause}).", name in _VITAL_LOGS)
        setup.values["LOG"] = " ".join(name for name, cause in causes.items() if not cause)

    def _start_log(self, setup: Setup, name: str, trigger: str, running: list[list[str]]) -> str:
        """Why it did not start; empty if it did."""
        command, cause = f"LOG {name} {trigger}", ""
        for _ in range(_TRIES * ([name, trigger] not in running)):
            if not (cause := setup.attempt(Step(command, partial(self._dialogue.obey, command)))[1]):
                break
        return cause

    def _running_logs(self, port: str) -> list[list[str]] | None:
        return self.leeway.attempt("LOG LOGLISTA ONCE", partial(self._listed_logs, port), "the logs are not checked")

    def _listed_logs(self, port: str) -> list[list[str]]:
        """Name and trigger, of those on our port that come each second or on each reception."""
        count, *fields = self._dialogue.query("LOGLIST").rows[0] or [""]
        if number_in(count) != len(fields) / 6:
            raise GarbledError(f"{self.transport.address}: LOGLIST is {','.join([count, *fields])[:100]}.")
        entries = [fields[start : start + 4] for start in range(0, len(fields), 6)]
        return [
            [entry[1], trigger]
            for entry in entries
            for trigger in set(LOGS.values())
            if _agree(entry, [port, entry[1], *trigger.split()])
        ]

    def _version(self) -> Reply | None:
        """At a new speed the first try may be refused, for the noise that came before it."""
        for _ in range(_TRIES):
            with suppress(InstrumentTimeoutError, RefusedError):
                return self._dialogue.query("VERSION")
        return None

    def _find_receiver(self) -> Reply:
        """Its VERSION. It may be at the speed of an earlier run, or back at the factory's after a power cut."""
        self._dialogue.heard = b""
        if version := self._version():
            return version
        if b"<ERROR" in self._dialogue.heard:
            raise RefusedError(f"{self.transport.address}: the receiver refuses LOG VERSIONA ONCE.")
        if version := at_some_speed(self.transport, self._version, (_WORKING_BAUD, 115_200, self.line.baud)):
            return version
        raise absence(self.transport, "NovAtel", self._dialogue.heard)

    def _raise_speed(self, setup: Setup, port: str) -> None:
        # Behind a terminal server we could not follow the receiver to another speed.
        if not (isinstance(self.transport, SerialTransport) and port.startswith("COM")):
            return
        command = f"SERIALCONFIG {port} {_WORKING_BAUD}"
        before = self.leeway.attempt("LOG SERIALCONFIGA ONCE", partial(self._baud, port), "the speed is not raised")
        if before is None or before >= _WORKING_BAUD or self.leeway.skips(command):
            return
        with suppress(InstrumentTimeoutError):  # the response may come at either speed
            self._dialogue.command(command)
        if not at_some_speed(self.transport, self._version, (_WORKING_BAUD, before)):
            self._find_receiver()
        if (after := setup.attempt(Step("", partial(self._baud, port)))[0]) != _WORKING_BAUD:
            setup.refuse("baud", f"{port} was set to {_WORKING_BAUD} baud but is at {after or before}.")

    def _baud(self, port: str) -> int:
        for row in (rows := self._dialogue.query("SERIALCONFIG").rows):
            if len(row) > 1 and row[0] == port and (baud := number_in(row[1])) and 300 <= baud < 1e7:
                return round(baud)
        raise GarbledError(f"{self.transport.address}: SERIALCONFIG is {str(rows)[:200]}.")


def _by_key(name: str, rows: list[list[str]]) -> _Rows:
    return {f"{name} {row[0]}" if name in _KEYED else name: row for row in rows if row}


def _commands(settings: ReceiverSettings) -> dict[str, list[list[str]]]:
    """The fields of each, in order of sending."""
    fix = "NONE"
    if settings.position:
        latitude, longitude, height = to_geodetic(settings.position)
        fix = f"POSITION {math.degrees(latitude):.10f} {math.degrees(longitude):.10f} {height:.4f}"
    # The manual wants EXTERNALCLOCK first, or satellites are lost. Steering its own crystal keeps the pulse on time.
    external = {
        "EXTERNALCLOCK": "OCXO 10MHZ",
        "CLOCKADJUST": "DISABLE",
        "MARKCONTROL": "MARK1 ENABLE POSITIVE",  # from the factory it takes the falling edge
        "ADJUST1PPS": "MARK CONTINUOUS",
    }
    internal = {"ADJUST1PPS": "OFF", "EXTERNALCLOCK": "DISABLE", "CLOCKADJUST": "ENABLE"}
    single = (external if settings.external_clock else internal) | {
        "PPSCONTROL": "ENABLE_FINETIME POSITIVE 1.0 1000",
        "CLOCKOFFSET": str(round(settings.pulse_delay_s * 1e9)),
        "UNDULATION": "USER 0.0",  # so that heights are above the ellipsoid
        "FIX": fix,
    }
    unsmoothed = [[signal, "0"] for signal in SMOOTHED_SIGNALS]
    return {name: [text.split()] for name, text in single.items()} | {"DLLTIMECONST": unsmoothed}


def _agree(found: list[str], wanted: list[str]) -> bool:
    """The receiver adds the fields that were left out."""
    return len(found) >= len(wanted) and all(map(partial(same, tolerance=2e-9), found, wanted))
