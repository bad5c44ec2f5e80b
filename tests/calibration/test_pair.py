import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from refsys.calibration.pair.differences import Differences
from refsys.calibration.pair.one_clock import clock_fault
from refsys.core.constants import SPEED_OF_LIGHT
from refsys.core.time import HOUR, MINUTE
from support.command import refsys
from support.pairs import BASELINE, BESIDE, ROOF, Roof
from support.printing import check_printed

REFERENCE = {"internal": (30.1, 28.3), "cable": 207.9, "reference": 12.3}
VISITED = {"internal": (21.3, 18.9), "cable": 328.3, "reference": 13.7}
RAW_NS = {"GPS:P1": 110.2, "GPS:P2": 109.6}
OF_REFERENCE = (
    "--reference-int-dly",
    "GPS:P1=30.1,GPS:P2=28.3",
    "--reference-cab-dly",
    207.9,
    "--reference-ref-dly",
    12.3,
)
OF_VISITED = ("--cab-dly", "328.3+-0.1", "--ref-dly", "13.7±0.1")


@pytest.fixture(scope="module")
def roof(tmp_path_factory):
    roof = Roof(tmp_path_factory.mktemp("roof"), hours=3)
    roof.reference, roof.visited = roof.rinex("reference", "roof", **REFERENCE), roof.rinex("visited", **VISITED)
    return roof


def pair(roof, visited=None, *options, status=0):
    return refsys(
        "calibrate",
        "pair",
        roof.reference,
        visited or roof.visited,
        "--nav",
        roof.nav,
        "--json",
        *options,
        status=status,
    )


def values(result, key="difference_ns"):
    return {code: result["codes"][code][key] for code in RAW_NS}


def shifted(metres_of, kinds="CL"):
    """Adds metres, by time tag and satellite, to the ranges."""

    def change(observations):
        table = observations.systems["G"]
        metres = metres_of(observations.times[table.epoch] - observations.times[0], table.number)
        scale = {"C1": 1, "C2": 1, "L1": 1575.42e6 / SPEED_OF_LIGHT, "L2": 1227.6e6 / SPEED_OF_LIGHT}
        columns = {
            code: one + metres * scale[code[:2]] if code[0] in kinds else one for code, one in table.values.items()
        }
        return replace(observations, systems={"G": replace(table, values=columns)})

    return change


def test_the_baseline_and_the_hidden_delays_come_back(roof):
    result = pair(roof, None, *OF_REFERENCE, *OF_VISITED).json
    assert result["baseline_source"] == "carrier phase"
    assert result["baseline_m"] == pytest.approx(BASELINE, abs=0.01)
    assert values(result) == pytest.approx(RAW_NS, abs=0.15)
    assert values(result, "int_dly_ns") == pytest.approx({"GPS:P1": 21.3, "GPS:P2": 18.9}, abs=0.15)
    assert all(0.005 < ns < 0.1 for ns in values(result, "uncertainty_ns").values())
    assert result["delays"]["int_dly"]["GPS:P1"]["terms_ns"]["u_b,42"] == pytest.approx(0.1)
    assert result["header_lines"]["GPS:L3P"][1:] == ["CAB DLY =  328.3 ns", "REF DLY =   13.7 ns"]


@pytest.mark.parametrize(
    ("change", "raw_ns"), [({"internal": (31.3, 28.9)}, 10), ({"cable": 338.3}, 10), ({"reference": 23.7}, -10)]
)
def test_each_delay_acts_once_with_its_sign(roof, change, raw_ns):
    true = VISITED | change
    stated = ("--cab-dly", true["cable"], "--ref-dly", true["reference"])
    result = pair(roof, roof.rinex("changed", **true), *OF_REFERENCE, *stated).json
    assert values(result) == pytest.approx({code: ns + raw_ns for code, ns in RAW_NS.items()}, abs=0.15)
    assert tuple(values(result, "int_dly_ns").values()) == pytest.approx(true["internal"], abs=0.15)


@pytest.mark.parametrize("left_out", ["--cab-dly", "--ref-dly", "--reference-cab-dly", "--reference-ref-dly"])
def test_a_missing_delay_gives_the_raw_difference_and_no_int_dly(roof, left_out):
    options = [*OF_REFERENCE, *OF_VISITED]
    del options[options.index(left_out) : options.index(left_out) + 2]
    outcome = pair(roof, None, *options)
    assert values(outcome.json) == pytest.approx(RAW_NS, abs=0.15)
    assert set(values(outcome.json, "int_dly_ns").values()) == {None}
    assert outcome.json["entries"] == outcome.json["header_lines"] == {}
    assert f"has no {left_out[-7:-4].upper()} DLY" in outcome.stderr


def tracks(roof, name, position, *delays):
    out = roof.folder / f"{name}-{len(delays)}"
    refsys(
        "cggtts", "make", roof.folder / f"{name}.rnx", "--nav", roof.nav, "--out", out, "--position", *position, *delays
    )
    return out


def test_the_cggtts_route_undoes_the_headers_delays_and_agrees_with_rinex(roof):
    ours = tracks(
        roof, "reference", ROOF, "--int-dly", "GPS:P1=30.1,GPS:P2=28.3", "--cab-dly", 207.9, "--ref-dly", 12.3
    )
    theirs = tracks(roof, "visited", BESIDE, "--int-dly", "GPS:P1=5,GPS:P2=50", "--cab-dly", 328.3, "--ref-dly", 13.7)
    result = refsys("calibrate", "pair", ours, theirs, "--json").json
    assert result["route"] == "cggtts"
    assert values(result) == pytest.approx(values(pair(roof).json), abs=0.15)
    assert values(result, "int_dly_ns") == pytest.approx({"GPS:P1": 21.3, "GPS:P2": 18.9}, abs=0.15)
    # The zeros in an uncalibrated header are no measurements.
    blank = refsys("calibrate", "pair", ours, tracks(roof, "visited", BESIDE), "--json").json
    assert values(blank) == pytest.approx(values(result), abs=0.05)
    assert set(values(blank, "int_dly_ns").values()) == {None}
    assert "give RINEX for both" in refsys("calibrate", "pair", ours, roof.visited, status=1).stderr


def test_a_glitch_in_one_period_does_not_reach_the_mean_of_tracks(roof):
    glitch = shifted(lambda t, _: ((t > 64 * MINUTE) & (t < 81 * MINUTE)) * 30.0)
    roof.rinex("glitch", **VISITED, change=glitch)
    outcome = refsys("calibrate", "pair", tracks(roof, "reference", ROOF), tracks(roof, "glitch", BESIDE), "--json")
    assert values(outcome.json) == pytest.approx(RAW_NS, abs=0.15)
    assert "Lone epochs" in outcome.stderr


def test_a_wrong_position_in_a_cggtts_header_is_noticed(tmp_path):
    roof = Roof(tmp_path, hours=6)
    roof.rinex("reference", "roof"), roof.rinex("visited")
    wrong = tracks(roof, "visited", np.add(BESIDE, (1.0, 0, 1.0)))
    assert "1.4 m off" in refsys("calibrate", "pair", tracks(roof, "reference", ROOF), wrong).stderr


@pytest.mark.parametrize("size_ns", [2.0, -100.0, 1e6])
def test_a_clock_step_is_named_with_its_size_and_time(roof, size_ns):
    stepped = roof.rinex("stepped", change=shifted(lambda t, _: (t >= 2 * HOUR) * size_ns * 1e-9 * SPEED_OF_LIGHT))
    error = pair(roof, stepped, status=1).stderr
    assert "near 2026-01-15T07:59" in error
    assert float(error.split("steps by ")[1].split()[0]) == pytest.approx(size_ns, abs=0.3, rel=1e-4)
    assert pair(roof, stepped, "--until", "2026-01-15T07:55").json["hours"] > 1.9


@pytest.mark.parametrize(
    "other",
    [
        {"frequency_offset": 1e-12},
        {"frequency_offset": -3e-11},
        {"kind": "rubidium", "frequency_offset": 1e-9},
        {"white_frequency": 3e-10},
    ],
)
def test_receivers_on_two_clocks_are_refused(tmp_path, other):
    roof = Roof(tmp_path, other=other)
    roof.reference = roof.rinex("reference", "roof")
    assert "not on one clock" in pair(roof, roof.rinex("visited", clock="other"), status=1).stderr


def test_satellites_with_their_own_offsets_make_no_step_and_hide_none():
    epoch, number = np.divmod(np.arange(90 * 20), 20)
    seen = (number - epoch // 4) % 20 < 9
    values_ns = 4.5 * (number < 9) + np.random.default_rng(1).normal(0, 0.1, len(epoch))

    def fault(values_ns):
        return clock_fault(
            Differences(epoch * 16 * MINUTE, number, values_ns, np.ones(len(epoch)), 16 * MINUTE).rows(seen)
        )

    assert fault(values_ns) is None
    assert "steps by +1.5 ns" in fault(values_ns + 1.5 * (epoch >= 50))


def test_too_little_overlap_is_refused(roof, tmp_path):
    assert "too little overlap" in pair(roof, None, "--from", "2026-01-15T08:45", status=1).stderr
    assert "too little overlap" in pair(roof, None, "--from", "2027-01-01", status=1).stderr
    later = Roof(tmp_path, hours=0.6, start="2026-01-16T06:00:00").rinex("later")
    assert "too little overlap: the data run from 2026-01-15" in pair(roof, later, status=1).stderr


def test_slips_outliers_and_a_clock_offset_do_not_move_the_result(roof):
    slips = shifted(lambda t, number: (t // (37 * MINUTE)) * (number % 3) * 0.19, "L")
    outliers = shifted(lambda t, number: ((t // (30 * 10**9) + number) % 41 == 0) * 300.0, "C")
    late = VISITED | {"reference": 13.7 + 900_000}
    result = pair(roof, roof.rinex("rough", **late, change=lambda one: slips(outliers(one)))).json
    assert result["baseline_m"] == pytest.approx(BASELINE, abs=0.02)
    assert values(result) == pytest.approx({code: ns - 900_000 for code, ns in RAW_NS.items()}, abs=0.15)


def test_a_given_baseline_is_used_and_checked(roof):
    assert values(pair(roof, None, "--baseline", *BASELINE).json) == pytest.approx(RAW_NS, abs=0.15)
    assert "but carrier phase gives 3.1" in pair(roof, None, "--baseline", *np.add(BASELINE, 0.2)).stderr
    assert "baseline is wrong" in pair(roof, None, "--baseline", *np.negative(BASELINE), status=1).stderr


def test_without_ephemerides_only_one_antenna_gives_new_delays(roof):
    shared = roof.rinex("shared", "roof", **VISITED)
    result = refsys("calibrate", "pair", roof.reference, shared, *OF_REFERENCE, *OF_VISITED, "--json").json
    assert values(result, "int_dly_ns") == pytest.approx({"GPS:P1": 21.3, "GPS:P2": 18.9}, abs=0.05)
    near = roof.rinex("near", "roof", **VISITED, change=shifted(lambda t, number: np.sin(number + t / (2 * HOUR))))
    outcome = refsys("calibrate", "pair", roof.reference, near, *OF_REFERENCE, *OF_VISITED, "--json")
    assert "navigation file" in outcome.stderr
    assert outcome.json["delays"] is None


def test_files_of_two_receivers_are_not_mixed(roof, tmp_path):
    for path in (roof.visited, roof.rinex("third")):
        shutil.copy(path, tmp_path)
    assert "different receivers" in pair(roof, tmp_path, status=1).stderr
    assert "given for both" in pair(roof, roof.reference, status=1).stderr


def test_the_result_is_reported_and_reaches_a_stations_record(roof, tmp_path):
    pair(roof, None, *OF_REFERENCE, *OF_VISITED, "--cal-id", "<b>2001", "--out", tmp_path / "out")
    page, result = (tmp_path / "out" / "report.html").read_text(), tmp_path / "out" / "result.json"
    assert (page.count("<svg"), "<b>2001" in page, "&lt;b&gt;2001" in page) == (3, False, True)
    assert "\nCAB DLY =  328.3 ns\nREF DLY =   13.7 ns</pre>" in page
    check_printed(tmp_path / "out" / "report.html")
    refsys("init", tmp_path / "lab")
    entry = refsys("calibrate", "apply", tmp_path / "lab", result, "--from", "2026-02-01", "--json").json
    assert entry["int_dly_ns"]["GPS:P1"]["value"] == pytest.approx(21.3, abs=0.15)
    assert (entry["cab_dly_ns"], entry["cal_id"], entry["measured"][:10]) == (
        {"value": 328.3, "u": 0.1},
        "<b>2001",
        "2026-01-15",
    )
    result.write_text(json.dumps(json.loads(result.read_text()) | {"version": 2}))
    assert "version 2" in refsys("calibrate", "apply", tmp_path / "lab", result, "--from", "now", status=1).stderr
