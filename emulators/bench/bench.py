"""A laboratory's instruments, each behind a port. Something else paces it: real or simulated time."""

import functools
import heapq
import itertools
import re
import select
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, Self

from ...core.errors import ConfigError, UsageError
from ...core.plugins import EMULATORS, load_plugin
from ...formats.settings import check_settings
from ..base import Emulator
from ..laboratory.description import FaultDescription, InstrumentDescription
from ..laboratory.faults import CLOCK_FAULTS, FOR_EVER, LINK_FAULTS, Fault, FaultKind
from ..laboratory.truth import Laboratory
from ._line import Wire
from ._ports import DeviceFile, Port, PseudoTerminal, TcpServer, UdpServer


class Bench:
    def __init__(self, laboratory: Laboratory, ready_made: Sequence[Emulator[Any]] = ()) -> None:
        """An emulator in `ready_made` stands in for the described instrument of its name."""
        self.laboratory = laboratory
        if laboratory.description.twoway:
            from ..twoway.network import TwoWayNetwork

            laboratory.shared(TwoWayNetwork)
        self.now = laboratory.start
        self._lines: dict[str, Wire] = {}
        self._agenda: list[tuple[int, int, Callable[[], object]]] = []
        self._order = itertools.count()
        self._links = tempfile.TemporaryDirectory(prefix="refsys-")
        given = {emulator.name: emulator for emulator in ready_made}
        try:
            for name, instrument in laboratory.description.instruments.items():
                emulator = given.get(name) or _build(laboratory, name, instrument)
                port = self._port(emulator, instrument)
                self._lines[name] = Wire(emulator, port, instrument.baud, lambda: self.now)
                port.plug()
            for line in self._lines.values():
                line.emulator.power_on(self.now)
            for fault in laboratory.faults:
                self._check(fault.kind, fault.target)
                self._schedule(fault)
        except BaseException:
            self.close()
            raise

    def address(self, name: str) -> str:
        """Where a driver finds the instrument."""
        return self._lines[name].port.address

    def resource(self, name: str) -> str:
        """The same as a VISA resource name."""
        address = self.address(name)
        peer = re.fullmatch(r"socket://(.+):(\d+)", address)
        return f"TCPIP::{peer[1]}::{peer[2]}::SOCKET" if peer else f"ASRL{address}::INSTR"

    def terminal(self, device: int) -> PseudoTerminal | None:
        """The port that a client has opened, by its device number."""
        for line in self._lines.values():
            if isinstance(line.port, PseudoTerminal) and line.port.device == device:
                return line.port
        return None

    def emulator(self, name: str) -> Any:
        return self._lines[name].emulator

    def at(self, instant: int, action: Callable[[], object]) -> None:
        heapq.heappush(self._agenda, (instant, next(self._order), action))

    def inject(self, kind: FaultKind, target: str = "", **details: Any) -> Fault:
        """Add a fault, with the keys of a [[faults]] table. Its `at_s` counts from now."""
        description = check_settings({"kind": kind, "target": target, **details}, FaultDescription, "The fault")
        self._check(kind, target)
        fault = self.laboratory.add_fault(description, self.now)
        self._schedule(fault)
        self.advance(self.now)
        return fault

    def next_event(self) -> int:
        first = self._agenda[0][0] if self._agenda else FOR_EVER
        for line in self._lines.values():
            if (event := line.next_event()) < first:
                first = event
        return first

    def advance(self, instant: int) -> bool:
        """Move on to an instant no later than `next_event`, and do what is due. False if no port was touched."""
        now = self.now = max(self.now, instant)
        stirred = False
        while self._agenda and self._agenda[0][0] <= now:
            heapq.heappop(self._agenda)[2]()
            stirred = True
        for line in self._lines.values():
            stirred |= line.advance(now)
        return stirred

    def wait(self, others: Iterable[int], timeout_s: float) -> list[int]:
        """The readable descriptors, among the ports' and `others`."""
        descriptors = list(others)
        for line in self._lines.values():
            if line.untaken:
                line.flush()
            descriptors += line.port.descriptors()
        return select.select(descriptors, (), (), timeout_s)[0]

    def serve(self, readable: Sequence[int]) -> bool:
        """Let the ports take what has come. Returns whether there was any."""
        served = False
        for line in self._lines.values():
            for descriptor in line.port.descriptors():
                if descriptor in readable:
                    line.port.serve(descriptor)
                    served = True
        return served

    def close(self) -> None:
        for line in self._lines.values():
            line.port.unplug()
        self._links.cleanup()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _port(self, emulator: Emulator[Any], instrument: InstrumentDescription) -> Port:
        own_link = Path(self._links.name) / str(len(self._lines))
        link = (self.laboratory.folder / instrument.link).absolute() if instrument.link else None
        if emulator.medium == "udp" and not link:
            return UdpServer(instrument.tcp or 0)
        if emulator.medium == "file" and instrument.tcp is None:
            return DeviceFile(link or own_link / "w1_slave")
        if instrument.tcp is not None or (emulator.medium == "tcp" and not link):
            return TcpServer(instrument.tcp or 0)
        return PseudoTerminal(link or own_link)

    def _check(self, kind: FaultKind, target: str) -> None:
        possible: set[str] = {"lost_pulse"} if self.laboratory.has_pulse(target) else set()
        if target in self._lines:
            possible |= LINK_FAULTS | self._lines[target].emulator.faults
        if target in self.laboratory.description.clocks or re.fullmatch(r"[GRECJIS]\d\d", target):
            possible |= CLOCK_FAULTS
        if not target:
            possible |= {"leap_second", "temperature_step"}
        if not possible:
            raise ConfigError(f"A fault's target, '{target}', is no instrument, clock or satellite.")
        if kind not in possible:
            subject = f"'{target}'" if target else "With no target, the laboratory"
            raise ConfigError(f"{subject} cannot suffer {kind}; it can suffer {', '.join(sorted(possible))}.")

    def _schedule(self, fault: Fault) -> None:
        if line := self._lines.get(fault.target):
            self.at(fault.start, functools.partial(line.fault_begins, fault))
            if fault.end != FOR_EVER:
                self.at(fault.end, functools.partial(line.fault_ends, fault))


def _build(laboratory: Laboratory, name: str, instrument: InstrumentDescription) -> Emulator[Any]:
    try:
        model: type[Emulator[Any]] = load_plugin(EMULATORS, instrument.model)
    except UsageError as error:
        raise ConfigError(f"Instrument '{name}': {error}") from None
    return model(laboratory, name, check_settings(instrument.model_extra or {}, model.Options, f"Instrument '{name}'"))
