"""Continuous links on the emulated sky, where every cycle's truth is known."""

import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from refsys.core.constants import SPEED_OF_LIGHT
from refsys.core.errors import DataError
from refsys.core.series import Description
from refsys.core.time import DAY, HOUR, SECOND, day_start
from refsys.emulators.sky.products import ABSENT_MODELS, write_daily_products
from refsys.emulators.sky.sky import Sky
from refsys.formats.rinex.navigation_writer import write_navigation
from refsys.formats.rinex.observation_writer import write_observations
from refsys.gnss.signals import carrier_frequency
from refsys.link import fixed
from refsys.timing.ppp.baseline import BaselineSettings
from refsys.timing.ppp.continuous import continuous_link
from refsys.timing.ppp.solve import solve
from refsys.workflows.integer_links.baseline import short_baseline
from refsys.workflows.integer_links.fixed_link import LinkEnd, extend_fixed_link, link_solutions
from refsys.workflows.ppp.products import ProductFiles
from refsys.workflows.ppp.solve import of_day, solve_observations
from refsys.workflows.reprocess.shelf import NoProductsError
from support.command import refsys
from support.masers import (
    FIRST_MJD,
    FIXED,
    PLACES,
    daily_products,
    frequency_error,
    link_error,
    linked,
    masers,
    observed,
    outage,
    write_days,
)

START = day_start(FIRST_MJD)
MIDNIGHT, BACK = START + DAY, START + 16 * HOUR


@pytest.fixture(scope="module")
def lab():
    return masers(1, 2, [outage(15)])


@pytest.fixture(scope="module")
def solver(lab, tmp_path_factory):
    """Solves one end from noon to noon, after a change to its observations. The second day's biases are as CNES's."""
    folder = tmp_path_factory.mktemp("products")
    products = {mjd: daily_products(lab, folder, mjd, like_cnes=mjd > FIRST_MJD) for mjd in (FIRST_MJD, FIRST_MJD + 1)}
    ends = {name: observed(lab, name, 2).between(START + 8 * HOUR, MIDNIGHT + 6 * HOUR) for name in PLACES}

    def solved(name, change=lambda kind, hertz, times: 0.0):
        """`change` gives the metres to add."""
        systems = {}
        for system, table in ends[name].systems.items():
            times, values = ends[name].times[table.epoch], dict(table.values)
            for code in (code for code in values if code[0] in "CL"):
                hertz = carrier_frequency(system, code[1])
                values[code] = values[code] + change(code[0], hertz, times) * (
                    hertz / SPEED_OF_LIGHT if code[0] == "L" else 1
                )
            systems[system] = replace(table, values=values)
        return [solve(of_day(replace(ends[name], systems=systems), mjd), own, FIXED) for mjd, own in products.items()]

    return solved


@pytest.fixture(scope="module")
def second(solver):
    return solver("b")


def largest_error_ps(lab, series):
    error = link_error(lab, series)
    return np.abs(error - error.mean()).max() * 1e12


@pytest.mark.parametrize("code_step_ns", [0.0, 2.0])
def test_an_outage_and_a_midnight_are_bridged_whatever_the_codes_do(lab, solver, second, code_step_ns):
    """2 ns on the codes are six narrow-lane cycles, and most of a wide one."""
    first = solver("a", lambda kind, _, times: (kind == "C") * (times >= MIDNIGHT) * code_step_ns * 0.2998)
    link = linked([first, second])
    assert [(one.time, one.method, one.resolved) for one in link.boundaries] == [
        (BACK, "clocks", True),
        (MIDNIGHT, "carriers", True),
    ]
    assert all(one.margin > 0.35 for one in link.boundaries)
    assert link.boundaries[1].code_step_s * 1e9 == pytest.approx(code_step_ns, abs=1.5)
    assert largest_error_ps(lab, link.series) < 50
    daily = np.concatenate(
        [
            (a.clock.values - b.clock.values[np.isin(b.clock.times, a.clock.times)])
            for a, b in zip(first, second, strict=True)
        ]
    )
    assert link.series.values.mean() == pytest.approx(daily.mean(), abs=0.02e-9)


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        (lambda kind, _, times: (kind == "L") * (times >= BACK) * 0.03, "no whole number of cycles"),
        # The clock stepped in the outage by 28 cycles exactly, which only the codes can show.
        (lambda _, __, times: (times >= BACK) * 28 * 0.10695, "the codes step by +"),
        (lambda _, __, times: np.sin((times - START) / HOUR * 2) * 0.06, "the clocks bridge the gap only to"),
    ],
)
def test_what_cannot_be_resolved_ends_the_piece(solver, second, change, doubt):
    link = linked([solver("a", change), second])
    broken, midnight = link.boundaries
    assert doubt in broken.doubt
    assert midnight.resolved
    assert [piece.first for piece in link.pieces] == [START + 8 * HOUR, BACK]
    assert [(step.time, math.isnan(step.size_s)) for step in link.series.description.steps] == [(BACK, True)]
    assert "not resolved" in link.series.warnings[0]


def test_carriers_that_lack_a_millisecond_of_the_codes_still_bridge(lab, solver, second):
    first = solver("a", lambda kind, _, times: (kind == "L") * (times >= START + 20 * HOUR) * SPEED_OF_LIGHT / 1000)
    link = linked([first, second])
    assert len(link.pieces) == 1
    assert abs(link.boundaries[1].cycles) < 10
    assert largest_error_ps(lab, link.series) < 50


def test_one_arc_over_midnight_links_like_separate_days(lab, second, tmp_path):
    made = [
        write_daily_products(lab, tmp_path, mjd, clock_step=300 * SECOND, like_cnes=mjd > FIRST_MJD)
        for mjd in (FIRST_MJD, FIRST_MJD + 1)
    ]
    files = ProductFiles(
        [day.orbits for day in made], [day.clocks for day in made], [made[0].antex], biases=[made[0].biases]
    )
    whole = solve_observations(observed(lab, "a", 2).between(BACK, MIDNIGHT + 6 * HOUR), files, FIXED)
    link = fixed(whole, second)
    assert whole.fixed_share > 0.9
    assert [(one.time, one.method, one.resolved) for one in link.boundaries] == [(MIDNIGHT, "carriers", True)]
    assert largest_error_ps(lab, link.comparison.series) < 50


def test_ends_with_other_clocks_or_carriers_are_refused(second):
    clock = second[0].integer_clock
    other = replace(clock, stretches=tuple(replace(one, products="other") for one in clock.stretches))
    with pytest.raises(DataError, match="different satellite clocks on 2024-05-07"):
        continuous_link([clock, other], Description())
    with pytest.raises(DataError, match="same carriers"):
        continuous_link([clock, replace(clock, cycle_s=363.4e-12)], Description())


def test_new_days_extend_a_link_and_old_ones_are_not_solved_again(tmp_path):
    lab, shelf, late = masers(2, 2, []), tmp_path / "products", tmp_path / "late"
    options = write_days(lab, tmp_path, 2)
    shutil.move(shelf, late)
    shelf.mkdir()
    products = ProductFiles([shelf], [shelf], [late / "true.atx"], biases=[shelf])

    def extended():
        ends = LinkEnd([tmp_path / "a"]), LinkEnd([tmp_path / "b"])
        return extend_fixed_link(tmp_path / "kept", *ends, products, without=FIXED.without, cores=0)

    def publish(mjd):
        for path in late.glob(f"{mjd}.*"):
            shutil.move(path, shelf)

    with pytest.raises(NoProductsError, match="no products yet for 2024-05-07, 2024-05-08"):
        extended()
    publish(FIRST_MJD)
    one = extended()
    assert (one.solved.made, one.waiting, one.boundaries) == (2, (FIRST_MJD + 1,), ())
    publish(FIRST_MJD + 1)
    two = extended()
    assert (two.solved.made, two.solved.done_before, two.waiting, len(two.pieces)) == (2, 2, (), 1)
    assert abs(frequency_error(lab, two.comparison.series)) < 1e-16
    assert np.std(two.comparison.series.values[:288] - one.comparison.series.values) < 1e-15

    # The days stay when their inputs go, and the result is a series like any other.
    for path in [*shelf.glob(f"{FIRST_MJD}.*"), tmp_path / "a" / f"{FIRST_MJD}.rnx"]:
        path.unlink()
    options[options.index("--antex") + 1] = late / "true.atx"
    ends, out = (tmp_path / "a", tmp_path / "b"), tmp_path / "link.csv"
    result = refsys("link", "fixed", *ends, "--keep", tmp_path / "kept", *options, "--series", out, "--json").json
    assert (result["made"], result["epochs"], result["waiting_mjd"], result["name"]) == (0, 576, [], "a − b")
    assert [(one["time"], one["resolved"]) for one in result["boundaries"]] == [("2024-05-08T00:00:00", True)]
    assert refsys("link", "summary", out, "--json").json["mean_ns"] == pytest.approx(result["mean_ns"], abs=1e-4)

    # A run of `ppp` serves as an end too, until a float one replaces it.
    table = tmp_path / "b.csv"
    given = [
        "ppp",
        tmp_path / "b" / f"{FIRST_MJD + 1}.rnx",
        "--out",
        table,
        "--without",
        ",".join(ABSENT_MODELS),
        "--json",
    ]
    for option, suffix in (("--orbits", "sp3"), ("--clocks", "clk"), ("--biases", "bia")):
        given += [option, shelf / f"{FIRST_MJD + 1}.{suffix}"]
    given += ["--antex", late / "true.atx"]
    fixed = refsys(*given, "--ambiguities", "fixed").json
    assert (fixed["ambiguities"], fixed["fixed_share"] > 0.9) == ("fixed", True)
    assert link_solutions([tmp_path / "kept" / "a"], [table]).pieces[0].epochs == 288
    assert refsys(*given).json["fixed_share"] == 0
    with pytest.raises(DataError, match="'refsys ppp --ambiguities fixed' writes it"):
        link_solutions([tmp_path / "kept" / "a"], [table])


@pytest.mark.parametrize("codes", [(), ("GPS:P1",)])
def test_a_short_baseline_runs_through_midnight_and_an_outage(tmp_path, codes):
    places = {"a": PLACES["a"], "b": tuple(np.add(PLACES["a"], (30.0, -40.0, 5.0)).tolist())}
    lab = masers(3, 2, [outage(20), {"kind": "cycle_slip", "target": "b", "satellite": "G05", "at_s": 80_000}], places)
    span = START + 14 * HOUR, MIDNIGHT + 4 * HOUR
    for name in places:
        whole = observed(lab, name, 2).between(*span)
        for mjd in (FIRST_MJD, FIRST_MJD + 1):
            write_observations(tmp_path / name / f"{mjd}.rnx", of_day(whole, mjd), created=0)
    write_navigation(tmp_path / "b" / "sky.rnx", lab.shared(Sky).navigation(*span, "G" if codes else "GE"), created=0)
    found = short_baseline(LinkEnd([tmp_path / "a"]), LinkEnd([tmp_path / "b"]), settings=BaselineSettings(codes))
    assert math.dist(found.vector, (-30, 40, -5)) < 0.002
    assert [(one.method, one.resolved) for one in found.link.boundaries] == [("clocks", True), ("carriers", True)]
    series = found.link.comparison.series
    assert largest_error_ps(lab, series) < 15
    assert abs(link_error(lab, series).mean()) < 3 * series.sigmas[0] + 0.5e-9


def test_the_first_version_of_the_integers_file_is_read(tmp_path):
    stored = Path(__file__).with_name("version_1.csv.integers.json")
    link = link_solutions([stored], [stored])
    assert (link.pieces[0].first % DAY, link.pieces[0].epochs) == (0, 4)
    assert link.comparison.series.values == pytest.approx(0, abs=1e-18)
    for changed, said in (({"version": 2}, "upgrade refsys"), ({"values_ns": [1.0]}, "damaged")):
        (path := tmp_path / stored.name).write_text(json.dumps(json.loads(stored.read_text()) | changed))
        with pytest.raises(DataError, match=said):
            link_solutions([path], [stored])


def test_days_of_two_centres_are_not_joined(tmp_path):
    stored = json.loads(Path(__file__).with_name("version_1.csv.integers.json").read_text())
    for day, centre in enumerate(("GRG", "COD")):
        changed = {
            "description": stored["description"] | {"time_scale": centre},
            "times": [time + day * DAY for time in stored["times"]],
        }
        (tmp_path / f"{day}.csv.integers.json").write_text(json.dumps(stored | changed))
    with pytest.raises(DataError, match="against GRG and against COD"):
        link_solutions([tmp_path], [tmp_path])
