"""A station that is written from addresses, and one whose instruments do not answer as expected."""

import pytest

from refsys.core.errors import InstrumentError
from refsys.station.folder.station import Station
from refsys.workflows.station.first_day import create_station_from
from support.command import refsys
from support.emulated import simulation
from support.stations import scenario


def written(folder, instruments):
    with simulation(awkward=True, sky={"systems": "G"}, instruments=instruments) as host:
        made = create_station_from(folder, [host.bench.address(name) for name in instruments], host=host)
    return Station.load(folder).config, made.warnings


def test_init_writes_what_it_finds_and_says_which_wiring_it_assumed(tmp_path):
    instruments = {"a": {"model": "ticc"}, "b": {"model": "zed-f9t"}, "c": {"model": "prs10", "baud": 19200}}
    config, warnings = written(tmp_path, instruments)
    assert {name: one.model for name, one in config.instruments.items()} == {
        "gnss": "zed-f9t",
        "tic": "ticc",
        "standard": "prs10",
    }
    assert (config.standards["standard"].baud, config.receivers["gnss"].counter) == (19200, "tic")
    assert "the reference starts the counter" in warnings[0]


def test_init_guesses_no_wiring_for_two_receivers(tmp_path):
    config, _ = written(tmp_path, {"a": {"model": "m8t"}, "b": {"model": "nmea"}, "c": {"model": "1-wire"}})
    assert [(one.wiring, one.receiver_id) for one in config.receivers.values()] == [("none", "01"), ("none", "02")]
    assert (config.counters, list(config.sensors)) == ({}, ["room"])


def test_init_writes_nothing_if_a_port_is_empty(tmp_path):
    faults = [{"kind": "silence", "target": "a"}]
    with simulation(instruments={"a": {"model": "prs10"}}, faults=faults) as host, pytest.raises(InstrumentError):
        create_station_from(tmp_path / "lab", [host.bench.address("a")], host=host)
    assert not (tmp_path / "lab").exists()


@pytest.mark.parametrize(
    ("address", "status"),
    [
        *((address, 78) for address in ("ftp://host/a", "ntrip://host/A", "socket://host", "GPIB::::", "ASRL1", "/")),
        *((address, 0) for address in ("GPIB0::3::INSTR", "rfc2217://host:7", "udp://host:7?local=7", "/dev/absent")),
    ],
)
def test_check_refuses_an_address_that_nothing_can_open(tmp_path, address, status):
    path = create_station_from(tmp_path, ()).path
    path.write_text(path.read_text().replace("/dev/serial/by-id/YOUR-COUNTER", address))
    said = refsys("check", tmp_path, status=status).stderr
    assert ("address of tic" in said or "tic.address" in said) == bool(status)


def run(folder, faults=(), seconds=200, instrument=None, **keys):
    """The station's warnings, its alarms, and the caesium's state."""
    instruments = {"cs": {"model": "5071a", **(instrument or {})}}
    with scenario(folder, instruments, awkward=True, faults=[{"target": "cs", **fault} for fault in faults]) as lab:
        station = lab.station("a", standards={"cs": {"poll_s": 10, **keys}}).start()
        lab.run(seconds)
        live = station.daemon.context.live
        told = [notice.text for notice in station.notices if notice.kind == "driver-warning"]
        return told, dict(live.alarms), live.instruments["cs"]


def test_an_unknown_query_is_named_once_across_reconnections_and_raises_no_alarm(tmp_path):
    faults = [{"kind": "unknown_command", "command": "DIAG:GAIN?"}, {"kind": "unplug", "at_s": 50, "duration_s": 5}]
    told, alarms, state = run(tmp_path, faults)
    assert told == ['No signal_gain is read (refused DIAG:GAIN?: -113,"Undefined header").']
    assert (alarms, state.outages, len(state.telemetry.value.values)) == ({}, 1, 20)


def test_a_doubt_is_an_alarm_until_it_is_gone(tmp_path):
    fault = {"kind": "unknown_command", "command": "DIAG:STAT:GLOB?", "duration_s": 150}
    assert "DIAG:STAT:GLOB?" in run(tmp_path / "a", [fault], 100)[1]["doubt:cs"].text
    assert run(tmp_path / "b", [fault], 400)[1] == {}


def test_commands_are_skipped_and_added_from_the_configuration(tmp_path):
    told, alarms, state = run(tmp_path, skip_commands=["DIAG:GAIN?", "TYPO?"], setup_commands=["SYST:REM MAYBE"])
    assert "signal_gain" not in state.telemetry.value.values
    assert ("refused SYST:REM MAYBE" in told[0], "skipped for 'TYPO?':" in told[1], len(told)) == (True, True, 2)
    assert list(alarms) == ["doubt:cs"]


@pytest.mark.parametrize(
    ("faults", "keys", "remedy"),
    [
        ([{"kind": "silence"}], {}, "It is silent"),
        ([], {"baud": 19200}, "check baud and framing"),
        ([], {"model": "z3801a", "baud": 9600}, "Check the address and the model"),
    ],
)
def test_the_remedy_fits_the_cause(tmp_path, faults, keys, remedy):
    assert remedy in run(tmp_path, faults, 60, **keys)[1]["no-data:cs"].remedy
