"""How u-blox receivers from generation 9 on take their settings: as items, in working memory only."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Final

from ....core.errors import InstrumentTimeoutError
from ....core.observations import Position
from ....gnss.codes import SIGNALS
from ...roles import ReceiverSettings
from ..setup import Setup, Step
from ..signals import turn_on_signals
from . import layouts
from ._dialogue import Dialogue
from ._settings import (
    FIXED_POSITION,
    GPS_TIME,
    LENGTH_US,
    OUTPUT,
    PERIOD_US,
    POSITION_ACCURACY_MM,
    VITAL_OUTPUT,
    Settings,
)
from .keys import BAND_KEYS, I2C_RATE_KEYS, L5_HEALTH_OVERRIDE, SIGNAL_GROUP, SYSTEM_KEYS, Key, pack_items, unpack_items
from .layouts import Message

_PORTS: Final = {layouts.PORT_UART1: "UART1", layouts.PORT_UART2: "UART2", layouts.PORT_USB: "USB"}
_RESTART_S: Final = 0.5  # a change of signals restarts the tracking, and the maker asks for this pause
_MOST_SILENT_WRITES: Final = 6
_SWITCHES: Final = {
    name: (SYSTEM_KEYS[signal.system], BAND_KEYS[signal.system + signal.band])
    for name, signal in SIGNALS.items()
    if any(code[0] == signal.band and code[1] in signal.attributes for code in layouts.SIGNALS[signal.system].values())
}
"""The keys that must be on for each signal that a u-blox can report."""


class ItemSettings(Settings):
    def __init__(self, dialogue: Dialogue, setup: Setup) -> None:
        self._silent_writes = 0
        super().__init__(dialogue, setup)
        self._ports = [self.port] if self.port in _PORTS else [layouts.PORT_UART1, layouts.PORT_USB]
        if self._setup.attempt(Step("", partial(self._read, [Key.RATE_MEAS])))[0] is None:
            self._read([Key.RATE_NAV])  # with no item readable, nothing can be set

    def start_output(self) -> bool:
        rates: dict[int, int] = {Key.RATE_MEAS: 1000, Key.RATE_NAV: 1, Key.RATE_TIMEREF: GPS_TIME}
        names: dict[int, str] = {}
        vital = [*rates]
        for port in self._ports:
            names[Key[f"{_PORTS[port]}OUTPROT_UBX"]] = f"CFG-{_PORTS[port]}OUTPROT_UBX"
            for message in (*OUTPUT, Message.MON_RF):
                names[I2C_RATE_KEYS[message] + port] = f"CFG-MSGOUT_UBX_{message.name}_{_PORTS[port]}"
            vital += [I2C_RATE_KEYS[message] + port for message in VITAL_OUTPUT if port == self.port]
        wanted = rates | dict.fromkeys(names, 1)
        return self._apply(wanted, names, vital) == wanted

    def stop_nmea(self) -> None:
        if self.port in _PORTS:
            self._apply({Key[f"{_PORTS[self.port]}OUTPROT_NMEA"]: 0})

    def set_pulse(self, cable_delay_ns: int) -> int | None:
        # The first four say where the rising edge falls.
        wanted: dict[int, int] = {
            Key.TP_USER_DELAY_TP1: 0,
            Key.TP_TIMEGRID_TP1: GPS_TIME,
            Key.TP_POL_TP1: 1,
            Key.TP_ALIGN_TO_TOW_TP1: 1,
            Key.TP_ANT_CABLEDELAY: cable_delay_ns,
            Key.TP_PULSE_DEF: 0,  # a period, not a frequency
            Key.TP_PULSE_LENGTH_DEF: 1,  # a length, not a ratio
            Key.TP_PERIOD_TP1: PERIOD_US,
            Key.TP_PERIOD_LOCK_TP1: PERIOD_US,
            Key.TP_LEN_TP1: 0,  # no pulse before the time is known
            Key.TP_LEN_LOCK_TP1: LENGTH_US,
            **dict.fromkeys((Key.TP_TP1_ENA, Key.TP_SYNC_GNSS_TP1, Key.TP_USE_LOCKED_TP1), 1),
        }
        found = self._apply(wanted, vital=wanted.keys() - {Key.TP_LEN_LOCK_TP1})
        placed = all(found.get(key) == wanted[key] for key in list(wanted)[:4])
        return found.get(Key.TP_ANT_CABLEDELAY) if placed else None

    def set_position(self, position: Position | None) -> None:
        if position is None:
            self._apply({Key.TMODE_MODE: 0})
            return
        items: dict[int, int] = {Key.TMODE_POS_TYPE: 0, Key.TMODE_FIXED_POS_ACC: 10 * POSITION_ACCURACY_MM}
        for axis, metres in zip("XYZ", position, strict=True):
            centimetres = round(metres * 100)
            items[Key[f"TMODE_ECEF_{axis}"]] = centimetres
            items[Key[f"TMODE_ECEF_{axis}_HP"]] = round(metres * 10_000) - 100 * centimetres
        # Holding a position that did not take would be worse than holding none.
        if self._apply(items) == items:
            self._apply({Key.TMODE_MODE: FIXED_POSITION})
        elif self._apply({Key.TMODE_MODE: 0}) == {Key.TMODE_MODE: 0}:
            self._setup.refuse("position", "CFG-TMODE_MODE is therefore 0: the receiver finds its own position.")

    def start_jamming_monitor(self) -> None:
        """Newer firmware has no such item, and tells of jamming in a message that is not read."""
        if self._optional("CFG-ITFM_ENABLE", [Key.ITFM_ENABLE], "jamming may not be reported"):
            self._apply({Key.ITFM_ENABLE: 1})

    def supervises_antenna(self) -> bool | None:
        keys: list[int] = [Key.HW_ANT_CFG_SHORTDET, Key.HW_ANT_CFG_OPENDET]
        found = self._optional("CFG-HW_ANT_CFG", keys, "the antenna's supervision is not checked")
        return None if found is None else all(found.values())

    def turn_on_signals(self, settings: ReceiverSettings) -> None:
        if not (first := self._optional("CFG-SIGNAL", [SIGNAL_GROUP], "the signals are not checked")):
            return
        state = first
        offered = [signal for signal, keys in _SWITCHES.items() if state.keys() >= set(keys)]

        def tracked() -> set[str]:
            return {signal for signal in offered if all(state.get(key) for key in _SWITCHES[signal])}

        def switch(items: Mapping[int, int]) -> None:
            nonlocal state
            self._setup.attempt(Step("", partial(self._write, items)))
            self._dialogue.transport.host.sleep(_RESTART_S)
            state = self._optional("CFG-SIGNAL", [SIGNAL_GROUP], "the signals are not checked") or state

        def turn_on(choice: tuple[str, ...]) -> set[str]:
            before, was_tracked = state, tracked()
            if "GPS:L5" in choice:  # the override may count only from a restart of the tracking, which follows
                self._setup.attempt(Step("CFG-SIGNAL_HEALTH_L5", partial(self._write, {L5_HEALTH_OVERRIDE: 1})))
            switch({key: 1 for signal in choice for key in _SWITCHES[signal]})
            # With one receiver chain for two bands, turning one on can turn the other off.
            if not tracked() >= was_tracked:
                switch({key: value for key, value in before.items() if state.get(key) != value})
            return tracked()

        found = turn_on_signals(self._setup, settings, tracked(), offered, turn_on, room_for_all=False)
        if "GPS:L5" in found:
            self._apply({L5_HEALTH_OVERRIDE: 1}, {L5_HEALTH_OVERRIDE: "CFG-SIGNAL_HEALTH_L5"})
        self._setup.values["CFG-SIGNAL"] = " ".join(sorted(found))
        if bands := [band for band, signal in (("L2", "GPS:C2"), ("L5", "GPS:L5")) if signal in found]:
            self._setup.delay_settings["second band"] = "+".join(bands)

    def request_baud(self, baud: int) -> None:
        self._write({Key[f"{_PORTS[port]}_BAUDRATE"]: baud for port in self._ports})

    def _find_port(self) -> tuple[int | None, int | None]:
        """Firmware that has dropped CFG-PRT names the port in MON-COMMS."""
        port, baud = super()._find_port()
        if port is None:
            poll = partial(self._dialogue.poll, Message.MON_COMMS, fits=lambda one: len(one) >= layouts.MON_COMMS.size)
            reply = self._setup.attempt(Step("MON-COMMS", poll))[0]
            port = (layouts.MON_COMMS.unpack(reply).flags >> layouts.COMMS_PORT_SHIFT & 7) - 1 if reply else None
            if port in (layouts.PORT_UART1, layouts.PORT_UART2):
                key = Key[f"{_PORTS[port]}_BAUDRATE"]
                baud = (self._optional(f"CFG-{key.name}", [key], "the line speed is not raised") or {}).get(key)
        self._setup.leeway.withdraw("CFG-PRT")
        if port not in _PORTS:
            self._setup.leeway.miss("CFG-PRT", "it does not name our port", "UART1 and USB are both set up")
        return port, baud

    def _optional(self, name: str, keys: list[int], cost: str) -> dict[int, int] | None:
        return self._setup.leeway.attempt(name, partial(self._read, keys), cost)

    def _apply(
        self, items: Mapping[int, int], names: Mapping[int, str] | None = None, vital: Collection[int] = ()
    ) -> dict[int, int]:
        """Returns what is read back. They go together, but one bad item makes the receiver refuse a whole message."""
        setup, keys = self._setup, list(items)
        named = {key: (names or {}).get(key) or f"CFG-{Key(key).name}" for key in keys}
        found = setup.attempt(Step("", partial(self._read, keys)))[0] or {}
        if wrong := {
            key: items[key] for key in found if found[key] != items[key] and not setup.leeway.skips(named[key])
        }:
            setup.attempt(Step("", partial(self._write, wrong)))
            found = setup.attempt(Step("", partial(self._read, keys)))[0] or {}
        for key, value in items.items():
            setup.leeway.withdraw(named[key])
            if found.get(key) != value:
                found |= self._apply_one(key, value, named[key], key in vital)
        setup.values |= {named[key]: value for key, value in found.items()}
        return found

    def _apply_one(self, key: int, value: int, name: str, vital: bool) -> dict[int, int]:
        steps = Step(f"{name}?", partial(self._read, [key])), Step(name, partial(self._write, {key: value}))
        found = self._setup.apply(
            name, str(value), *steps, lambda now: now[key] == value, lambda now: str(now[key]), vital=vital
        )
        if self._silent_writes >= _MOST_SILENT_WRITES:
            raise InstrumentTimeoutError(f"{self._dialogue.transport.address}: the receiver ignores CFG-VALSET.")
        return found or {}

    def _write(self, items: Mapping[int, int]) -> None:
        try:
            self._dialogue.command(Message.CFG_VALSET, layouts.CFG_VALSET.pack(layers=1) + pack_items(items))
        except InstrumentTimeoutError:
            self._silent_writes += 1
            raise
        self._silent_writes = 0

    def _read(self, keys: list[int]) -> dict[int, int]:
        def fits(reply: bytes) -> bool:
            given = _items(reply).keys()
            return SYSTEM_KEYS["G"] in given if keys == [SIGNAL_GROUP] else given == set(keys)

        query = layouts.CFG_VALGET.pack() + b"".join(key.to_bytes(4, "little") for key in keys)
        return _items(self._dialogue.poll(Message.CFG_VALGET, query, fits))


def _items(reply: bytes) -> dict[int, int]:
    try:
        return unpack_items(reply[layouts.CFG_VALGET.size :]) if reply[:1] == b"\1" else {}
    except ValueError:
        return {}
