import numpy as np
import pytest

from refsys.core.errors import DataError
from refsys.core.utc import installed_leap_table
from refsys.formats.bipm.bulletin import read_bulletin
from refsys.timing.links.published import PublishedValues
from refsys.workflows.bulletins import read_broadcast, read_published
from refsys.workflows.links.chain import ToUtc
from support.bulletins import bulletin_text
from support.outside import real


def at_ns(to_utc, *mjds):
    days = np.array(mjds)
    return to_utc.at(installed_leap_table().instants(days.astype(int), (days % 1 * 86_400e9).astype(np.int64))) * 1e9


def test_a_real_row_is_bridged_over_its_missing_value_and_into_the_next_month(tmp_path):
    text = bulletin_text(465, {61279: 8.5, 61284: 2.0, 61289: None, 61294: None, 61299: 1.0}).replace("LAB ", "BSJ ")
    (tmp_path / "next").write_text(text)
    to_utc = ToUtc.read("UTC(BSJ)", [real("bipm/circular-t/cirt.464.excerpt"), tmp_path / "next"])
    found = at_ns(to_utc, 61249, 61254, 61259, 61264, 61281.5, 61290, 61299, 61299.5)
    assert found == pytest.approx([15.6, -0.1, -3.3, -6.5, 5.25, np.nan, 1.0, np.nan], nan_ok=True)


def test_section_4_across_a_months_boundary_and_a_missing_value(tmp_path):
    for number, gps_ns in ((464, {61277: 0.0, 61278: None, 61279: 0.9}), (465, {61279: 0.9, 61280: -1.0})):
        (tmp_path / f"cirt.{number}").write_text(bulletin_text(number, {60814 + number: 0.0}, gps_ns=gps_ns))
    record = read_broadcast([tmp_path], "GPS")
    assert {mjd: one.value_ns for mjd, one in record.values.items()} == {61277: 0.0, 61279: 0.9, 61280: -1.0}
    galileo = read_bulletin(tmp_path / "cirt.465").broadcast("GAL")
    assert (galileo.values_ns, galileo.u_b_ns) == ({61279: 1.0, 61280: 2.0}, 4.0)


@pytest.mark.parametrize(
    ("old", "new"), [("    -12.5", ""), ("  61280", "  61281"), ("-1.0", "-1"), ("bUTC_GNSS", "x")]
)
def test_damage_to_section_4_is_named_and_costs_section_1_nothing(tmp_path, old, new):
    (path := tmp_path / "cirt").write_text(bulletin_text(465, {61279: 7.0}, gps_ns={61280: -1.0}).replace(old, new))
    assert read_bulletin(path).entry("LAB").values_ns == {61279: 7.0}
    with pytest.raises(DataError, match="section 4"):
        read_broadcast([path], "GPS")


@pytest.mark.parametrize("length_days", [0.5, 3, 12])
def test_the_error_of_joining_is_that_of_a_random_walk(length_days):
    grid, random = np.arange(0, 100.01, 0.05), np.random.default_rng(5)
    days = grid[(grid > 51) & (grid < 51 + length_days)]
    found, stated = [], []
    for _ in range(600):
        walk = np.cumsum(random.normal(0, 1e-9, len(grid)))
        values = PublishedValues(grid[::100], walk[::100], {})
        for weights in (days - days.mean(), np.ones(len(days))):
            found.append(weights @ (values.at(days) - np.interp(days, grid, walk)))
            stated.append(values.joining_error(days, weights))
    squares = np.square([found, stated]).reshape(2, -1, 2).mean(axis=1)
    assert np.sqrt(squares[0] / squares[1]) == pytest.approx(1, abs=0.1)


def test_quiet_months_do_not_vouch_for_a_troubled_week():
    days = np.arange(0.0, 125, 5)
    values = PublishedValues(days, 0.2e-9 * (days % 2) + 70e-9 * (days == 60), {})
    assert values.joining_error(np.array([62.5]), np.ones(1)) > 30e-9


def test_utc_minus_broadcast_gps_is_bridged_within_its_stated_error_on_real_values():
    days, values = np.loadtxt(real("bipm/ipta/gps2utc_c0p.clk"), usecols=(0, 1))[-1001:].T
    every_other = PublishedValues(days[::2], values[::2], {})
    sizes = [every_other.joining_error(np.array([day]), np.ones(1)) for day in days[1::2]]
    assert np.mean(np.abs(every_other.at(days[1::2]) - values[1::2]) <= 2 * np.array(sizes)) > 0.85


def issue(folder, number, first_mjd, values_ns, **more):
    """With a row of the BIPM's own issue of that number."""
    by_mjd = dict(zip(range(first_mjd, first_mjd + 50, 5), values_ns, strict=False))
    (folder / f"cirt.{number}").write_text(bulletin_text(number, by_mjd, **more))


def test_an_erratum_replaces_the_values_of_the_issue_before(tmp_path):
    """UTC(BIM), which Circular T 459 corrects by 241 ns."""
    right = [6458.1, 6496.8, 6555.0, 6600.7, 6647.1, 6693.3, 6748.0]
    table = "".join(f"\n\t  {61069 + 5 * row}  {value}    " for row, value in enumerate(right))
    note = "ERRATUM, Corrected values of UTC-UTC(LAB) in Section 1 of the Circular T458:"
    note += f"\n\t  MJD  UTC-UTC(LAB) /ns {table}"
    issue(tmp_path, 458, 61069, [6458.1, 6255.8, 6314.0, 6359.7, 6406.1, 6452.3, 6507.0])
    issue(tmp_path, 459, 61099, [6748.0, 6800.8], note=note)
    record = read_published([tmp_path], "LAB")
    assert [one.value_ns for one in record.values.values()] == [*right, 6800.8]
    assert record.warnings == ("An erratum in Circular T 459 corrects 5 of the values for LAB in Circular T 458.",)
    assert read_published([tmp_path], "ABC").warnings == ()
    issue(tmp_path, 459, 61099, [6748.0, 6800.8], note=note.replace("6555.0", "6555.0 or so"))
    assert "ERRATUM" in read_published([tmp_path], "LAB").warnings[0]


@pytest.mark.parametrize(
    ("first_mjd", "values_ns", "step", "mjd", "expected_ns"),
    [
        (
            60944,
            [-6443.9, -6541.8, -6690.2],
            "Time step of UTC(LAB) of -42.4 ns on MJD 60949 due to calibration.",
            60946.5,
            -6514.05,
        ),
        (
            61139,
            [4853.8, 4928.4, -92.0],
            "Apparent time step of UTC(LAB) of about 5000 ns on MJD 61144.32.",
            61146.5,
            -81.8,
        ),
        (61229, [0.2, 3.5, 3.2], "Time step of UTC(LAB) of -3.56 ns on MJD 61233.94.", 61231.5, 0.07),
    ],
)
def test_each_wording_of_a_step_keeps_it_out_of_the_interpolation(
    tmp_path, first_mjd, values_ns, step, mjd, expected_ns
):
    """UAE in Circular T 454, NAO in 460 and NRC in 463."""
    issue(tmp_path, 454, first_mjd, values_ns, note=step)
    assert at_ns(ToUtc.read("UTC(LAB)", [tmp_path]), mjd) == pytest.approx([expected_ns])


def test_issues_from_before_a_laboratory_joined_are_passed_over(tmp_path):
    """As UTC(AZ) did with Circular T 454."""
    (tmp_path / "cirt.453").write_text(bulletin_text(453, {60939: 1.0, 60944: 1.0}).replace("LAB ", "XYZ "))
    issue(tmp_path, 454, 60944, [None, 239.9, 255.7])
    assert list(read_published([tmp_path], "LAB").values) == [60949, 60954]
    with pytest.raises(DataError, match="454 has no row for XYZ"):
        read_published([tmp_path], "XYZ")
