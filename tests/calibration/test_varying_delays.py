"""Delays that are injected into simulated ranges come back within three times their stated uncertainty."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter

from refsys.calibration.pair.differences import Differences
from refsys.calibration.varying.climate import read_temperatures
from refsys.calibration.varying.fit import METRES_PER_NS
from refsys.calibration.varying.neighbour import fit_trend
from refsys.calibration.varying.station import logged_temperatures
from refsys.core.time import DAY, HOUR, MINUTE, SECOND, from_calendar
from refsys.formats.rinex.observation_writer import write_observations
from refsys.formats.series.ranges import read_ranges
from refsys.station.folder.station import Station
from support.command import refsys
from support.pairs import BASELINE, ROOF
from support.ranging import Site, recovers, write_climate, write_table
from support.stations import UNWIRED, scenario

START = from_calendar(2026, 1, 15)
# Delay (m), drift (m/day) and axis offset (m) of three published stations, and transmit delays against R11 (m).
STATIONS = [(38.1, -0.078, 0.571), (-214.6, -0.056, 0.218), (-134.9, -0.204, 0.649)]
TRANSMIT_M = {"R04": -1.395, "R05": -0.109, "R09": 0.197, "R11": 0.0, "R15": 0.013, "R24": -0.617}
DISH = ("--heights", 3.0, 3.3, 1.6, 1.8, "--axis-offset", 3.3, "--base", 6, "--elevation", 30)


def passes(random, days=10):
    """A dish that follows one satellite for two hours. Errors last for minutes, and some for a whole pass."""
    step = np.arange(days * 288)
    times, visit = START + step * 5 * MINUTE, step // 24
    degrees = 10 + random.uniform(20, 75, visit[-1] + 1)[visit] * np.sin(np.pi * (step % 24 + 0.5) / 24)
    errors_m = lfilter([0.06], [1, -0.6], random.normal(size=len(step))) / np.sin(np.radians(degrees))
    errors_m += random.normal(0, 0.03, visit[-1] + 1)[visit]
    return times, np.array(list(TRANSMIT_M))[visit % 6], degrees, errors_m


def station_differences(random, delay_m, drift_m, axis_m):
    times, satellites, degrees, errors_m = passes(random)
    metres = delay_m + drift_m * (times - START) / DAY - axis_m * np.cos(np.radians(degrees)) + errors_m
    return times, satellites, degrees, metres


@pytest.fixture
def station(tmp_path):
    with scenario(tmp_path / "lab") as lab:
        return lab.station("a", receivers={"rx": UNWIRED}).folder


@pytest.mark.parametrize(("delay_m", "drift_m", "axis_m"), STATIONS)
def test_a_ranging_stations_delay_drift_and_axis_offset(tmp_path, delay_m, drift_m, axis_m):
    times, satellites, degrees, metres = station_differences(np.random.default_rng(1), delay_m, drift_m, axis_m)
    metres[[100, 900]] += 30
    path = write_table(tmp_path / "t.csv", times, satellites, elevation_deg=degrees, difference_m=metres)
    options = ("--axis-offset", "--epoch", "2026-01-15", "--json")
    found = refsys("calibrate", "neighbour", path, *options).json["codes"]["range"]
    assert recovers(found, "difference", "ns", delay_m / METRES_PER_NS, 0.1)
    assert recovers(found, "drift", "ns_per_day", drift_m / METRES_PER_NS, 0.02)
    assert recovers(found, "axis_offset", "m", axis_m, 0.05)


def test_uncertainties_cover_the_truth_and_are_not_idle():
    scores = []
    for seed in range(60):
        times, satellites, degrees, metres = station_differences(np.random.default_rng(seed), *STATIONS[0])
        numbers = np.unique(satellites, return_inverse=True)[1]
        points = Differences(times, numbers, metres / METRES_PER_NS, np.radians(degrees), 5 * MINUTE)
        trend = fit_trend(points, START, True)
        found = (
            trend.difference_ns.times(METRES_PER_NS),
            trend.drift_ns_per_day.times(METRES_PER_NS),
            trend.axis_offset_m,
        )
        scores.append([(one.value - truth) / one.uncertainty for one, truth in zip(found, STATIONS[0], strict=True)])
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx([0.95] * 3, abs=0.3)
    assert np.mean(np.abs(scores) < 2) > 0.92


def test_a_step_and_a_second_clock_are_not_taken_for_a_drift(tmp_path):
    times, satellites, _, errors_m = passes(np.random.default_rng(2))
    faults = {"steps by +16.": 5.0 * (times > START + 4 * DAY), "not on one clock": 6.0 * (times - START) / DAY}
    for cause, metres in faults.items():
        path = write_table(tmp_path / "t.csv", times, satellites, difference_m=metres + errors_m)
        assert cause in refsys("calibrate", "neighbour", path, status=1).stderr


def test_the_delays_of_a_dishs_satellites_are_not_taken_for_steps(tmp_path):
    times, satellites, degrees, metres = station_differences(np.random.default_rng(2), *STATIONS[0])
    metres += [TRANSMIT_M[name] for name in satellites]
    path = write_table(tmp_path / "t.csv", times, satellites, elevation_deg=degrees, difference_m=metres)
    found = refsys("calibrate", "neighbour", path, "--json").json["codes"]["range"]
    assert recovers(found, "drift", "ns_per_day", STATIONS[0][1] / METRES_PER_NS, 0.1)


def test_a_neighbour_from_rinex_gives_an_entry(tmp_path, station):
    delay_m, drift_m, axis_m = STATIONS[2]
    site = Site(tmp_path, 48, 300, ("G1C",), beside={"axis_offset_m": axis_m})
    path = {"cable_delay_ns": delay_m / METRES_PER_NS, "delay_ns_per_day": drift_m / METRES_PER_NS}
    files = site.rinex("a"), site.rinex("b", antenna="beside", **path), "--nav", site.nav(), "--axis-offset"
    known = "--reference-int-dly GPS:C1=500 --reference-cab-dly 70 --reference-ref-dly 10 --cab-dly 100 --ref-dly 30"
    options = ("--baseline", *BASELINE, "--epoch", "2026-01-15", *known.split(), "--out", tmp_path, "--json")
    found = refsys("calibrate", "neighbour", *files, *options).json["codes"]["GPS:C1"]
    assert recovers(found, "difference", "ns", path["cable_delay_ns"], 0.1)
    assert recovers(found, "drift", "ns_per_day", path["delay_ns_per_day"], 0.05)
    assert recovers(found, "axis_offset", "m", axis_m, 0.05)
    refsys("calibrate", "apply", station, tmp_path / "result.json", "--from", "2026-01-15")
    total_ns = Station.load(station).delays("rx", START + DAY).total_ns("GPS:C1")
    assert total_ns == pytest.approx(560 + path["cable_delay_ns"], abs=0.2)
    assert "surveyed --baseline" in refsys("calibrate", "neighbour", *files, status=2).stderr


def test_a_step_between_two_receivers_is_named_although_they_drift(tmp_path):
    site = Site(tmp_path, 12, 300, ("G1C",))
    stepped = site.observe("b", delay_ns_per_day=2.0)
    gps = stepped.systems["G"]
    gps.values["C1C"][stepped.times[gps.epoch] > START + 5 * HOUR] += 3.0
    write_observations(tmp_path / "b.rnx", stepped, created=0)
    stderr = refsys("calibrate", "neighbour", site.rinex("a"), tmp_path / "b.rnx", status=1).stderr
    assert float(re.search(r"steps by (\S+) ns near 2026-01-15T0(4:59|5:0)", stderr)[1]) == pytest.approx(10, abs=1)


def test_transmit_delays_from_forward_and_reverse_ranges(tmp_path):
    random = np.random.default_rng(3)
    times, satellites, degrees, errors_m = passes(random)
    clocks_m = 3e4 * random.normal(size=len(times))
    distance_m, slant = 2.5e7 - 6e4 * degrees, 1 / np.sin(np.radians(degrees))
    ionosphere_m = slant * (2 + np.unique(satellites, return_inverse=True)[1])
    forward_m = distance_m + clocks_m + ionosphere_m * (1602 / 2100) ** 2 + 38.1 - 0.078 * (times - START) / DAY
    reverse_m = distance_m - clocks_m + ionosphere_m * (1602 / 2250) ** 2 + errors_m
    reverse_m += [TRANSMIT_M[name] + 7 for name in satellites]
    columns = {"forward_m": forward_m, "reverse_m": reverse_m, "distance_m": distance_m, "ionosphere_m": ionosphere_m}
    path = write_table(tmp_path / "t.csv", times, satellites, elevation_deg=degrees, **columns)
    command = ("calibrate", "transmit", "--ranges", path, "--json", "--against")
    found = refsys(*command, "r11", "--mhz", 1602, 2100, 2250).json["codes"]["range"]
    assert len(found) == 5
    assert all(recovers(one, "delay", "m", TRANSMIT_M[name], 0.03) for name, one in found.items())
    assert "go together" in refsys(*command, "R11", status=2).stderr
    assert "it has R04, R05" in refsys(*command, "R01", "--mhz", 1602, 2100, 2250, status=1).stderr


def test_transmit_delays_from_one_receivers_tracks(tmp_path):
    sky = {"transmit_delay_ns": {name: metres / METRES_PER_NS for name, metres in TRANSMIT_M.items()}}
    site = Site(tmp_path, 48, 60, ("R1C", "R2C"), sky=sky)
    refsys("cggtts", "make", site.rinex("a"), "--nav", site.nav(), "--position", *ROOF, "--out", tmp_path / "tracks")
    found = refsys("calibrate", "transmit", tmp_path / "tracks", "--against", "R11", "--json").json["codes"]["GLO:L3P"]
    assert len(found) == 23
    assert all(recovers(one, "delay", "m", TRANSMIT_M.get(name, 0), 0.25) for name, one in found.items())


@pytest.fixture(scope="module")
def warm_room(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("room"), 48, 300, ("G1C",), room={"daily_swing_c": 4.0})
    times = site.tags[0] + np.arange(-12, 300) * 10 * MINUTE
    room_c = np.array([site.lab.climate(int(time)).temperature_c for time in times])
    # It swings by 7 ns, which a plain pair takes for two clocks.
    return (site.rinex("a"), site.rinex("b", delay_ns_per_kelvin=0.9, delay_ns_per_day=0.3)), times, room_c


def test_a_temperature_coefficient_comes_back_and_is_entered(warm_room, tmp_path, station):
    files, times, room_c = warm_room
    climate = write_climate(tmp_path / "air.csv", times - HOUR, np.where(times == times[50], -127, room_c))
    command = ("calibrate", "temperature", *files, "--climate", climate, "--lag", 60, "--out", tmp_path, "--json")
    alone = refsys(*command)
    assert recovers(alone.json["codes"]["GPS:C1"], "difference", "ns_per_k", 0.9, 0.01)
    assert not alone.json["entries"]
    assert "1 impossible" in alone.stderr
    refsys(*command, "--reference-ns-per-k", "0.05+-0.02", "--plot", tmp_path / "left.svg")
    assert "GPS:C1 (ns)" in (tmp_path / "left.svg").read_text()
    refsys("calibrate", "apply", station, tmp_path / "result.json", "--from", "2026-01-15")
    entry = Station.load(station).record.entries[-1]
    assert (entry.temperature_c, entry.temperature_ns_per_k["GPS:C1"].value) == pytest.approx((23, 0.95), abs=0.03)


def test_a_climate_that_explains_nothing_is_refused(warm_room, tmp_path):
    files, times, room_c = warm_room
    logs = {
        "cannot be told from a drift": (times, 20 + (times - times[0]) / DAY),
        "no temperature for the receivers' data": (times - 30 * DAY, room_c),
        "in °C": (times, room_c + 273.15),
        "not on one clock": (times + 6 * HOUR, room_c),
    }
    for cause, log in logs.items():
        climate = write_climate(tmp_path / "air.csv", *log)
        assert cause in refsys("calibrate", "temperature", *files, "--climate", climate, status=1).stderr


def test_a_stations_own_sensor_gives_the_climate(tmp_path):
    with scenario(tmp_path, {"room": {"model": "vaisala"}}) as lab:
        folder = lab.station("a", sensors={"room": {}}).start().folder
        lab.run(200)
    log = logged_temperatures(folder, None, (lab.truth.start, lab.truth.start + HOUR))
    assert len(log) >= 3
    assert log.values == pytest.approx(lab.truth.climate(lab.truth.start).temperature_c, abs=0.1)


@pytest.mark.parametrize(("focus", "structure_mm"), [("prime", 1.056), ("secondary", 0.305)])
def test_thermal_deformation_gives_the_values_of_the_published_antenna(focus, structure_mm):
    found = refsys("calibrate", "deformation", *DISH, "--focus", focus, "--temperature", 26, "--json").json
    assert (found["structure_mm"], found["axis_mm"]) == pytest.approx((structure_mm, 1.326), abs=0.0005)


def test_the_foundation_and_the_antenna_trail_the_air(tmp_path):
    climate = write_climate(tmp_path / "air.csv", START + 18 * SECOND + np.arange(13) * HOUR, np.arange(13.0))
    command = ("calibrate", "deformation", *DISH, "--focus", "prime", "--climate", climate, "--json", "--at")
    found = refsys(*command, "2026-01-15T12:00").json
    assert (found["foundation_c"], found["antenna_c"]) == pytest.approx((6, 10))
    assert found["structure_mm"] == pytest.approx(2.32e-2 * 4 * (1.65 + 1.6 - 1.62))
    assert "no temperature for 2026-01-14 23:00" in refsys(*command, "2026-01-15T05:00", status=1).stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,satellite,difference_m\n2026-01-15 00:00,R01,1\n", "needs the columns utc"),
        ("utc,satellite,difference_ns\n2026-01-15 00:00,R01,1\n", "needs the columns"),
        ("utc,satellite,difference_m\n2026-01-15 00:00,705,1\n", "line 2: '705' is not a satellite"),
        ("UTC;Satellite;Difference (m)\n2026-01-15 00:00;R01;1,5\n2026-01-15 00:00;R1;2\n", "line 3: this time"),
        ("utc,satellite,difference_m\n2026-01-15 00:00,R01,1\n", "a fit needs 12"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "t.csv").write_text(text)
    assert cause in refsys("calibrate", "neighbour", tmp_path / "t.csv", status=1).stderr


@pytest.mark.parametrize(
    "text",
    [
        "utc,satellite,range_m\n2026-01-15 06:00:00,R04,1.5\n",
        "Satellite;Range (m);UTC\r\nr4;1,5;2026-01-15T07:00+01:00\r\n",
        "satellite mjd range_m\nR04 61055.25 1.5\n",
        "gps_week\tgps_tow_s\tsatellite\trange_m\n2401\t367218\tR04\t1.5\n",
    ],
)
def test_a_table_is_read_in_any_order_and_each_form_of_time(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    table = read_ranges(tmp_path / "t.csv", ["range_m"])
    assert (*table.times, *table.satellites, *table.columns["range_m"]) == (START + 6 * HOUR + 18 * SECOND, "R04", 1.5)


@pytest.mark.parametrize(
    "text", ["61055.25 20.5\n61055.26 19.5\n", "temperature,time\n20.5,2026-01-15 06:00\n19.5,2026-01-15 06:15\n"]
)
def test_temperatures_are_dated_by_mjd_or_by_a_later_column(tmp_path, text):
    (tmp_path / "air.txt").write_text(text)
    log = read_temperatures(tmp_path / "air.txt", None)
    assert (log.times[0], *log.values) == (START + 6 * HOUR + 18 * SECOND, 20.5, 19.5)
