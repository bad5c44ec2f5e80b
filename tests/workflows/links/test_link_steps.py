"""Steps and outliers in every command that summarises a link."""

from dataclasses import replace

import numpy as np
import pytest

import refsys as api
from refsys.core.series import Description, Series
from refsys.core.steps import Step
from refsys.core.time import SECOND, from_calendar
from support.cggtts import day_of_tracks, write_day
from support.command import refsys
from support.outside import real

TIMES = from_calendar(2024, 1, 1) + np.arange(300) * 300 * SECOND


def noise(seed):
    return 1e-9 * np.random.default_rng(seed).normal(size=len(TIMES))


def sizes(entries):
    return [entry["size_ns"] for entry in entries]


@pytest.fixture
def stations(tmp_path):
    def disturbed(t):
        return 1e-12 * t + 102e-9 * (t > 40_000) + 150e-9 * (np.abs(t - 70_000) < 480)

    write_day(tmp_path / "a", day_of_tracks(clock=disturbed, noise=1e-9), reference="A")
    for seed, name in enumerate("bc", 1):
        write_day(tmp_path / name, day_of_tracks(noise=1e-9, seed=seed), reference=name.upper())
    return [tmp_path / name for name in "abc"]


def test_every_command_gives_one_answer(stations, tmp_path):
    a, b, _ = stations
    out = "--out", tmp_path / "r.html", "--json"
    results = [
        refsys("compare", a, b, "--json").json,
        refsys("compare", a, b, "--mode", "av", "--json").json,
        refsys("compare", a, b, "--outliers", 0, "--series", tmp_path / "all.csv", "--json").json,
        refsys("link", "summary", tmp_path / "all.csv", "--json").json,
        refsys("link", "clock", a, "--json").json,
        refsys("report", "bulletin", a, "--month", "2024-01", *out).json["links"][0],
        refsys("report", "frequency", a, b, "--device", "x", *out).json,
    ]
    for found in results:
        assert sizes(found["steps"]) + sizes(found["outliers"]) == pytest.approx([102, 150], abs=3)
        assert [found[kind][0]["time"] for kind in ("steps", "outliers")] == [
            results[0][kind][0]["time"] for kind in ("steps", "outliers")
        ]
        assert found["frequency_offset"] == pytest.approx(1e-12, abs=3e-14)
        assert 0 < found["frequency_uncertainty"] < 3e-14
    page = (tmp_path / "r.html").read_text()
    assert page.count("outlier") >= 3  # in the table, a warning and the plot's legend
    assert "Steps and outliers" in page
    assert sizes(refsys("compare", b, a, "--mode", "av", "--json").json["outliers"]) == pytest.approx([-150], abs=3)


def test_a_clock_s_step_cancels_round_a_loop_but_stays_in_its_links(stations):
    found = refsys("link", "closure", *stations, "--json").json
    assert found["steps"] == []
    assert [np.round(sizes(link["steps"]), -1).tolist() for link in found["links"]] == [[100], [], [-100]]


def test_a_known_step_that_noise_hides_is_named_again(tmp_path):
    about = Description("A", "B", steps=(Step(int(TIMES[100]), 1e-9),))
    api.TimeSeries(TIMES, noise(0) + 1e-9 * (TIMES[100] <= TIMES), description=about).save(tmp_path / "a.csv")
    assert sizes(refsys("link", "summary", tmp_path / "a.csv", "--json").json["steps"]) == [pytest.approx(1)]
    assert refsys("link", "summary", tmp_path / "a.csv", "--from", "2024-01-01T12:00", "--json").json["steps"] == []
    (tmp_path / "a.csv.about.json").unlink()
    assert refsys("link", "summary", tmp_path / "a.csv", "--json").json["steps"] == []


def test_a_known_step_leaves_a_difference_only_if_the_other_series_shares_it():
    jump = 50e-9 * (TIMES[100] <= TIMES)
    known = Series(TIMES, noise(0) + jump, description=Description(steps=(Step(int(TIMES[100]), 50e-9),)))
    assert [step.size_s for step in api.compare(Series(TIMES, noise(1)), known).steps] == [pytest.approx(-50e-9)]
    assert api.compare(known, Series(TIMES, noise(1) + jump)).steps == ()
    between = api.compare(known, replace(known, times=TIMES[::2] + 450 * SECOND, values=noise(1)[::2] + jump[1::2]))
    assert not [value for value in between.series.values if 10e-9 < abs(value) < 40e-9]


@pytest.mark.parametrize("pieces", [10, 200])
def test_a_sawtooth_of_resets_has_its_frequency_and_an_uncertainty_that_covers(pieces):
    times, errors = from_calendar(2024, 1, 1) + np.arange(20 * pieces) * 30 * SECOND, []
    for seed in range(8):
        wander = 1e-9 * np.random.default_rng(seed).normal(size=len(times)).cumsum()
        link = api.compare(Series(times, wander + 1e-6 * 30 * (np.arange(len(times)) % 20)), Series(times, 0.0 * times))
        assert len(link.steps) == pieces - 1
        errors.append((link.summary.frequency.offset - 1e-6) / link.summary.frequency.uncertainty)
    assert 0.4 < np.sqrt(np.mean(np.square(errors))) < 1.8


def test_a_step_in_a_gap_of_a_real_disciplined_oscillator(tmp_path):
    given = real("cggtts/syref25"), "--from", 59510, "--to", 59541, "--device", "x", "--out", tmp_path / "r.html"
    found = refsys("report", "frequency", *given, "--json").json
    assert max(map(abs, sizes(found["steps"]))) > 1000
    assert -2.1e-13 < found["frequency_offset"] < -1.5e-13  # those of the two halves
