"""What every driver of a role must do, as checks that run alike against an emulator and a real instrument."""

import math
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import PurePath
from typing import Final, Literal, NamedTuple, TypeAlias

from ..core.errors import InstrumentError, InstrumentTimeoutError, RefsysError, UsageError
from ..core.host import Deadline
from ..core.readings import ReceiverOutput, Telemetry
from ..core.time import SECOND
from ..core.utc import installed_leap_table
from .roles import Counter, CounterSettings, Driver, Receiver, ReceiverSettings, Sensor, Standard, Switch
from .transports.base import Transport

_LISTEN_S: Final = 5.0
_TRIAL_OFFSET: Final = 1e-12
_TRIAL_STEP_S: Final = 100e-9
_UNITS: Final = {"", "%", "°C", "A", "Hz", "K", "Pa", "V", "W", "m", "s"}
_PLAUSIBLE: Final = {
    "temperature": ("°C", -70.0, 180.0),
    "humidity": ("%", 0.0, 105.0),
    "pressure": ("Pa", 3e4, 1.2e5),
    "satellites": ("", 0.0, 200.0),
    "steering": ("", -1e-5, 1e-5),
}

_Clause: TypeAlias = tuple[str, Callable[[], str]]


class Check(NamedTuple):
    name: str
    outcome: Literal["passed", "failed", "skipped"]
    detail: str


class NotTriedError(Exception):
    """The model lacks the ability, or trying it was not asked for."""


def check_contract(driver: Driver, *, steer: bool = False, channels: Sequence[int] = ()) -> list[Check]:
    """Run the contract of the driver's role. It changes the working settings of a receiver or counter.

    With `steer`, a standard is steered a little and put back. A switch is moved only to the `channels` given.
    """
    checks = [run_check("identifies itself", lambda: _identifies(driver))]
    if checks[0].outcome == "failed":
        return checks  # an unknown instrument must get no further command
    if driver.leeway.adjustments.setup:
        checks.append(run_check("is sent the set-up commands", lambda: _sets_up(driver)))
    checks += [run_check(name, clause) for name, clause in _clauses(driver, steer, channels)]
    checks.append(run_check("still identifies itself", lambda: _identifies(driver)))
    return [*checks, run_check("leaves no doubt", lambda: _leaves_no_doubt(driver))]


def run_check(name: str, clause: Callable[[], str]) -> Check:
    """`clause` returns what it found, or raises. Even a driver's own mistake ends only this one check."""
    try:
        return Check(name, "passed", clause())
    except NotTriedError as reason:
        return Check(name, "skipped", str(reason))
    except RefsysError as error:
        return Check(name, "failed", str(error))
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{PurePath(place.filename).name}, line {place.lineno}"
        return Check(name, "failed", f"Unexpected {type(error).__name__} in {where}: {error}.")


def _require(condition: object, complaint: str) -> None:
    if not condition:
        raise InstrumentError(complaint)


def _clauses(driver: Driver, steer: bool, channels: Sequence[int]) -> Iterator[_Clause]:
    if isinstance(driver, Receiver):
        yield from _receiver_clauses(driver)
    if isinstance(driver, Counter):
        yield from _counter_clauses(driver)
    if isinstance(driver, Standard | Sensor):
        yield "gives telemetry with units", lambda: _check_values(driver.telemetry())
        yield "survives a late reply", lambda: _survives_late_reply(driver)
    if isinstance(driver, Standard):
        yield "is locked", lambda: _is_locked(driver.telemetry())
        yield "refuses steering out of range", lambda: _refuses_excess(driver)
        yield "steers its frequency and back", lambda: _steers_frequency(driver, steer)
        yield "steps its phase and back", lambda: _steps_phase(driver, steer)
    if isinstance(driver, Switch):
        yield "selects channels", lambda: _selects(driver, channels)


def _identifies(driver: Driver) -> str:
    identity = driver.identify()
    _require(identity.model, "The identity names no model.")
    return str(identity)


def _sets_up(driver: Driver) -> str:
    driver.send_setup_commands()
    return "; ".join(driver.leeway.adjustments.setup)


def _leaves_no_doubt(driver: Driver) -> str:
    leeway = driver.leeway
    leeway.note_unused_skips()
    _require(not leeway.doubts, " ".join([*leeway.doubts, *leeway.warnings]))
    return " ".join(leeway.warnings) or "every command was answered as expected"


def _received(driver: Driver, work: Callable[[], object]) -> bytes:
    """The bytes that come during `work`. A tap that is already there sees them too."""
    seen: list[bytes] = []
    outer = driver.transport.tap

    def tap(way: Literal["in", "out"], data: bytes) -> None:
        if way == "in":
            seen.append(data)
        if outer:
            outer(way, data)

    driver.transport.tap = tap
    try:
        work()
    finally:
        driver.transport.tap = outer
    return b"".join(seen)


def _takes_settings(refused: Sequence[str]) -> str:
    _require(not refused, " ".join(refused))
    return "every setting was read back"


def _receiver_clauses(receiver: Receiver) -> Iterator[_Clause]:
    stream = bytearray()
    host = receiver.transport.host

    def decode(piece: int) -> ReceiverOutput:
        decoder = receiver.decoder(installed_leap_table().from_posix(host.posix_ns()))
        parts = [decoder.feed(bytes(stream[start : start + piece])) for start in range(0, len(stream), piece)]
        return ReceiverOutput.join([*parts, decoder.finish()])

    def marks_seconds() -> str:
        deadline = Deadline(host, _LISTEN_S)
        while not deadline.passed:
            stream.extend(receiver.transport.read(deadline.remaining_s))
        seconds = list(dict.fromkeys(mark.second for mark in decode(len(stream) + 1).time_marks))
        _require(len(seconds) >= 3, f"{len(stream)} bytes in {_LISTEN_S:g} s gave {len(seconds)} valid times.")
        _require(all(b - a == SECOND for a, b in pairwise(seconds)), "Its times do not follow second by second.")
        return f"{len(seconds)} seconds in a row"

    def observes() -> str:
        if not receiver.observes:
            raise NotTriedError("this model gives no pseudoranges")
        count = len(decode(len(stream) + 1).observations)
        _require(count, "No observations came; check the antenna.")
        return f"{count} observations"

    def ignores_splits() -> str:
        whole, split = decode(len(stream) + 1), decode(7)
        _require(whole.frames, "No valid message came.")
        for output in ("frames", "time_marks", "pulse_corrections", "statuses"):
            _require(getattr(whole, output) == getattr(split, output), f"Its {output} depend on the split.")
        _require(len(whole.observations) == len(split.observations), "Its observations depend on the split.")
        return f"{whole.frames} messages"

    yield "takes its settings", lambda: _takes_settings(receiver.configure(ReceiverSettings()).refused)
    yield "marks every second", marks_seconds
    yield "gives observations", observes
    yield "decodes alike however the bytes are split", ignores_splits


def _counter_clauses(counter: Counter) -> Iterator[_Clause]:
    intervals: list[float | None] = []
    stream = bytearray()

    def measures() -> str:
        stream.extend(_received(counter, lambda: intervals.extend(counter.read_interval() for _ in range(4))))
        values = [interval for interval in intervals if interval is not None]
        _require(len(values) == len(intervals), "A pulse was missing; connect a 1 PPS to both inputs.")
        _require(all(abs(value) <= 1.001 for value in values), f"These are not intervals of 1 PPS signals: {values}.")
        return ", ".join(f"{value:.12f} s" for value in values)

    def decodes() -> str:
        whole = counter.decoder().feed(bytes(stream))
        decoder = counter.decoder()
        split = [reading for byte in stream for reading in decoder.feed(bytes([byte]))]
        _require(whole == split, "Its readings depend on how the bytes are split.")
        # Part of the first reading may have come before the listening began.
        live = [interval for interval in intervals[1:] if interval is not None]
        _require(live, "There were no readings to compare.")
        decoded = [reading.interval_s for reading in whole]
        _require(all(interval in decoded for interval in live), f"Its bytes give {decoded}, not {live}.")
        return f"{len(whole)} readings"

    yield "takes its settings", lambda: _takes_settings(counter.configure(CounterSettings()).refused)
    yield "measures intervals", measures
    yield "gives the same readings from its raw bytes", decodes


def _check_values(telemetry: Telemetry) -> str:
    _require(telemetry.values, " ".join(["It reports no value.", *telemetry.alarms]))
    for name, (value, unit) in telemetry.values.items():
        expected, low, high = _PLAUSIBLE.get(name, (unit, -math.inf, math.inf))
        _require(unit in _UNITS and unit == expected, f"Its {name} has the unit '{unit}'.")
        _require(math.isfinite(value) and low <= value <= high, f"Its {name} cannot be {value:g} {unit}.")
    return f"{len(telemetry.values)} values"


@contextmanager
def _replacing(transport: Transport, **methods: Callable[..., object]) -> Iterator[None]:
    vars(transport).update(methods)
    try:
        yield
    finally:
        for name in methods:
            delattr(transport, name)


def _survives_late_reply(driver: Standard | Sensor) -> str:
    transport = driver.transport

    def hear_nothing(timeout_s: float) -> bytes:
        transport.host.sleep(timeout_s)
        return b""

    def time_out(terminator: bytes, timeout_s: float) -> bytes:
        hear_nothing(timeout_s)
        raise InstrumentTimeoutError

    before = driver.telemetry().values.keys()
    # The instrument answers as ever, but the driver gets the reply only after it has given up.
    with _replacing(transport, read=hear_nothing, read_until=time_out):
        try:
            driver.telemetry()
        except InstrumentError:
            pass
        else:
            raise InstrumentError("It gave telemetry though no reply came.")
    after = driver.telemetry()
    _check_values(after)
    # One value may come and go, such as a time tag that is consumed by reading.
    changed = before ^ after.values.keys()
    _require(len(changed) <= 1, f"Its telemetry changed in {', '.join(sorted(changed))}.")
    return "the telemetry after a time-out is sound"


def _is_locked(telemetry: Telemetry) -> str:
    _require(telemetry.locked is not None, "It does not say whether it is locked.")
    _require(telemetry.locked, " ".join(["It is not locked.", *telemetry.alarms]))
    return " ".join(telemetry.alarms) or "no alarms"


def _refuses_excess(standard: Standard) -> str:
    def forbid(data: bytes) -> None:
        raise InstrumentError(f"The driver tried to send {data!r}.")

    # The link is cut off meanwhile, so that even a faulty driver cannot steer a real clock here.
    with _replacing(standard.transport, write=forbid):
        for steer, limit in (
            (standard.steer_frequency, standard.frequency_limit),
            (standard.step_phase, standard.phase_limit_s),
        ):
            for value in (1.01 * limit + 1e-18, -1.01 * limit - 1e-18, math.nan):
                try:
                    steer(value)
                except UsageError:
                    continue
                raise InstrumentError(f"It accepted {value:g}.")
    return "nothing was sent"


def _may_steer(limit: float, asked: bool) -> None:
    if not limit:
        raise NotTriedError("this model's driver has no such steering")
    if not asked:
        raise NotTriedError("steering was not asked for")


def _steers_frequency(standard: Standard, asked: bool) -> str:
    _may_steer(standard.frequency_limit, asked)
    original = standard.frequency_offset()
    wanted = original - math.copysign(max(_TRIAL_OFFSET, standard.frequency_resolution), original)
    try:
        steered = standard.steer_frequency(wanted)
    finally:
        restored = standard.steer_frequency(original)
    tolerance = max(standard.frequency_resolution / 2, 1e-16)
    _require(abs(steered - wanted) <= tolerance, f"It was set to {wanted:g} and reads back {steered:g}.")
    _require(abs(restored - original) <= tolerance, f"It was put back to {original:g} and reads {restored:g}.")
    return f"from {original:g} to {steered:g} and back"


def _steps_phase(standard: Standard, asked: bool) -> str:
    _may_steer(standard.phase_limit_s, asked)
    step = standard.step_phase(min(_TRIAL_STEP_S, standard.phase_limit_s))
    back = standard.step_phase(-step)
    _require(step > 0 and back == -step, f"It stepped by {step:g} s and then by {back:g} s.")
    return f"{step * 1e9:g} ns earlier and back"


def _selects(switch: Switch, channels: Sequence[int]) -> str:
    if not channels:
        raise NotTriedError("no channel was named")
    for channel in channels:
        switch.select(channel)
    return ", ".join(map(str, channels))
