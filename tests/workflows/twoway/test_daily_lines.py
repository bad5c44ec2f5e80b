"""The equation of each switch and the pairing of lines, on files that are typed here."""

import pytest

from refsys.workflows.links.twoway.link import TwoWayOptions, two_way_link
from support.command import refsys
from support.outside import real

HEADERS = {
    "A": "* ES LABA01 LA: N  40 00 00.000  LO: W 105 18 00.000  HT: +1650.00 m",
    "B": "* ES LABB01 LA: N  38 54 00.000  LO: W  77 06 00.000  HT:   +50.00 m",
}
LINK = """* LINK   11 SAT: EXAMPLE  NLO: W  97 00 00.000  XPNDR: {} ns
*           SAT-NTX: 12000.0000 MHz  SAT-NRX: 14000.0000 MHz
* CAL   201 TYPE: GPS  MJD: 55000  EST. UNCERT.:    2.000 ns
* EARTH-STAT  LI  MJD  STTIME NTL"""
USUAL = {
    "A": {"tw": "+0.250000100000", "refdelay": "+0.000000700000", "calr": "30.000", "esdvar": "4.000"},
    "B": {"tw": "+0.250000000000", "refdelay": "+0.000000200000", "calr": "-30.000", "esdvar": "-2.000"},
}
WITHOUT_CALR = 100 / 2 + 700 - 200 + (4 + 2) / 2
MISSING = "999999999"


def line(end, **fields):
    one = {"mjd": 55_844, "start": "000100", "ntl": 119, "ci": 201, "s": 1} | USUAL[end] | fields
    rest = "11 {mjd} {start} {ntl} {tw} 0.400 120 119 {refdelay} 99999 {ci} {s} {calr} {esdvar} 99999 999 999 9999"
    return f"LAB{end}01 LAB{'B' if end == 'A' else 'A'}01 {rest.format(**one)}"


def write(folder, a, b):
    """Each end has five lines of header, and a data line for each of its dictionaries."""
    for end, lines, transponder in (("A", a, "8.000"), ("B", b, "-8.000")):
        text = [HEADERS[end], LINK.format(transponder), *(line(end, **fields) for fields in lines)]
        (folder / f"twlab{end.lower()}55.844").write_text("\n".join(text) + "\n")
    return folder / "twlaba55.844", folder / "twlabb55.844"


@pytest.mark.parametrize(
    ("a", "b", "expected_ns"),
    [
        ([{}], [{}], WITHOUT_CALR + 30),
        ([{"esdvar": MISSING}], [{"esdvar": MISSING}], WITHOUT_CALR + 30 - 3),
        ([{"s": 0}], [{"s": 0, "calr": "10.000"}], WITHOUT_CALR + (30 - 10) / 2 + 8 / 2 + 82.046),
        ([{"s": 9, "ci": 999, "calr": MISSING}], [{"s": 9, "ci": 999, "calr": MISSING}], WITHOUT_CALR),
        ([{"s": 5, "tw": "+0.000000050000"}], [{"s": 5, "tw": "-0.000000050000"}], WITHOUT_CALR + 30),
        ([{"s": 6, "tw": "0.000000050000", "refdelay": "0.000000500000", "esdvar": "6.0"}], [], WITHOUT_CALR + 30),
    ],
)
def test_each_switch_has_its_equation_in_both_directions(tmp_path, a, b, expected_ns):
    files = write(tmp_path, a, b)
    assert refsys("twstft", "link", *files, "--json").json["mean_ns"] == pytest.approx(expected_ns, abs=1e-3)
    assert refsys("compare", *files[::-1], "--json").json["mean_ns"] == pytest.approx(-expected_ns, abs=1e-3)


def test_one_file_is_enough_for_switch_6(tmp_path):
    file, _ = write(tmp_path, [{"s": 6, "tw": "0.000000050000"}], [])
    result = refsys("twstft", "link", file, file, "--stations", "laba01", "labb01", "--json").json
    assert result["mean_ns"] == pytest.approx(50 + 700 + 2 + 30)


@pytest.mark.parametrize(
    ("a", "b", "reason"),
    [
        ([{}], [], "the other end has no line"),
        ([{}], [{"s": 9}], "switches S differ"),
        ([{}], [{"ntl": 299}], "NTL differ"),
        ([{"tw": "9" * 15}], [{}], "TW is missing"),
        ([{"refdelay": "+9.999999999999"}], [{}], "REFDELAY is missing"),
        ([{"calr": MISSING}], [{}], "CALR is missing"),
        ([{"s": 9}], [{"s": 9}], "uncalibrated among calibrated"),
        ([{"s": 2}], [{"s": 2}], "not that of a clock comparison"),
        ([{}, {"tw": "+0.250000900000"}], [], "given again with other values"),
    ],
)
def test_lines_that_do_not_pair_are_named(tmp_path, a, b, reason):
    files = write(tmp_path, *([{}, *(fields | {"start": "020100"} for fields in end)] for end in (a, b)))
    outcome = refsys("twstft", "link", *files, "--json")
    assert (outcome.json["epochs"], outcome.json["mean_ns"]) == (1, pytest.approx(WITHOUT_CALR + 30))
    ((why, lines),) = outcome.json["unpaired"].items()
    assert reason in why
    assert lines[0] == f"{files[0]}, line 7 (LABA01 to LABB01, MJD 55844 020100)"
    assert lines[0] in outcome.stderr


def test_files_of_different_days_or_partners_say_what_they_hold(tmp_path):
    files = write(tmp_path, [{}], [{"mjd": 55_845}])
    assert "LABB01 to LABA01, MJD 55845 000100" in refsys("twstft", "link", *files, status=1).stderr
    assert "have LABA01 to LABB01" in refsys("twstft", "link", files[0], files[0], status=1).stderr
    assert "no tracks" in refsys("compare", *files, "--mode", "av", status=2).stderr


def test_calibrations_that_disagree_or_change_are_warned_of(tmp_path):
    later = {"start": "020100"}
    files = write(tmp_path, [{}, later | {"calr": "31.000"}], [{}, later])
    warnings = refsys("twstft", "link", *files).stderr
    assert "should be opposite" in warnings
    assert "CALR changes from 30.000 to 31.000" in warnings
    raw = refsys("twstft", "link", *files, "--uncalibrated", "--json").json
    assert (raw["mean_ns"], raw["warnings"]) == (pytest.approx(WITHOUT_CALR), [])


def test_the_series_plot_and_report_are_those_of_any_link(tmp_path):
    starts = [{"start": f"{hour:02d}0100"} for hour in range(0, 24, 2)]
    files = write(tmp_path, starts, starts)
    refsys("twstft", "link", *files, "--series", tmp_path / "tw.csv", "--report", tmp_path / "tw.html")
    assert refsys("link", "summary", tmp_path / "tw.csv", "--json").json["mean_ns"] == pytest.approx(WITHOUT_CALR + 30)
    page = (tmp_path / "tw.html").read_text()
    assert all(text in page for text in ("two-way, S = 1", "twlabb55.844", "Not applied: ionosphere"))
    assert refsys("compare", tmp_path / "twlaba*", tmp_path / "twlabb*", "--json").json["epochs"] == 12


def test_real_ionosphere_maps_give_the_term_and_maps_of_another_day_are_named(tmp_path):
    maps = real("stations/brus-cagz-2011-283/igsg2830.11i.gz")
    starts = [{"start": "080000"}, {"start": "230000"}]
    link = two_way_link(*write(tmp_path, starts, starts), TwoWayOptions(ionex=[maps]))
    night, boulder_afternoon = link.terms["ionosphere"] * 1e12
    assert abs(night) < 5
    assert -30 < boulder_afternoon < -3  # more electrons at A delay its downlink, which makes TW(A) too long
    files = write(tmp_path, [{"mjd": 55_850}], [{"mjd": 55_850}])
    assert "do not cover" in refsys("twstft", "link", *files, "--ionex", maps, status=1).stderr
