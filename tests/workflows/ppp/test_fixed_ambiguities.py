"""Real stations, against the integers and clocks of PRIDE PPP-AR 3."""

import functools
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from refsys.core.errors import DataError
from refsys.core.time import DAY, HOUR, MINUTE, SECOND, WEEK, from_calendar
from refsys.formats.products.biases import read_bias_file
from refsys.formats.products.orbex import read_orbex
from refsys.gnss.precise.attitude import attitude_unknown, nominal_axes
from refsys.gnss.precise.sun_and_moon import sun_and_moon
from refsys.gnss.signals import carrier_frequency
from refsys.timing.ppp.baseline import BaselineSettings
from refsys.timing.ppp.continuous import continuous_link, joined
from refsys.timing.ppp.inputs import PppSettings
from refsys.timing.ppp.solve import needed_observations, solve
from refsys.workflows.integer_links.baseline import short_baseline
from refsys.workflows.integer_links.fixed_link import LinkEnd, link_solutions
from refsys.workflows.ppp.outputs import write_outputs
from refsys.workflows.ppp.products import ProductFiles, read_products
from refsys.workflows.ppp.solve import read_carriers
from support.command import refsys
from support.outside import real
from support.ppp import about_a_line

FIXED = PppSettings(ambiguities="fixed")
GRG, CCJ2, ESBC = "ippp/grg-2020-177", "ippp/ccj2-2021-210", "stations/esbc-2020-177"
WETTZELL, ANTEX = "stations/wtzr-wtzz-2020-177", f"{GRG}/*.atx.gz"
PRODUCTS = {
    "grg": {"orbits": f"{ESBC}/GRG*SP3.gz", "clocks": f"{ESBC}/*CLK.gz", "antex": ANTEX, "biases": f"{GRG}/*DCB.Z"},
    "nist": {"orbits": "ippp/nist*/*SP3.gz", "antex": "ippp/nist*/*.atx.gz", "biases": "ippp/nist*/*BIA"},
    "code": {"orbits": f"{CCJ2}/*EPH.gz", "antex": ANTEX, "biases": f"{CCJ2}/COM*BIA.gz"},
    "wuhan": {"orbits": f"{CCJ2}/*SP3.gz", "clocks": f"{CCJ2}/*CLK.gz", "antex": ANTEX, "biases": f"{CCJ2}/WUM*BIA.gz"},
}
DAYS = {"grg": (2020, 6, 25), "nist": (2023, 1, 1), "code": (2021, 7, 29), "wuhan": (2021, 7, 29)}
ANTENNAS = ["ASH701945E_M    SCIS", "LEIAR25.R3      LEIT", "NOV750.R4       NONE", "TRM59800.00     SCIS"]


def found(pattern):
    return sorted(real("ippp").parent.glob(pattern))


@functools.cache
def observations(pattern):
    return read_carriers(found(pattern), needed_observations(FIXED))


@functools.cache
def products(name, **changed):
    """With the warnings of reading them."""
    files = ProductFiles(**{kind: found(pattern) for kind, pattern in (PRODUCTS[name] | changed).items() if pattern})
    start, warnings = from_calendar(*DAYS[name]), []
    return read_products(files, "GE", (start, start + DAY - MINUTE), ANTENNAS, warnings, fixing=True), warnings


def test_esbc_has_the_integers_and_the_clock_of_pride():
    solution = solve(observations(f"{ESBC}/*crx.gz"), products("grg")[0], FIXED)
    fixing, compared = solution.fixing, 0
    assert solution.codes == ("GPS:P1+P2", "GAL:E1+E5a")
    assert min(fixing.share, fixing.narrow_lanes / fixing.wide_lanes) >= 0.9
    assert fixing.system_scatter_s < 11e-12
    assert not fixing.with_antennas
    # The wind-up's whole cycles are a datum. PRIDE takes the least turn from a satellite's last pass above the mask.
    turns = {fixing.fixed_arcs[0]: 0}
    for old, new in itertools.pairwise(fixing.fixed_arcs):
        turns[new] = (turns[old] + round(new.wind_up_first - old.wind_up_last)) * (new.satellite == old.satellite)
    for line in real(f"{GRG}/reference/ESBC_pride_integers.txt").read_text().split("HEADER\n")[1].splitlines():
        words = line.split()
        middle = sum(from_calendar(*map(int, words[at : at + 5])) for at in (2, 8)) // 2
        pair = [a for name in words[:2] for a in fixing.fixed_arcs if a.satellite == name and a.first < middle < a.last]
        if len(pair) == 2:
            wide, narrow = np.subtract(*((arc.wide_lane, arc.narrow_lane + turns[arc]) for arc in pair))
            assert [wide, narrow] == [int(word) for word in words[14:]], line
            compared += 1
    assert compared >= 70
    _, seconds, theirs, _ = np.loadtxt(real(f"{GRG}/reference/ESBC_pride_fixed.csv"), delimiter=",", skiprows=1).T
    _, own, other = np.intersect1d(solution.clock.times % WEEK // SECOND, seconds, return_indices=True)
    assert np.std(solution.clock.values[own] * 1e9 - theirs[other]) < 0.015


def test_a_maser_is_quieter_and_its_level_is_that_of_pride_under_the_same_weights():
    day = observations("stations/nist-2023-001/*crx.gz")
    day = day.between(day.times[0] + 45 * MINUTE, day.times[0] + DAY)
    solution = solve(day, products("nist")[0], replace(FIXED, interval_s=300))
    assert about_a_line(solution.clock.times / SECOND, solution.clock.values) < 15e-12
    assert any("do not cover C1W/C2W/L1W/L2W of G04 G11 G14 G22 G23" in line for line in solution.warnings)
    assert solution.clock.description.technique == "PPP with fixed ambiguities"
    # The antenna delays its codes 1.4 ns more at 20° than at the zenith. PRIDE weights all above 30° alike.
    residuals = solution.residuals
    used = np.isin(
        residuals.satellites, [arc.satellite for arc in solution.fixing.fixed_arcs if arc.satellite[0] == "G"]
    )
    used &= np.isfinite(residuals.code)
    shift_ns = (
        np.average(residuals.code[used], weights=np.minimum(2 * np.sin(residuals.elevation[used]), 1) ** 2) / 0.2998
    )
    theirs = np.loadtxt(real("ippp/nist-2023-001/reference/NIST_pride_fixed.csv"), delimiter=",", skiprows=1)[:, 2]
    assert solution.clock.values.mean() * 1e9 + shift_ns == pytest.approx(theirs.mean(), abs=0.05)


@pytest.mark.parametrize(("gap", "method"), [(0, "carriers"), (HOUR, "clocks")])
def test_a_real_day_cut_in_three_is_joined_as_it_was(gap, method):
    """The parts are solved apart. After a gap their carriers have new whole cycles."""
    day, given = observations("stations/nist-2023-001/*crx.gz"), products("nist")[0]
    settings, start, parts = replace(FIXED, interval_s=300), day.times[0] + HOUR, []
    whole = solve(day.between(start, start + DAY), given, settings).clock
    for index in range(3):
        part = day.between(start + index * 8 * HOUR, start + (index + 1) * 8 * HOUR - gap)
        for table in part.systems.values():
            for name in (name for name in table.values if name[0] == "L" and gap):
                table.values[name] += index * table.number * int(name[1])
        parts.append(solve(part, given, settings).integer_clock)
    link = continuous_link([joined(parts, whole.description)], whole.description)
    assert [(one.method, one.resolved) for one in link.boundaries] == [(method, True)] * 2
    difference = link.series.values - whole.values[np.isin(whole.times, link.series.times)]
    assert difference.std() < 20e-12


def test_wettzell_is_quiet_by_fixed_ppp_and_quieter_as_a_short_baseline(tmp_path):
    given, warnings = products("grg")
    assert any("DCB.Z serves only the wide lanes" in line for line in warnings)
    for name in ("WTZZ", "WTZR"):
        write_outputs(solve(observations(f"{WETTZELL}/{name}*"), given, FIXED), FIXED, [], tmp_path / f"{name}.csv")
    by_ppp = link_solutions([tmp_path / "WTZZ.csv"], [tmp_path / "WTZR.csv"]).comparison.series
    ends = [LinkEnd(found(f"{WETTZELL}/{name}*")) for name in ("WTZZ", "WTZR")]
    by_baseline = short_baseline(*ends, found(f"{ESBC}/*MN.rnx.gz")).link.comparison.series
    assert len(by_ppp) == len(by_baseline) == 120
    assert by_baseline.values.std() < 0.7 * by_ppp.values.std() < 0.7 * 11e-12
    assert (by_ppp.description.technique, by_ppp.description.calibrated) == ("integer-ambiguity PPP", False)


def test_a_short_baseline_is_where_rtklib_has_it():
    first, second = (found(f"rtcm3/reference/{name}*obs.gz") for name in ("STR2", "STR1"))
    result = refsys("link", "baseline", *first, *second, "--nav", real("rtcm3/reference"), "--json").json
    theirs = np.subtract((-4467074.3944, 2683011.9281, -3667008.3105), (-4467102.3089, 2683039.5321, -3666949.9843))
    assert math.dist(result["baseline_m"], theirs) < 0.01
    assert (result["fixed_share"], len(result["pieces"])) == (1, 1)
    assert any("differ, and no ANTEX file is given" in line for line in result["warnings"])


def test_a_whole_day_of_a_short_baseline_whose_ends_have_different_codes():
    folder = "stations/algo-hers-2018-001"
    ends = [LinkEnd(found(f"{folder}/{name}*")) for name in ("hert", "hers")]
    day = short_baseline(*ends, found(f"{folder}/brdc*"), found("ippp/antex/igs14*"), BaselineSettings(interval_s=120))
    assert day.fixed_share > 0.95
    # The IGS's weekly solution, with the 9.6 mm from the marker of HERS to its antenna.
    assert math.dist(day.vector, (-9.1804, -135.0871, 16.9451)) < 0.02
    assert any("use GPS:C1+P2 and GPS:P1+P2" in line for line in day.link.comparison.warnings)


def test_ccj2_fixes_with_both_centres_and_the_data_tell_the_antenna_convention():
    code, wuhan = (solve(observations(f"{CCJ2}/*21o.gz"), products(name)[0], FIXED) for name in ("code", "wuhan"))
    assert min(code.fixed_share, wuhan.fixed_share) > 0.6
    assert (code.fixing.with_antennas, wuhan.fixing.with_antennas) == (False, True)
    assert math.dist(wuhan.position, (-4490605.077, 3483895.068, 2884928.328)) < 0.01  # PRIDE's authors' own
    assert math.dist(code.position, wuhan.position) < 0.03


def test_a_file_that_names_its_antenna_model_is_believed():
    assert read_bias_file(*found("ippp/code-2026-121/*BIA.gz"), []).with_antennas is True
    assert read_bias_file(*found(f"{CCJ2}/WUM*BIA.gz"), []).with_antennas is None
    insisting = replace(products("wuhan")[0], biases_with_antennas=False)
    assert not solve(observations(f"{CCJ2}/*21o.gz"), insisting, FIXED).fixing.with_antennas


def one_more_part_of_a_cycle(bias):
    """On both carriers, so that the wide lane stays whole."""
    fraction = int(bias.satellite[1:]) * 0.618 % 1 * (bias.code[0] == "L")
    return bias.seconds + fraction / carrier_frequency(bias.satellite[0], bias.code[1])


@pytest.mark.parametrize(
    ("spoilt", "said"),
    [
        (None, "There are no phase biases for these clocks"),
        (lambda bias: -bias.seconds, "The biases may have the wrong sign"),
        (lambda bias: 0.0, "wide lanes miss whole numbers"),
        (one_more_part_of_a_cycle, "the wide lanes are whole, but the narrow lanes are not"),
    ],
)
def test_wrong_biases_fix_nothing_and_are_named(spoilt, said):
    day, given = observations(f"{ESBC}/*crx.gz"), products("grg")[0]
    biases = [bias._replace(seconds=spoilt(bias)) for bias in given.phase_biases] if spoilt else []
    solution = solve(
        day.between(0, day.times[0] + 8 * HOUR), replace(given, phase_biases=biases), replace(FIXED, interval_s=120)
    )
    assert (solution.fixed_share, solution.clock.description.technique) == (0, "PPP")
    assert any(said in line for line in solution.warnings)
    assert any(line.startswith("The clock is float") for line in solution.warnings)


def test_products_of_other_centres_and_days_are_not_used():
    mixed, warnings = products("code", biases=PRODUCTS["wuhan"]["biases"])
    assert not mixed.phase_biases
    assert any("they are of WHU, and the clocks of COD" in line for line in warnings)
    stale, warnings = products("code", biases="ippp/code-2026-121/*BIA.gz")
    assert not stale.phase_biases
    assert any("is not used: its biases begin at 2026-05-01" in line for line in warnings)
    with pytest.raises(DataError, match=r"one centre, but .*COD0MGX.* is of COD, and .*GRG0.* is of GRG"):
        products("nist", orbits="stations/nist-2023-001/COD*SP3.gz", clocks=PRODUCTS["nist"]["orbits"])


def test_orbex_is_the_nominal_attitude_away_from_the_turns_and_keeps_the_data_in_them():
    table, orbits = read_orbex(*found(f"{CCJ2}/*OBX.gz"), "GE", []), products("code")[0].orbits
    times = table.times[:-1] + 7 * MINUTE
    sun, regained = sun_and_moon(times)[0], 0
    for name in set(table.names) & set(orbits.names):
        (position, velocity), (x_axis, _) = orbits.at(name, times), table.at(name, times)
        turning, known = attitude_unknown("", position, velocity, sun), np.isfinite(x_axis[:, 0])
        cosines = (x_axis * nominal_axes(position, sun).x).sum(axis=1) / np.linalg.norm(x_axis, axis=1)
        assert np.quantile(cosines[known & ~turning], 0.05) > math.cos(math.radians(5)), name
        regained += np.count_nonzero(turning & known)
    assert regained > 20
    # A satellite that is turned a quarter from its nominal yaw is a quarter of a cycle from its whole number.
    hour, given = observations(f"{CCJ2}/*21o.gz"), products("wuhan")[0]
    axes, column = table.x_axes.copy(), table.names.index("G03")
    axes[:, column] = nominal_axes(orbits.at("G03", table.times)[0], sun_and_moon(table.times)[0]).y
    nominal, turned = (
        solve(hour, replace(given, attitude=attitude), FIXED).fixing.fixed_arcs
        for attitude in (table, replace(table, x_axes=axes))
    )
    (before,), after = ([arc for arc in arcs if arc.satellite == "G03"] for arcs in (nominal, turned))
    assert abs(before.narrow_residual) < 0.1
    assert not after or abs(after[0].narrow_residual - before.narrow_residual) > 0.15
