"""Against the IGS's own clocks and positions, which the solver never sees, and against RTKLIB's results."""

import math
import pickle

import numpy as np
import pytest

from refsys.core.time import DAY, WEEK
from refsys.formats.products.clock import read_clock
from refsys.timing.ppp.inputs import PppSettings
from refsys.workflows.ppp.products import ProductFiles
from refsys.workflows.ppp.solve import solve_files
from support.command import refsys
from support.ppp import about_a_line, files, options

EUROPE, NIST, WETTZELL, ESBC = "brus-cagz-2011-283", "nist-2023-001", "wtzr-wtzz-2020-177", "esbc-2020-177"
IGS_POSITIONS = {"brus": (4027893.657, 307045.945, 4919475.187), "cagz": (4893379.881, 772650.611, 4004180.111)}


def european_products():
    return options(EUROPE, orbits="igs1657[012].sp3.gz", clocks="*.clk.gz", antex="*.atx.gz", blq="*.BLQ", erp="*.erp")


def wettzell_products():
    return options(ESBC, orbits="GRG*SP3.gz", clocks="*CLK.gz", antex="*.atx.gz") + options(WETTZELL, blq="*.BLQ")


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


@pytest.mark.parametrize("station", IGS_POSITIONS)
def test_a_whole_day_agrees_with_the_igs(station, tmp_path):
    out, rinex = tmp_path / "clock.csv", tmp_path / "clock.clk"
    source = files(EUROPE, f"{station}2830.11d.gz")
    result = refsys("ppp", *source, *european_products(), "--out", out, "--rinex-clock", rinex, "--json").json
    assert out.read_text().startswith("gps_week,gps_tow_s,clock_ns,sigma_ns\n1657,86400,")
    ours, truth = table(out), table(*files(EUROPE, f"reference/{station.upper()}_igs_truth.csv"))
    _, own, theirs = np.intersect1d(ours[:, 1], truth[:, 1], return_indices=True)
    difference = ours[own, 2] - truth[theirs, 2]
    assert len(difference) == len(truth) == 288
    assert abs(difference.mean()) < 0.3
    assert difference.std() < 0.05
    assert math.dist(result["position_m"], IGS_POSITIONS[station]) < 0.015
    assert list(result["not_applied"]) == ["delays"]
    assert "do not cover 9 epochs" in result["warnings"][0]
    # CAGZ runs free, and steps its clock by a millisecond when it is half a millisecond off.
    assert [round(jump["size_ns"], -3) for jump in result["clock_jumps"]] == [1e6] * (26 if station == "cagz" else 0)
    times, offsets = read_clock(rinex).stations.of(station.upper())
    assert times % WEEK / 1e9 == pytest.approx(ours[:, 1])
    assert offsets * 1e9 == pytest.approx(ours[:, 2], abs=1e-4)
    _check_the_solution_s_files(station, out, rinex)


def _check_the_solution_s_files(station, out, rinex):
    """They say what they are, and later commands make the right thing of them."""
    report = "report", "frequency", out, "--device", "x", "--out", out.with_suffix(".html"), "--json"
    found = refsys(*report).json if station == "cagz" else refsys("link", "summary", out, "--json").json
    about = found["description"]
    assert (about["calibrated"], about["products"][-1], "IGS" in about["time_scale"]) == (False, "igs16571.clk", True)
    if station == "cagz":
        assert [round(step["size_ns"], -3) for step in found["steps"]] == [1e6] * 26
        assert found["frequency_offset"] == pytest.approx(-3.07e-7, abs=1e-9)
        unwrapped = refsys("link", "summary", out, "--wrap", 1e-3, "--json").json
        assert not [step for step in unwrapped["steps"] if abs(step["size_ns"]) > 1000]
        return
    (truth,), (product,) = files(EUROPE, "reference/BRUS_igs_truth.csv"), files(EUROPE, "*.clk.gz")
    for ends in ((out, truth), (rinex, product, "--column-b", "BRUS")):
        link = refsys("compare", *ends, "--json").json
        assert abs(link["frequency_offset"]) / 3 < link["frequency_uncertainty"] < 2e-15
        assert (abs(link["mean_ns"]) < 0.3, link["description"]["caveats"]) == (True, [])


@pytest.mark.parametrize("station", IGS_POSITIONS)
def test_three_days_report_the_jumps_of_daily_solutions(station):
    orbits = files(EUROPE, "*.sp3.gz")
    products = ProductFiles(
        orbits, orbits + files(EUROPE, "*.clk.gz"), files(EUROPE, "*.atx.gz"), files(EUROPE, "*.BLQ")
    )
    days = files(EUROPE, f"{station}28?0.11d.gz")
    whole = solve_files(days, products, PppSettings())
    assert math.dist(whole.position, IGS_POSITIONS[station]) < 0.015
    assert [jump.time % DAY for jump in whole.day_boundary_jumps] == [0, 0]
    assert all(abs(jump.size) < 0.6e-9 for jump in whole.day_boundary_jumps)
    if station == "brus":
        # A second way: the step across midnight of separate runs, less that of the arc.
        before, after = (solve_files([day], products, PppSettings()).clock for day in days[:2])
        in_arc = np.diff(whole.clock.values[np.isin(whole.clock.times, [before.times[-1], after.times[0]])])[0]
        assert after.values[0] - before.values[-1] - in_arc == pytest.approx(
            whole.day_boundary_jumps[0].size, abs=5e-11
        )


def test_a_maser_is_quiet_and_where_rtklib_has_it(tmp_path):
    products = options(NIST, orbits="WUM*SP3.gz", clocks="*CLK.gz", antex="*.atx.gz", blq="*.BLQ")
    result = refsys("ppp", *files(NIST, "*.crx.gz"), *products, "--out", tmp_path / "nist.csv", "--json").json
    _, seconds, clock, _ = table(tmp_path / "nist.csv").T
    late = seconds >= 7200
    assert about_a_line(seconds[late], clock[late]) < 0.07
    assert clock[late].mean() == pytest.approx(217.44, abs=0.5)
    assert math.dist(result["position_m"], (-1288398.5695, -4721696.9339, 4078625.3443)) < 0.015
    # The receiver lost L2 of nearly every satellite three times.
    assert any(
        "00:17:30, 2023-01-01T00:24:30, 2023-01-01T00:40:30: the clock may step" in line for line in result["warnings"]
    )
    assert result["phase_rms_m"] < 0.007  # without wind-up it is 0.009, and without the solid tide 0.015


def test_two_solutions_make_a_link(tmp_path):
    for source, name in zip(files(WETTZELL, "*.rnx.gz"), ("wtzr", "wtzz"), strict=True):
        said = refsys("ppp", source, *wettzell_products(), "--out", tmp_path / f"{name}.csv").stderr
        assert ("no bias file is given for C1C/C2W" in said) == (name == "wtzr")
        assert "made with the antennas of IGS14, but the ANTEX file has those of IGS20" in said
    link = refsys("compare", tmp_path / "wtzz.csv", tmp_path / "wtzr.csv", "--series", tmp_path / "link.csv", "--json")
    days, difference = table(tmp_path / "link.csv")[40:, :2].T
    assert len(days) == 80
    assert about_a_line(days, difference) < 0.06
    assert link.json["mean_ns"] == pytest.approx(168_792, abs=3)  # RTKLIB took C/A at both ends


def test_code_biases_halve_the_residuals_of_a_receiver_without_p1():
    folder = "algo-hers-2018-001"
    given = {"orbits": files(folder, "*.sp3.gz"), "antex": files(folder, "*.atx.gz")}
    right, wrong_year = (
        solve_files(
            files(folder, "hert*"), ProductFiles(**given, biases=files(one, "P1C1*")), PppSettings(interval_s=300)
        )
        for one in (folder, EUROPE)
    )
    assert "code-biases" not in right.not_applied
    assert "no value at that date" in wrong_year.not_applied["code-biases"]
    assert any("P1C11110.DCB is not used: its biases end at 2011-11-01" in line for line in wrong_year.warnings)
    assert right.code_rms < 0.6 * wrong_year.code_rms


def test_a_solution_is_repeatable_and_can_be_pickled():
    arguments = (
        files(EUROPE, "brus2830.11d.gz"),
        ProductFiles(files(EUROPE, "*571.sp3.gz"), (), files(EUROPE, "*.atx.gz")),
    )
    first, second = (solve_files(*pickle.loads(pickle.dumps((*arguments, PppSettings(interval_s=900))))) for _ in "12")
    assert pickle.loads(pickle.dumps(first)).position == second.position
    assert np.array_equal(first.clock.values, second.clock.values)


def test_survey_gives_centimetres():
    result = refsys("survey", *files(EUROPE, "brus2830.11d.gz"), *european_products(), "--json").json
    assert math.dist(result["marker_m"], IGS_POSITIONS["brus"]) < result["uncertainty_m"] < 0.015
    assert math.dist(result["marker_m"], result["position_m"]) == pytest.approx(3.9702 + 0.05, abs=0.02)


@pytest.mark.parametrize(
    ("changed", "named"),
    [
        ({"orbits": "igs16573.sp3.gz"}, "igs16573.sp3.gz: its orbits cover 2011-10-12T00:00:00 to"),
        ({"clocks": "igs16572.sp3.gz"}, "igs16572.sp3.gz: its clocks cover 2011-10-11T00:00:00 to"),
        ({"clocks": "*.BLQ"}, "this is not a RINEX clock file"),
    ],
)
def test_wrong_products_are_named(changed, named, tmp_path):
    products = options(EUROPE, **{"orbits": "igs16571.sp3.gz", "antex": "*.atx.gz"} | changed)
    said = refsys("ppp", *files(EUROPE, "brus2830.11d.gz"), *products, "--out", tmp_path / "out.csv", status=1).stderr
    assert named in said
    assert not list(tmp_path.iterdir())


def test_missing_antennas_are_named(tmp_path):
    given = *files(EUROPE, "brus2830.11d.gz"), *options(EUROPE, orbits="igs16571.sp3.gz"), "--out", tmp_path / "out.csv"
    result = refsys("ppp", *given, *options(NIST, antex="igs20*"), "--interval", 900, "--json").json
    assert result["not_applied"]["receiver-antenna"].startswith("ASH701945B_M NONE is not in the ANTEX file")
    assert result["not_applied"]["ocean-tide"] == "no BLQ file is given"
    assert (
        "no antenna in the ANTEX file for G01 G02"
        in refsys("ppp", *given, *options(NIST, antex="igs08*"), status=1).stderr
    )
