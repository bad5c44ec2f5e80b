"""Drivers that meet spoilt replies, and emulators that meet spoilt commands. An input's first byte picks the model."""

import functools
import re
from collections import deque
from contextlib import suppress

from refsys.core.errors import InstrumentError, RefsysError
from refsys.core.host import Host
from refsys.core.plugins import EMULATORS, load_plugin
from refsys.core.time import SECOND
from refsys.drivers.finding import find_instrument
from refsys.drivers.registry import driver_models, find_driver
from refsys.drivers.roles import CounterSettings, ReceiverSettings
from refsys.drivers.transports.base import Transport
from refsys.formats.settings import check_settings
from support.emulated import connected, laboratory, simulation
from support.fuzzing.receivers import sealed
from support.fuzzing.spoiling import CUT, Parser

_TURN = b"\n~TURN~\n"  # what follows arrives after the driver's next write


class _HastyHost(Host):
    now = 0

    def monotonic_ns(self):
        return self.now

    def sleep(self, seconds):
        self.now += round(max(seconds, 1e-3) * 1e9)


class _Script(Transport):
    """An empty piece is a pause."""

    def __init__(self, script):
        super().__init__("script", _HastyHost())
        self._turns = iter(script.split(_TURN))
        self._send(b"")

    def close(self):
        pass

    def _receive(self, timeout_s):
        piece = sealed(self._pieces.popleft()) if self._pieces else b""
        self.host.sleep(0.0 if piece else min(timeout_s, 0.5) if self._pieces else timeout_s)
        return piece

    def _send(self, data):
        self._pieces = deque(next(self._turns, b"").split(CUT))


def _work(driver):
    """All that its role can be asked. A step that fails does not end the work, as it does not in a station."""
    steps = {
        "receiver": [lambda: driver.configure(ReceiverSettings())],
        "counter": [lambda: driver.configure(CounterSettings()), *[lambda: driver.read_interval()] * 2],
        "standard": [
            lambda: driver.telemetry(),
            lambda: driver.steer_frequency(1e-12),
            lambda: driver.step_phase(1e-9),
        ],
        "sensor": [lambda: driver.telemetry()],
        "switch": [lambda: driver.select(1101 if "34980" in type(driver).__name__ else 111)],
    }
    results = []
    for step in (driver.identify, *steps[driver.role]):
        with suppress(RefsysError):
            results.append(step())
    if not results:
        raise InstrumentError("nothing worked")
    return results


def _table(model):
    return {"model": model, **load_plugin(EMULATORS, model).options_alone}


@functools.cache
def _recorded(model):
    """The replies of the model's emulator, and the commands of its driver."""
    turns, commands = [[]], []
    with simulation(instruments={"it": _table(model)}) as host, connected(host, "it") as driver:
        receive, send = driver.transport._receive, driver.transport._send
        driver.transport._receive = lambda timeout_s: turns[-1].append(receive(timeout_s)) or turns[-1][-1]
        driver.transport._send = lambda data: (turns.append([]), commands.append(data), send(data))
        _work(driver)
    return _TURN.join(map(_in_frames if driver.role == "receiver" else CUT.join, turns)), CUT.join(commands)


def _in_frames(pieces):
    """A piece that is sealed must be one whole frame."""
    stream = b"".join(piece or CUT * 2 for piece in pieces)
    return re.sub(rb"(?s)(?<=.)(?=\xb5\x62|\$G|\$@|\xaa\x44\x12)", CUT, stream)


def _models(*roles):
    return [model for model in driver_models() if find_driver(model).role in roles]


def _by_model(models, parse, side):
    return Parser(
        lambda data, _: parse(models[sum(data[:1]) % len(models)], data[1:]),
        lambda: [bytes([index]) + _recorded(model)[side] for index, model in enumerate(models)],
    )


def _replies(model, script):
    return _work(find_driver(model)(_Script(script)))


def _commands(model, script):
    table = _table(model)
    world, emulator_class = laboratory(instruments={"it": table}), load_plugin(EMULATORS, table.pop("model"))
    emulator = emulator_class(world, "it", check_settings(table, emulator_class.Options, model))
    emulator.power_on(world.start)
    emulator.connected(world.start)
    for index, command in enumerate(script.split(CUT), 1):
        emulator.receive(sealed(command), world.start + index * SECOND // 10)


def _found_samples():
    """The replies of those that the search can name from their first words."""
    return [_recorded(model)[0][:3000] for model in ("ticc", "53131a-print", "prs10", "sr620", "vaisala", "nmea")]


_PLAIN_ROLES = ("counter", "standard", "sensor", "switch")

PARSERS = {
    "counter-replies": _by_model(_models("counter"), _replies, 0),
    "standard-replies": _by_model(_models("standard"), _replies, 0),
    "sensor-and-switch-replies": _by_model(_models("sensor", "switch"), _replies, 0),
    "receiver-replies": _by_model(_models("receiver"), _replies, 0),
    "finding": Parser(lambda data, _: find_instrument(_Script(data)), _found_samples),
    "commands-to-instruments": _by_model(_models(*_PLAIN_ROLES), _commands, 1),
    "commands-to-receivers": _by_model(_models("receiver"), _commands, 1),
}
