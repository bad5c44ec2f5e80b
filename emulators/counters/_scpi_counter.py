"""The SCPI commands and settings that emulated counters share."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Final

from ..laboratory.truth import Laboratory
from ..scpi import Call, Handler, NotReadyError, Setting, choice, switch
from ..scpi_syntax import CommandError, channel_list, number
from ._commanded import CommandedCounter
from .inputs import Trigger, Wiring

_TRIGGER_KEYS: Final = {n: (f"level{n}", f"impedance{n}", f"slope{n}", f"automatic{n}") for n in (1, 2)}


class ScpiCounter(CommandedCounter):
    medium = "tcp"

    def __init__(self, laboratory: Laboratory, name: str, options: Wiring) -> None:
        super().__init__(laboratory, name, options)
        self._function, self._channels = "FREQ", [1]

    def commands(self) -> Mapping[str, Handler]:
        return {
            "READ[:SCALar]?": self._read,
            "FETCh[:SCALar]?": self._fetch,
            "INITiate[:IMMediate]": self._start,
            "ABORt": lambda _: self._abort(),
            "CONFigure[:SCALar]:TINTerval": lambda call: self._configure("TINT", call),
            "CONFigure[:SCALar]:FREQuency": lambda call: self._configure("FREQ", call),
            "MEASure[:SCALar]:TINTerval?": lambda call: self._configure_and_read("TINT", call),
            "MEASure[:SCALar]:FREQuency?": lambda call: self._configure_and_read("FREQ", call),
            "[SENSe:]FUNCtion[:ON]": self._choose_function,
            "[SENSe:]FUNCtion[:ON]?": lambda _: f'"{self._function} {",".join(map(str, self._channels))}"',
        }

    def reset(self, now: int) -> None:
        super().reset(now)
        self._function, self._channels = "FREQ", [1]

    def power_on(self, now: int) -> None:
        super().power_on(now)
        if self.awkward and "continuous" in self.values:
            self.values["continuous"] = True  # as a 53131A starts, and as OpenTTP leaves a CNT-91

    def _when_complete(self, reply: str | None) -> str | None:
        if self.awkward and self.values.get("continuous"):
            raise NotReadyError  # one measurement follows another, so the operation is never complete
        return super()._when_complete(reply)

    def changed(self, name: str, now: int) -> None:
        if name.startswith("level"):
            self.values[f"automatic{name[-1]}"] = False

    @abstractmethod
    def _show(self, result: float | None) -> str: ...

    def _trigger(self, channel: int) -> Trigger:
        level_v, impedance_ohm, slope, automatic = (self.values[key] for key in _TRIGGER_KEYS[channel])
        return Trigger(level_v, impedance_ohm, slope == "POS", automatic)

    def _frequency_input(self) -> int:
        return self._channels[0] if self._function == "FREQ" else 0

    def _starting_input(self) -> int:
        return self._channels[0]

    def _external(self) -> bool:
        return bool(self.values["reference"] == "EXT")

    def _select(self, function: str, channels: list[int]) -> None:
        channels = channels or ([1, 2] if function == "TINT" else [1])
        if sorted(channels) not in ([[1, 2]] if function == "TINT" else [[1], [2]]):
            raise CommandError(-224)
        self._abort()
        self._results.clear()
        self._function, self._channels = function, channels

    def _choose_function(self, call: Call) -> None:
        function, _, channels = call.argument.strip("'\"").upper().partition(" ")
        if function[:4] not in ("TINT", "FREQ"):
            raise CommandError(-224)
        self._select(function[:4], channel_list(f"(@{channels})") if channels else [])

    def _configure(self, function: str, call: Call) -> None:
        self._select(function, [n for text in call.arguments if text.startswith("(") for n in channel_list(text)])
        self.values |= {"automatic1": True, "automatic2": True, "slope1": "POS", "slope2": "POS", "samples": 1}

    def _configure_and_read(self, function: str, call: Call) -> str:
        if not self._awaited:
            self._configure(function, call)
        return self._read(call)

    def _start(self, call: Call) -> None:
        if self.busy():
            raise CommandError(-213)
        self._initiate(call.now, self.values.get("samples", 1))

    def _read(self, call: Call) -> str:
        self._measure(call.now, self.values.get("samples", 1))
        return self._fetch(call)

    def _fetch(self, call: Call) -> str:
        if self.busy():
            raise NotReadyError
        if not self._results:
            raise CommandError(-230)
        return ",".join(map(self._show, self._results))


def input_settings(show: Callable[[float], str], trigger_node: str, level_step_v: float) -> dict[str, Setting]:
    """What every SCPI counter has, with the model's form of numbers and its place for level and slope."""

    def level(text: str) -> float:
        return round(number(text, -5.125, 5.125) / level_step_v) * level_step_v

    return {
        "FORMat[:DATA]": choice("format", "ASCii"),
        "INPut#:COUPling": choice("coupling", "AC", "DC"),
        "INPut#:FILTer[:LPASs][:STATe]": switch("filter", False),
        "INPut#:IMPedance": Setting("impedance", 1e6, _impedance, show),
        f"{trigger_node}:LEVel[:ABSolute]": Setting("level", 0.0, level, show),
        f"{trigger_node}:LEVel[:ABSolute]:AUTO": switch("automatic", True),
        f"{trigger_node}:SLOPe": choice("slope", "POSitive", "NEGative"),
    }


def _impedance(text: str) -> float:
    return 50.0 if number(text, 50, 1e6) <= 1000 else 1e6
