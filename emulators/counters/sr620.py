"""Stanford Research Systems SR620. Its commands are not SCPI, but its status model is that of IEEE 488.2."""

import functools
import re
import statistics
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, Final

from ..laboratory.truth import Laboratory
from ..scpi import Call, Handler, Setting
from ..scpi_syntax import CommandError, Unit, number
from ._commanded import CommandedCounter
from .inputs import Trigger, Wiring

_COMMAND: Final = re.compile(r"(?P<name>\*[A-Z]{3}|[A-Z]{4})(?P<query>\??)(?P<arguments>.*)")
_PER_INPUT: Final = ("LEVL", "TCPL", "TERM", "TMOD", "TSLP")
_SIZES: Final = [digit * 10**power for power in range(7) for digit in (1, 2, 5)][:-2]
_STATISTICS: Final[dict[str, Callable[[list[float]], float]]] = {
    "XAVG": statistics.fmean,
    "XJIT": lambda values: statistics.stdev(values) if len(values) > 1 else 0.0,
    "XMAX": max,
    "XMIN": min,
}
_TIME, _FREQUENCY = 0, 3
_GATES_S: Final = {3: 0.01, 4: 0.1, 5: 1.0}
_NO_CLOCK: Final = 2


def _among(name: str, *allowed: int) -> Setting:
    """The first is the default."""

    def parse(text: str) -> int:
        if (value := number(text, 0, 1e6)) not in allowed:
            raise CommandError(-222)
        return int(value)

    return Setting(name, allowed[0], parse)


class Sr620(CommandedCounter):
    """Its modes are time and frequency. ±time arming acts as +time."""

    identity = "StanfordResearchSystems,SR620,00001,1.48"
    baud = 9600
    reply_end = b"\r\n"
    integer_format = "d"
    noise_ps = 25.0
    step_s = 4e-12
    settings: ClassVar[Mapping[str, Setting]] = {
        "ARMM": _among("arming", 1, 0, 2, 3, 4, 5),
        "AUTM": _among("repeats", 0, 1),
        "CLCK": _among("external", 0, 1),
        "CLKF": _among("five_megahertz", 0, 1),
        "DREL": _among("relative", 0),
        "JTTR": _among("jitter", 0, 1),
        "LEVL#": Setting("level", 0.0, lambda text: round(number(text, -5, 5), 2), "{:.2f}".format),
        "LOCL": _among("remote", 0, 1, 2),
        "MODE": _among("mode", _TIME, _FREQUENCY),
        "SIZE": _among("size", *_SIZES),
        "SRCE": _among("source", 0, 1),
        "TCPL#": _among("alternating", 0, 1),
        "TERM#": _among("megohm", 1, 0),
        "TMOD#": _among("automatic", 0, 1),
        "TSLP#": _among("falling", 0, 1),
    }

    def __init__(self, laboratory: Laboratory, name: str, options: Wiring) -> None:
        super().__init__(laboratory, name, options)
        self._completed = [0.0]

    def power_on(self, now: int) -> None:
        super().power_on(now)
        if self.awkward:  # as other programs leave it
            self.reply_end, self.values["size"], self.values["repeats"] = b"\r", 10, 1
            self._initiate(now, self.values["size"])

    def split(self, line: str) -> Sequence[Unit]:
        """Spaces mean nothing. An input's number, the first argument, moves into the header."""
        units: list[Unit] = []
        for command in filter(None, "".join(line.upper().split()).split(";")):
            if not (found := _COMMAND.fullmatch(command)):
                return [*units, Unit("", ())]
            name, arguments = found["name"], list(filter(None, found["arguments"].split(",")))
            name += arguments.pop(0) if name in _PER_INPUT and arguments else ""
            units.append(Unit(f"{'' if name[0] == '*' else ':'}{name}{found['query']}", tuple(arguments)))
        return units

    def commands(self) -> Mapping[str, Handler]:
        return {
            "ENDT": self._end_replies_with,
            "ERRS?": lambda call: str(_NO_CLOCK * self._lacks_reference(call.now)),
            "MEAS?": self._measure_statistic,
            "STOP": lambda _: self._abort(),
            "STRT": lambda call: self._initiate(call.now, self.values["size"]),
            "STUP?": self._set_up,
            **{f"{name}?": functools.partial(self._statistic, name) for name in _STATISTICS},
        }

    def changed(self, name: str, now: int) -> None:
        if name == "repeats" and self.values[name]:
            self._initiate(now, self.values["size"])

    def wake(self, now: int) -> None:
        was_busy = self.busy()
        super().wake(now)
        if was_busy and not self.busy() and self.values["repeats"]:
            self._initiate(now, self.values["size"])

    def _next_sample(self, now: int) -> None:
        super()._next_sample(now)
        if not self.busy():
            self._completed = [result for result in self._results if result is not None]

    def _trigger(self, channel: int) -> Trigger:
        level_v, megohm, falling, automatic = (
            self.values[f"{name}{channel}"] for name in ("level", "megohm", "falling", "automatic")
        )
        return Trigger(level_v, 1e6 if megohm else 50.0, not falling, bool(automatic))

    def _starting_input(self) -> int:
        return int(self.values["source"]) + 1

    def _frequency_input(self) -> int:
        return self._starting_input() if self.values["mode"] == _FREQUENCY else 0

    def _gate_s(self) -> float:
        return _GATES_S.get(self.values["arming"], 1e-3)

    def _external(self) -> bool:
        return bool(self.values["external"])

    def _end_replies_with(self, call: Call) -> None:
        self.reply_end = bytes(int(number(code, 0, 255)) for code in call.arguments) or b"\r\n"

    def _statistic(self, name: str, call: Call) -> str:
        return f"{_STATISTICS[name](self._completed):.14E}"

    def _measure_statistic(self, call: Call) -> str:
        name = list(_STATISTICS)[int(number(call.argument, 0, 3))]
        self._measure(call.now, self.values["size"])
        return self._statistic(name, call)

    def _set_up(self, call: Call) -> str:
        values = self.values
        flags = values["repeats"] | values["jitter"] << 5 | values["external"] << 6 | values["five_megahertz"] << 7
        fields = values["mode"], values["source"], values["arming"], 0, _SIZES.index(values["size"]), 0, 0, flags
        return ",".join(map(str, fields))
