"""What is set in every u-blox receiver, and how generation 8 takes it: in whole messages.

Only working memory is written.
"""

from abc import ABC, abstractmethod
from functools import partial
from typing import Final

from ....core.observations import Position
from ...roles import ReceiverSettings
from ..layout import Layout
from ..setup import Setup, Step
from . import layouts
from ._dialogue import Dialogue, message_name
from .layouts import Message

OUTPUT: Final = (
    Message.RXM_RAWX,
    Message.RXM_SFRBX,
    Message.TIM_TP,
    Message.NAV_CLOCK,
    Message.NAV_TIMEGPS,
    Message.NAV_TIMELS,
    Message.NAV_PVT,
)
VITAL_OUTPUT: Final = OUTPUT[:4]
GPS_TIME: Final = 1
FIXED_POSITION: Final = 2
POSITION_ACCURACY_MM: Final = 100
PERIOD_US: Final = 1_000_000
LENGTH_US: Final = 100_000


class Settings(ABC):
    """Each method applies one group."""

    def __init__(self, dialogue: Dialogue, setup: Setup) -> None:
        self._dialogue = dialogue
        self._setup = setup
        self.port, self.baud = self._find_port()
        """The one that we are talking through, and its speed; None if the receiver does not say."""

    @abstractmethod
    def start_output(self) -> bool:
        """Whether all of it runs."""

    @abstractmethod
    def stop_nmea(self) -> None: ...

    @abstractmethod
    def set_pulse(self, cable_delay_ns: int) -> int | None:
        """Returns the nanoseconds by which the pulse is early, if that is known."""

    @abstractmethod
    def set_position(self, position: Position | None) -> None: ...

    @abstractmethod
    def start_jamming_monitor(self) -> None: ...

    @abstractmethod
    def supervises_antenna(self) -> bool | None:
        """It is only read: the detectors need a circuit on the board, and raise false alarms without one."""

    @abstractmethod
    def turn_on_signals(self, settings: ReceiverSettings) -> None: ...

    @abstractmethod
    def request_baud(self, baud: int) -> None:
        """The acknowledgement may come at either speed or not at all."""

    def _find_port(self) -> tuple[int | None, int | None]:
        found = self._setup.attempt(self._reading(Message.CFG_PRT, layouts.CFG_PRT))[0]
        return (found["port"], found["baud"]) if found else (None, None)

    def _reading(self, message: Message, layout: Layout, query: bytes = b"") -> Step[dict[str, int]]:
        def read() -> dict[str, int]:
            reply = self._dialogue.poll(message, query, lambda one: len(one) == layout.size and one.startswith(query))
            return dict(layout.unpack(reply)._asdict())

        return Step(message_name(message), read)


class MessageSettings(Settings):
    def start_output(self) -> bool:
        rates = {"interval_ms": 1000, "cycles": 1, "time_reference": GPS_TIME}
        found = self._apply(Message.CFG_RATE, layouts.CFG_RATE, rates, vital=True)
        started = [self._enable(message) for message in (*OUTPUT, Message.MON_HW)]
        return rates.items() <= found.items() and all(started)

    def stop_nmea(self) -> None:
        if port := self._optional(Message.CFG_PRT, layouts.CFG_PRT, "NMEA stays on"):
            protocols = port["protocols_out"] & ~layouts.PROTOCOL_NMEA | layouts.PROTOCOL_UBX
            self._apply(Message.CFG_PRT, layouts.CFG_PRT, {"protocols_out": protocols})

    def set_pulse(self, cable_delay_ns: int) -> int | None:
        wanted = {
            "user_delay_ns": 0,
            "period_us": PERIOD_US,
            "locked_period_us": PERIOD_US,
            "length_us": 0,
            "locked_length_us": LENGTH_US,
            "flags": layouts.TP5_RISING_ON_THE_SECOND | GPS_TIME << layouts.TP5_GRID_SHIFT,
        }
        found = self._apply(
            Message.CFG_TP5, layouts.CFG_TP5, {"cable_delay_ns": cable_delay_ns, **wanted}, b"\0", vital=True
        )
        if any(found.get(name) != wanted[name] for name in ("user_delay_ns", "flags")):
            return None
        # The RF delay is the maker's figure for the module, and stays as it is.
        self._setup.values["CFG-TP5 rf_delay_ns"] = found["rf_delay_ns"]
        return found["cable_delay_ns"] + found["rf_delay_ns"]

    def set_position(self, position: Position | None) -> None:
        wanted = {"mode": 0}
        if position is not None:
            wanted = {f"{axis}_cm": round(metres * 100) for axis, metres in zip("xyz", position, strict=True)}
            wanted |= {"mode": FIXED_POSITION, "flags": 0, "accuracy_mm": POSITION_ACCURACY_MM}
        self._apply(Message.CFG_TMODE2, layouts.CFG_TMODE2, wanted)

    def start_jamming_monitor(self) -> None:
        if found := self._optional(Message.CFG_ITFM, layouts.CFG_ITFM, "jamming may not be reported"):
            self._apply(Message.CFG_ITFM, layouts.CFG_ITFM, {"flags": found["flags"] | layouts.ITFM_ENABLED})

    def supervises_antenna(self) -> bool | None:
        found = self._optional(Message.CFG_ANT, layouts.CFG_ANT, "the antenna's supervision is not checked")
        return None if found is None else not ~found["flags"] & layouts.ANT_DETECTS_SHORT_AND_OPEN

    def turn_on_signals(self, settings: ReceiverSettings) -> None:
        """Not safe here: generation 8 wants a reset after a change of constellations."""

    def request_baud(self, baud: int) -> None:
        port = self._reading(Message.CFG_PRT, layouts.CFG_PRT).run()
        self._dialogue.command(Message.CFG_PRT, layouts.CFG_PRT.pack(**port | {"baud": baud}))

    def _optional(self, message: Message, layout: Layout, cost: str) -> dict[str, int] | None:
        return self._setup.leeway.attempt(*self._reading(message, layout), cost)

    def _apply(
        self, message: Message, layout: Layout, wanted: dict[str, int], query: bytes = b"", *, vital: bool = False
    ) -> dict[str, int]:
        """Change these fields and keep the others. Empty if they cannot be read."""
        name, read = self._reading(message, layout, query)
        last: dict[str, int] = {}

        def write() -> None:
            if last:
                self._dialogue.command(message, layout.pack(**last | wanted))

        def remember() -> dict[str, int]:
            last.update(read())
            return dict(last)

        def show(state: dict[str, int]) -> str:
            return ", ".join(f"{field} {state[field]}" for field in wanted)

        steps = Step(f"{name}?", remember), Step(name, write)
        found = self._setup.apply(
            name, show(wanted), *steps, lambda now: wanted.items() <= now.items(), show, vital=vital
        )
        self._setup.values |= {f"{name} {field}": found[field] for field in wanted if found}
        return found or {}

    def _enable(self, message: Message) -> bool:
        name, named = f"CFG-MSG {message_name(message)}", message.to_bytes(2)

        def read() -> int:
            rates = self._dialogue.poll(Message.CFG_MSG, named, lambda one: one[:2] == named and len(one) == 8)[2:]
            return rates[self.port] if self.port is not None and self.port < len(rates) else max(rates)

        steps = (
            Step(f"{name}?", read),
            Step(name, partial(self._dialogue.command, Message.CFG_MSG, named + b"\1")),
        )
        rate = self._setup.apply(name, "1", *steps, lambda rate: rate == 1, vital=message in VITAL_OUTPUT)
        if rate is not None:
            self._setup.values[name] = rate
        return rate == 1
