"""One instrument for a person's commands: on a port of its own, or through the running station that logs it."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...core.errors import UsageError
from ...core.host import Deadline, Host
from ...core.readings import Identity, Quantity, Telemetry
from ...drivers.registry import find_driver
from ...station.folder.layout import is_station
from ..device import (
    Device,
    Reading,
    Steering,
    check_command,
    open_device,
    readings,
    steer_frequency,
    step_phase,
    utc_now,
)
from .control import ask_daemon


@dataclass(frozen=True)
class PortInstrument:
    """Each call opens the port, and closes it again."""

    device: Device
    warnings: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return f"the {self.device.model} at {self.device.address}"

    def identify(self) -> tuple[str, Identity]:
        """Its role, and what it says it is."""
        with open_device(self.device) as driver:
            identity = driver.identify()
        self.warnings.extend(driver.leeway.take_news())
        return driver.role, identity

    def readings(self, interval_s: float, configure: bool = False) -> Generator[Reading, None, None]:
        with open_device(self.device) as driver:
            yield from readings(driver, interval_s, configure, self.warnings)

    def send(self, text: str) -> str:
        check_command(text)
        with open_device(self.device) as driver:
            return driver.exchange(text)

    def steer_frequency(self, offset: float) -> Steering:
        return steer_frequency(self.device, offset)

    def step_phase(self, advance_s: float) -> float:
        return step_phase(self.device, advance_s)

    def read(self, configure: bool = False) -> Reading:
        return _first(self.readings(0.0, configure))


@dataclass(frozen=True)
class LoggedInstrument:
    """The same calls, carried out and recorded by the daemon."""

    folder: Path
    name: str
    warnings: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{self.name} of the station {self.folder}"

    def identify(self) -> tuple[str, Identity]:
        reply = self._ask("identify")
        return reply["role"], Identity(**reply["identity"])

    def readings(self, interval_s: float, configure: bool = False) -> Generator[Reading, None, None]:
        if configure:
            raise UsageError("The station has set its instruments up; leave out --configure.")
        host, again = Host(), False
        while True:
            next_reading = Deadline(host, max(interval_s, 1.0))
            reply, again = self._ask("read", again=again), True
            said = reply["telemetry"]
            values = {name: Quantity(*one) for name, one in said["values"].items()}
            telemetry = Telemetry(values, (*said["alarms"], *reply["doubts"]), said["locked"])
            yield Reading(utc_now(host), telemetry, reply["gps_time"])
            if reply["role"] != "counter":  # which waits for its next pulse
                host.sleep(next_reading.remaining_s)

    def send(self, text: str) -> str:
        return str(self._ask("send", text=text)["reply"])

    def steer_frequency(self, offset: float) -> Steering:
        before, after, _ = self._ask("steer", frequency=offset)["steered"]
        return Steering(before, after)

    def step_phase(self, advance_s: float) -> float:
        return float(self._ask("steer", advance_s=advance_s)["steered"][2])

    def _ask(self, command: str, **arguments: object) -> Any:
        reply = ask_daemon(self.folder, command, name=self.name, **arguments)
        self.warnings.extend(reply.get("warnings", ()))
        return reply

    def read(self, configure: bool = False) -> Reading:
        return _first(self.readings(0.0, configure))


def reach(device: Device) -> PortInstrument | LoggedInstrument:
    """A station's folder may stand in place of the model, and then the address is the instrument's name."""
    if not _names_a_station(device.model):
        return PortInstrument(device)
    if device.line or device.record or device.login:
        raise UsageError("The station holds the port and archives the dialogue; leave out --line, --record and --user.")
    return LoggedInstrument(Path(device.model), device.address)


def require_port(model: str, address: str) -> None:
    if _names_a_station(model):
        raise UsageError(
            f"This needs the port to itself. Run 'refsys pause {model} {address}', and give the model and the port."
        )


def _names_a_station(word: str) -> bool:
    """A model's name never does, even beside a folder of that name: ./NAME is then the station."""
    if not is_station(Path(word)):
        return False
    try:
        find_driver(word)
    except UsageError:
        return True
    return False


def _first(endless: Generator[Reading, None, None]) -> Reading:
    with closing(endless):
        return next(endless)
