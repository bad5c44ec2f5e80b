"""The commands that change a setting, and how each is read back."""

from collections.abc import Callable
from typing import Final, TypeAlias

from ....drivers.receivers.novatel.driver import LONGEST_DELAY_NS, SMOOTHED_SIGNALS
from ..decoding import finite

_Field: TypeAlias = Callable[[str], str]
"""Gives the text that is read back, or raises ValueError."""


class RefusedError(Exception):
    """Its text follows ERROR: in the response."""


def _word(*words: str) -> _Field:
    return lambda text: words[words.index(text)]


def _number(low: float, high: float, decimals: int = 0) -> _Field:
    def check(text: str) -> str:
        if not low <= (value := finite(text)) <= high or (not decimals and value % 1):
            raise ValueError(text)
        return f"{value:.{decimals}f}"

    return check


_BAUDS: Final = ("2400", "4800", "9600", "19200", "38400", "57600", "115200", "230400", "460800")
_MARKS: Final = ("MARK1", "MARK2")
_UNSET: Final = "-10000.00000000000"
# Each command's fields, and their values as from the factory or when left out.
_COMMANDS: Final[dict[str, tuple[tuple[_Field, ...], str]]] = {
    "CLOCKADJUST": ((_word("DISABLE", "ENABLE"),), "ENABLE"),
    "CLOCKOFFSET": ((_number(-LONGEST_DELAY_NS, LONGEST_DELAY_NS),), "0"),
    "EXTERNALCLOCK": (
        (_word("DISABLE", "TCXO", "OCXO", "RUBIDIUM", "CESIUM"), _word("5MHZ", "10MHZ")),
        "DISABLE 10MHZ 0.000000000 0.000000000 0.000000000",
    ),
    "ADJUST1PPS": ((_word("OFF", "MARK"), _word("ONCE", "CONTINUOUS"), _number(-1e9, 1e9)), "OFF ONCE 0"),
    "MARKCONTROL": (
        (
            _word(*_MARKS),
            _word("ENABLE", "DISABLE"),
            _word("NEGATIVE", "POSITIVE"),
            _number(-1e9, 1e9),
            _number(4, 4e6),
        ),
        "- ENABLE NEGATIVE 0 4",
    ),
    "PPSCONTROL": (
        (
            _word("DISABLE", "ENABLE", "ENABLE_FINETIME"),
            _word("NEGATIVE", "POSITIVE"),
            _number(1, 1, 9),
            _number(1, 5e5),
        ),
        "ENABLE NEGATIVE 1.000000000 1000",
    ),
    "UNDULATION": ((_word("EGM96", "OSU89B", "USER"), _number(-1000, 1000, 4)), "EGM96 0.0000"),
    "FIX": (
        (_word("NONE", "POSITION"), _number(-90, 90, 11), _number(-360, 360, 11), _number(-1000, 2e7, 4)),
        f"NONE {_UNSET} {_UNSET} -10000.0000",
    ),
    "DLLTIMECONST": ((_word(*SMOOTHED_SIGNALS), _number(0, 2000)), "- 100"),
    "SERIALCONFIG": ((_word("COM1", "COM2"), _word(*_BAUDS), _word("N"), _word("8"), _word("1")), "- 9600 N 8 1 N ON"),
}
_KEYS: Final = {"DLLTIMECONST": SMOOTHED_SIGNALS, "SERIALCONFIG": ("COM1", "COM2"), "MARKCONTROL": _MARKS}


class Settings:
    def __init__(self, baud: int | None = None) -> None:
        """`baud` is COM1's, if not the factory's."""
        self._rows: dict[str, dict[str, list[str]]] = {}
        for name, (_, factory) in _COMMANDS.items():
            first, *rest = factory.split()
            self._rows[name] = {key: [key or first, *rest] for key in _KEYS.get(name, ("",))}
        if baud:
            self._rows["SERIALCONFIG"]["COM1"][1] = str(baud)

    def __contains__(self, name: str) -> bool:
        return name in self._rows

    def get(self, name: str, key: str = "") -> list[str]:
        return self._rows[name][key]

    def rows(self, name: str) -> list[list[str]]:
        return list(self._rows[name].values())

    def change(self, name: str, words: list[str]) -> None:
        fields, factory = _COMMANDS[name]
        if not words:
            raise RefusedError("Required parameter is missing")
        row = factory.split()
        for index, word in enumerate(words):
            try:
                row[index] = fields[index](word)
            except (ValueError, IndexError):
                raise RefusedError(f"Invalid Message. Field = {index + 1}") from None
        self._rows[name][row[0] if name in _KEYS else ""] = row
