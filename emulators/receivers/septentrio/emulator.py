"""The PolaRx5TR and mosaic-T, as seen on one of their ports."""

import re
from contextlib import suppress
from typing import ClassVar, Final, Literal, NamedTuple

import numpy as np

from ....core.constants import SPEED_OF_LIGHT
from ....core.readings import Identity
from ....core.time import MILLISECOND, SECOND
from ....drivers.receivers.septentrio import layouts
from ....drivers.receivers.septentrio.layouts import Block
from ....drivers.receivers.septentrio.pages import KINDS
from ...laboratory.truth import Laboratory
from ..base import ReceiverEmulator, ReceiverOptions
from ..epoch import Epoch
from ._commands import INTERVALS_S, PORTS, SIGNAL_NAMES, STREAMS, RefusedError, settings_of
from ._reports import Reports

_PORTS: Final = {"usb": "USB1", "com": "COM1", "ip": "IP10"}
_COM_BAUD: Final = 115_200
_LONGEST_LINE: Final = 2000
_REPLY_DELAY: Final = 2 * MILLISECOND
_SETUP_PERIOD_S: Final = 60
_STREAMED: Final = "Measurements+RawNavBits+Time+Status+PVTGeodetic+ReceiverSetup"
_OF_MEASUREMENTS: Final = frozenset({Block.MeasEpoch, Block.MeasExtra, Block.EndOfMeas})


class _Model(NamedTuple):
    name: str
    firmware: str
    lacks: tuple[str, ...]
    """Settings and signals."""
    options: str = "TimeSync"
    pulse_scales: tuple[str, ...] = tuple(layouts.PPS_SCALES)
    galileo_e1: str = "GALL1BC"


_NOT_IN_OLD_POLARX: Final = ("TimeSyncSource", "CalibCommonDelay", "CalibSignalDelay")
_OLD_SCALES: Final = ("TimeSys", "UTC", "RxClock", "GLONASS")
_NOT_IN_MOSAIC: Final = ("PPSInParameters", "GLOL1P")
_LEFT_BY_OTHERS: Final = (
    "scst, ClockSteering", "ssi, all, 100", "spps, sec1, High2Low, 50, UTC", "sep, EventA, High2Low", "snt, GPSL1CA",
    "sso, Stream1, COM2, Rinex, sec30", "spm, Rover",
)  # fmt: skip
_ESCAPES: Final = {"%%DQ": '"', "%%SQ": "'", "%%DL": "$", "%%AM": "&", "%%CM": ","}


class _Options(ReceiverOptions):
    port: Literal["usb", "com", "ip"] = "usb"
    """The receiver's port that the cable is on. `com` runs at 115200 baud."""
    variant: str = ""
    """A sibling model or other firmware."""
    user: str = ""
    """With `password`: the port takes no command before this log-in."""
    password: str = ""


class _Septentrio(ReceiverEmulator[_Options]):
    Options = _Options
    pulse_clock_hz = 112e6
    _variants: ClassVar[dict[str, _Model]]

    def __init__(self, laboratory: Laboratory, name: str, options: _Options) -> None:
        super().__init__(laboratory, name, options)
        model = self._model = self.variant(self._variants, options.variant)
        self._port = _PORTS[self.cabled_port(options.port, "com", "ip")]
        self.baud = _COM_BAUD if self._port == "COM1" else None
        serial = str(self.random.integers(3_000_000, 4_000_000))
        self._identity = Identity("Septentrio", model.name, serial, model.firmware)
        names = SIGNAL_NAMES | {"E1C": model.galileo_e1}
        self._names = {signal: name for signal, name in names.items() if name not in model.lacks}
        self._settings = settings_of(list(self._names.values()), model.lacks, model.pulse_scales)
        self._reports = Reports(self._identity, self.place)
        self._typed = b""
        self._logged_in = False
        self._streams: list[tuple[int, set[Block]]] = []
        self._page_blocks: set[Block] = set()
        self._corrections_s: dict[str, float] = {}
        """By signal, what is taken off the ranges; empty if nothing is."""
        for line in self._saved_commands():
            word, *arguments = line.split(", ")
            with suppress(RefusedError):
                self._settings.command(word, arguments)
        self._settings.copy("Current", "Boot")

    def _saved_commands(self) -> list[str]:
        streaming = [f"sso, {STREAMS[0]}, {self._port}, {_STREAMED}, sec1"]
        streaming += ["stss, EventA"] * bool(self.options.reference)
        return [*_LEFT_BY_OTHERS * self.options.used, *streaming * self.options.streaming]

    def can_report(self, signal: str) -> bool:
        return signal in layouts.SIGNAL_NUMBERS

    def restart(self, now: int) -> None:
        self._settings.copy("Boot", "Current")
        self._typed, self._logged_in = b"", False
        self._apply_settings()

    def connected(self, now: int) -> None:
        super().connected(now)
        if self._port == _PORTS["ip"]:
            self._logged_in = False
            self.send(f"{self._port}>".encode(), now)

    def receive(self, data: bytes, now: int) -> None:
        # Only a lone LF is an empty line: the one after a CR belongs to it, whenever it arrives.
        after_return = self._typed == b"\r"
        data = data.removeprefix(b"\n") if after_return else self._typed + data
        *lines, rest = re.split(rb"\r\n?|\n", data)
        self._typed = b"\r" if data.endswith(b"\r") else rest[-_LONGEST_LINE - 1 :]
        for line in lines:
            self.send(self._answer(line.decode("latin-1"), now).encode("latin-1"), now + _REPLY_DELAY)

    def report(self, epoch: Epoch, now: int) -> None:
        reports, count = self._reports, epoch.second // SECOND
        epoch = self._corrected(epoch) if self._corrections_s else epoch
        reports.begin(epoch)
        due = {block for period_s, blocks in self._streams if not count % period_s for block in blocks}
        if count % _SETUP_PERIOD_S:
            due.discard(Block.ReceiverSetup)
        pulse = self.pulse(epoch.second) if Block.xPPSOffset in due else None
        parts = [reports.pulse(pulse)] if pulse else []
        parts += reports.blocks(epoch, due if epoch.measured else due - _OF_MEASUREMENTS)
        if self._page_blocks:  # pages come when they are received, whatever the stream's interval
            parts += reports.pages(self.pages(epoch), self._page_blocks)
        if parts:
            self.send(b"".join(parts), now)

    def _answer(self, line: str, now: int) -> str:
        prompt = f"{self._port}>"
        word, *arguments = (part.strip() for part in line.split(","))
        if not line.strip() or word.startswith("#") or line.endswith("S" * 10):
            return prompt
        try:
            if len(line) > _LONGEST_LINE:
                raise RefusedError("Command too long!")
            if word.lower() == "login":
                return f"$R! LogIn\r\n  {self._log_in(arguments)}\r\n{prompt}"
            if self.options.user and not self._logged_in:
                raise RefusedError(f"{self._settings.name_of(word)}: Not authorized!")
            if word.lower() in ("lif", "lstinternalfile"):
                return f"$R; {line}\r\n{self._listing(arguments)}\r\n{prompt}"
            if word.lower() in ("erst", "exeresetreceiver"):
                self.reset(now)
                return f"$R: {line}\r\n  ResetReceiver, Soft, none\r\nSTOP>$TE ResetReceiver Soft\r\nSTOP>"
            states = self._execute(word, arguments)
        except RefusedError as refusal:
            return f"$R? {refusal}\r\n{prompt}"
        self._apply_settings()
        return f"$R: {line}\r\n" + "".join(f"  {state}\r\n" for state in states) + prompt

    def _log_in(self, arguments: list[str]) -> str:
        given = [re.sub("%%[A-Z]{2}", lambda found: _ESCAPES.get(found[0], ""), one.strip('"')) for one in arguments]
        if not self.options.user or given != [self.options.user, self.options.password]:
            raise RefusedError("LogIn: Wrong username or password!")
        self._logged_in = True
        return f"User {self.options.user} logged in."

    def _corrected(self, epoch: Epoch) -> Epoch:
        """The solution follows the ranges of GPS C/A."""
        seen, by_signal = epoch.measurements, self._corrections_s
        taken_s = np.array([by_signal[system + code] for system, _, code, *_ in seen.channels.tolist()])
        corrected = seen._replace(range_m=seen.range_m - SPEED_OF_LIGHT * taken_s)
        return epoch._replace(measurements=corrected, offset_s=epoch.offset_s - by_signal["G1C"])

    def _execute(self, word: str, arguments: list[str]) -> list[str]:
        if word.lower() in ("grc", "getreceivercapabilities"):
            signals, ports = "+".join(self._names.values()), "+".join(PORTS)
            return [f"ReceiverCapabilities, Main, {signals}, {ports}, {self._model.options}, 1000, 1000"]
        if word.lower() in ("eccf", "execopyconfigfile") and len(arguments) == 2:
            self._settings.copy(*arguments)
            return [", ".join(["CopyConfigFile", *arguments])]
        return self._settings.command(word, arguments)

    def _listing(self, arguments: list[str]) -> str:
        if [argument.lower() for argument in arguments] != ["identification"]:
            raise RefusedError("lstInternalFile: Argument 'File' is invalid!")
        identity = self._identity
        parts = (
            '<?xml version="1.0" encoding="ISO-8859-1" ?>\r\n<rxproduct>',
            f'    <hwplatform product="{identity.model}"\r\n serialnr="{identity.serial}">\r\n    </hwplatform>',
            f'    <firmware version="{identity.firmware}">\r\n    </firmware>\r\n</rxproduct>',
        )
        return "\r\n".join(f"---->$-- BLOCK {n} / {len(parts)}\r\n{part}\r\n" for n, part in enumerate(parts, 1))

    def _apply_settings(self) -> None:
        state, reports = self._settings.state, self._reports
        streams = [state("SBFOutput", stream) for stream in STREAMS if "SBF" in state("DataInOut", self._port)[1]]
        self._streams = [
            (INTERVALS_S[interval], {Block[name] for name in names.split("+")})
            for port, names, interval in streams
            if port == self._port and names != "none" and interval != "off"
        ]
        self._page_blocks = {block for _, blocks in self._streams for block in blocks & KINDS.keys()}

        tracked = state("SignalTracking")[0].split("+")
        self.track(tuple(signal for signal in self.possible_signals if self._names.get(signal) in tracked))
        corrections_s = {
            signal: 1e-9 * sum(map(float, state("CalibCommonDelay") + state("CalibSignalDelay", name)))
            for signal, name in self._names.items()
        }
        self._corrections_s = corrections_s if any(corrections_s.values()) else {}

        interval, polarity, delay_ns, scale, _, width_ms = state("PPSParameters")
        reports.pulse_scale = scale.replace("TimeSys", "GPS")
        self.pulse_source = "off" if interval == "off" else "clock" if scale == "RxClock" else "solution"
        # With the other polarity, the rising edge ends the pulse.
        self.pulse_delay_s = -1e-9 * float(delay_ns) + 1e-3 * float(width_ms) * (polarity == "High2Low")
        self.pulse_delay_s -= corrections_s["G1C"] * (self.pulse_source == "solution")
        steered = state("ClockSyncThreshold") == ["ClockSteering"]
        self.clock.policy = "steered" if steered else "jumps"
        reports.position_is_held = state("PVTMode")[0] == "Static"
        reports.measurement_flags = (
            layouts.FLAG_STEERED * steered
            | layouts.FLAG_MULTIPATH * (state("MultipathMitigation")[0] == "on")
            | layouts.FLAG_SMOOTHED * any(state("SmoothingInterval", name)[0] != "0" for name in self._names.values())
        )


class Polarx5tr(_Septentrio):
    model_signals: ClassVar[tuple[str, ...]] = (
        "G1C", "G1W", "G2W", "G2L", "G5Q", "R1C", "R2C", "E1C", "E5Q", "E7Q", "C2I", "C7I", "C6I", "J1C", "J2L", "I5A",
    )  # fmt: skip
    _variants: ClassVar[dict[str, _Model]] = {
        "": _Model("PolaRx5TR", "5.5.0", ("TimeSyncSource",)),
        "timesys": _Model("PolaRx5TR", "5.1.2", _NOT_IN_OLD_POLARX, pulse_scales=_OLD_SCALES),
        "polarx4tr": _Model("PolaRx4TR", "2.9.6", (*_NOT_IN_OLD_POLARX, "PPSInParameters"), pulse_scales=_OLD_SCALES),
    }


class MosaicT(_Septentrio):
    model_signals: ClassVar[tuple[str, ...]] = (
        "G1C", "G1W", "G2W", "G2L", "R1C", "R2C", "E1C", "E5Q", "E7Q", "C2I", "C7I", "C6I", "J1C", "J2L",
    )  # fmt: skip
    _variants: ClassVar[dict[str, _Model]] = {
        "": _Model("mosaic-T", "4.14.4", _NOT_IN_MOSAIC, "TimeSync+PPPAtomiChron"),
        "x5": _Model("mosaic-X5", "4.15.0", (*_NOT_IN_MOSAIC, "TimeSyncSource"), "xPPSOutput"),
        "g5": _Model(
            "mosaic-G5 P3", "1.1.0", (*_NOT_IN_MOSAIC, "TimeSyncSource", "GPSL1PY"), "xPPSOutput", galileo_e1="GALE1BC"
        ),
    }

    def _saved_commands(self) -> list[str]:
        factory = ["snt, -GPSL1PY"] * (self.awkward and not self.options.streaming)
        return [*factory, *super()._saved_commands()]

    def _apply_settings(self) -> None:
        super()._apply_settings()
        self.use_reference = self._settings.state("TimeSyncSource") == ["EventA"]
        self.take_edge(rising=self._settings.state("EventParameters", "EventA")[0] == "Low2High")
