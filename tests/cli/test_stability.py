import csv
import gzip

import numpy as np
import pytest

from refsys.core.series import Description, Series
from refsys.core.steps import Step
from refsys.core.time import SECOND, from_calendar
from refsys.workflows.series import write_series
from support.command import refsys
from support.outside import real
from support.stations import COUNTER, RECEIVER, running_station


def test_a_real_counter_log_gives_a_table_and_a_plot(tmp_path):
    log = real("stability/Keysight53230A_ti_noise_floor/tic_phase.txt")
    outputs = ("--out", tmp_path / "t.csv", "--plot", tmp_path / "t.png")
    point = refsys("stability", log, "--kind", "tdev", "--taus", "4,1", "--json", *outputs).json["points"][1]
    stable32 = {"tau_s": 4, "dev": 5.1688e-12, "low": 5.1407e-12, "high": 5.1975e-12, "alpha": 2, "n": 55677}
    assert point == pytest.approx(stable32, rel=1e-4, abs=0)
    assert float(list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))[1]["tdev"]) == point["dev"]
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")


def test_cggtts_is_read_on_its_schedule():
    run = refsys("stability", real("cggtts/nmia-openttp/javad"), "--json")
    result = run.json
    assert result["tau0_s"] == 960
    assert 1e-13 < result["points"][0]["dev"] < 1e-11
    assert "shorter than 750 s" in run.stderr


def test_hertz_need_a_nominal_frequency(tmp_path):
    np.savetxt(tmp_path / "f", 1e7 + 1e-4 * np.random.default_rng(1).standard_normal(5000), "%.9f")
    assert "--nominal" in refsys("stability", tmp_path / "f", "--frequency", status=1).stderr
    assert "taken as seconds of phase" in refsys("stability", tmp_path / "f").stderr
    result = refsys("stability", tmp_path / "f", "--frequency", "--nominal", "10e6", "--tau0", 2, "--json").json
    assert (result["points"][0]["tau_s"], result["points"][0]["dev"]) == pytest.approx((2, 1e-11), rel=0.05, abs=0)


def test_readings_of_almost_a_second_are_unwrapped(tmp_path):
    np.savetxt(tmp_path / "log", np.linspace(50e-9, -50e-9, 100) % 1, "%.15f")
    result = refsys("stability", tmp_path / "log", "--kind", "mtie", "--taus", 99, "--json")
    assert result.json["points"][0]["dev"] == pytest.approx(100e-9, abs=1e-14)
    assert "almost 1 s" in result.stderr


@pytest.mark.parametrize("rate", [1e-5, -1e-5])
def test_a_free_oscillator_may_run_far_past_the_wrap(tmp_path, rate):
    phase = rate * np.arange(-1000, 1000) + 1e-6
    phase[1001] = np.nan
    np.savetxt(tmp_path / "log", phase % 1, "%.15f")
    result = refsys("stability", tmp_path / "log", "--kind", "mtie", "--taus", 1999, "--json")
    assert result.json["points"][0]["dev"] == pytest.approx(1999e-5, abs=1e-13)


def test_hat_and_dynamic_plots(tmp_path):
    clocks = np.random.default_rng(1).standard_normal((3, 4000)).cumsum(axis=1)
    for name, difference in zip("xyz", clocks - np.roll(clocks, -1, axis=0), strict=True):
        np.savetxt(tmp_path / name, difference)
    hat = ("--hat", tmp_path / "y", "--hat", tmp_path / "z", "--plot", tmp_path / "hat.svg")
    result = refsys("stability", tmp_path / "x", *hat, "--unit", "ns", "--json").json
    assert [result["clocks"][clock][0]["dev"] for clock in "ABC"] == pytest.approx([1e-9] * 3, rel=0.1)
    result = refsys("stability", tmp_path / "x", "--window", 1000, "--plot", tmp_path / "d.svg", "--json").json
    assert result["windows"][0]["t_s"] == 500
    assert "τ = 16 s" in (tmp_path / "d.svg").read_text()


def test_a_short_record_and_a_wrong_averaging_time_are_named(tmp_path):
    (tmp_path / "log").write_text("1\n2\n")
    assert "too short" in refsys("stability", tmp_path / "log", status=1).stderr
    assert "not a multiple" in refsys("stability", tmp_path / "log", "--taus", 1.5, status=2).stderr


def test_a_clock_of_a_rinex_clock_file():
    product = real("stations/brus-cagz-2011-283/igs16571.clk.gz")
    assert "BRUS" in refsys("stability", product, status=2).stderr
    result = refsys("stability", product, "--column", "brus", "--json").json
    assert (result["tau0_s"], result["samples"]) == (300, 288)
    lines = gzip.decompress(product.read_bytes()).decode().splitlines()
    steps = np.diff([float(line.split()[9]) for line in lines if line.startswith("AR BRUS")], 2)
    assert result["points"][0]["dev"] == pytest.approx(np.sqrt(np.mean(steps**2) / 2) / 300, rel=1e-6, abs=0)


def test_a_stations_counter_and_telemetry(tmp_path):
    instruments = {"rx": RECEIVER, "tic": COUNTER, "room": {"model": "vaisala"}}
    config = {"sensors": {"room": {"poll_s": 10}}}
    with running_station(tmp_path, config=config, instruments=instruments) as (lab, station):
        lab.inject("lost_pulse", "rx", at_s=100, duration_s=20)
        lab.run(300)
    result = refsys("stability", station.folder, "--column", "tic", "--kind", "tdev", "--json").json
    assert result["tau0_s"] == 1
    assert 250 < result["samples"] <= 280
    assert 0.2e-9 < result["points"][0]["dev"] < 4e-9  # far above the counter, within the sawtooth
    assert (
        refsys("satclock", "anomalies", station.folder, "--column", "tic", "--json").json["gaps"][0]["length_s"] == 20
    )
    assert "room:temperature" in refsys("stability", station.folder, "--column", "room", status=2).stderr
    assert refsys("stability", station.folder, "--column", "room:temperature", "--json").json["tau0_s"] == 10


def test_the_bad_first_reading_of_a_real_caesium_is_named_and_kept():
    record = real("stability/Cs5071A/5071A_phase.txt.gz")
    options = ("--tau0", "1", "--kind", "mtie", "--taus", "1", "--json")
    run = refsys("stability", record, *options)
    assert run.json["points"][0]["dev"] == pytest.approx(
        np.loadtxt(record.with_name("mtie_all.txt"))[0, -1], rel=1e-4, abs=0
    )
    assert (run.json["steps"], run.json["outliers"]) == ([], [{"time": 0, "size_ns": pytest.approx(-19.8, abs=0.3)}])
    assert "1 outlier" in run.stderr
    cleaned = refsys("stability", record, *options, "--remove", "outliers").json
    assert run.json["points"][0]["dev"] / cleaned["points"][0]["dev"] == pytest.approx(21, abs=0.5)


def test_a_real_receivers_millisecond_jumps_are_named_and_removed_on_request(tmp_path):
    product = real("stations/brus-cagz-2011-283/igs16571.clk.gz")
    table = real("stations/brus-cagz-2011-283/reference/CAGZ_igs_truth.csv")
    for source in ((product, "--column", "CAGZ"), (table,)):
        kept = refsys("stability", *source, "--taus", "300", "--json", "--plot", tmp_path / "p.svg").json
        assert [round(step["size_ns"], -3) for step in kept["steps"]] == [1e6] * 26
        assert kept["steps"][0]["time"].startswith("2011-10-10T00:49:45")
        assert kept["points"][0]["dev"] > 5e-7
    assert ">step<" in (tmp_path / "p.svg").read_text()
    removed = refsys("stability", table, "--taus", "300", "--remove", "steps", "--remove", "frequency", "--json").json
    assert removed["frequency_offset"] == pytest.approx(-3.07e-7, rel=0.003)
    assert 2e-10 < removed["points"][0]["dev"] < 4e-10


@pytest.mark.parametrize("name", ["link.csv", "link.tfex"])
def test_a_step_that_a_file_names_is_listed_though_it_is_too_small_to_find(tmp_path, name):
    times = from_calendar(2024, 5, 6) + np.arange(500) * 300 * SECOND
    values = np.random.default_rng(1).normal(0, 1e-9, 500)
    values[200:] += 1e-9
    write_series(tmp_path / name, Series(times, values, description=Description(steps=(Step(int(times[200]), 1e-9),))))
    (step,) = refsys("stability", tmp_path / name, "--json").json["steps"]
    assert (step["time"][:19], step["size_ns"]) == ("2024-05-06T16:39:42", pytest.approx(1))


def test_a_wild_frequency_is_a_step_of_phase_and_a_gap_is_none(tmp_path):
    frequency = np.random.default_rng(2).normal(0, 1e-11, 3000) + 1e-13 * np.arange(3000)
    frequency[100:160] = np.nan
    frequency[2000] += 1e-8
    np.savetxt(tmp_path / "y.txt", frequency)
    options = ("--frequency", "--tau0", "1", "--taus", "1", "--remove", "steps", "--json")
    result = refsys("stability", tmp_path / "y.txt", *options).json
    assert result["steps"] == [{"time": 2001, "since": 2000, "size_ns": pytest.approx(10, abs=0.05)}]
    assert result["points"][0]["dev"] == pytest.approx(1e-11, rel=0.05, abs=0)


def test_a_hat_of_four_clocks_and_their_reference(tmp_path):
    levels = {"a.csv": 1e-11, "b.csv": 2e-11, "c.csv": 3e-11, "d.csv": 1.5e-11, "the reference": 2.5e-11}
    phases = np.cumsum(np.random.default_rng(3).normal(0, list(levels.values()), (6000, 5)), axis=0)
    for number, name in enumerate(list(levels)[:4]):
        rows = np.arange(10 * number, 6000)
        table = np.column_stack([60_000 + rows / 86_400, phases[rows, number] - phases[rows, 4]])
        np.savetxt(tmp_path / name, table, delimiter=",", header="mjd,phase_s", comments="")
    others = [word for name in ("b.csv", "c.csv", "d.csv") for word in ("--clock", tmp_path / name)]
    result = refsys("stability", tmp_path / "a.csv", *others, "--taus", "1", "--json").json
    assert {name: points[0]["dev"] for name, points in result["clocks"].items()} == pytest.approx(
        levels, rel=0.06, abs=0
    )
    assert all(point["low"] < point["dev"] < point["high"] for (point,) in result["clocks"].values())
    assert result["samples"] == 5970
    np.savetxt(tmp_path / "bare.txt", phases[:, 0])
    assert "need dates" in refsys("stability", tmp_path / "a.csv", "--clock", tmp_path / "bare.txt", status=1).stderr


def test_phase_noise_as_a_table_and_a_plot(tmp_path):
    np.savetxt(tmp_path / "x.txt", np.random.default_rng(4).normal(0, 1e-12, 20_000))
    outputs = ("--out", tmp_path / "l.csv", "--plot", tmp_path / "l.png")
    result = refsys("stability", tmp_path / "x.txt", "--tau0", "0.001", "--carrier", "10e6", "--json", *outputs).json
    # The variance of the angle is spread over ±500 Hz.
    expected = 10 * np.log10((2 * np.pi * 10e6 * 1e-12) ** 2 / 1000)
    assert np.median([row["l_dbc_hz"] for row in result["spectrum"]]) == pytest.approx(expected, abs=0.3)
    assert (tmp_path / "l.csv").read_text().startswith("f_hz,s_x,s_y,low,high,n,l_dbc_hz")


def test_theo1_takes_the_nearest_averaging_time_that_it_has():
    run = refsys("stability", real("stability/phasedat/PHASE.DAT"), "--kind", "theo1", "--taus", "7.5,100", "--json")
    assert [point["tau_s"] for point in run.json["points"]] == [7.5, 100.5]
    assert "not at τ = 100 s" in run.stderr
