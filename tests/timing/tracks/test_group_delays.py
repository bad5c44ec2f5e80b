"""The group delays of the modernised messages, from RINEX 4 and from receivers."""

import functools
from dataclasses import replace

import numpy as np
import pytest

import refsys as api
from refsys.core.navigation import Navigation
from refsys.core.time import DAY, HOUR, from_calendar
from refsys.drivers.receivers.ublox.decoder import UbxDecoder
from refsys.gnss.messages.checks import with_crc24q
from refsys.gnss.messages.modernised import ModernKind
from refsys.timing.tracks.compute import Reason
from refsys.workflows.ppp.products import ProductFiles
from refsys.workflows.ppp.tracks import correct_contents
from refsys.workflows.tracks.files import FileFacts, make_cggtts
from refsys.workflows.tracks.rinex import read_records
from support.command import refsys
from support.outside import real
from support.real_days import ANTENNAS, NO_DELAYS, station


@functools.cache
def broadcast():
    return api.read_navigation(real("broadcast-nav-history/BRD400DLR_S_20230710000_01D_MN.rnx.gz")).group_delays


def delay_ns(table, name, code):
    own = (table["system"] == name[0]) & (table["number"] == int(name[1:])) & (table["code"] == code)
    return table["delay"][own][0] * 1e9


def nist(request, group_delays=None, hours=24):
    observations, navigation = station("nist")
    observations = observations.between(0, int(observations.times[0]) + hours * HOUR)
    if group_delays is not None:
        navigation = Navigation.join([navigation, Navigation(group_delays=group_delays)])
    return make_cggtts(observations, navigation, ANTENNAS["nist"], NO_DELAYS, FileFacts(lab="NI"), [request])


def test_each_kind_of_record_gives_the_delay_that_its_interface_document_defines():
    # From the file's text: TGD − ISC for GPS and QZSS, and TGD + ISC for BeiDou's data codes.
    expected = {
        ("G01", "2L"): 4.657 + 2.532, ("G01", "5I"): 4.657 - 7.189, ("G01", "5Q"): 4.657 - 7.276,
        ("J02", "1S"): 0.902, ("J02", "1L"): 0.175, ("C19", "1P"): 9.488, ("C19", "1D"): 9.488 - 0.873,
        ("C19", "5P"): -5.821, ("C19", "5D"): -5.821 - 2.736,
    }  # fmt: skip
    assert {key: delay_ns(broadcast(), *key) for key in expected} == pytest.approx(expected, abs=0.002)


def test_beidous_satellites_agree_once_they_have_their_own():
    without, given = (nist("BDS:B1C+B2a", table) for table in (None, broadcast()))
    before, after = without.tracks.tracks, given.tracks.tracks

    def c33_ns(tracks):
        return (np.median(tracks["refsys"][tracks["number"] == 33]) - np.median(tracks["refsys"])) * 1e9

    assert abs(c33_ns(before)) == pytest.approx(51, abs=1.5)
    assert abs(c33_ns(after)) < 2
    assert after["refsys"].std() < 1.7e-9 < 13e-9 < before["refsys"].std()
    # B2a's delay alone does most of it.
    half = nist("BDS:B1C+B2a", broadcast()[broadcast()["code"] == "5P"]).tracks.tracks
    moved_ns = abs(np.median(half["refsys"]) - np.median(before["refsys"])) * 1e9
    assert (c33_ns(half), half["refsys"].std() * 1e9) == pytest.approx((-1.6, 4.7), abs=0.3)
    assert moved_ns == pytest.approx(15, abs=1)
    assert any("group delay of BDS:B1C and BDS:B2a" in one and "up to about 50 ns" in one for one in without.warnings)
    assert any("69 days away" in warning for warning in given.warnings)
    assert [b"NOMINAL B2a" in one for files in (without, given) for one in files.contents.values()] == [True, False]
    assert b"CNAV GROUP DELAYS OF B1C B2a" in next(iter(given.contents.values()))


@pytest.mark.parametrize(("code", "share"), [("GPS:C1+L5", 0.5), ("GPS:C1+C2", 0.95)])
def test_gps_satellites_agree_better_with_their_inter_signal_corrections(code, share):
    before, after = (nist(code, table).tracks.tracks["refsys"].std() for table in (None, broadcast()))
    assert after < share * before


@pytest.mark.parametrize(("code", "size_ns"), [("GPS:C1+L5", 20), ("GPS:C1+C2", 8), ("BDS:B2a", 30)])
def test_the_warning_gives_the_size_of_what_is_lacking(code, size_ns):
    assert sum(f"up to about {size_ns} ns" in warning for warning in nist(code, hours=1).warnings) == 1


@pytest.mark.parametrize("code", ["GPS:L3P", "GPS:C1+P2", "GPS:L1C"])
def test_the_usual_codes_do_not_change(code):
    assert nist(code, broadcast(), hours=1).contents == nist(code, hours=1).contents


def test_a_satellite_without_its_own_is_not_mixed_with_the_others_and_a_stale_one_does_not_serve():
    whole = nist("BDS:B1C+B2a", broadcast(), hours=1).tracks.tracks
    number = whole["number"][0]
    made = nist("BDS:B1C+B2a", broadcast()[broadcast()["number"] != number], hours=1).tracks
    assert made.tracks.tobytes() == whole[whole["number"] != number].tobytes()
    assert made.left_out[Reason.NO_GROUP_DELAY] == np.count_nonzero(whole["number"] == number)
    stale = broadcast().copy()
    stale["time"] += 365 * DAY
    assert nist("BDS:B1C+B2a", stale, hours=1).contents == nist("BDS:B1C+B2a", hours=1).contents


def test_tracks_with_and_without_them_are_not_subtracted_silently(tmp_path):
    for name, table in (("a", None), ("b", broadcast())):
        [content] = nist("BDS:B1C+B2a", table, hours=3).contents.values()
        (tmp_path / name).write_bytes(content)
    refused = refsys("calibrate", "pair", tmp_path / "a", tmp_path / "b", status=1)
    assert "only some of its files have the satellites' group delays" in refused.stderr
    assert "CNAV group delays" in refsys("compare", tmp_path / "a", tmp_path / "b").stderr


@pytest.mark.parametrize(
    ("capture", "name", "codes"),
    [
        ("x20p_sfrbx.log", "G04", ["1C", "2L", "5I", "5Q"]),
        ("x20p_sfrbx.log", "G17", ["1C", "2L", "5I", "5Q"]),
        ("x20p_sfrbx.log", "C21", ["1P"]),
        ("f9t_20251206_0129_30min.ubx", "C46", ["1P"]),
    ],
)
def test_a_receivers_messages_give_what_the_igs_has(capture, name, codes):
    decoder = UbxDecoder(from_calendar(2025, 12, 6))
    outputs = decoder.feed(real(f"captures/ubx/{capture}").read_bytes()), decoder.finish()
    heard = Navigation.join(output.navigation for output in outputs).group_delays
    for code in codes:
        assert delay_ns(heard, name, code) == pytest.approx(delay_ns(broadcast(), name, code), abs=0.5)
    if name[0] == "C":  # since 2023, BeiDou has raised every satellite's delay of B2a by 7 ns
        for code in ("5P", "5D"):
            assert delay_ns(heard, name, code) - delay_ns(broadcast(), name, code) == pytest.approx(7, abs=0.5)


def test_a_raw_file_brings_them_to_the_commands():
    _, navigation = read_records([real("captures/ubx/f9p_obsnav_75s.ubx")], [])
    assert set(navigation.group_delays[["number", "code"]].tolist()) == {(1, "1C"), (1, "2L"), (1, "5I"), (1, "5Q")}


def test_a_damaged_message_another_satellites_and_an_unavailable_term_give_nothing():
    def message(tgd, isc_2l):
        return with_crc24q(0x8B << 268 | 7 << 262 | 30 << 256 | tgd << 136 | isc_2l << 110)

    read = ModernKind.CNAV.group_delays
    assert read("G", 7, message(64, 32))["2L"] == 32 * 2.0**-35
    assert "2L" not in read("G", 7, message(64, 4096))
    assert read("G", 7, message(4096, 32)) == read("G", 8, message(64, 32)) == read("G", 7, message(64, 32) ^ 1) == {}


def test_code_biases_are_not_applied_on_top_of_inter_signal_corrections():
    made = nist("GPS:C1+C2", broadcast(), hours=1)
    files = replace(ProductFiles((), (), ()), biases=[real("stations/algo-hers-2018-001/P1C11801.DCB")])
    with pytest.raises(api.DataError, match="takes no code biases"):
        correct_contents(made.contents, station("nist")[1], files)
