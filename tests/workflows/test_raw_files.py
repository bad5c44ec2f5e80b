"""Raw files wherever RINEX is taken, and daily RINEX from them."""

import numpy as np
import pytest

import refsys as api
from refsys.core.time import SECOND, from_calendar
from refsys.formats.rinex.navigation import read_navigation
from refsys.formats.rinex.observations import read_observations
from support.command import refsys
from support.geodetic import emulated_stream
from support.outside import real

M8 = "captures/ubx/m8_base_20181015_61min.ubx.gz"
STR1, STR2 = "rtcm3/STR1_msm7_20180714.rtcm3.gz", "rtcm3/STR2_msm4_20180714.rtcm3.gz"
GPS = {"sky": {"systems": "G"}}


def converted(capture, folder, *options):
    refsys("rinex", "convert", capture, "--out", folder, *options)
    return [sorted(folder.glob(pattern)) for pattern in ("*O.rnx", "*N.rnx")]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("G*")}


@pytest.fixture(scope="module")
def m8(tmp_path_factory):
    """The capture, its RINEX, and the tracks of that."""
    folder = tmp_path_factory.mktemp("m8")
    (observations,), (navigation,) = converted(real(M8), folder)
    refsys("cggtts", "make", observations, "--nav", navigation, "--out", folder / "tracks")
    return real(M8), observations, navigation, contents(folder / "tracks")


def test_tracks_from_a_real_capture_are_those_from_its_rinex(m8, tmp_path):
    capture, _, _, tracks = m8
    refsys("cggtts", "make", capture, "--out", tmp_path / "out")
    assert max(content.count(b"\n") for content in tracks.values()) > 30
    assert contents(tmp_path / "out") == tracks


def test_survey_and_the_api_take_a_capture_as_its_rinex(m8):
    capture, observations, navigation, _ = m8
    direct, through = (
        refsys("survey", *files, "--json").json for files in ([capture], [observations, "--nav", navigation])
    )
    assert direct == through
    ours, theirs = (api.read_observations(path, systems="G", kinds="CL") for path in (capture, observations))
    assert np.array_equal(ours.times, theirs.times)
    for code, column in theirs.systems["G"].values.items():
        assert np.array_equal(ours.systems["G"].values[code], column, equal_nan=True)
    assert "--nav" in refsys("survey", observations, status=2).stderr


def test_reprocess_takes_a_folder_of_captures(m8, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / m8[0].name).symlink_to(m8[0])
    refsys("reprocess", tmp_path / "in", "--out", tmp_path / "out", "--jobs", 1)
    lines = [
        [content.split(b"STTIME")[1] for _, content in sorted(made.items())]
        for made in (contents(tmp_path / "out"), m8[3])
    ]
    assert lines[0] == lines[1]


def test_a_pair_is_calibrated_from_captures_as_from_their_rinex_and_the_doubt_is_passed_on(tmp_path):
    captures = [tmp_path / "one.rtcm3", tmp_path / "two.rtcm3"]
    for path, delay_ns in zip(captures, (100, 130), strict=True):
        options = {"reference": "reference", "cable_delay_ns": delay_ns, "smoothing_s": delay_ns - 100}
        path.write_bytes(emulated_stream("rtcm", 2900, tables=GPS, signals=["G1C"], **options)[0])
    direct = refsys("calibrate", "pair", *captures, "--json")
    folders = [tmp_path / "a", tmp_path / "b"]
    for path, folder in zip(captures, folders, strict=True):
        converted(path, folder)
    assert direct.json["codes"] == refsys("calibrate", "pair", *folders, "--json").json["codes"]
    assert "two.rtcm3: This stream cannot carry time" in direct.stderr


def test_a_stream_with_no_ephemeris_says_so(tmp_path):
    (tmp_path / "bare").write_bytes(emulated_stream("rtcm", 20, tables=GPS, ephemerides=False)[0])
    assert (
        "no whole ephemeris; give a navigation file"
        in refsys("cggtts", "make", tmp_path / "bare", "--out", tmp_path, status=1).stderr
    )


@pytest.mark.parametrize(
    ("options", "doubt"),
    [
        ({"clock_removed": True}, "as a clock does that is steered or taken out"),
        ({"smoothing_s": 100}, "its code seems to be smoothed"),
        ({}, None),
        ({"reference": "reference", "cable_delay_ns": 60}, None),
    ],
)
def test_the_data_tell_what_the_flags_do_not(tmp_path, options, doubt):
    (tmp_path / "it").write_bytes(emulated_stream("rtcm", 90, tables=GPS, flags=False, msm=4, **options)[0])
    warnings = refsys("rinex", "convert", tmp_path / "it", "--out", tmp_path, "--json").json["warnings"]
    assert [doubt in sentence for sentence in warnings] == [True] * bool(doubt)
    assert (b"may not carry time" in next(tmp_path.glob("*O.rnx")).read_bytes()) == bool(doubt)


def test_the_data_of_real_receivers_are_judged_rightly():
    from refsys.timing.clock_content import removed_clock, smoothed_code

    smoothing, steered = (api.read_observations(real(name)) for name in ("captures/novatel/oemv_2009.gps", STR2))
    assert smoothed_code(smoothing)
    assert not smoothed_code(steered)
    assert removed_clock(steered, api.read_navigation(real(STR2)), steered.site.position, False)


def test_daily_files_have_standard_names_and_each_day_is_enough_by_itself(tmp_path):
    observations, navigation = converted(real(STR1), tmp_path, "--daily", "--interval", 30)
    assert [path.name for path in observations + navigation] == [
        f"STR100XXX_R_2018{day}0000_01D_{kind}.rnx" for kind in ("30S_MO", "MN") for day in (195, 196)
    ]
    before, after = map(read_observations, observations)
    midnight = from_calendar(2018, 7, 15)
    assert np.array_equal(before.times, midnight + 30 * SECOND * np.arange(-19, 0))
    assert np.array_equal(after.times, midnight + 30 * SECOND * np.arange(19))
    assert set(after.systems["G"].number) <= set(read_navigation(navigation[1]).kepler["number"])
