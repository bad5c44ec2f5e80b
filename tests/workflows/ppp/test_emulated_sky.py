"""Where the truth is known: Galileo, delays, slips, outliers and clock jumps."""

import math
from dataclasses import replace

import numpy as np
import pytest

from refsys.core.constants import SPEED_OF_LIGHT
from refsys.core.delays import Delays
from refsys.core.errors import DataError
from refsys.core.observations import LOST_LOCK
from refsys.core.time import HOUR, SECOND, from_calendar
from refsys.emulators.sky.description import SignalPath
from refsys.emulators.sky.observing import observe
from refsys.emulators.sky.products import ABSENT_MODELS
from refsys.formats.rinex.observation_writer import write_observations
from refsys.gnss.atmosphere import saastamoinen, saastamoinen_zenith
from refsys.gnss.geodesy import local_frame, to_cartesian
from refsys.gnss.signals import carrier_frequency
from refsys.workflows.ppp.solve import solve_observations
from support.command import refsys
from support.emulated import laboratory
from support.ppp import ON_THE_EMULATED_SKY, SIGNALS, emulated_solution, true_products
from support.printing import check_printed

START = from_calendar(2024, 5, 6, 21)
END = START + 6 * HOUR
TIMES = np.arange(START, END, 30 * SECOND)
PLACES = {"north": to_cartesian(0.9, 0.2, 100.0), "south": to_cartesian(-0.6, 2.6, 700.0)}
NORTH = SignalPath(antenna="north")


@pytest.fixture(scope="module")
def lab():
    return laboratory(
        start="2024-05-06T20:00:00",
        clocks={"a": {"offset_ns": 120.0, "frequency_offset": 2e-12}, "b": {"offset_ns": -300_000.0}},
        sky={"systems": "GE", "system_time_ns": {"E": 7.0}},
        antennas={name: {"position": place} for name, place in PLACES.items()},
    )


@pytest.fixture(scope="module")
def products(lab, tmp_path_factory):
    return true_products(lab, tmp_path_factory.mktemp("products"), START, END)


@pytest.fixture(scope="module")
def clean(lab, products):
    observations = observe(lab, "receiver", TIMES, NORTH, clock="a", signals=SIGNALS[:2])
    return observations, solve_observations(observations, products, ON_THE_EMULATED_SKY)


def error_ns(solution, lab, clock):
    return (solution.clock.values - lab.clock(clock).phases(solution.clock.times)) * 1e9


@pytest.mark.parametrize("codes", [("L3P",), ("L3E",), ("L3E", "L3P")])
@pytest.mark.parametrize(("place", "clock"), [("north", "a"), ("south", "b")])
def test_the_truth_is_recovered_from_the_first_epoch(lab, products, codes, place, clock):
    path = SignalPath(antenna=place, cable_delay_ns=150.0, internal_delay_ns={"G1": 30, "G2": 36, "E1": 31, "E5": 22})
    delays = Delays("INT", {"GPS:P1": 30, "GPS:P2": 36, "GAL:E1": 31, "GAL:E5a": 22}, 150.0, 0.0)
    solution = emulated_solution(lab, products, place, START, END, path, clock, codes=codes, delays=delays)
    error = error_ns(solution, lab, clock)
    assert len(error) == len(TIMES)
    assert abs(error.mean()) < 0.1
    assert np.abs(error - error.mean()).max() < 0.08
    east, north, up = local_frame(PLACES[place]) @ np.subtract(solution.position, PLACES[place])
    assert math.hypot(east, north) < 0.005
    assert abs(up) < 0.025  # the sky maps its troposphere after Chao, and the solver after Niell
    assert list(solution.not_applied) == list(ABSENT_MODELS)
    assert all(abs(bias) < 0.15e-9 for bias in solution.system_biases.values())
    assert (solution.cycle_slips, solution.clock_jumps) == (0, ())


def test_with_the_sky_s_own_mapping_the_height_is_right_too(clean, products, monkeypatch):
    def chao(place, elevation, _instants):
        dry, wet = saastamoinen_zenith(place)
        return saastamoinen(place, elevation, 0) / dry, (
            saastamoinen(place, elevation) - saastamoinen(place, elevation, 0)
        ) / wet

    monkeypatch.setattr("refsys.timing.ppp._misfits.niell_mapping", chao)
    assert math.dist(solve_observations(clean[0], products, ON_THE_EMULATED_SKY).position, PLACES["north"]) < 0.004


def changed(observations, change):
    """`change` edits the columns in place, given them with each row's epoch and satellite."""
    table = observations.systems["G"]
    values = {code: column.copy() for code, column in table.values.items()}
    flags = {code: column.copy() for code, column in table.loss_of_lock.items()}
    change(values, flags, table.epoch, table.number)
    return replace(observations, systems={"G": replace(table, values=values, loss_of_lock=flags)})


def highest(solution, epoch):
    residuals = solution.residuals
    return int(residuals.satellites[np.where(residuals.times == TIMES[epoch], residuals.elevation, 0).argmax()][1:])


def departure_ns(solution, clean_solution):
    assert np.array_equal(solution.clock.times, clean_solution.clock.times)
    return (solution.clock.values - clean_solution.clock.values) * 1e9


# (9, 7) and (77, 60) hide from the geometry-free phase, and (1, 1) from the wide lane.
@pytest.mark.parametrize("cycles", [(1, 0), (0, 1), (1, 1), (4, 3), (9, 7), (77, 60), (-100_000, 5)])
def test_slips_that_are_not_flagged(clean, products, cycles):
    observations, expected = clean

    def slip(values, _flags, epoch, number):
        for at in (100, 500):
            for code, count in zip(("L1W", "L2W"), cycles, strict=True):
                values[code][(epoch >= at) & (number == highest(expected, at))] += count

    solution = solve_observations(changed(observations, slip), products, ON_THE_EMULATED_SKY)
    assert solution.cycle_slips == 2
    assert np.abs(departure_ns(solution, expected)).max() < 0.02


@pytest.mark.parametrize(("code", "size"), [("C1W", 8.0), ("C2W", 3e5), ("L1W", 0.5), ("L2W", 40.0)])
def test_outliers_are_left_out_and_cut_no_arc(clean, products, code, size):
    observations, expected = clean

    def spoil(values, _flags, epoch, number):
        for at in (50, 250, 600):
            values[code][(epoch == at) & (number == highest(expected, at))] += size

    solution = solve_observations(changed(observations, spoil), products, ON_THE_EMULATED_SKY)
    assert solution.left_out["code outlier" if code[0] == "C" else "phase outlier"] == 3
    assert solution.cycle_slips == 0
    assert np.abs(departure_ns(solution, expected)).max() < 0.02


@pytest.mark.parametrize("jumping", ["CL", "C", "L"])
def test_a_millisecond_jump_in_code_phase_or_both(clean, products, jumping):
    observations, expected = clean
    late = np.arange(len(TIMES)) >= 200

    def jump(values, _flags, epoch, _number):
        for code in (code for code in values if code[0] in jumping):
            values[code][late[epoch]] += 1e-3 * (SPEED_OF_LIGHT if code[0] == "C" else carrier_frequency("G", code[1]))

    stepped = late * ("C" in jumping)
    jumped = replace(changed(observations, jump), times=TIMES + stepped * 1_000_000)
    solution = solve_observations(jumped, products, ON_THE_EMULATED_SKY)
    assert solution.cycle_slips == 0
    assert solution.clock.values - stepped * 1e-3 == pytest.approx(expected.clock.values, abs=2e-12)
    assert [round(one.size, 8) for one in solution.clock_jumps] == [1e-3] * ("C" in jumping)


@pytest.mark.parametrize("truly_lost", [False, True])
def test_a_flag_on_every_carrier_is_believed_only_if_the_phases_agree(clean, products, truly_lost):
    observations, expected = clean

    def restart(values, flags, epoch, number):
        flags["L1W"][epoch == 240] |= LOST_LOCK
        values["L1W"] += truly_lost * (epoch >= 240) * number

    solution = solve_observations(changed(observations, restart), products, ON_THE_EMULATED_SKY)
    assert solution.cycle_slips == truly_lost * np.count_nonzero(expected.residuals.times == TIMES[240])
    assert np.abs(departure_ns(solution, expected)).max() < (0.15 if truly_lost else 1e-6)


def test_a_step_of_the_codes_at_midnight_is_a_day_boundary_jump_and_the_arc_has_none(clean, products):
    observations, expected = clean

    def step(values, _flags, epoch, _number):
        for code in ("C1W", "C2W"):
            values[code][epoch >= 360] += 1e-9 * SPEED_OF_LIGHT

    solution = solve_observations(changed(observations, step), products, ON_THE_EMULATED_SKY)
    assert abs(expected.day_boundary_jumps[0].size) < 0.2e-9  # three hours of code on each side
    assert solution.day_boundary_jumps[0].size - expected.day_boundary_jumps[0].size == pytest.approx(1e-9, abs=0.1e-9)
    assert abs(np.diff(departure_ns(solution, expected))[359]) < 0.05


def test_gaps_and_fast_data(lab, products):
    times = np.concatenate([np.arange(START, START + HOUR, 5 * SECOND), TIMES[400:]])
    observations = observe(lab, "receiver", times, NORTH, clock="a", signals=SIGNALS[:2])
    solution = solve_observations(observations, products, ON_THE_EMULATED_SKY)
    assert np.array_equal(solution.clock.times, np.concatenate([TIMES[:120], TIMES[400:]]))
    assert np.abs(error_ns(solution, lab, "a")).max() < 0.2


@pytest.mark.parametrize("epochs", [1, 2])
def test_too_few_epochs_are_refused(clean, products, epochs):
    with pytest.raises(DataError, match="arc too short"):
        solve_observations(clean[0].between(START, TIMES[epochs]), products, ON_THE_EMULATED_SKY)


def test_the_command_takes_galileo_where_there_is_no_gps_and_writes_its_report(lab, products, tmp_path):
    observations = observe(lab, "<b>lab", TIMES[:240], NORTH, clock="a", signals=SIGNALS[2:])
    write_observations(source := tmp_path / "lab.rnx", observations, created=START)
    given = ["ppp", source, "--orbits", *products.orbits, "--clocks", *products.clocks, "--antex", *products.antex]
    given += ["--without", ",".join(ABSENT_MODELS), "--out"]
    outputs = "--report", tmp_path / "lab.html", "--troposphere", tmp_path / "air.csv"
    result = refsys(*given, tmp_path / "lab.csv", *outputs, "--tot-dly", "GAL:E1=20,GAL:E5a=20", "--json").json
    assert result["codes"] == ["GAL:E1+E5a"]
    assert result["mean_ns"] == pytest.approx(lab.clock("a").phases(TIMES[:240]).mean() * 1e9 - 20, abs=0.2)
    assert np.loadtxt(tmp_path / "air.csv", delimiter=",", skiprows=1)[:, 2] == pytest.approx(2.43, abs=0.05)
    page = (tmp_path / "lab.html").read_text()
    assert "Not applied: wind-up (switched off)" in page
    assert "<b>lab" not in page
    check_printed(tmp_path / "lab.html")
    assert "would be overwritten" in refsys(*given, source, status=2).stderr
    assert "GPS:P1+P2" in refsys(*given, tmp_path / "x.csv", "--codes", "L3P", status=1).stderr
    assert "not a pair" in refsys(*given, tmp_path / "x.csv", "--codes", "L1C", status=2).stderr
    assert "but not for GAL:E5a" in refsys(*given, tmp_path / "x.csv", "--int-dly", "GAL:E1=3", status=1).stderr
