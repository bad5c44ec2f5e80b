"""The live watch, through the daemon and real receivers' bytes."""

import pytest

from refsys.core.errors import ConfigError
from refsys.emulators.sky.description import AntennaDescription
from refsys.scenarios.kit import Scenario
from refsys.station.folder.station import Station

START = "2026-01-15T06:17:00"
WIRED = {"wiring": "external-clock", "position": AntennaDescription().position, "delays": {"uncalibrated": True}}


def test_three_receivers_tell_a_slip_from_a_station_clock_from_a_satellite(tmp_path):
    clocks = {"reference": {}, "second": {}}
    instruments = {
        name: {"model": "mosaic-t", "reference": clock}
        for name, clock in zip("abc", ["reference", "reference", "second"], strict=True)
    }
    with Scenario(tmp_path, start=START, sky={"systems": "G"}, clocks=clocks, instruments=instruments) as lab:
        receivers = {name: WIRED | {"receiver_id": f"0{name}"} for name in "abc"}
        station = lab.station("s", receivers=receivers, satclock={}).start()
        lab.run(230)
        service = station.daemon.services["satclock"]
        slipping, jumping, *others = service.panels()[0].rows[0][1].split()
        assert len(others) >= 3
        lab.inject("cycle_slip", "b", at_s=5, satellite=slipping)
        lab.inject("clock_jump", "second", at_s=15, size=2e-9)
        lab.inject("clock_jump", jumping, at_s=25, size=1e-9)
        lab.inject("loss_of_lock", "a", at_s=35, duration_s=5, satellite=others[0])
        lab.run(385)
        alarms = set(station.daemon.services["health"].alarms)
    found = [(one.cause, one.subject, one.event.kind, round(one.event.size * 1e9, 1)) for one in service.anomalies]
    assert found == [
        ("cycle_slip", slipping, "phase_jump", -1.6),  # a cycle of L1 is 48 cm in the combination
        ("station_clock", "c", "phase_jump", 2.0),
        ("satellite", jumping, "phase_jump", 1.0),
    ]
    assert "seen by a, b, c" in station.told("anomaly")[2]
    assert {key for key in alarms if "-jump:" in key} == {"station-clock-jump:c", f"satellite-jump:{jumping}"}
    panels = {panel.title: panel for panel in service.panels()}
    assert len(panels["Clock anomalies"].rows) == 3
    assert service.history.fits[jumping].basis == "since the jump"
    assert service.history.fits[slipping].basis == "all"
    assert not station.told("failure")


def test_a_counters_jump_raises_an_alarm_that_ends_and_a_gap_raises_none(tmp_path):
    clocks = {"reference": {}, "device": {"offset_ns": -25_000.0}}
    instruments = {"tic": {"model": "53230a", "start": "reference", "stop": "device"}}
    with Scenario(tmp_path, start=START, clocks=clocks, instruments=instruments) as lab:
        station = lab.station("s", counters={"tic": {}}, satclock={"alarm_s": 100}).start()
        lab.inject("silence", "tic", at_s=160, duration_s=20)
        lab.inject("clock_jump", "device", at_s=220, size=-1e-9)
        lab.run(270)
        service = station.daemon.services["satclock"]
        assert [problem.key for problem in service.problems()] == ["counter-jump:tic"]
        lab.run(100)
        assert not service.problems()
    (anomaly,) = service.anomalies
    assert anomaly.event.size == pytest.approx(1e-9, rel=0.1)
    assert (anomaly.instant - lab.truth.start) / 1e9 == pytest.approx(220, abs=2)


def test_a_receivers_sawtooth_is_no_anomaly(tmp_path):
    instruments = {"rx": {"model": "zed-f9t"}, "tic": {"model": "53230a", "start": "reference", "stop": "rx"}}
    wired = WIRED | {"wiring": "counter", "counter": "tic", "counter_start": "reference", "pulse_delay_ns": 5000}
    with Scenario(tmp_path, start=START, sky={"systems": "G"}, instruments=instruments) as lab:
        station = lab.station("s", receivers={"rx": wired}, counters={"tic": {}}, satclock={}).start()
        lab.inject("clock_jump", "reference", at_s=350, size=1e-7)
        lab.run(400)
    found = [(one.cause, round(one.event.size * 1e7)) for one in station.daemon.services["satclock"].anomalies]
    assert found == [("counter", 1)]


@pytest.mark.parametrize("table", [{"receivers": ["rx"]}, {"receivers": ["other"]}, {"counters": ["tic"]}])
def test_instruments_that_cannot_be_watched_are_refused(tmp_path, table):
    with Scenario(tmp_path, instruments={"rx": {"model": "zed-f9t"}}) as lab:
        station = lab.station("s", receivers={"rx": {"wiring": "none", "delays": WIRED["delays"]}}, satclock=table)
        with pytest.raises(ConfigError, match="satclock"):
            Station.load(station.folder)
