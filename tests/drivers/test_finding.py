"""`device find` against every emulator, at its factory speed and at another."""

import copy
from contextlib import contextmanager

import numpy as np
import pytest

from refsys.core.errors import InstrumentTimeoutError, LineSpeedError, WrongInstrumentError
from refsys.core.plugins import EMULATORS, load_plugin, plugin_names
from refsys.core.time import SECOND
from refsys.drivers.finding import FIRST_LINE, find_instrument
from refsys.drivers.registry import find_driver
from refsys.drivers.roles import Login
from refsys.drivers.transports.addresses import open_transport
from refsys.emulators.base import Emulator
from refsys.emulators.bench.bench import Bench
from refsys.emulators.bench.simulated_time import SimulatedHost
from refsys.formats.settings import Section
from refsys.workflows.device import find_device
from support.emulated import laboratory, simulation

MODELS = plugin_names(EMULATORS)
NOT_SERIAL = {"53230a", "53131a", "cnt91", "34980a", "imaser", "1-wire"}
ALIKE = {"prs10": ("prs10", "fs725"), "fs725": ("prs10", "fs725")}
TABLES = ("_table", "_commands")
KEPT = ("values", "eeprom", "_values", "_steer", "_mode", "_time_offset_s", "reply_end", "_metric", "_echoes", "baud")


def kept(emulator):
    """Its settings, steering and permanent memory."""
    state = {name: getattr(emulator, name, None) for name in (*KEPT, "_function", "_requests", "_logs")}
    settings = getattr(emulator, "_settings", None)
    parts = vars(settings).items() if hasattr(settings, "__dict__") else [("", settings)]
    state |= {f"settings {name}": part for name, part in parts if isinstance(part, dict) and name not in TABLES}
    if oscillator := getattr(emulator, "_oscillator", None):
        state["clock"] = oscillator.clock.steering, oscillator.clock.phase(emulator.laboratory.start + 100 * SECOND)
    return copy.deepcopy({name: part for name, part in state.items() if not callable(part)})


def search(model, **keys):
    table = {"model": model, **load_plugin(EMULATORS, model).options_alone, **keys}
    with simulation(awkward=True, sky={"systems": "G"}, instruments={"it": table}) as host:
        host.sleep(0.37)
        emulator, began, obeyed = host.bench.emulator("it"), host.bench.now, []
        if model == "csac":
            obey = emulator.obey
            emulator.obey = lambda command, now: obeyed.append(command) or obey(command, now)
        before = kept(emulator)
        found = find_device(host.bench.address("it"), host=host)
        assert (host.bench.now - began) / SECOND < 30
        assert kept(emulator) == before
        assert "!S" not in obeyed
        assert getattr(emulator, "_state", None) != "menu"
    assert (found.models, found.warnings) == (ALIKE.get(model, (model,)), ())
    return found


@pytest.mark.parametrize("model", MODELS)
def test_every_model_is_found_as_the_factory_left_it(model):
    found = search(model)
    assert found.identity.model
    assert found.line is None or found.line.framing == find_driver(model).line.framing


@pytest.mark.parametrize("model", [model for model in MODELS if model not in NOT_SERIAL])
def test_every_serial_model_is_found_at_another_speed(model):
    baud = {"receiver": 460_800}.get(find_driver(model).role, 38_400)
    assert search(model, baud=baud).line.baud == baud


@pytest.mark.parametrize("baud", [9600, 4800, 460_800])
@pytest.mark.parametrize("model", ["ticc", "csac"])
def test_those_that_one_byte_can_upset_are_safe_at_any_speed(model, baud):
    assert search(model, baud=baud).line.baud == baud


@pytest.mark.parametrize(
    ("model", "keys", "serial", "firmware"),
    [
        ("ticc", {}, "00000001", "20200412.1"),
        ("ticc", {"resets_on_open": False, "mode": "interval"}, "", ""),
        ("ticc", {"firmware": 2017}, "00000001", "20170108.1"),
        ("ticc", {"firmware": 2025, "resets_on_open": False, "baud": 9600}, "", ""),
        ("vaisala", {"streaming": True}, "", ""),
        ("prs10", {"tcp": 0}, "19957", "3.24"),
        ("sr620", {}, "00001", "1.48"),
    ],
)
def test_the_identity_is_that_which_can_be_had_without_a_change(model, keys, serial, firmware):
    identity = search(model, **keys).identity
    assert (identity.serial, identity.firmware) == (serial, firmware)


class Stranger(Emulator):
    baud = 9600

    def __init__(self, world, talk, reply):
        super().__init__(world, "it", Section())
        self.talk, self.reply = talk, reply

    def power_on(self, now):
        self.wake_at = now if self.talk else None

    def wake(self, now):
        self.send(self.talk(), now)
        self.wake_at = now + SECOND // 4

    def receive(self, data, now):
        if b"*IDN?" in data:
            self.send(self.reply, now)


@contextmanager
def stranger(talk=None, reply=b"", **keys):
    world = laboratory(awkward=True, instruments={"it": {"model": "prs10", **keys}})
    with Bench(world, [Stranger(world, talk, reply)]) as bench, SimulatedHost(bench) as host:
        yield lambda: find_device(bench.address("it"), host=host)
        assert (bench.now - world.start) / SECOND < 30


@pytest.mark.parametrize("keys", [{}, {"tcp": 0}])
def test_an_empty_port_noise_and_strangers_get_clear_answers(keys):
    with stranger(**keys) as find, pytest.raises(InstrumentTimeoutError, match="nothing talks or answers"):
        find()
    noise = np.random.default_rng(1)
    with stranger(lambda: noise.bytes(200), **keys) as find, pytest.raises(LineSpeedError, match="is noise"):
        find()
    with stranger(lambda: b"flow 3.2 l/min\r\n", **keys) as find, pytest.raises(WrongInstrumentError, match="flow 3"):
        find()
    with stranger(reply=b"ACME,PSU-9,7,1\n", **keys) as find, pytest.raises(WrongInstrumentError, match="ACME PSU-9"):
        find()


def test_seven_bits_are_told_from_their_parity():
    line = bytes(byte | 0x80 * (byte.bit_count() % 2) for byte in b"RH= 40.1 %RH T= 23.0 'C \r\n")
    world = laboratory(awkward=True, instruments={"it": {"model": "vaisala"}})
    with (
        Bench(world, [Stranger(world, lambda: line, b"")]) as bench,
        SimulatedHost(bench) as host,
        open_transport(bench.address("it"), FIRST_LINE, host) as port,
    ):
        port.has_framing = True  # as a real port has; listening needs no more than a pseudo-terminal can do
        found = find_instrument(port)
    assert (found.models, str(found.line)) == (("vaisala",), "9600,7E1")


def test_a_loopback_is_not_taken_for_an_instrument():
    faults = [{"kind": "echo", "target": "it"}, {"kind": "ignored_command", "target": "it", "command": "ID?"}]
    with simulation(instruments={"it": {"model": "prs10"}}, faults=faults) as host:
        address = host.bench.address("it")
        with pytest.raises(WrongInstrumentError, match="loopback"):
            find_device(address, host=host)


def test_a_stream_that_overloads_its_line_is_named_in_time():
    with simulation(awkward=True, instruments={"it": {"model": "rtcm", "baud": 4800}}) as host:
        found = find_device(host.bench.address("it"), host=host)
        assert (found.models, host.bench.now - host.bench.laboratory.start < 30 * SECOND) == (("rtcm",), True)


def test_a_receiver_behind_a_log_in_is_named_with_it_and_its_password_is_not_recorded(tmp_path):
    receiver = {"model": "mosaic-t", "tcp": 0, "user": "lab", "password": "open-sesame"}
    with simulation(awkward=True, sky={"systems": "G"}, instruments={"it": receiver}) as host:
        shut = find_device(host.bench.address("it"), host=host)
        opened = find_device(host.bench.address("it"), Login("lab", "open-sesame"), tmp_path / "record.txt", host)
    assert (shut.models, len(shut.warnings)) == (("polarx5tr", "mosaic-t"), 1)
    assert (opened.models, opened.logged_in) == (("mosaic-t",), True)
    assert "sesame" not in (tmp_path / "record.txt").read_text()
