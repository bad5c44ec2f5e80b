"""Bench work with one instrument of any role: open it, read it, steer it, and record what was said."""

import platform
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Final, Literal, NamedTuple, cast

from ..core.errors import InstrumentError, InstrumentTimeoutError, RefsysError, UsageError
from ..core.host import Deadline, Host
from ..core.readings import Quantity, ReceiverOutput, Telemetry
from ..core.time import SECOND, iso
from ..core.utc import installed_leap_table
from ..core.version import VERSION
from ..drivers.contracts import Check, check_contract
from ..drivers.finding import FIRST_LINE, Found, find_instrument
from ..drivers.leeway import Adjustments, remedy
from ..drivers.registry import find_driver
from ..drivers.roles import Counter, CounterSettings, Driver, Login, Receiver, ReceiverSettings, Sensor, Standard
from ..drivers.transports.addresses import open_transport
from ..drivers.transports.base import Line, Transport
from ..formats.dialogue import Recording, Transfer, write_dialogue
from ..station.folder.secrets import Secret
from .device_signs import sign_checks

_RECEIVER_LISTEN_S: Final = 2.0
_RECEIVER_PATIENCE_S: Final = 6.0
_PORT_OF_A_STATION: Final = (
    "If that is a station, give its folder and the instrument's name in place of the model and the port, "
    "or free the port with 'refsys pause'."
)
_ANTENNA_ALARMS: Final = {"open": "The antenna is open.", "short": "The antenna is shorted."}


@dataclass(frozen=True)
class Device:
    """An instrument and the way to it."""

    model: str
    address: str
    line: str | None = None
    """Such as "9600" or "4800,7E1", where the model's factory settings were changed."""
    record: Path | None = None
    """A file for the dialogue. It is written however the work ends."""
    host: Host = field(default_factory=Host)
    login: Login | None = None
    adjustments: Adjustments = field(default_factory=Adjustments)


class Reading(NamedTuple):
    time: str
    """UTC by the computer's clock."""
    telemetry: Telemetry
    gps_time: str | None = None
    """A receiver's own time."""


class Steering(NamedTuple):
    """Fractional frequency offsets, as read from the instrument."""

    before: float
    after: float


def login_from(user: str | None, password_env: str | None, password_file: Path | None) -> Login | None:
    """A password is never an argument, which other users of the computer could read."""
    if not (user or password_env or password_file):
        return None
    if not user or bool(password_env) == bool(password_file):
        raise UsageError("A log-in needs --user, and either --password-env or --password-file.")
    return Login(user, Secret(env=password_env, file=str(password_file) if password_file else None).read(Path()))


def find_device(
    address: str, login: Login | None = None, record: Path | None = None, host: Host | None = None
) -> Found:
    """What is on this one port. Nothing in the instrument is changed."""
    with _link(Device("unknown", address, None, record, host or Host()), FIRST_LINE, []) as transport:
        return find_instrument(transport, login)


@contextmanager
def open_device(device: Device) -> Iterator[Driver]:
    with _opened(device, []) as driver:
        yield driver


def readings(driver: Driver, interval_s: float, configure: bool, warnings: list[str]) -> Iterator[Reading]:
    """Readings without end: one for each pulse of a counter, and one every `interval_s` of anything else.

    A counter is set up for 1 PPS signals. A receiver is only listened to, unless `configure` is set.
    """
    for reading in _readings(driver, interval_s, configure, warnings):
        warnings += [sentence for sentence in driver.leeway.take_news() if sentence not in warnings]
        telemetry = reading.telemetry
        yield reading._replace(telemetry=replace(telemetry, alarms=(*telemetry.alarms, *driver.leeway.doubts)))


def _readings(driver: Driver, interval_s: float, configure: bool, warnings: list[str]) -> Iterator[Reading]:
    host = driver.transport.host
    if isinstance(driver, Receiver):
        if configure:
            driver.identify()
            warnings += driver.configure(ReceiverSettings()).refused
        yield from _receiver_readings(driver, interval_s)
    elif isinstance(driver, Counter):
        driver.identify()
        warnings += driver.configure(CounterSettings()).refused
        while True:
            telemetry = interval_telemetry(driver.read_interval())
            yield Reading(utc_now(host), telemetry)
    elif isinstance(driver, Standard | Sensor):
        driver.identify()
        while True:
            next_reading = Deadline(host, interval_s)
            yield Reading(utc_now(host), driver.telemetry())
            host.sleep(next_reading.remaining_s)
    else:
        raise UsageError(f"A {driver.role} has nothing to read; use `refsys device identify` or `send`.")


def interval_telemetry(interval_s: float | None) -> Telemetry:
    if interval_s is None:
        return Telemetry({}, ("A pulse is missing.",))
    return Telemetry({"interval": Quantity(interval_s, "s")})


def check_command(text: str) -> None:
    if not (text.strip() and text.isascii() and text.isprintable()):
        raise UsageError(f"A command is one line of ASCII text, and {text!r} is not.")


def steer_frequency(device: Device, offset: float) -> Steering:
    with _standard(device) as standard:
        return Steering(standard.frequency_offset(), standard.steer_frequency(offset))


def step_phase(device: Device, advance_s: float) -> float:
    with _standard(device) as standard:
        return standard.step_phase(advance_s)


def examine(
    device: Device,
    *,
    steer: bool = False,
    channels: Sequence[int] = (),
    counter: Device | None = None,
    device_starts: bool = False,
) -> list[Check]:
    """Run the contract of the instrument's role. The outcome heads the recorded dialogue, which is the report.

    A `counter` between a reference's pulse and the instrument's lets signs be checked. The reference starts it,
    unless `device_starts`.
    """
    role = find_driver(device.model).role
    if steer and role != "standard":
        raise UsageError(f"Only a standard can be steered, and the {device.model} is a {role}.")
    if channels and role != "switch":
        raise UsageError(f"Only a switch has channels, and the {device.model} is a {role}.")
    if counter and (role not in ("receiver", "standard") or find_driver(counter.model).role != "counter"):
        raise UsageError("Signs are checked for a receiver or a standard, and with a counter.")
    remarks: list[str] = []
    with _opened(device, remarks) as driver, ExitStack() as stack:
        witness = cast(Counter, stack.enter_context(open_device(counter))) if counter else None
        checks: list[Check] = []
        try:
            checks += check_contract(driver, steer=steer, channels=channels)
            if checks[0].outcome == "failed":
                _listen_to(driver.transport)
            elif witness:
                checks += sign_checks(driver, witness, steer=steer, device_starts=device_starts)
        finally:
            remarks += [f"{check.outcome}: {check.name}: {check.detail}" for check in checks]
    return checks


def _listen_to(transport: Transport) -> None:
    """An unknown instrument gets no further command, but what it says by itself belongs in the report."""
    deadline = Deadline(transport.host, _RECEIVER_LISTEN_S)
    with suppress(InstrumentError):
        while not (deadline.passed or transport.replies_only):
            transport.read(deadline.remaining_s)


@contextmanager
def _standard(device: Device) -> Iterator[Standard]:
    role = find_driver(device.model).role
    if role != "standard":
        raise UsageError(f"Only a standard can be steered, and the {device.model} is a {role}.")
    with open_device(device) as driver:
        driver.identify()  # the same bytes could mean anything to another instrument
        yield cast(Standard, driver)


@contextmanager
def _opened(device: Device, remarks: list[str]) -> Iterator[Driver]:
    model = find_driver(device.model)
    if device.login and not (issubclass(model, Receiver) and model.takes_login):
        raise UsageError(f"A {device.model} takes no log-in.")
    with _link(device, _line(device.line, model.line), remarks) as transport:
        driver = model(transport)
        driver.leeway.adjustments = device.adjustments
        if device.login:
            cast(Receiver, driver).login = device.login
        try:
            yield driver
        except InstrumentTimeoutError as error:
            if transport.has_heard:
                raise
            raise InstrumentTimeoutError(f"{error} {remedy(error)}") from None


@contextmanager
def _link(device: Device, line: Line, remarks: list[str]) -> Iterator[Transport]:
    try:
        transport = open_transport(device.address, line, device.host)
    except InstrumentError as error:
        if "another program" not in str(error):
            raise
        raise InstrumentError(f"{error} {_PORT_OF_A_STATION}") from None
    with transport:
        if device.record is None:
            yield transport
            return
        facts = {"model": device.model, "address": device.address, "started": utc_now(device.host), "refsys": VERSION}
        facts |= {"line": str(line), "system": f"{platform.system()}, Python {platform.python_version()}"}
        recording = Recording(facts, remarks)
        write_dialogue(device.record, recording)  # fail now, not after a clock was steered
        _record(transport, recording.transfers)
        try:
            yield transport
        except RefsysError as error:
            remarks.append(f"error: {error}")
            raise
        finally:
            write_dialogue(device.record, recording)


def _record(transport: Transport, transfers: list[Transfer]) -> None:
    start_ns = transport.host.monotonic_ns()

    def tap(direction: Literal["in", "out"], data: bytes) -> None:
        if data:
            transfers.append(Transfer((transport.host.monotonic_ns() - start_ns) / 1e9, direction, data))

    transport.tap = tap


def _line(text: str | None, factory: Line) -> Line:
    if text is None:
        return factory
    found = re.fullmatch(r"([1-9]\d{1,6})(?:[, ]([5-8])([NEO])([12]))?", text.strip().upper(), re.ASCII)
    if not found:
        raise UsageError(f"'{text}' is not a line setting such as 9600 or 4800,7E1.")
    if not found[2]:
        return replace(factory, baud=int(found[1]))
    return Line(int(found[1]), int(found[2]), cast(Literal["N", "E", "O"], found[3]), int(found[4]))


def utc_now(host: Host) -> str:
    return datetime.fromtimestamp(host.posix_ns() // SECOND, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _receiver_readings(receiver: Receiver, interval_s: float) -> Iterator[Reading]:
    transport = receiver.transport
    decoder = receiver.decoder(installed_leap_table().from_posix(transport.host.posix_ns()), measurements=False)
    listen_s = _RECEIVER_LISTEN_S
    while True:
        enough, patience = Deadline(transport.host, listen_s), Deadline(transport.host, _RECEIVER_PATIENCE_S)
        parts: list[ReceiverOutput] = []
        heard = False
        while not (enough.passed and (heard or patience.passed)):
            parts.append(decoder.feed(transport.read(enough.remaining_s or patience.remaining_s)))
            heard = heard or bool(parts[-1].time_marks or parts[-1].statuses)
        if not heard:
            raise InstrumentError(
                f"{transport.address}: the receiver sends no time or status; check the model and line speed, "
                "or start its output with --configure."
            )
        output = ReceiverOutput.join(parts)
        gps_time = iso(output.time_marks[-1].second) if output.time_marks else None
        yield Reading(utc_now(transport.host), _receiver_telemetry(output), gps_time)
        listen_s = interval_s


def _receiver_telemetry(output: ReceiverOutput) -> Telemetry:
    latest = {
        name: value for status in output.statuses for name, value in status._asdict().items() if value is not None
    }
    telemetry = status_telemetry(latest, bool(output.time_marks))
    values = dict(telemetry.values)
    if output.pulse_corrections:
        values["pulse_correction"] = Quantity(output.pulse_corrections[-1].correction_s, "s")
    if output.clock_solutions:
        values["clock_offset"] = Quantity(output.clock_solutions[-1].offset_s, "s")
    return replace(telemetry, values=values)


def status_telemetry(latest: Mapping[str, Any], has_time: bool) -> Telemetry:
    """From the last value of each field of a receiver's status."""
    values = {
        name: Quantity(latest[key], unit)
        for name, key, unit in (("satellites", "satellites", ""), ("temperature", "temperature_c", "°C"))
        if key in latest
    }
    alarms = [_ANTENNA_ALARMS.get(latest.get("antenna", "")), "It is jammed." if latest.get("jammed") else None]
    return Telemetry(values, tuple(filter(None, alarms)), latest.get("time_valid", has_time))
