"""Each delay acts once, with its documented sign, and the products hold the true clock."""

import shutil

import numpy as np
import pytest

from refsys.formats.cggtts.reader import read_cggtts
from refsys.formats.files import write_file
from support.command import refsys
from support.stations import (
    COUNTER,
    DELAYS,
    ONE_TRACK_S,
    POSITION,
    RECEIVER,
    UNWIRED,
    WIRED,
    notes,
    refsys_error_ns,
    running_station,
    scenario,
)

# The sky's own errors in the mean of one period's tracks.
ONE_TRACK_NS = 1.0


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    with running_station(tmp_path_factory.mktemp("wired")) as (lab, station):
        lab.run(ONE_TRACK_S)
    return lab, station


def rebuilt_with(logged, out, **changes):
    _, station = logged
    shutil.copytree(station.folder / "raw", out / "a" / "raw")
    with scenario(out) as lab:
        again = lab.station("a", receivers={"rx": WIRED | changes}, counters={"tic": {}})
    refsys("setup", "correct", again.folder, "--from", "2026-01-01", "--reason", "A trial.", status=None)
    refsys("archive", "rebuild", again.folder, "--out", out / "again")
    return read_cggtts(next((out / "again" / "cggtts").iterdir()))


def shift_ns(logged, tracks):
    return (tracks["refsys"] - logged[1].tracks()["refsys"]).mean() * 1e9


def test_the_counter_wiring_recovers_the_reference_clock(logged):
    lab, station = logged
    assert abs(refsys_error_ns(lab, station.tracks())) < ONE_TRACK_NS
    assert station.told("product-warning") == station.told("outage") == []


def test_the_delay_inside_the_receiver_is_read_back_and_recorded(logged):
    assert notes(logged[1], "rx", "ready")[0].content["pulse_delay_s"] == 5e-6


@pytest.mark.parametrize(
    ("change", "expected_ns"),
    [
        ({"cab_dly_ns": 110.0}, -10.0),
        ({"ref_dly_ns": 40.0}, +10.0),
        ({"int_dly_ns": {"GPS:C1": 30.0, "GPS:C2": 27.0}}, -10.0),
        ({"int_dly_ns": {"GPS:C1": 30.0, "GPS:C2": 17.0}}, -25.46),
        ({"int_dly_ns": None, "cab_dly_ns": None, "sys_dly_ns": {"GPS:C1": 120.0, "GPS:C2": 117.0}}, 0.0),
        (dict.fromkeys(DELAYS) | {"tot_dly_ns": {"GPS:C1": 100.0, "GPS:C2": 97.0}}, -10.0),
    ],
)
def test_a_configured_delay_moves_the_result_once(logged, tmp_path, change, expected_ns):
    tracks = rebuilt_with(logged, tmp_path, delays=DELAYS | change).tracks
    assert shift_ns(logged, tracks) == pytest.approx(expected_ns, abs=0.06)


def test_old_data_keep_the_pulse_delay_that_they_were_taken_with(logged, tmp_path):
    assert shift_ns(logged, rebuilt_with(logged, tmp_path, pulse_delay_ns=7000).tracks) == 0


def test_uncalibrated_delays_are_zero_and_say_so(logged, tmp_path):
    file = rebuilt_with(logged, tmp_path, delays={"uncalibrated": True})
    assert (file.header.delays.cal_id, file.header.delays.uncalibrated) == ("NA", True)
    assert shift_ns(logged, file.tracks) == pytest.approx(20 + 1.5457 * 3 + 100 - 30, abs=0.06)


def test_naming_the_wrong_start_pulse_raises_the_sawtooth_warning(logged, tmp_path):
    rebuilt_with(logged, tmp_path, counter_start="receiver")
    outcome = refsys("archive", "rebuild", tmp_path / "a", "--out", tmp_path / "again")
    assert "check which pulse starts the counter" in outcome.stderr


@pytest.mark.parametrize(
    ("receiver", "counter", "config"),
    [
        ({}, {}, {"pulse_delay_ns": 5010}),
        ({"streaming": True}, {}, {"listen_only": True, "pulse_delay_ns": -50}),
        ({}, {}, {"pulse_delay_ns": -2000}),
        (
            {},
            {"model": "ticc", "start": "rx", "start_delay_ns": 0, "stop": "reference", "stop_delay_ns": 30.0},
            {"counter_start": "receiver", "pulse_delay_ns": -5000},
        ),
    ],
    ids=["later pulse", "factory cable delay", "wrapped", "receiver starts"],
)
def test_where_the_pulse_is_put_does_not_move_the_result(logged, tmp_path, receiver, counter, config):
    instruments = {"rx": RECEIVER | receiver, "tic": COUNTER | counter}
    with running_station(tmp_path, config, instruments=instruments) as (lab, station):
        if receiver.get("streaming"):
            lab.bench.emulator("rx").pulse_delay_s = -50e-9
        lab.run(ONE_TRACK_S)
    assert abs(shift_ns(logged, station.tracks())) < 0.15
    assert bool(notes(station, "rx", "out")) != config.get("listen_only", False)
    wrapped = [text for text in station.told("product-warning") if "delay the stop pulse" in text]
    assert len(wrapped) == (config["pulse_delay_ns"] == -2000)


def test_without_a_counter_the_pulse_delay_does_not_act(tmp_path):
    results = []
    for pulse_delay_ns in (0, 5000):
        with scenario(tmp_path / str(pulse_delay_ns), {"rx": RECEIVER}) as lab:
            station = lab.station("a", receivers={"rx": UNWIRED | {"pulse_delay_ns": pulse_delay_ns}}).start()
            lab.run(ONE_TRACK_S)
        results.append(station.tracks()["refsys"])
    assert np.array_equal(*results)
    header = read_cggtts(next((station.folder / "cggtts").iterdir())).header
    assert "OWN TIME SOLUTION" in header.comments[0]
    assert header.reference == "RECEIVER"
    # Its solution lags GPS time by the delays in front of it, and REF DLY is added.
    assert results[0].mean() * 1e9 == pytest.approx(-120 + 30, abs=5)


def test_two_receivers_in_one_station_agree(tmp_path):
    instruments = {"rx": RECEIVER, "tic": COUNTER, "rx2": RECEIVER, "tic2": COUNTER | {"stop": "rx2"}}
    receivers = {"rx": WIRED, "rx2": WIRED | {"counter": "tic2", "receiver_id": "02", "pulse_delay_ns": 3000}}
    with scenario(tmp_path, instruments) as lab:
        station = lab.station("a", receivers=receivers, counters={"tic": {}, "tic2": {}}).start()
        lab.run(ONE_TRACK_S)
    assert abs((station.tracks("GZXA01*")["refsys"] - station.tracks("GZXA02*")["refsys"]).mean()) < 0.15e-9
    assert len(list((station.folder / "rinex").iterdir())) == 4


def test_each_track_uses_the_delays_in_force_at_its_time(tmp_path):
    entry = 'version = 1\n[[entry]]\ninstrument = "rx"\nvalid_from = 2026-01-15T06:42:00Z\ncab_dly_ns = 131.0\n'
    write_file(tmp_path / "a" / "delays.toml", entry)
    with running_station(tmp_path) as (lab, station):
        lab.run(ONE_TRACK_S + 2 * 960)
    tracks = station.tracks()
    first, last = np.unique(tracks["start_s"])
    assert abs(refsys_error_ns(lab, tracks[tracks["start_s"] == first])) < ONE_TRACK_NS
    assert abs(refsys_error_ns(lab, tracks[tracks["start_s"] == last]) + 31) < ONE_TRACK_NS
    assert "changed during this track" in station.told("product-warning")[0]
    header = read_cggtts(next((station.folder / "cggtts").iterdir())).header
    assert (header.delays.cable_ns, header.comments) == (131.0, ("TRACKS BEFORE 06:50 UTC USED EARLIER DELAYS",))


def test_the_first_day_goes_from_logging_through_a_survey_to_tracks(tmp_path):
    with running_station(tmp_path, {"position": None, "delays": {"uncalibrated": True}}) as (lab, station):
        lab.run(ONE_TRACK_S)
        station.stop()
        assert ("refsys survey" in station.told("configuration")[0], len(station.tracks())) == (True, 0)
        position = refsys("survey", station.folder, "--json").json["position_m"]
        assert np.linalg.norm(np.subtract(position, POSITION)) < 1.5
        station.configure(receivers={"rx": WIRED | {"position": position}}, counters={"tic": {}})
        station.start()
        lab.run(5)
    assert abs(refsys_error_ns(lab, station.tracks())) < 4
