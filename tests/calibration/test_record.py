import math
import tomllib

import numpy as np
import pytest

from refsys.calibration.steps import find_steps
from refsys.core.time import DAY, MINUTE
from refsys.core.tracks import blank_tracks
from refsys.formats.cggtts.header import Header
from refsys.formats.delay_values import as_utc, instant_of
from refsys.formats.toml_text import toml_text
from refsys.station.daemon.calibration_watch import CalibrationWatch
from refsys.station.folder.delay_record import DelayRecord, Entry, append_entry
from refsys.station.folder.station import Station
from support.cggtts import write_cggtts
from support.command import refsys
from support.stations import DELAYS, POSITION

CALIBRATION = ("--int-dly", "GPS:C1=21+-0.5,gps:l2c=18+-0.5", "--cal-id", "1001-2024")


def at(text):
    return instant_of(as_utc(text))


def station_with(folder, delays):
    receiver = {"model": "zed-f9t", "address": "unused", "wiring": "none", "delays": delays}
    tables = {"version": 1, "laboratory": {"name": "A", "code": "AA"}, "receivers": {"rx": receiver}}
    (folder / "station.toml").write_text(toml_text(tables))
    return Station.load(folder)


@pytest.fixture
def station(tmp_path):
    return station_with(tmp_path, DELAYS)


def apply(station, start, *options, status=0):
    return refsys("calibrate", "apply", station.folder, "--from", start, "--json", *options, status=status)


def test_each_instant_has_the_values_that_held_then(station):
    assert apply(station, "2026-01-15T12:00", "--cab-dly", 69).json["tot_dly_change_ns"] == {
        "GPS:C1": -31,
        "GPS:C2": -31,
    }
    first = (station.folder / "delays.toml").read_text()
    assert "still outranks" in apply(station, "2024-06-01T02:00+02:00", *CALIBRATION).stderr
    assert (station.folder / "delays.toml").read_text().startswith(first)
    instants = (at("2024-06-01") - 1, at("2024-06-01"), at("2026-01-15T12:00") - 1, at("2026-01-15T12:00"))
    found = [station.delays("rx", instant) for instant in instants]
    assert [one.total_ns("GPS:C1") for one in found] == [90, 91, 91, 60]
    assert [one.cal_id for one in found] == ["NA", "1001-2024", "1001-2024", "1001-2024"]


def test_a_mistake_is_withdrawn_and_stays_in_the_file(station):
    apply(station, "2026-01-15", "--cab-dly", 1000)
    refsys("calibrate", "withdraw", station.folder, 1, "--note", "A slip.")
    assert station.delays("rx", at("2026-02-01")).cable_ns == 100
    assert "CAB DLY = 1000.0 ns" in refsys("calibrate", "history", station.folder).stdout
    assert "none" in refsys("calibrate", "withdraw", station.folder, 2, "--note", "Again.", status=2).stderr


def test_an_entry_calibrates_a_station_from_its_date_on(tmp_path):
    station = station_with(tmp_path, {"uncalibrated": True})
    assert "still has no CAB DLY and no REF DLY" in apply(station, "2026-01-01", *CALIBRATION).stderr
    apply(station, "2026-01-10", "--cab-dly", 100, "--ref-dly", 0)
    station = station_with(tmp_path, {})
    assert [station.is_calibrated("rx", at(day)) for day in ("2026-01-05", "2026-01-10")] == [False, True]
    assert [station.delays("rx", at(day)).uncalibrated for day in ("2026-01-05", "2026-01-10")] == [True, False]


def test_a_delay_that_would_count_twice_is_refused(station):
    apply(station, "2026-01-01", "--tot-dly", "GPS:C1=95,GPS:C2=92")
    assert station.delays("rx", at("2026-01-02")).total_ns("GPS:C1") == 95
    assert "holds that delay already" in apply(station, "2026-01-05", "--cab-dly", 5, status=2).stderr


@pytest.mark.parametrize(
    "options",
    [
        ("01/02/2026", "--cab-dly", 1),
        ("now", "--cab-dly", "1,5"),
        ("now", "--cab-dly", "nan"),
        ("now", "--int-dly", "P1=3"),
        ("now",),
    ],
)
def test_bad_options_enter_nothing(station, options):
    apply(station, *options, status=2)
    assert not (station.folder / "delays.toml").exists()


def test_uncertainty_grows_with_age_and_health_hears_when_it_is_overdue(station):
    apply(station, "2024-06-01", *CALIBRATION)

    def uncertainty(day):
        history = refsys("calibrate", "history", station.folder, "--at", day, "--json").json
        return history["delays"]["rx"]["INT DLY GPS:C1"]["uncertainty_ns"]

    assert uncertainty("2024-10-01") == 0.5
    assert uncertainty("2027-06-01") == pytest.approx(math.hypot(0.5, 1.4), abs=0.01)
    assert not CalibrationWatch(station, lambda: at("2024-06-01") + 729 * DAY).problems()
    watch = CalibrationWatch(station, lambda: at("2024-06-01") + 731 * DAY)
    assert [problem.key for problem in watch.problems()] == ["calibration-overdue:rx"]
    assert watch.panels()[0].rows[0][-2:] == ("1001-2024", "2026-06-01")
    apply(station, "2026-05-01", *CALIBRATION)
    assert not watch.problems()


@pytest.mark.parametrize(
    ("text", "cause"), [("version = 2\nfuture = 1", "upgrade refsys"), ("version = 1\n[[entry", "not valid TOML")]
)
def test_a_newer_or_damaged_record_is_refused_and_left_alone(station, text, cause):
    (station.folder / "delays.toml").write_text(text)
    assert cause in apply(station, "now", "--cab-dly", 1, status=78).stderr
    assert (station.folder / "delays.toml").read_text() == text
    assert CalibrationWatch(station, lambda: 0).problems()[0].severity == "critical"


def test_every_kind_of_value_and_any_text_survive_the_file(tmp_path):
    entry = Entry(
        instrument="rx",
        valid_from="2026-01-15T12:00:00.5",
        note='"]]\n[[entry]] \\ µ',
        glonass_channel_ns={"GLO:C1": {-7: {"value": -1.5, "u": 0.1}, 6: 2.0}},
        temperature_ns_per_k={"GPS:C1": 0.1},
        temperature_c=23.0,
    )
    append_entry(tmp_path / "delays.toml", entry)
    assert DelayRecord.read(tmp_path / "delays.toml").entries == (entry,)
    short = Entry(instrument="rx", valid_from="2026-01-16")
    for another in (short, entry):
        append_entry(tmp_path / "delays.toml", another)
    assert DelayRecord.read(tmp_path / "delays.toml").entries == (entry, short, entry)
    assert tomllib.loads((tmp_path / "delays.toml").read_text())["entry"][1]["valid_from"] == short.valid_from


def tracks_with(steps_ns, frequency=0.0):
    """A day of tracks of one satellite, with steps before these rows."""
    tracks, rows = blank_tracks(89), np.arange(89)
    tracks["system"], tracks["number"], tracks["code"], tracks["mjd"] = "G", 1, "L3P", 61_055
    tracks["start_s"], tracks["length_s"] = rows * 960, 780
    noise = np.random.default_rng(1).normal(0, 0.7, 89) + 40 * (rows == 10)
    tracks["refsys"] = (noise + sum(ns * (rows >= row) for row, ns in steps_ns.items())) * 1e-9 + frequency * rows * 960
    return tracks


def test_a_frequency_offset_or_an_outlier_is_no_step():
    assert find_steps(tracks_with({}, 1e-10), [], 5) == []
    (step,) = find_steps(tracks_with({40: -31}, 1e-10), [], 5)
    assert (step.size_ns, step.before - step.after) == (pytest.approx(-31, abs=2), 16 * MINUTE)


def test_a_step_is_flagged_until_the_record_explains_it(station):
    header = Header(lab="A", position_m=POSITION, delays=station.delays("rx", 0))
    write_cggtts(station.folder / "cggtts" / "GZAA0161.055", header, tracks_with({45: 31}))
    assert "UTC: UNEXPLAINED" in refsys("calibrate", "history", station.folder, "--steps", status=1).stdout
    apply(station, "2026-01-15T12:00", "--note", "The counter was moved.")
    (step,) = refsys("calibrate", "history", station.folder, "--steps", "--json").json["steps"]
    assert (step["entry"], step["size_ns"]) == (1, pytest.approx(31, abs=2))


def test_a_doubtful_cable_is_named(station):
    assert "looks like seconds" in apply(station, "2026-02-01", "--cab-dly", "1.19e-7", status=2).stderr
    assert "CAB DLY is negative" in apply(station, "2026-02-01", "--cab-dly", -119).stderr
    found = (*CALIBRATION, "--measured", "2026-01-01", "--cab-dly")
    assert "another receiver's" in apply(station, "2026-03-01", *found, DELAYS["cab_dly_ns"] + 30).stderr
    assert "another receiver's" not in apply(station, "2026-03-01", *found, DELAYS["cab_dly_ns"]).stderr
