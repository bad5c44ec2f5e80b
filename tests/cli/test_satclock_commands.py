import csv

import numpy as np
import pytest

from refsys.core.time import SECOND, WEEK
from refsys.formats.products.clock import read_clock
from refsys.formats.rinex.observations import read_observations
from refsys.workflows.satclock import short_term
from support.clock_records import anomaly, record
from support.command import refsys
from support.outside import real

IRNSS_1B = ("--af0", "-2.50e-4", "--af1", "-4.01e-11", "--af2-per-day", "-3.30e-14")
NIST = "stations/nist-2023-001/"
TLSE = "high-rate-navic/TLSE00FRA_R_20240011200_15M_01S_MO.crx.gz"


def history(*days):
    return [real(f"broadcast-nav-history/BRDC00IGS_R_2024{day:03d}0000_01D_MN.rnx.gz") for day in days]


def test_the_published_plan_of_irnss_1b(tmp_path):
    answer = refsys("satclock", "steer", *IRNSS_1B, "--json", "--plot", tmp_path / "plan.svg").json
    assert f"{answer['af1']:+.3e}" == "+4.005e-11"
    assert (round(answer["days_to_limit"]), round(answer["days_uncorrected"])) == (1396, 182)
    assert len(answer["other_remedies"]) == 3
    assert "corrected" in (tmp_path / "plan.svg").read_text()
    assert "+8.1996e-04 Hz" in refsys("satclock", "steer", *IRNSS_1B).stdout


def test_a_clock_with_no_drift_and_impossible_clocks():
    def steer(af0, af2, **expect):
        return refsys("satclock", "steer", "--af0", af0, "--af1", 1e-11, "--af2-per-day", af2, "--json", **expect)

    answer = steer(0, 0).json
    assert (answer["af1"], answer["days_to_limit"], round(answer["days_uncorrected"])) == (0, None, 1130)
    assert steer(9e-4, -1e-13).json["af1"] == 0
    assert "outside the broadcast range" in steer(250, 1e-13, status=1).stderr
    assert "finite" in steer("nan", 1e-13, status=2).stderr
    assert "all of" in refsys("satclock", "steer", "--af0", 0, status=2).stderr


def test_anomalies_in_a_series_with_times_a_unit_and_a_gap(tmp_path):
    phase = record(3000, 1, tau0_s=10.0) + anomaly("phase_jump", 1e-9, 1000, 3000)
    rows = np.column_stack([5000 + 10 * np.arange(3000), phase * 1e9])
    np.savetxt(tmp_path / "x.txt", np.delete(rows, slice(2000, 2100), axis=0))
    files = ("--out", tmp_path / "events.csv", "--plot", tmp_path / "events.svg")
    answer = refsys("satclock", "anomalies", tmp_path / "x.txt", "--unit", "ns", *files, "--json").json
    (event,), (gap,) = answer["events"], answer["gaps"]
    assert (event["t_s"], event["kind"], round(event["size"] * 1e9, 1)) == (10_000, "phase_jump", 1.0)
    assert (gap["t_s"], gap["length_s"]) == (20_000, 1000)
    assert "10000.0,phase_jump" in (tmp_path / "events.csv").read_text()
    published = refsys(
        "satclock", "anomalies", tmp_path / "x.txt", "--unit", "ns", "--method", "published", "--window", 300
    )
    assert "10000 s  phase jump of +" in published.stdout
    assert "--method published" in refsys("satclock", "anomalies", tmp_path / "x.txt", "--beta", 0.1, status=2).stderr
    assert (
        "overwritten"
        in refsys("satclock", "anomalies", tmp_path / "x.txt", "--out", tmp_path / "x.txt", status=2).stderr
    )


def test_missing_frequency_readings_are_no_phase_jumps(tmp_path):
    frequency = np.diff(record(2000, 2) + anomaly("frequency_jump", 1e-9, 1000, 2000))
    frequency[[300, 1500, 1501]] = np.nan
    np.savetxt(tmp_path / "y.txt", frequency)
    answer = refsys("satclock", "anomalies", tmp_path / "y.txt", "--frequency", "--json").json
    assert [(event["t_s"], event["kind"]) for event in answer["events"]] == [(1000, "frequency_jump")]
    assert len(answer["gaps"]) == 2


def test_real_gps_offsets_follow_the_precise_clocks(tmp_path):
    table = tmp_path / "offsets.csv"
    files = (
        real(NIST + "NIST00USA_R_20230010000_01D_30S_MO.crx.gz"),
        "--nav",
        real(NIST + "BRDC00IGS_R_20230010000_01D_MN.rnx.gz"),
    )
    position = ("--position", -1288398.5695, -4721696.9339, 4078625.3443)
    refsys("satclock", "offsets", *files, *position, "--systems", "G", "--out", table)
    precise = read_clock(real(NIST + "WUM0MGXFIN_20230010000_01D_30S_CLK.CLK.gz"), systems="G").satellites
    ours = np.full(precise.offsets.shape, np.nan)
    epochs = {time: index for index, time in enumerate(precise.times.tolist())}
    for row in csv.DictReader(table.read_text().splitlines()):
        time = int(row["gps_week"]) * WEEK + round(float(row["gps_tow_s"])) * SECOND
        if row["satellite"] in precise.names:
            ours[epochs[time], precise.names.index(row["satellite"])] = float(row["offset_ns"])
    errors = np.ma.masked_invalid(ours - precise.offsets * 1e9)
    for _ in range(10):
        errors -= errors.mean(axis=0)
        errors -= errors.mean(axis=1, keepdims=True)
    assert errors.count() > 20_000
    assert np.sqrt((errors**2).mean()) < 2

    predicted = refsys(
        "satclock", "predict", table, "--satellite", "G01", "--out", tmp_path / "sets.csv", "--json"
    ).json
    sets = predicted["satellites"]["G01"]["sets"]
    assert len(sets) == 12
    assert sets[0]["af0"] == pytest.approx(precise.of("G01")[1][-1], abs=3e-7)
    table.write_text(table.read_text()[:-12])
    assert "line" in refsys("satclock", "predict", table, status=1).stderr


def test_real_navic_plans_take_the_drift_from_af0():
    plans = refsys("satclock", "steer", *history(10, 11), "--satellite", "I", "--json").json["plans"]
    assert list(plans) == ["I02", "I03", "I06", "I09", "I10"]
    for plan in plans.values():
        assert 1e-14 < abs(plan["clock"]["af2_per_day"]) < 1e-12
        assert plan["af1"] * plan["clock"]["af2_per_day"] < 0
        assert plan["days_to_limit"] > plan["days_uncorrected"]
    assert plans["I03"]["clock"]["af1"] == pytest.approx(3.95e-11, rel=0.02, abs=0)  # as it is broadcast
    assert "too short" in refsys("satclock", "steer", *history(10), "--satellite", "I03", status=1).stderr


def test_both_detectors_on_real_carriers():
    files = (real(TLSE), "--nav", real("high-rate-navic/BRDC00IGS_R_20240010000_01D_MN.rnx.gz"))
    published = refsys(
        "satclock", "watch", *files, "--systems", "GE", "--method", "published", "--window", 300, "--json"
    ).json
    assert len(published["watched"]["TLSE"]) == 14
    assert 0 < max(abs(event["size"]) for event in published["events"]) < 1e-10
    default = refsys("satclock", "watch", *files, "--systems", "GEI", "--json").json
    assert {event["satellite"] for event in default["events"]} <= {"G12", "G15", "G17"}
    assert {("I02", "no second frequency"), ("E18", "no healthy ephemeris")} <= {
        (one["satellite"], one["reason"]) for one in default["interruptions"]
    }


def test_real_geostationary_satellites_share_the_receivers_clock(tmp_path):
    outcome = refsys("satclock", "stability", real(TLSE), "--plot", tmp_path / "geo.svg", "--json")
    found = outcome.json["satellites"]
    shared = [found[name]["points"][0]["receiver_clock"] for name in ("C05", "I06", "S23", "S36")]
    assert shared == pytest.approx([1.83e-11] * 4, rel=0.05, abs=0)
    assert "medium orbit" in outcome.json["refused"]["C20"]
    assert "upper bound" in outcome.stderr
    slow = real("high-rate-navic/TLSE00FRA_R_20240011800_01H_30S_MO.crx.gz")
    assert "30 s apart" in refsys("satclock", "stability", slow, status=1).stderr


def test_a_slip_of_a_geostationary_carrier_is_marked_in_the_plot(tmp_path):
    observations = read_observations(real(TLSE), systems="I", kinds="CL")
    for code, column in observations.systems["I"].values.items():
        column[len(column) * 2 // 3 :] += 20 * code.startswith("L")
    short_term.write_plot(tmp_path / "geo.svg", short_term.survey(observations, ["I06"]))
    assert ">step<" in (tmp_path / "geo.svg").read_text()


def test_the_stability_of_the_tracks_that_a_pattern_names():
    pattern = real("cggtts/syref25") / "GZSY8259.56[0-2]"
    assert 200 < refsys("stability", pattern, "--json").json["samples"] <= 3 * 90


def test_a_glitch_of_all_tracks_is_the_clocks_outlier_and_one_bad_satellite_is_not(tmp_path):
    lines = real("cggtts/cepnt-netr9/GZTF0160.302").read_text().splitlines()
    starts = sorted({line[13:19] for line in lines if line[7:12] == "60302"})
    wrong = [row for row, line in enumerate(lines) if line[13:19] == starts[50]]
    wrong.append(next(row for row, line in enumerate(lines) if line[13:19] == starts[70]))
    for row in wrong:
        body = f"{lines[row][:53]}{int(lines[row][53:64]) + 2000:+11d}{lines[row].rstrip()[64:-2]}"
        lines[row] = f"{body}{sum(body.encode()) % 256:02X}"
    (tmp_path / "GZTF0160.302").write_text("\n".join(lines) + "\n")
    (event,) = refsys("satclock", "anomalies", tmp_path / "GZTF0160.302", "--json").json["events"]
    assert (event["kind"], event["size"]) == ("outlier", pytest.approx(200e-9, abs=5e-9))


def test_one_satellite_of_a_table_of_offsets_is_scanned(tmp_path):
    offsets_ns = np.random.default_rng(1).standard_normal((300, 2)) * 0.1
    offsets_ns[200:, 1] += 5
    rows = [f"2300,{30 * row},G0{column + 1},{value},0,1" for (row, column), value in np.ndenumerate(offsets_ns)]
    table = tmp_path / "offsets.csv"
    table.write_text("\n".join(["gps_week,gps_tow_s,satellite,offset_ns,broadcast_ns,stations", *rows]) + "\n")
    assert "G01, G02" in refsys("satclock", "anomalies", table, status=2).stderr
    (event,) = refsys("satclock", "anomalies", table, "--column", "G02", "--json").json["events"]
    assert (event["t_s"], event["kind"], event["size"]) == (6000, "phase_jump", pytest.approx(5e-9, rel=0.05))


def test_errors_of_real_broadcast_orbits_are_no_ramps_of_the_clocks():
    """The precise clocks of that day show none of the ramps of 2e-15 to 5e-15 a second that these ranges have."""
    day = "stations/esbc-2020-177/ESBC00DNK_R_20201770000_01D_"
    arguments = (real(f"{day}30S_MO.crx.gz"), "--nav", real(f"{day}MN.rnx.gz"), "--systems", "R")
    text = refsys("satclock", "watch", *arguments).stdout
    assert "R11" in text
    assert "ramp" not in text


def test_a_prediction_names_a_step_and_an_outlier_apart(tmp_path):
    hours = np.arange(400) / 4
    offsets_ns = 10 * hours + np.random.default_rng(1).normal(0, 0.3, 400) + 40 * (hours >= 50) + 150 * (hours == 80)
    table = np.column_stack([60_000 + hours / 24, offsets_ns])
    np.savetxt(tmp_path / "clock.csv", table, delimiter=",", header="mjd,offset_ns", comments="")
    result = refsys("satclock", "predict", tmp_path / "clock.csv", "--json").json
    assert [one["size_ns"] for one in result["steps"]] == pytest.approx([40], abs=1)
    assert [one["size_ns"] for one in result["outliers"]] == pytest.approx([150], abs=2)
    for command in ("predict", "steer"):
        refsys("satclock", command, tmp_path / "clock.csv", "--plot", tmp_path / "marked.svg")
        assert all(f">{mark}<" in (tmp_path / "marked.svg").read_text() for mark in ("step", "outlier"))
