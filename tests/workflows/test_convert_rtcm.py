"""Real RTCM captures against RTKLIB."""

import subprocess

import numpy as np
import pytest

from refsys.core.time import SECOND, from_calendar
from refsys.drivers.receivers.rtcm.frames import RtcmFramer
from refsys.formats.files import read_bytes
from refsys.formats.rinex.navigation import read_navigation
from refsys.formats.rinex.observations import read_observations
from support.command import refsys
from support.geodetic import unequal_fields
from support.outside import peer, real
from support.rtcm import largest_difference

GMSD, STR1, STR2 = "GMSD7_20121014", "STR1_msm7_20180714", "STR2_msm4_20180714"


def capture(name):
    return read_bytes(real(f"rtcm3/{name}.rtcm3.gz"), [])


def frames_of(data):
    return [
        (int.from_bytes(data[start + 3 : start + 5]) >> 4, data[start:end])
        for start, end in RtcmFramer().feed(data).spans
    ]


def convert(source, folder, *options, **expected):
    outcome = refsys("rinex", "convert", source, "--out", folder, "--json", *options, **expected)
    return outcome, *(next(folder.glob(pattern), None) for pattern in ("*O.rnx", "*N.rnx"))


@pytest.fixture(scope="module", params=[GMSD, STR1, STR2])
def converted(request, tmp_path_factory):
    return request.param, *convert(real(f"rtcm3/{request.param}.rtcm3.gz"), tmp_path_factory.mktemp("rtcm"))


def test_every_observation_of_rtklib_is_ours_to_the_last_digit(converted):
    name, _, observations, _ = converted
    ours, theirs = read_observations(observations), read_observations(real(f"rtcm3/reference/{name}.convbin.obs.gz"))
    assert largest_difference(ours, theirs) == 0
    assert ours.glonass_channels == theirs.glonass_channels
    for field in ("receiver_type", "receiver_serial", "receiver_firmware", "antenna_type", "antenna_offset"):
        assert getattr(ours.site, field) == getattr(theirs.site, field)
    if theirs.site.position:  # RTKLIB gives the antenna's reference point, where RINEX asks for the marker
        height = np.linalg.norm(theirs.site.position) - np.linalg.norm(ours.site.position)
        assert height == pytest.approx(ours.site.antenna_offset[0], abs=1e-4)


def test_every_ephemeris_of_rtklib_is_ours(converted):
    name, _, _, navigation = converted
    theirs = read_navigation(real(f"rtcm3/reference/{name}.convbin.nav.gz"))
    assert len(theirs) > 30
    assert unequal_fields(read_navigation(navigation), theirs) == set()


def test_what_is_wrong_with_each_stream_is_said_and_nothing_else(converted):
    name, outcome, observations, _ = converted
    expected = {
        GMSD: ["BeiDou messages are dated +14 s", "257 measurements of QZSS signal 6", "may not carry time"],
        STR1: [],
        STR2: ["cannot carry time: its flags say that the receiver's clock is steered"],
    }[name]
    assert len(outcome.json["warnings"]) == len(expected)
    assert all(part in sentence for part, sentence in zip(expected, outcome.json["warnings"], strict=True))
    assert (b"cannot carry time" in observations.read_bytes()[:5000]) == (name == STR2)


def test_1004_and_1012_are_rtklibs_to_the_last_digit(tmp_path):
    legacy = [frame for kind, frame in frames_of(capture("switch_legacy_msm"))[:380] if kind in (1004, 1012)]
    (tmp_path / "old.rtcm3").write_bytes(b"".join(legacy))
    command = [peer("convbin"), "-r", "rtcm3", "-tr", "2018/05/23", "13:00:00", "-os", "-v", "3.04", "old.rtcm3"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert "--date" in convert(tmp_path / "old.rtcm3", tmp_path / "undated", status=1)[0].stderr
    ours = read_observations(convert(tmp_path / "old.rtcm3", tmp_path / "out", "--date", "2018-05-21")[1])
    theirs = read_observations(tmp_path / "old.obs")
    assert len(theirs) > 130
    assert set(theirs.systems) == {"G", "R"}
    assert largest_difference(ours, theirs) == 0


def test_the_streams_own_date_outranks_the_one_given_and_files_may_be_weeks_apart(tmp_path):
    (tmp_path / "raw").mkdir()
    (tmp_path / "raw" / "a").write_bytes(capture(STR1)[:40_000])
    (tmp_path / "raw" / "b").write_bytes(capture("switch_legacy_msm")[:120_000])
    outcome, observations, _ = convert(tmp_path / "raw", tmp_path / "out", "--date", "2019-01-01")
    times = read_observations(observations).times
    assert outcome.json["first"] == "2018-05-23T13:46:59"
    assert times[np.diff(times).argmax() + 1] == from_calendar(2018, 7, 14, 23, 50, 18)
    assert "not of the date given" in outcome.stderr


def test_glonass_phase_of_msm4_is_kept_from_the_start_or_else_counted(tmp_path):
    frames = frames_of(capture(STR2))[:400]
    early, late = ([frame for kind, frame in frames if (kind == 1020) == wanted] for wanted in (False, True))
    (tmp_path / "late").write_bytes(b"".join(early + late))
    (tmp_path / "never").write_bytes(b"".join(early))
    observations = read_observations(convert(tmp_path / "late", tmp_path / "a")[1])
    assert np.isfinite(observations.systems["R"].values["L1C"][:5]).all()
    assert set(np.diff(observations.times)) == {SECOND}
    assert (
        "GLONASS phases whose channel no message 1020 had given"
        in convert(tmp_path / "never", tmp_path / "b")[0].stderr
    )


def test_the_makers_own_protocol_is_read_where_rtcm_shares_the_port(tmp_path):
    own = read_bytes(real("captures/ubx/f9p_japan_36s.ubx"), [])
    others = b"".join(frame for kind, frame in frames_of(capture(STR1))[:4000] if kind > 1200 or kind < 1020)
    (tmp_path / "both").write_bytes(own[:3000] + others[:50_000] + own)
    assert convert(tmp_path / "both", tmp_path / "a")[0].json["first"].startswith("2023")
    (tmp_path / "status").write_bytes(
        read_bytes(real("captures/ubx/m8t_timtp.log"), [])[:9000] + capture(STR1)[:40_000]
    )
    assert convert(tmp_path / "status", tmp_path / "b")[0].json["first"].startswith("2018-07-14")
