"""The Trimble Resolution SMT 360, as a source of time and pulses."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any, Final

from ....core.errors import InstrumentTimeoutError, RefusedError, UsageError, WrongInstrumentError
from ....core.host import Deadline
from ....core.observations import Position
from ....core.readings import Identity
from ....gnss.geodesy import to_geodetic
from ...roles import Configuration, Receiver, ReceiverSettings
from ...transports.base import Line, Transport
from ..layout import Layout
from ..setup import Setup, Step, absence
from . import packets
from .decoder import TsipDecoder
from .packets import Packet, ReportFramer, frame, name_bytes

_REPLY_S: Final = 2.0
_TRIES: Final = 2
_REPORT_OF_SETTING: Final = 0x100  # 8E-xx is answered by 8F-xx
_LONGEST_DELAY_S: Final = 50e-3
_EARTH_RADIUS_M: Final = 6.371e6
_POSITION_TOLERANCE_M: Final = 10.0
_OUTPUT: Final = packets.SEND_TIME | packets.SEND_STATUS | packets.SEND_AUTOMATIC


class Smt360(Receiver):
    line = Line(115_200, parity="O")
    extension = "tsip"
    observes = False

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._framer = ReportFramer()
        self._heard = b""

    @classmethod
    def decoder(cls, reference: int | None = None, *, measurements: bool = True) -> TsipDecoder:
        return TsipDecoder(reference)

    def identify(self) -> Identity:
        hardware = self._hardware()
        ask = partial(self._ask, Packet.ASK_FIRMWARE, Packet.FIRMWARE)
        firmware = self.leeway.attempt(_name(Packet.ASK_FIRMWARE), ask, "its firmware is not known")
        version = ".".join(map(str, packets.FIRMWARE.unpack(firmware)[:3])) if firmware else ""
        model = "".join(filter(str.isprintable, hardware[packets.HARDWARE.size :].decode("latin-1")))
        if "SMT360" not in model.upper().replace(" ", ""):
            self.leeway.untried(model, "Resolution SMT 360")
            self.leeway.note("sawtooth", "Other Trimble models put their sawtooth elsewhere; do not use it.")
        return Identity("Trimble", model, str(packets.HARDWARE.unpack(hardware).serial), version)

    def configure(self, settings: ReceiverSettings) -> Configuration:
        if settings.external_clock:
            raise UsageError(f"{self.transport.address}: an SMT 360 cannot run on an external clock.")
        if not abs(settings.pulse_delay_s) <= _LONGEST_DELAY_S:
            raise UsageError(f"{self.transport.address}: an SMT 360 can move its pulse by 50 ms at most.")
        setup = Setup(self.leeway, self.transport.address, self._confirm_presence)
        self._set(setup, "output", Packet.SET_BROADCAST, packets.BROADCAST, {"mask": _OUTPUT})
        self._set(setup, "time", Packet.SET_TIME_BASE, packets.TIME_BASE, {"base": 0})
        pulse = {"on": 1, "falling": 0, "delay_s": settings.pulse_delay_s}
        self._set(setup, "pulse", Packet.SET_PULSE, packets.PULSE, pulse)
        if settings.position and (distance_m := self._distance_m(settings.position)) > _POSITION_TOLERANCE_M:
            sentence = f"The receiver holds a position {distance_m:.0f} m from the station's; survey it again."
            setup.refuse("position", sentence)
        values = setup.values
        known = values.get("pulse on") == 1 and values.get("pulse falling") == values.get("time base") == 0
        return setup.configuration(float(values["pulse delay_s"]) if known else None)

    def _confirm_presence(self) -> None:
        self._hardware()

    def _hardware(self) -> bytes:
        self._heard = b""
        try:
            return self._ask(Packet.ASK_HARDWARE, Packet.HARDWARE)
        except InstrumentTimeoutError:
            raise absence(self.transport, "Trimble", self._heard) from None
        except RefusedError:
            cause = "this Trimble receiver does not name itself, as an SMT 360 does"
            raise WrongInstrumentError(f"{self.transport.address}: {cause}.") from None

    def _set(self, setup: Setup, name: str, command: Packet, layout: Layout, wanted: Mapping[str, float]) -> None:
        """The packet's other fields are kept."""
        ask, last = partial(self._ask, command, command + _REPORT_OF_SETTING), dict[str, Any]()

        def read(field: str) -> float:
            last.update(layout.unpack(ask())._asdict())
            return float(last[field])

        def write() -> None:
            with suppress(RefusedError):  # a rejection gives no reason
                if last:
                    ask(layout.pack(**last | dict(wanted)))

        for field, value in wanted.items():
            steps = Step(f"{_name(command)}?", partial(read, field)), Step(_name(command), write)
            subject, holds = f"The {name} setting '{field}'", partial(math.isclose, value, abs_tol=1e-11)
            found = setup.apply(subject, f"{value:g}", *steps, holds, "{:g}".format, vital=name != "output")
            setup.values |= {f"{name} {one}": last[one] for one in wanted if last}
            if found is None or not holds(found):
                break

    def _distance_m(self, position: Position) -> float:
        """From the position that the receiver holds; 0 while it holds none."""
        data = self._wait_for(Packet.STATUS, b"")
        if not data or (held := packets.STATUS.unpack(data)).mode != packets.HELD_POSITION:
            return 0.0
        place = to_geodetic(position)
        east = math.remainder(held.longitude - place.longitude, math.tau) * math.cos(place.latitude)
        return math.hypot(
            _EARTH_RADIUS_M * math.hypot(held.latitude - place.latitude, east), held.height - place.height
        )

    def _ask(self, command: Packet, report: int, data: bytes = b"") -> bytes:
        """The report's data."""
        for _ in range(_TRIES):
            self.transport.write(frame(command, data))
            if reply := self._wait_for(report, name_bytes(command)):
                return reply
            if reply is not None:
                raise RefusedError(f"{self.transport.address}: {_name(command)} is rejected.")
        raise InstrumentTimeoutError(f"{self.transport.address}: no reply to {_name(command)}.")

    def _wait_for(self, report: int, command: bytes) -> bytes | None:
        """The latest such report among those that arrive together. Empty if `command` comes back rejected."""
        deadline, reply = Deadline(self.transport.host, _REPLY_S), None
        while reply is None and not deadline.passed:
            received = self.transport.read(deadline.remaining_s)
            self._heard = (self._heard + received)[-200:]
            for packet, data in packets.packets(self._framer.feed(received)):
                if packet == report:
                    reply = data
                elif packet == Packet.REJECTED and command and data.startswith(command):
                    reply = b""
        return reply


def _name(command: Packet) -> str:
    """As the maker writes it, such as 8E-4A."""
    return name_bytes(command).hex("-").upper()
