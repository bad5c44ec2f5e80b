"""Ephemerides against their neighbours, tracks against their epoch, and the position against the sky."""

from dataclasses import replace

import numpy as np
import pytest

import refsys as api
from refsys.core.constants import SPEED_OF_LIGHT
from refsys.core.navigation import Navigation
from refsys.core.time import HOUR, SECOND
from refsys.core.tracks import blank_tracks
from refsys.formats.cggtts.reader import read_cggtts
from refsys.gnss.geodesy import local_frame
from refsys.gnss.selection import choose_ephemerides, contradictions, ephemerides_of
from refsys.timing.tracks.agreement import disagreement, wrong_position
from refsys.timing.tracks.compute import Reason
from support.command import refsys
from support.outside import real
from support.real_days import ANTENNAS, station, track_set

NYA1 = (1202434.1303, 252632.2212, 6237772.4351)


def make(folder, observations, navigation, position=NYA1):
    given = (real(f"ordinary-files/{observations}"), "--nav", real(f"ordinary-files/{navigation}"))
    outcome = refsys("cggtts", "make", *given, "--out", folder, "--position", *position, "--json")
    return outcome, read_cggtts(next(folder.iterdir())).tracks


def at_0218(tracks, number):
    return tracks[(tracks["number"] == number) & (tracks["start_s"] == 2 * 3600 + 18 * 60)]


@pytest.mark.parametrize(
    ("observations", "navigation", "name", "refsys_ns", "dsg_ns"),
    [
        ("gps.obs", "gps_twin_bad_m0.nav", "G10", -43.0, 1.5),
        ("gps.obs", "gps_twin_wrong_prn.nav", "G10", -43.0, 1.5),
        ("bds.obs", "bds_twin_mixed.nav", "C30", 87.4, 4.8),
    ],
)
def test_of_two_ephemerides_the_one_that_agrees_with_its_neighbours_serves(
    tmp_path, observations, navigation, name, refsys_ns, dsg_ns
):
    outcome, tracks = make(tmp_path, observations, navigation)
    [track] = at_0218(tracks, int(name[1:]))
    assert (track["refsys"] * 1e9, track["dsg"] * 1e9) == pytest.approx((refsys_ns, dsg_ns), abs=0.01)
    assert f"{name} has two ephemerides" in outcome.stderr
    assert "contradicts its neighbours" in outcome.stderr


def test_a_real_record_that_mixes_two_hours_is_not_chosen():
    kepler = api.read_navigation(real("ordinary-files/real_dlr_c02.rnx")).kepler
    for ordered in (kepler, kepler[::-1]):
        record = ordered[choose_ephemerides(ordered, [2], [1325074814 * SECOND], 780 * SECOND)[0]]
        assert record["toe"] == record["toc"]


@pytest.mark.parametrize("sent_s", [-60, 0, 60])
@pytest.mark.parametrize(
    ("system", "field", "change"),
    [("G", "m0", 2e-5), ("G", "af0", 2e-7), ("E", "delta_n", 1e-9), ("C", "omega0", 1e-5), ("R", "position", 200.0)],
)
def test_a_twin_is_found_whenever_it_was_sent_and_although_it_has_the_same_issue_number(system, field, change, sent_s):
    clean = ephemerides_of(station("esbc")[1], system, "INAV" if system == "E" else None)
    clean = clean[clean["number"] == 11]
    twin = clean[2:3].copy()
    twin[field] += change
    twin["transmitted"] += sent_s * SECOND
    parts = [Navigation(**{"state_vectors" if system == "R" else "kepler": table}) for table in (twin, clean)]
    table = ephemerides_of(Navigation.join(parts * 2), system)
    assert len(table) == len(clean) + 1
    [found] = contradictions(table, np.arange(len(table)))
    assert (found.is_wrong, table[found.row]) == (True, twin[0])


@pytest.mark.parametrize("system", "GR")
def test_twins_with_no_neighbour_are_named_and_the_later_one_serves(system):
    twins = np.repeat(ephemerides_of(station("esbc")[1], system)[:1], 2)
    twins["af0"][1] += 1e-6
    twins["transmitted"][1] += SECOND
    [found] = contradictions(twins, np.arange(2))
    assert "differ by 300 m, and no neighbouring one tells" in found.sentence(twins)
    assert choose_ephemerides(twins, twins["number"][:1], twins["toe"][:1]).tolist() == [1]


def test_with_no_neighbour_the_other_satellites_decide():
    observations, navigation = station("esbc")
    start = int(observations.times[0]) + 2 * HOUR
    part = observations.between(start, start + HOUR)
    clean = track_set(part, navigation, ANTENNAS["esbc"], "GPS:L3P")
    kepler = navigation.kepler.copy()
    number = clean.tracks["number"][0]
    kepler["af0"][(kepler["system"] == "G") & (kepler["number"] == number)] += 100e-9
    spoilt = track_set(part, replace(navigation, kepler=kepler), ANTENNAS["esbc"], "GPS:L3P")
    others = clean.tracks["number"] != number
    assert spoilt.tracks.tobytes() == clean.tracks[others].tobytes()
    assert spoilt.left_out[Reason.FAR_FROM_OTHERS] == np.count_nonzero(~others)
    assert f"G{number:02d} are left out: far from the other satellites" in spoilt.warnings[0]


def test_a_code_that_is_a_millisecond_long_gives_no_track(tmp_path):
    outcome, tracks = make(tmp_path, "ms_on_l2.obs", "gps.nav")
    clean = make(tmp_path, "gps.obs", "gps.nav")[1]
    assert len(at_0218(clean, 10)) == 1
    assert tracks.tobytes() == clean[clean["number"] != 10].tobytes()
    assert outcome.json["left_out"]["code off by whole milliseconds"] == np.count_nonzero(clean["number"] == 10)
    assert "G10" in outcome.stderr


@pytest.mark.parametrize(
    ("refsys_ns", "milliseconds", "far", "undecided"),
    [
        ([0, 3, 1e6 + 5, -2], [2], [2], []),
        ([0, 3, -2e6], [2], [2], []),
        ([0, 1e6 + 3], [0, 1], [], []),
        ([0, 2, 1e6, 1e6 + 1], [0, 1, 2, 3], [], []),
        ([0, 500], [], [], [0, 1]),
        ([0, 1, 2, 50], [], [], []),
        ([0, 1, 2, 90], [], [3], []),
        ([0, 400, -700, 900, 1500], [], [], []),
        ([7e6], [], [], []),
    ],
)
def test_an_epoch_judges_its_satellites(refsys_ns, milliseconds, far, undecided):
    tracks = blank_tracks(len(refsys_ns))
    tracks["system"], tracks["refsys"] = "G", np.array(refsys_ns) * 1e-9 + 0.3e-3
    found = disagreement(tracks, ionosphere_free=True)
    assert [np.flatnonzero(rows).tolist() for rows in found[1:]] == [milliseconds, far, undecided]


@pytest.mark.parametrize("east_north_up_m", [(0, 0, 8), (5, 0, 0), (-300, 400, 20)])
def test_a_position_error_is_recovered_from_a_real_day(east_north_up_m):
    position = ANTENNAS["esbc"] + np.array(east_north_up_m) @ local_frame(np.array(ANTENNAS["esbc"]))
    made = track_set(*station("esbc"), tuple(position), "GPS:L3P")
    error = wrong_position(made.tracks, ionosphere_free=True)
    assert -error.east_north_up_m == pytest.approx(east_north_up_m, abs=0.6)
    right = track_set(*station("esbc"), ANTENNAS["esbc"], "GPS:L3P").tracks["refsys"].mean()
    assert error.effect_s == pytest.approx(made.tracks["refsys"].mean() - right, abs=0.6 / SPEED_OF_LIGHT, rel=0.03)


def test_check_names_a_position_that_is_620_km_wrong(tmp_path):
    position = np.array(NYA1) + np.array([620e3, 0, -30e3]) @ local_frame(np.array(NYA1))
    outcome, _ = make(tmp_path, "gps.obs", "gps.nav", position.tolist())
    assert "the position is wrong" in outcome.stderr
    checked = refsys("cggtts", "check", tmp_path, "--json").json
    assert checked["days"][0]["position_error_m"] == pytest.approx(620e3, rel=0.1)
    assert "the position is wrong: the satellites put the antenna 6" in checked["problems"][0]
    refsys("cggtts", "check", tmp_path, "--strict", status=1)


@pytest.mark.parametrize("folder", ["gtr51", "nmia-openttp", "ugr-polarx5tr"])
def test_check_doubts_no_position_of_a_sound_laboratory(folder):
    days = refsys("cggtts", "check", real(f"cggtts/{folder}"), "--json").json["days"]
    assert {day["position_error_m"] for day in days} == {None}
