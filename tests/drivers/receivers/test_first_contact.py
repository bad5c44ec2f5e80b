"""Drivers against awkward emulators: from the factory, as others left them, siblings, and behind a log-in."""

from contextlib import contextmanager

import numpy as np
import pytest

from refsys.core.constants import SPEED_OF_LIGHT
from refsys.core.errors import ConfigError, LineSpeedError, RefusedError, UsageError, WrongInstrumentError
from refsys.core.time import SECOND
from refsys.drivers.receivers.septentrio import frames, layouts
from refsys.drivers.receivers.septentrio.decoder import SbfDecoder
from refsys.drivers.receivers.ublox.driver import ZedF9p
from refsys.drivers.receivers.ublox.frames import frame
from refsys.drivers.receivers.ublox.keys import BAND_KEYS, pack_items
from refsys.drivers.receivers.ublox.layouts import Message
from refsys.drivers.roles import Login, ReceiverSettings, WantedCode
from refsys.workflows.device import Device, examine
from support.emulated import connected, simulation
from support.geodetic import decode
from support.wired import Wire

EXTERNAL = ReceiverSettings(external_clock=True)
PASSWORD = "pa$s, w0rd&"
LOCKED = {"user": "lab", "password": PASSWORD, "tcp": 0}


@contextmanager
def bench(model, **options):
    tables = {"sky": {"systems": "G"}, "clocks": {"reference": {"offset_ns": 250.0}}, "awkward": True}
    with simulation(instruments={"rx": {"model": model, **options}}, **tables) as host, connected(host, "rx") as rx:
        yield host.bench, rx


def listen(receiver, model, seconds=4):
    receiver.transport.discard_input()
    data = b""
    for _ in range(seconds):
        receiver.transport.host.sleep(1)
        while piece := receiver.transport.read(0):
            data += piece
    return decode(model, data, receiver.transport.host.bench.now)


def codes(output):
    return {code for code in output.observations.systems["G"].values if code[0] == "C"}


@pytest.mark.parametrize(
    ("model", "options", "wanted", "untried"),
    [
        ("zed-f9t", {"baud": 9600}, "C1C C2L", ""),
        ("zed-f9t", {"variant": "l5"}, "C1C C5Q", ""),
        ("zed-f9t", {"variant": "f10t"}, "C1C C5Q", "NEO-F10T"),
        ("zed-f9t", {"variant": "x20", "port": "usb"}, "C1C C2L C5Q", "ZED-X20P"),
        ("zed-f9p", {"used": True}, "C1C C2L", ""),
        ("m8t", {"used": True}, "C1C", ""),
        ("mosaic-t", {}, "C1C C1W C2W C2L", ""),
        ("mosaic-t", {"used": True}, "C1C C1W C2W", ""),
        ("mosaic-t", {"variant": "x5"}, "C1C C1W C2W C2L", "mosaic-X5"),
        ("mosaic-t", {"variant": "g5"}, "C1C C2W C2L", "mosaic-G5 P3"),
        ("polarx5tr", {"variant": "timesys", "used": True}, "C1C C1W C2W", ""),
        ("polarx5tr", {"variant": "polarx4tr"}, "C1C C1W C2W C2L C5Q", "PolaRx4TR"),
        ("oem7", {"used": True}, "C1C C2W C5Q", ""),
        ("javad", {"used": True}, "C1C C1W C2W C5X", ""),
    ],
    ids=str,
)
def test_each_gives_its_signals_and_a_pulse_where_it_says(model, options, wanted, untried):
    with bench(model, **options) as (lab, receiver):
        receiver.identify()
        configuration = receiver.configure(ReceiverSettings(pulse_delay_s=1e-6))
        output = listen(receiver, model)
        edges = [lab.emulator("rx").edge(one.second) + one.correction_s for one in output.pulse_corrections[1:]]
    assert (configuration.refused, receiver.leeway.doubts) == ((), ())
    assert not [text for text in receiver.leeway.warnings if "signals" in text]
    assert [untried in text for text in receiver.leeway.warnings if "untried" in text] == [True] * bool(untried)
    assert codes(output) == set(wanted.split())
    assert configuration.pulse_delay_s == pytest.approx(1e-6)
    assert len(edges) >= 2
    assert edges == pytest.approx([1e-6] * len(edges), abs=15e-9)


@pytest.mark.parametrize("model", ["oem7", "mosaic-t", "javad"])
def test_the_clock_is_aligned_to_the_rising_edge_of_a_wide_pulse(model):
    with bench(model, reference="reference", reference_width_us=100, used=True) as (_, receiver):
        configuration = receiver.configure(EXTERNAL)
        assert (configuration.refused, receiver.leeway.doubts) == ((), ())
        assert listen(receiver, model).clock_solutions[-1].offset_s == pytest.approx(250e-9, abs=15e-9)
        assert receiver.configure(EXTERNAL).delay_settings == configuration.delay_settings != {}


def test_an_oem7_on_its_factory_edge_is_late_by_the_pulses_width():
    with bench("oem7", reference="reference", port="usb") as (lab, receiver):
        lab.inject("unknown_command", "rx", command="MARKCONTROL")
        receiver.configure(EXTERNAL)
        assert listen(receiver, "oem7").clock_solutions[-1].offset_s == pytest.approx(250e-9 - 100e-6, abs=15e-9)
    (doubt,) = receiver.leeway.doubts
    assert "MARKCONTROL" in doubt


def test_a_septentrios_range_corrections_are_kept_recorded_and_named():
    seen = []
    for commands in ((), ("scco, 65.4", "scsi, GPSL2PY+GALE5a, -2.56")):
        with bench("mosaic-t", port="usb", reference="reference") as (lab, receiver):
            for command in commands:
                receiver.exchange(command)
            configuration = receiver.configure(EXTERNAL)
            receiver.transport.host.sleep(5.5 - (lab.now - lab.laboratory.start) / SECOND)
            seen.append(listen(receiver, "mosaic-t").observations.systems["G"].values)
    assert configuration.delay_settings == {
        "EventA polarity": "Low2High",
        "MultipathMitigation": "on, on",
        "CalibCommonDelay": 65.4,
        "CalibSignalDelay": "GALE5a -2.560, GPSL2PY -2.560",
    }
    assert ["must not count that again" in text for text in receiver.leeway.warnings] == [True, True]
    shifts_ns = [np.nanmean(seen[1][code] - seen[0][code]) / SPEED_OF_LIGHT * 1e9 for code in ("C1C", "C2W")]
    assert shifts_ns == pytest.approx([-65.4, -62.84], abs=0.01)


@pytest.mark.parametrize(("model", "system"), [("mosaic-t", "auto"), ("polarx5tr", "GPS")])
def test_atomichron_is_not_turned_off(model, system):
    assert Wire(model).driver().configure(ReceiverSettings()).values["TimingSystem"] == system


@pytest.mark.parametrize(("time_system", "kept"), [(0, 1), (100, 1), (1, 0)])
def test_a_clock_bias_on_another_systems_time_than_the_pulse_is_left_out(time_system, kept):
    now = {"week": 2300, "tow_ms": 1000}
    stream = frames.frame(layouts.Block.xPPSOffset, layouts.PPS_OFFSET.pack(scale=1, **now), 0)
    stream += frames.frame(layouts.Block.PVTGeodetic, layouts.PVT.pack(mode=1, time_system=time_system, **now), 0)
    output = SbfDecoder().feed(stream)
    assert (len(output.clock_solutions), len(output.observations.warnings)) == (kept, 1 - kept)


def test_wanted_codes_and_known_delays_choose_the_signals_and_nothing_is_sent_twice():
    wire = Wire("mosaic-t", used=True)
    pairs = (("GPS:P1", "GPS:P2"), ("GPS:C1", "GPS:C2"))
    wanted = (WantedCode("L3P", pairs), WantedCode("GLO:P1", (("GLO:P1",),)))
    settings = ReceiverSettings(codes=wanted, calibrated_signals=pairs[1])
    configuration = wire.driver().configure(settings)
    assert configuration.values["SignalTracking"] == "GPSL1CA+GPSL2C"
    assert configuration.refused == ("The signals for GLO:P1 are off, and the receiver does not turn them on.",)
    wire.sent.clear()
    wire.driver().configure(settings)
    assert [command[:12] for command in wire.sent if command.startswith(b"set")] == [b"setSBFOutput"]


def test_a_band_that_would_cost_another_is_turned_off_again():
    wire = Wire("zed-f9t", signals=["G1C", "G2L", "E1C", "E5Q"])

    def switch(items):
        return wire.obey(frame(Message.CFG_VALSET, b"\0\1\0\0" + pack_items(items)))

    def one_chain(command):
        if command[2:4] == Message.CFG_VALSET.to_bytes(2) and pack_items({BAND_KEYS["E5"]: 1}) in command:
            return switch({BAND_KEYS["E5"]: 1, BAND_KEYS["G2"]: 0})
        return None

    switch({BAND_KEYS["E5"]: 0})
    wire.intercept, receiver = one_chain, wire.driver()
    assert receiver.configure(ReceiverSettings()).values["CFG-SIGNAL"] == "GAL:E1 GPS:C1 GPS:C2"
    assert receiver.leeway.warnings == ("The receiver does not turn on a second frequency for GAL.",)


@pytest.mark.parametrize("model", ["zed-f9t", "m8t"])
def test_the_jamming_monitor_is_turned_on_and_the_unsupervised_antenna_is_recorded(model):
    with bench(model, port="usb") as (lab, receiver):
        assert receiver.configure(ReceiverSettings()).values["antenna supervised"] is False
        lab.inject("jamming", "rx")
        assert any(status.jammed for status in listen(receiver, model).statuses)


@pytest.mark.parametrize("fault", [None, "echo", "unknown_command", "ignored_command", "garbage"])
@pytest.mark.parametrize("password", [PASSWORD, "wrong-w0rd"])
def test_a_password_reaches_neither_the_tap_nor_an_error(fault, password):
    with bench("mosaic-t", **LOCKED) as (lab, receiver):
        seen = []
        receiver.transport.tap = lambda direction, data: seen.append(data)
        receiver.login = Login("lab", password)
        if fault:
            lab.inject(fault, "rx", **{"command": "login"} if "command" in fault else {})
        if password == PASSWORD and "command" not in (fault or ""):
            assert receiver.identify().model == "mosaic-T"
            assert receiver.configure(ReceiverSettings()).refused == ()
        else:
            with pytest.raises(RefusedError, match="the log-in failed") as error:
                receiver.identify()
            seen.append(str(error.value).encode())
    assert b"login, ***" in b"".join(seen)
    assert b"w0rd" not in b"".join(seen) + repr(receiver.login).encode()


def test_the_record_of_a_device_test_behind_a_login_holds_no_password(tmp_path):
    with simulation(instruments={"rx": {"model": "mosaic-t", **LOCKED}}, sky={"systems": "G"}, awkward=True) as host:
        host.bench.inject("echo", "rx")
        record = tmp_path / "report.txt"
        checks = examine(Device("mosaic-t", host.bench.address("rx"), None, record, host, Login("lab", PASSWORD)))
    assert "failed" not in {check.outcome for check in checks}
    assert b"login, ***" in record.read_bytes()
    assert b"w0rd" not in record.read_bytes()


def test_a_locked_port_says_what_it_needs_and_takes_a_typed_login():
    with bench("mosaic-t", user="lab", password="s3cret", tcp=0) as (_, receiver):
        with pytest.raises(RefusedError, match=r"Not authorized! Give it a user and a password"):
            receiver.identify()
        seen = []
        receiver.transport.tap = lambda direction, data: seen.append(data)
        assert "logged in" in receiver.exchange("login, lab, s3cret")
        assert receiver.identify().model == "mosaic-T"
    assert b"s3cret" not in b"".join(seen)


def test_a_login_that_fails_on_an_open_port_is_only_a_warning():
    receiver = Wire("polarx5tr").driver()
    receiver.login = Login("lab", "s3cret")
    assert receiver.identify().model == "PolaRx5TR"
    assert ["Wrong username or password" in text for text in receiver.leeway.warnings] == [True]


@pytest.mark.parametrize("model", ["polarx5tr", "oem7", "javad", "zed-f9t", "smt360"])
@pytest.mark.parametrize("fault", [{"kind": "echo"}, {"kind": "terminator", "terminator": "\n"}], ids=str)
def test_an_echo_or_another_terminator_costs_nothing(model, fault):
    with bench(model) as (lab, receiver):
        lab.inject(target="rx", **fault)
        receiver.identify()
        assert receiver.configure(ReceiverSettings()).refused == ()


@pytest.mark.parametrize("model", ["mosaic-t", "javad"])
def test_a_wrong_speed_is_told_from_silence(model):
    with bench(model, baud=57_600, streaming=True) as (lab, receiver):
        start = lab.now
        with pytest.raises(LineSpeedError):
            receiver.identify()
        assert lab.now - start < 15 * SECOND


def test_a_model_with_its_own_driver_is_no_sibling_and_a_variant_must_exist():
    with pytest.raises(WrongInstrumentError, match="not a ZED-F9P"):
        ZedF9p(Wire("zed-f9t")).identify()
    with pytest.raises(ConfigError, match="which has l5, f10t, x20"):
        Wire("zed-f9t", variant="f11")


def test_a_ublox_takes_typed_items_and_messages():
    receiver = Wire("zed-f9t").driver()
    typed = (
        "0x20110021 2",
        "cfg-navspg-dynmodel",
        "CFG-TP_ANT_CABLEDELAY=-7",
        "UBX 06 08 D0 07 01 00 01 00",
        "ubx 0608",
    )
    assert [receiver.exchange(text) for text in typed] == ["2", "2", "-7", "OK", "D0 07 01 00 01 00"]
    with pytest.raises(RefusedError, match="ACK-NAK"):
        receiver.exchange("0x20fe0001 1")
    for text, cause in (("*IDN?", "no command for a u-blox"), ("0x20110021 300", "does not fit")):
        with pytest.raises(UsageError, match=cause):
            receiver.exchange(text)


@pytest.mark.parametrize("kind", ["unknown_command", "ignored_command"])
@pytest.mark.parametrize(
    ("model", "command"), [("zed-f9t", "CFG-TP_ANT_CABLEDELAY"), ("m8t", "CFG-TP5"), ("smt360", "8E-4A")]
)
def test_a_binary_command_can_be_spoilt_by_its_name(model, command, kind):
    with bench(model) as (lab, receiver):
        lab.inject(kind, "rx", command=command)
        assert receiver.configure(ReceiverSettings()).pulse_delay_s is None
    (doubt,) = receiver.leeway.doubts
    assert command in doubt


def test_an_oem7_need_not_list_a_signal_that_it_lacks():
    wire = Wire("oem7")
    del wire.emulator._settings._rows["DLLTIMECONST"]["NAVICL5SPS"]
    wire.intercept = lambda command: b"\r\n<ERROR:Invalid Message\r\n[USB1]" if b"NAVICL5SPS" in command else None
    configuration = wire.driver().configure(ReceiverSettings())
    assert (configuration.refused, configuration.values["DLLTIMECONST GPSL2Y"]) == ((), "0")
