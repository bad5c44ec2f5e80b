"""A counter's settings: their names, their commands, and whether they hold."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Final, TypeAlias

from ..roles import CounterInput, CounterSettings
from ..scpi import parse_number

Value: TypeAlias = str | float | bool

PULSE_TIMEOUT_S: Final = 2.5
"""A start and its stop come within 2 s, even when the stop is just ahead of the start."""

_SCPI_SLOPES: Final[Mapping[Value, str]] = {"rising": "POS", "falling": "NEG"}
_SWITCH_WORDS: Final = {"OFF": "0", "ON": "1"}
_LEVEL_STEP_V: Final = 0.005


@dataclass(frozen=True)
class Setting:
    name: str
    """Its key in the `Configuration`."""
    header: str
    wanted: Value
    words: Mapping[Value, str] = field(default_factory=dict)
    """The instrument's word for each value. Without any, the value is a number."""
    tolerance: float = 0.0
    channel: int | None = None
    """For an instrument that takes the channel as a first argument."""
    moves_readings: bool = True
    """A wrong value could give readings that look right. Other settings show themselves by spoiling the readings."""

    @property
    def query(self) -> str:
        return f"{self.header}?" if self.channel is None else f"{self.header}? {self.channel}"

    @property
    def command(self) -> str:
        argument = self.words[self.wanted] if self.words else f"{self.wanted:.7G}"
        return f"{self.header} {argument}" if self.channel is None else f"{self.header} {self.channel},{argument}"

    def value_of(self, reply: str) -> Value:
        """Raises ValueError for a reply that is no value of this kind."""
        if not self.words:
            return _number(reply)
        said = reply.strip('"').upper()
        spelt = re.match("[A-Z]+", said)  # more may follow, as in ASC,15
        said = _SWITCH_WORDS.get(spelt[0], spelt[0]) if spelt else f"{_number(said):g}"
        fits = (value for value, word in self.words.items() if word == said[: 3 if word.isalpha() else None])
        return next(fits, said)

    def holds(self, value: Value) -> bool:
        if isinstance(value, str) or isinstance(self.wanted, str):
            return value == self.wanted
        return abs(value - self.wanted) <= self.tolerance


def _number(reply: str) -> float:
    return math.inf if (number := parse_number(reply)) is None else number


def fixed(name: str, header: str, word: str, channel: int | None = None) -> Setting:
    """A setting that is the same for every user."""
    return Setting(name, header, word, {word: word}, channel=channel)


def incidental(setting: Setting) -> Setting:
    return replace(setting, moves_readings=False)


def inputs(settings: CounterSettings) -> tuple[tuple[int, str, CounterInput], ...]:
    """The number, name and settings of each input."""
    return (1, "start", settings.start), (2, "stop", settings.stop)


def scpi_inputs(settings: CounterSettings, *, attenuator: str, trigger: str) -> Iterator[Setting]:
    """Models differ in their word for the attenuator, and in the node that holds level and slope."""
    for number, name, wanted in inputs(settings):
        yield Setting(f"{name}.attenuation", f":INP{number}:{attenuator}", 1.0)
        yield fixed(f"{name}.coupling", f":INP{number}:COUP", "DC")
        yield fixed(f"{name}.filter", f":INP{number}:FILT", "0")
        yield Setting(f"{name}.impedance_ohm", f":INP{number}:IMP", wanted.impedance_ohm)
        yield Setting(f"{name}.slope", f":{trigger}{number}:SLOP", wanted.slope, _SCPI_SLOPES)
        yield fixed(f"{name}.automatic_level", f":{trigger}{number}:LEV:AUTO", "0")
        yield Setting(f"{name}.level_v", f":{trigger}{number}:LEV", wanted.level_v, tolerance=_LEVEL_STEP_V)


def by_name(settings: CounterSettings) -> dict[str, Value]:
    """The settings under their keys in a `Configuration`."""
    values = {f"{name}.{key}": value for _, name, wanted in inputs(settings) for key, value in asdict(wanted).items()}
    return values | {"external_reference": settings.external_reference}


def unmet(settings: CounterSettings, actual: Mapping[str, Value]) -> dict[str, Value]:
    """The settings that a user chose, by leaving the default, and that are not known to hold."""
    default = by_name(CounterSettings())
    return {name: value for name, value in by_name(settings).items() if value not in (default[name], actual.get(name))}
