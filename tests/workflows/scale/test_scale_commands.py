import csv

import numpy as np
import pytest

from refsys.formats.products.clock import read_clock
from refsys.workflows.scale.clocks import read_clocks
from refsys.workflows.scale.ensemble import EnsembleSettings, form_scale
from support.bulletins import bulletin_text
from support.clocks import allan, clock_table, simulated_clocks
from support.command import refsys
from support.outside import real

IGS = "stations/brus-cagz-2011-283/igs16571.clk.gz"


@pytest.mark.parametrize(("method", "every"), [("algos", 1), ("kalman", 4)])
def test_real_station_clocks_make_a_scale_more_stable_than_their_median(method, every):
    clocks = read_clocks([real(IGS)])
    assert len(clocks.names) == len(read_clock(real(IGS)).stations.names) - 1
    formed = form_scale(clocks.only(clocks.names[::every]), EnsembleSettings(method))
    for lag in (1, 4, 16, 48):
        assert allan(formed.scale.offsets_s, lag) < np.nanmedian(allan(formed.clocks.phases_s, lag)) / 3


def test_predictions_of_the_real_utc_aus_beat_holding_the_last_value(tmp_path):
    options = "--holds", "utc-minus-clock", "--unit", "ns", "--published", "weekly", "--json"
    result = refsys("scale", "trial", real("bipm/utcr-aus/utcraus.txt"), *options, "--plot", tmp_path / "t.svg").json
    assert [score["horizon_s"] / 86_400 for score in result["predictions"]] == [1, 3, 7, 10, 30, 45]
    assert all(score["rms_ns"] < score["hold_rms_ns"] and score["n"] > 2600 for score in result["predictions"])
    assert result["steered_rms_ns"] < 30 < result["recorded_rms_ns"]


def test_a_table_of_clocks_gives_a_series_and_a_report(tmp_path):
    _, phases = simulated_clocks(["maser", "caesium", "caesium", "caesium"], 10)
    phases[100:, 2] += 30e-9
    source = clock_table(tmp_path / "in.csv", phases, ["H1", "<b>cs", "cs2", "cs3"])
    outputs = "--out", tmp_path / "s.csv", "--report", tmp_path / "s.html", "--json"
    result = refsys("scale", "ensemble", source, "--kind", "h1=maser", *outputs).json
    assert result["clocks"]["H1"]["weight"] > 0.99
    ((clock, kind, size),) = [(event["clock"], event["kind"], event["size"]) for event in result["events"]]
    assert (clock, kind, size) == ("cs2", "phase_step", pytest.approx(30e-9, abs=2e-9))
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert float(rows[-1]["scale_minus_reference_ns"]) == pytest.approx(result["scale_minus_reference_ns"], abs=1e-4)
    assert "&lt;b&gt;cs" in (tmp_path / "s.html").read_text()
    assert "at least 2 clocks" in refsys("scale", "ensemble", source, "--clocks", "H1", status=1).stderr
    assert "no clock 'x'" in refsys("scale", "ensemble", source, "--clocks", "H1,x", status=2).stderr


def test_the_real_circular_t():
    def values(lab):
        return refsys("scale", "bulletin", real("bipm/circular-t"), "--lab", lab, "--json").json["values"]

    assert [row["utc_minus_utck_ns"] for row in values("aus")] == [9.3, 10.4, 5.1, 6.8, -0.7, 9.1, 19.0]
    assert [row["mjd"] for row in values("BSJ")] == [61249, 61254, 61264, 61269, 61274, 61279]
    assert (values("APL")[0]["u_a_ns"], values("APL")[0]["u_b_ns"]) == (0.2, None)


LATE = {mjd: 0.5 * (mjd - 61_249) for mjd in range(61_249, 61_280, 5)}
ADVISE = "--lab", "LAB", "--clock", "caesium", "--at", "61289", "--json"


def test_a_clock_that_falls_behind_utc_is_advised_to_run_faster(tmp_path):
    (tmp_path / "cirt.464").write_text(bulletin_text(464, LATE))
    result = refsys("scale", "advise", tmp_path, *ADVISE).json
    assert result["target_minus_clock_ns"] == pytest.approx(20.0, abs=0.1)
    assert result["correction"] > -result["frequency_offset"] == pytest.approx(0.5e-9 / 86_400, rel=0.01, abs=0)
    (tmp_path / "copy").write_text(bulletin_text(464, LATE))
    again = refsys("scale", "advise", tmp_path, *ADVISE)
    assert again.json == result
    assert "repeats Circular T 464" in again.stderr
    (tmp_path / ".history").write_text("mjd,setting\n61279,1e-14\n")
    steered = refsys("scale", "advise", tmp_path, *ADVISE, "--history", tmp_path / ".history").json
    assert steered["target_minus_clock_ns"] == pytest.approx(20.0 - 8.64, abs=0.1)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[: text.index("15.0") + 2], "columns"),
        (lambda text: text[: text.index("LAB ")], "no row for LAB"),
        (lambda text: text.replace("12.5", "1Z.5"), "not a number"),
        (lambda text: text.replace("12.5", " 125"), "lost digits"),
        (lambda text: text.replace("61264", "61265"), "MJDs are damaged"),
        (lambda text: text.replace("AUG  7", "AUG  8"), "do not match"),
        (lambda text: text.replace("15.0", "16.0"), "but differ"),
        (lambda text: text.replace("T 464", "T 465"), "repeats the dates"),
        (lambda text: "<html>Not found</html>", "neither Circular T"),
    ],
)
def test_a_damaged_or_repeated_bulletin_gives_no_advice(tmp_path, damage, cause):
    (tmp_path / "a").write_text(bulletin_text(464, LATE))
    (tmp_path / "b").write_text(damage(bulletin_text(464, LATE)))
    assert cause in refsys("scale", "advise", tmp_path, *ADVISE, status=1).stderr


def test_old_values_and_large_corrections_give_no_advice(tmp_path):
    (tmp_path / "a").write_text(bulletin_text(464, LATE))
    assert (
        "beyond the limit" in refsys("scale", "advise", tmp_path, *ADVISE, "--max-correction", 1e-15, status=1).stderr
    )
    assert "days old" in refsys("scale", "advise", tmp_path, *ADVISE, "--at", 61_400, status=1).stderr


def test_circular_t_replaces_rapid_utc_up_to_its_last_date(tmp_path):
    (tmp_path / "a").write_text(bulletin_text(464, LATE), "utf-16", newline="\r\n")
    (tmp_path / "b").write_text(bulletin_text(2635, dict.fromkeys(range(61_276, 61_283), 7.0), rapid=True))
    rows = refsys("scale", "bulletin", tmp_path, "--lab", "LAB", "--json").json["values"]
    assert [(row["mjd"], row["utc_minus_utck_ns"]) for row in rows[5:8]] == [(61274, 12.5), (61279, 15.0), (61280, 7.0)]


@pytest.fixture
def monthly(tmp_path):
    """Six clocks in March 2023. The first gains 1 ns a day, and is advanced by 200 ns on MJD 60011.5."""
    days = np.arange(40.0)[:, None]
    phases = (days * [1, 0, 0, 0, 0, -2] + np.arange(6) * 1000 + 200 * (days > 11.5) * np.eye(6)[0]) * 1e-9
    source = clock_table(tmp_path / "in.csv", phases, "abcdef", per_day=1)
    codes = [f"--code={name}=135000{index}" for index, name in enumerate("abcdef")]
    return "scale", "clock-file", source, "--lab", "lab", "--lab-code", 10099, *codes, "--out", tmp_path / "out"


def test_clock_files_that_contradict_each_other_are_refused(tmp_path):
    for name, value_ns in (("a", 1.0), ("b", 1.5)):
        (tmp_path / name).write_text(f"60004 10099 1350001 {value_ns:9.1f}\n")
    error = refsys("scale", "ensemble", tmp_path / "a", tmp_path / "b", status=1).stderr
    assert "clock 1350001 a different value for MJD 60004" in error


def test_the_monthly_file_has_the_bipms_columns_and_sign(monthly):
    refsys(*monthly, "--month", "2023-03", "--step", "a,60011.5,200,0")
    lines = monthly[-1].read_text().splitlines()
    assert lines[0] == (
        "60004 10099 1350000      -4.0 1350001   -1000.0 1350002   -2000.0 1350003   -3000.0 1350004   -4000.0"
    )
    assert lines[1] == "60004 10099 1350005   -4992.0"
    assert lines[-1] == "60011.50 1350000     200.0     0.000    LAB  10099"
    assert (lines[-1][17:26].strip(), lines[-1][40:44], lines[-1][45:50]) == ("200.0", "LAB ", "10099")
    checked = refsys("scale", "check", monthly[-1], "--json").json
    assert (checked["dates"], checked["problems"]) == (list(range(60004, 60035, 5)), [])
    np.testing.assert_allclose(np.diff(read_clocks([monthly[-1]]).phases_s[:, 0]), 5e-9, rtol=1e-6)


def test_a_step_of_the_wrong_sign_and_a_shifted_column_are_found(monthly):
    assert "no step explains" in refsys(*monthly, "--month", "2023-03", "--step", "a,60011.5,-200,0").stderr
    monthly[-1].write_text(monthly[-1].read_text().replace("   -4992.0", "  -4992.0"))
    problems = refsys("scale", "check", monthly[-1], "--json", status=1).json["problems"]
    assert "line 2" in problems[0]
    assert "-400.0 ns" in problems[1]


def test_the_daily_file_and_a_day_without_readings(monthly):
    assert refsys(*monthly, "--day", "60012", "--step", "a,60011.5,200,0", "--json").json["steps"] == 1
    assert "No clock was read" in refsys(*monthly, "--day", "60100", status=1).stderr


def test_a_trial_names_and_marks_a_step_of_its_record(tmp_path):
    days = np.arange(200)
    offsets_ns = np.cumsum(np.random.default_rng(1).normal(0, 1, 200)) + 80 * (days >= 120)
    np.savetxt(tmp_path / "utc.txt", np.column_stack([60_000 + days, offsets_ns]))
    options = ("--holds", "utc-minus-clock", "--unit", "ns", "--plot", tmp_path / "trial.svg", "--json")
    run = refsys("scale", "trial", tmp_path / "utc.txt", *options)
    (step,) = run.json["steps"]
    assert (step["time"][:10], step["size_ns"]) == ("2023-06-25", pytest.approx(-80, abs=4))
    assert "has 1 step" in run.stderr
    assert ">step<" in (tmp_path / "trial.svg").read_text()
