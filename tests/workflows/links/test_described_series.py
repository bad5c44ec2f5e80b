"""A series keeps its meaning through memory and files, and unlike ones are not subtracted silently."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import refsys as api
from refsys.core.series import Description, Series
from refsys.core.steps import Step
from refsys.core.time import SECOND, from_calendar
from refsys.formats.products.clock import ClockFile, Clocks, write_clock
from refsys.workflows.series import write_series
from support.cggtts import FIRST_MJD, day_of_tracks, write_day
from support.command import refsys
from support.outside import real

START = from_calendar(2024, 1, 1) + 18 * SECOND
TIMES = START + np.arange(200) * 300 * SECOND
ABOUT = Description(
    "UTC(Å #1's)",
    "GPS time",
    "PPP",
    "GPS time",
    ("a.sp3",),
    ("GPS:P1+P2",),
    ("wind-up",),
    True,
    "CAL_ID 7",
    (),
    ("Mind.",),
)
STORED = Path(__file__).parent / "stored"


def save(path, series):
    api.TimeSeries.of(series).save(path)


def noise(seed, size=1e-10):
    return size * np.random.default_rng(seed).normal(size=len(TIMES))


def described(seed=0, level=0.0, **changes):
    about = replace(ABOUT, caveats=(), **changes)
    return Series(TIMES, level + noise(seed), name=about.name, description=about)


@pytest.mark.parametrize("name", ["link.csv", "link.tfex"])
def test_a_file_gives_back_the_whole_series(name, tmp_path):
    about = replace(ABOUT, steps=(Step(int(TIMES[50]), 2e-9, int(TIMES[49])),))
    series = Series(TIMES + SECOND // 2, 0.3 + noise(0), noise(1) ** 2 * 1e10, about.name, description=about)
    save(tmp_path / name, series)
    again = api.read_series(tmp_path / name)
    assert (again.description, again.name, again.warnings) == (about, about.name, ("Mind.",))
    assert again.times == pytest.approx(series.times, abs=10_000)
    assert again.values == pytest.approx(series.values, abs=6e-14)
    assert again.sigmas == pytest.approx(series.sigmas, abs=6e-14)


@pytest.mark.parametrize("name", ["version-1.csv", "version-1.tfex"])
def test_stored_descriptions_still_open(name):
    about = api.read_series(STORED / name).description
    assert about == replace(ABOUT, steps=(Step(int(TIMES[2]), 2e-9, int(TIMES[1])),))


def test_the_table_keeps_its_columns_and_its_description_survives_saving_but_not_editing(tmp_path):
    path = tmp_path / "link.csv"
    save(path, described())
    lines = path.read_text().splitlines()
    assert lines[0] == "mjd,difference_ns"
    path.write_text("\r\n".join(lines).replace(",", ";").replace(".", ","), "utf-8-sig")
    assert api.read_series(path).description.technique == "PPP"
    for edited in (lines[:-1], [*lines[:-1], lines[-1].split(",")[0] + ",5.0"], [*lines[:-1], "7" + lines[-1][1:]]):
        path.write_text("\n".join(edited))
        again = api.read_series(path)
        assert (again.description, again.name) == (Description(), "link")
        assert "no longer match" in again.warnings[0]


@pytest.mark.parametrize(
    ("change", "cause"), [({"version": 2}, "upgrade"), ({"codes": 3}, "damaged"), ({"steps": [{}]}, "damaged")]
)
def test_a_description_that_cannot_be_read_costs_only_itself(change, cause, tmp_path):
    save(tmp_path / "a.csv", described())
    beside = tmp_path / "a.csv.about.json"
    beside.write_text(json.dumps(json.loads(beside.read_text()) | change))
    again = api.read_series(tmp_path / "a.csv")
    assert (len(again), cause in again.warnings[0]) == (200, True)


def test_the_bipm_s_sample_of_tfex():
    series = api.read_series(real("tfex/input.tfex"))
    assert series.values * 1e9 == pytest.approx([-595.187, -595.271, -595.531])
    assert series.times[0] == from_calendar(2023, 11, 2)  # its tags are in GPS time
    assert series.name.startswith("(UTC(NICT) − UTC(PTB))")
    assert "CONSTANT_DELAYS" in series.warnings[-1]


LOOSE = """# TFEXVER = 0.3
# AUTHOR = Someone
# REFPOINTS = [
#   { id = 'A', ts = 'Unknown', dev = 'RX1'}, { id = 'B', ts = 'UTC(B)'},
# ]
# COLUMNS = [
#   {timetag = true, label = 'MJD', scale = 'tai', unit = 'si:day', format = '5d'},
#   {timetag = true, label = 'SoD', scale = 'tai', unit = 'si:second', format = '5d'},
#   {label = 'delta_t', label = 'link', trip = ['BA'], unit = 'si:picosecond', format = '6.1f'},
#   {label = 'flag', format = '1d'},
# ]
# COMMENT =
60310    37   12.5 0
#  a remark
60310    67      * *
60310    97   14.5 1
"""


def test_tfex_whose_header_is_not_quite_toml(tmp_path):
    (tmp_path / "a").write_text(LOOSE)
    series = api.read_series(tmp_path / "a")
    assert (series.name, series.times.tolist()) == ("UTC(B) − RX1", [START, START + 60 * SECOND])
    assert series.values == pytest.approx([12.5e-12, 14.5e-12], abs=1e-16)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("si:picosecond", "si:hertz", "no unit of time"),
        ("'tai'", "'tt'", "time tags are in tt"),
        ("   97 ", "   17 ", "line 16: its time is not later"),
        ("14.5", "1x.5", "line 16: '1x.5' is not a number"),
        ("COLUMNS", "COLUMN", "no readable COLUMNS"),
    ],
)
def test_tfex_that_cannot_be_trusted_is_refused(old, new, cause, tmp_path):
    (tmp_path / "a").write_text(LOOSE.replace(old, new))
    assert cause in refsys("link", "summary", tmp_path / "a", status=1).stderr


@pytest.mark.parametrize("column", ["sigma_ns", "3"])
def test_the_description_is_not_held_against_the_uncertainties(column, tmp_path):
    save(tmp_path / "link.csv", replace(described(), sigmas=1e-9 + noise(1)))
    sigmas = api.read_series(tmp_path / "link.csv", column=column)
    assert (sigmas.description, sigmas.warnings) == (Description(), ())


def test_two_clocks_of_a_rinex_clock_file_make_a_link(tmp_path):
    path = tmp_path / "all.clk"
    clocks = Clocks(TIMES, ("AAAA", "BBBB"), np.column_stack([5e-9 + noise(0), noise(1)]))
    write_clock(path, ClockFile(stations=clocks), agency="COD")
    found = refsys("compare", path, path, "--column", "aaaa", "--column-b", "BBBB", "--json").json
    assert (found["name"], found["mean_ns"], found["warnings"]) == ("AAAA − BBBB", pytest.approx(5, abs=0.05), [])
    assert "AAAA, BBBB" in refsys("link", "summary", path, status=2).stderr
    assert "COD" in api.read_series(path, column="BBBB").description.time_scale
    write_series(table := tmp_path / "own.csv", described(level=7e-9))
    for ends, mean_ns in (((table, path), 2), ((path, table), -2)):
        assert refsys("compare", *ends, "--column", "AAAA", "--json").json["mean_ns"] == pytest.approx(mean_ns, 1e-4)
    assert "CCCC" in refsys("compare", table, path, "--column", "CCCC", status=2).stderr


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"time_scale": "Galileo time"}, "different time scales (GPS time at the first; Galileo time at the second)"),
        ({"products": ("b.sp3",)}, "different products (a.sp3 at the first; b.sp3 at the second)"),
        ({"codes": ("GPS:C1+P2",)}, "different codes (GPS:P1+P2 at the first; GPS:C1+P2 at the second)"),
        ({"corrections": ()}, "different corrections (wind-up at the first; no wind-up at the second)"),
        ({"calibrated": False}, "first end is calibrated and the second is not"),
        ({"time_scale": "", "reference": "UTC(C)"}, "different references (GPS time at the first; UTC(C) at the"),
    ],
)
def test_unlike_ends_are_named_and_stay_named_in_the_file(changes, words, tmp_path):
    link = api.compare(described(), described(1, clock="B", **changes))
    assert [words in warning for warning in link.warnings] == [True]
    save(tmp_path / "link.csv", link.series)
    assert words in refsys("link", "summary", tmp_path / "link.csv").stderr


def test_like_ends_give_the_link_between_their_clocks():
    link = api.compare(described(0, 7e-9, clock="A"), described(1, clock="B", products=("a.sp3", "next-day.sp3")))
    assert (link.series.name, link.warnings, link.series.description.calibrated) == ("A − B", (), True)
    assert link.summary.mean == pytest.approx(7e-9, abs=3e-11)
    backwards = api.compare(described(1, clock="B"), described(0, 7e-9, clock="A"))
    assert "opposite directions" in api.compare(link, backwards).warnings[0]


def test_tracks_in_memory_compare_as_their_files_do(tmp_path):
    a, b = (
        write_day(tmp_path / str(k), day_of_tracks(clock=lambda t, k=k: k * 4e-9, noise=1e-9, seed=k)) for k in (1, 0)
    )
    assert api.compare(api.read_cggtts(a), [api.read_cggtts(b)]).summary == api.compare(a, b).summary
    zero = replace(described(), values=np.zeros(200))
    assert api.compare(a, zero).summary.mean == pytest.approx(4e-9, abs=2e-10)


def test_a_loop_with_a_link_the_wrong_way_round_says_so(tmp_path):
    for seed, name in enumerate(("AB", "BC", "AC")):
        save(tmp_path / name, described(seed, clock=name[0], reference=name[1], time_scale=""))
    loop = "link", "closure", *(tmp_path / name for name in ("AB", "BC", "AC")), "--json"
    assert "A − C runs against the loop" in refsys(*loop).stderr
    assert refsys(*loop, "--reverse", tmp_path / "AC").json["warnings"] == []


def test_a_folder_that_is_corrected_in_part_is_named(tmp_path):
    write_day(tmp_path, day_of_tracks())
    write_day(tmp_path, day_of_tracks(FIRST_MJD + 1), comments=("PRECISE ORBITS AND CLOCKS",))
    found = refsys("link", "clock", tmp_path, "--json").json
    assert "not all corrected alike" in found["description"]["caveats"][0]
    assert found["name"] == "UTC(AB) − GPS time or the products' time scale"


def test_an_ensemble_of_clocks_on_different_time_scales_is_named(tmp_path):
    paths = [tmp_path / name for name in ("a.csv", "b.csv", "c.tfex")]
    for seed, (path, scale) in enumerate(zip(paths, ("GPS time", "GPS time", "Galileo time"), strict=True)):
        save(path, described(seed, time_scale=scale))
    outcome = refsys("scale", "ensemble", *paths, "--out", tmp_path / "scale.csv")
    assert outcome.stderr.count("(GPS time at the first; Galileo time at the second)") == 1
    assert api.read_series(tmp_path / "scale.csv", column="2").name == "the scale − the reference"
