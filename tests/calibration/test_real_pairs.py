import re

import numpy as np
import pytest

from refsys.calibration.pair.differences import Differences
from refsys.calibration.pair.one_clock import clock_fault
from refsys.core.time import GPS_EPOCH_MJD, SECOND
from refsys.gnss.geodesy import local_frame
from support.command import refsys
from support.outside import real


def pair(reference, visited, *options):
    return refsys("calibrate", "pair", reference, visited, "--json", *options).json


def differences(result):
    return {code: facts["difference_ns"] for code, facts in result["codes"].items()}


@pytest.mark.parametrize("code", ["C1", "P1", "P2", "E1", "E5"])
def test_statistics_match_the_summary_of_the_bipms_program(code):
    folder = real("calibration/aggo-simr-dclrinex")
    mjd, values_ns, numbers = np.loadtxt(folder / f"{code}.tmp").T
    times = np.floor((mjd - GPS_EPOCH_MJD) * 288).astype(np.int64) * 300 * SECOND
    ours = Differences(times, numbers.astype(int), values_ns, np.full(len(mjd), np.nan), 300 * SECOND)
    count, *theirs = re.findall(rf"{code}:(.*)", (folder / "SIMrAGGO24235_1.sum").read_text())[-1].split()
    assert len(ours) == int(count)
    assert [ours.median_ns, ours.mean_ns, ours.rms_ns] == pytest.approx(list(map(float, theirs)), abs=0.001)
    assert clock_fault(ours) is None


def test_wettzell_agrees_with_rtklib_in_clock_and_baseline():
    folder, nav = (
        real("stations/wtzr-wtzz-2020-177"),
        real("stations/esbc-2020-177/ESBC00DNK_R_20201770000_01D_MN.rnx.gz"),
    )
    result = pair(folder / "WTZR*.gz", folder / "WTZZ*.gz", "--nav", nav)
    assert 168_792 < differences(result)["GPS:L3P"] < 168_795
    # RTKLIB's PPP positions of the markers, and the headers' antenna heights.
    wtzr, wtzz = (
        np.array([4075580.3155, 931854.0751, 4801568.2946]),
        np.array([4075579.1828, 931853.3647, 4801569.1922]),
    )
    assert result["baseline_m"] == pytest.approx(wtzz - wtzr + (0.284 - 0.071) * local_frame(wtzr)[2], abs=0.04)
    rough = pair(folder / "WTZR*.gz", folder / "WTZZ*.gz")["codes"]["GPS:C1"]
    assert 0.5 < abs(rough["difference_ns"] - differences(result)["GPS:C1"]) < rough["uncertainty_ns"]


def test_three_receivers_on_one_antenna_close_their_triangle():
    folder = real("calibration/nmia-same-antenna-rinex")
    a, b, c = (folder / f"{name}0130.17O" for name in ("SEP3", "SEP1", "SYDN"))
    ab, bc, ac = (differences(pair(*files)) for files in ((a, b), (b, c), (a, c)))
    for code in ("GPS:C1", "GPS:P1", "GPS:P2"):
        assert ab[code] + bc[code] == pytest.approx(ac[code], abs=0.15)
    assert ac["GPS:P1"] == pytest.approx(76.7, abs=0.1)


def test_cepnt_agrees_with_its_authors_own_comparison():
    folder = real("cggtts/cepnt-netr9")
    result = pair(folder / "*TF01*", folder / "*TF02*")
    for code, name in {"GPS:L3P": "GZ", "GAL:L3E": "EZ", "BDS:L3B": "CZB", "BDS:B1C+B2a": "CZC"}.items():
        summary = real(f"common-view-results/cepnt-netr9/{name}TF01TF0260.302_summary").read_text().split()
        assert (result["codes"][code]["count"], -differences(result)[code]) == pytest.approx(
            (int(summary[5]), float(summary[6]))
        )
    assert result["delays"] is None
    # One file has only the second generation of BeiDou, and the other mostly the third.
    assert any(re.match(r"BDS:B1I is given as 13.5 ns, .*B3I make it 9.[01] ns", line) for line in result["warnings"])
    assert "share no signal" in refsys("calibrate", "pair", folder / "GZTF01*", folder / "EZTF02*", status=1).stderr


def test_nmias_traveller_gets_the_delay_that_makes_its_tracks_agree():
    reference, traveller = (real(f"cggtts/nmia-travelling/GMRX0{number}57.607") for number in (2, 1))
    result = pair(reference, traveller)["codes"]["GPS:C1"]
    # Its header has INT DLY = 0, so the new one is the mean difference of REFSYS in the 699 full common tracks.
    assert (result["count"], result["int_dly_ns"]) == pytest.approx((699, -17.02), abs=0.05)
    assert result["difference_ns"] == pytest.approx(result["int_dly_ns"] + (172.9 - 54.1) - (46.5 + 75.9 - 68.9))


def test_herstmonceux_receivers_side_by_side_on_different_clocks_are_refused():
    folder = real("stations/algo-hers-2018-001")
    files = (folder / "hers0010.18O.gz", folder / "hert0010.18O.gz", "--nav", folder / "brdc0010.18n.gz")
    assert "not on one clock" in refsys("calibrate", "pair", *files, status=1).stderr


def test_two_generations_of_beidou_in_changing_numbers_are_no_clock_step():
    folder = real("cggtts/cepnt-netr9")
    result = pair(folder / "CZITF0160.302", folder / "CZITF0260.302")
    summary = real("common-view-results/cepnt-netr9/CZITF01TF0260.302_summary").read_text().split()
    assert differences(result)["BDS:L3B"] == pytest.approx(-float(summary[6]), abs=0.02)
    assert differences(result)["BDS:B1I"] == pytest.approx(9.05, abs=0.05)
    assert any(re.fullmatch(r"BDS:B1I leaves out C01 .* C16: \+4.5 ns .*", line) for line in result["warnings"])


@pytest.mark.parametrize("days", ["57490.cctf", "57491.cctf", "*"])
def test_nmias_noisy_single_frequency_receiver_is_on_one_clock_with_the_primary(days):
    folder = real("cggtts/nmia-openttp")
    result = pair(folder / "javad" / days, folder / "trimble" / days)["codes"]["GPS:C1"]
    rows = [
        {
            (words[0], words[2], words[3]): sum(int(words[column]) for column in (9, 13, 15)) / 10  # REFGPS, MDTR, MDIO
            for path in (folder / name).glob(days)
            for words in map(str.split, path.read_text().splitlines()[19:])
            if int(words[4]) >= 750 and int(words[11]) <= 200
        }
        for name in ("javad", "trimble")
    ]
    plain_ns = np.mean([rows[1][key] - value for key, value in rows[0].items() if key in rows[1]])
    assert result["int_dly_ns"] == pytest.approx(plain_ns, abs=0.01)


def test_the_effect_of_wrong_header_positions_is_in_the_budget():
    result = pair(*(real(f"cggtts/nmia-travelling/GMRX0{number}57.607") for number in (2, 1)))
    assert any("moves the difference by -1.9 ns" in warning for warning in result["warnings"])
    assert result["delays"]["int_dly"]["GPS:C1"]["terms_ns"]["u_b,12"] == pytest.approx(1.88, abs=0.05)
    assert result["entries"]["visited"]["int_dly_ns"]["GPS:C1"]["u"] > 1.8


def test_wettzells_169_microseconds_are_a_raw_difference_and_no_delay():
    folder = real("stations/wtzr-wtzz-2020-177")
    nav = real("stations/esbc-2020-177/ESBC00DNK_R_20201770000_01D_MN.rnx.gz")
    delays = "--reference-int-dly GPS:C1=30 --reference-cab-dly 100 --reference-ref-dly 5 --cab-dly 100 --ref-dly 5"
    result = pair(folder / "WTZR*.gz", folder / "WTZZ*.gz", "--nav", nav, *delays.split())
    assert 168_780 < differences(result)["GPS:C1"] < 168_800
    assert (result["delays"], result["header_lines"], result["entries"]) == (None, {}, {})
    assert any("no hardware's delay" in warning for warning in result["warnings"])
