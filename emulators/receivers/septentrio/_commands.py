"""The settings of Septentrio's command line."""

import copy
from collections.abc import Callable, Collection, Sequence
from typing import Final, NamedTuple

from ....drivers.receivers.septentrio.layouts import PPS_SCALES, Block

PORTS: Final = ("COM1", "COM2", "USB1", "USB2", "IP10")
STREAMS: Final = tuple(f"Stream{number}" for number in range(1, 11))
INTERVALS_S: Final = {"OnChange": 1, **{f"sec{count}": count for count in (1, 2, 5, 10, 15, 30, 60)}}
SIGNAL_NAMES: Final = {
    "G1C": "GPSL1CA", "G1W": "GPSL1PY", "G2W": "GPSL2PY", "G2L": "GPSL2C", "G5Q": "GPSL5", "G1L": "GPSL1C",
    "R1C": "GLOL1CA", "R1P": "GLOL1P", "R2P": "GLOL2P", "R2C": "GLOL2CA", "R3Q": "GLOL3",
    "E1C": "GALL1BC", "E6C": "GALE6BC", "E5Q": "GALE5a", "E7Q": "GALE5b", "E8Q": "GALE5",
    "S1C": "GEOL1", "S5I": "GEOL5",
    "C2I": "BDSB1I", "C7I": "BDSB2I", "C6I": "BDSB3I", "C1P": "BDSB1C", "C5P": "BDSB2a", "C7D": "BDSB2b",
    "J1C": "QZSL1CA", "J2L": "QZSL2C", "J5Q": "QZSL5", "J1L": "QZSL1C", "J1Z": "QZSL1S", "I5A": "NAVICL5",
}  # fmt: skip

_MEASUREMENTS: Final = ("MeasEpoch", "MeasExtra", "EndOfMeas")
_BLOCK_GROUPS: Final = {
    "Measurements": _MEASUREMENTS,
    "RawNavBits": tuple(block.name for block in Block if "Raw" in block.name),
    "Time": ("ReceiverTime", "xPPSOffset"),
    "Status": ("ReceiverStatus", "RFStatus"),
    "Rinex": ("MeasEpoch", "PVTGeodetic", "ReceiverSetup", "GEORawL1", *(b.name for b in Block if "Nav" in b.name)),
}


class RefusedError(Exception):
    """The text that follows `$R? `."""


class _Argument(NamedTuple):
    name: str
    default: str
    parse: Callable[[str, str], str]
    """From the text and the present value to the new value. Raises ValueError."""


def _spelled(text: str, choices: Sequence[str]) -> str:
    return choices[[choice.lower() for choice in choices].index(text.strip().lower())]


def _choice(name: str, *choices: str) -> _Argument:
    """The first is the default."""
    return _Argument(name, choices[0], lambda text, _: _spelled(text, choices))


def _number(name: str, default: float, low: float, high: float, decimals: int) -> _Argument:
    def parse(text: str, _present: str) -> str:
        if not low <= float(text) <= high:
            raise ValueError(text)
        return f"{float(text):.{decimals}f}"

    return _Argument(name, f"{default:.{decimals}f}", parse)


def _several(name: str, default: str, choices: Sequence[str], groups: dict[str, tuple[str, ...]]) -> _Argument:
    def parse(text: str, present: str) -> str:
        named = [_spelled(part, [*choices, *groups, "none"]) for part in text.lstrip("+-").split("+")]
        given, before = {one for part in named for one in groups.get(part, [part])}, set(present.split("+"))
        chosen = before | given if text[0] == "+" else before - given if text[0] == "-" else given
        return "+".join(choice for choice in choices if choice in chosen) or "none"

    return _Argument(name, default, parse)


class _Setting(NamedTuple):
    letters: str
    """The short command, without its s or g."""
    arguments: tuple[_Argument, ...]
    indices: tuple[str, ...] = ("",)


_COMMON: Final = {
    "SBFOutput": _Setting(
        "so",
        (
            _choice("Cd", "none", *PORTS),
            _several("Messages", "none", [block.name for block in Block], _BLOCK_GROUPS),
            _choice("Interval", "off", *INTERVALS_S),
        ),
        STREAMS,
    ),
    "DataInOut": _Setting(
        "dio", (_choice("Input", "auto", "CMD", "none"), _several("Output", "SBF+NMEA", ["SBF", "NMEA"], {})), PORTS
    ),
    "PPSParameters": _Setting(
        "pps",
        (
            _choice("Interval", "sec1", "off"),
            _choice("Polarity", "Low2High", "High2Low"),
            _number("Delay", 0, -1e6, 1e6, 2),
            _choice("TimeScale", *PPS_SCALES),
            _number("MaxSyncAge", 60, 0, 3600, 0),
            _number("PulseWidth", 5, 1e-6, 1000, 6),
        ),
    ),
    "ClockSyncThreshold": _Setting(
        "cst", (_choice("Threshold", "usec500", "ClockSteering", *(f"msec{count}" for count in range(1, 6))),)
    ),
    "TimingSystem": _Setting("ts", (_choice("System", "auto", "GPS", "Galileo", "BeiDou"),)),
    "MultipathMitigation": _Setting("mm", (_choice("Code", "on", "off"), _choice("Carrier", "on", "off"))),
    "StaticPosCartesian": _Setting(
        "spc", tuple(_number(axis, 0, -2e7, 2e7, 4) for axis in "XYZ"), tuple(f"Cartesian{n}" for n in range(1, 6))
    ),
    "PVTMode": _Setting(
        "pm",
        (
            _choice("Mode", "Rover", "Static"),
            _several("RoverMode", "StandAlone+SBAS", ["StandAlone", "SBAS"], {"all": ("StandAlone", "SBAS")}),
            _choice("RefPos", "auto", *(f"Cartesian{n}" for n in range(1, 6))),
        ),
    ),
}
_OF_SOME_MODELS: Final = {
    "PPSInParameters": _Setting("pin", (_choice("Compensation", "off", "auto"),)),
    "TimeSyncSource": _Setting("tss", (_choice("Source", "none", "EventA", "EventB"),)),
    "CalibCommonDelay": _Setting("cco", (_number("CommonDelay", 0, -1e4, 1e4, 3),)),
    "EventParameters": _Setting(
        "ep", (_choice("Polarity", "Low2High", "High2Low"), _number("Delay", 0, -500, 500, 6)), ("EventA", "EventB")
    ),
}


def settings_of(signals: Sequence[str], lacks: Collection[str], pulse_scales: Sequence[str]) -> "Settings":
    """A model's, from its names for its signals, the settings that it lacks, and the time scales of its pulse."""
    names, pulse = tuple(signals), _COMMON["PPSParameters"]
    arguments = (*pulse.arguments[:3], _choice("TimeScale", *pulse_scales), *pulse.arguments[4:])
    table = _COMMON | _OF_SOME_MODELS
    table |= {
        "PPSParameters": pulse._replace(arguments=arguments),
        "SignalTracking": _Setting("nt", (_several("Signal", "+".join(names), names, {"all": names}),)),
        "CalibSignalDelay": _Setting("csi", (_number("SignalDelay", 0, -1e3, 1e3, 3),), names),
        "SmoothingInterval": _Setting(
            "si", (_number("Interval", 0, 0, 1000, 0), _number("Alignment", 0, 0, 1000, 0)), names
        ),
    }
    return Settings({name: setting for name, setting in table.items() if name not in lacks})


class Settings:
    def __init__(self, table: dict[str, _Setting]) -> None:
        self._table = table
        self._commands = {
            spelling.lower(): (name, verb == "set")
            for name, setting in table.items()
            for verb in ("set", "get")
            for spelling in (verb + name, verb[0] + setting.letters)
        }
        defaults = {
            (name, index): [argument.default for argument in setting.arguments]
            for name, setting in table.items()
            for index in setting.indices
        }
        self._files = {name: copy.deepcopy(defaults) for name in ("Current", "Boot", "RxDefault")}

    def state(self, name: str, index: str = "") -> list[str]:
        """Empty if the model lacks that setting."""
        return self._files["Current"].get((name, index), [])

    def copy(self, source: str, target: str) -> None:
        """Between the configuration files Current, Boot and RxDefault."""
        try:
            source, target = _spelled(source, list(self._files)), _spelled(target, ["Current", "Boot"])
        except ValueError:
            raise RefusedError("CopyConfigFile: Argument 'Source' or 'Target' is invalid!") from None
        self._files[target] = copy.deepcopy(self._files[source])

    def name_of(self, word: str) -> str:
        """As a refusal gives it."""
        return self._commands.get(word.lower(), (word,))[0]

    def command(self, word: str, given: list[str]) -> list[str]:
        """The lines that show the resulting state. A refused command changes nothing."""
        if word.lower() not in self._commands:
            raise RefusedError(f"{word}: Invalid command!")
        name, sets = self._commands[word.lower()]
        setting = self._table[name]
        indices = list(setting.indices)
        if len(indices) > 1 and given:
            first, *given = given
            if first.lower() not in ("all", ""):
                indices = [_parsed(name, _choice("Index", *indices), part, "") for part in first.split("+")]
        if len(given) > len(setting.arguments) * sets:
            raise RefusedError(f"{name}: Too many arguments!")
        changed = {index: list(self.state(name, index)) for index in indices}
        for state in changed.values():
            for place, (argument, text) in enumerate(zip(setting.arguments, given, strict=False)):
                state[place] = _parsed(name, argument, text, state[place]) if text else state[place]
        self._files["Current"] |= {(name, index): state for index, state in changed.items()}
        return [", ".join(filter(None, [name, index, *state])) for index, state in changed.items()]


def _parsed(name: str, argument: _Argument, text: str, present: str) -> str:
    try:
        return argument.parse(text, present)
    except ValueError:
        raise RefusedError(f"{name}: Argument '{argument.name}' is invalid!") from None
