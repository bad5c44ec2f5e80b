"""The RTCM decoder and driver, and the emulator before independent readers."""

import io
import random
import subprocess

import numpy as np
import pytest

from refsys.core.errors import WrongInstrumentError
from refsys.core.time import DAY, SECOND, WEEK, from_calendar
from refsys.drivers.receivers.rtcm import layouts
from refsys.drivers.receivers.rtcm.driver import Rtcm
from refsys.drivers.receivers.rtcm.frames import RtcmFramer, frame
from refsys.drivers.roles import ReceiverSettings
from refsys.drivers.transports.addresses import open_transport
from refsys.formats.files import read_bytes
from refsys.formats.rinex.navigation import read_navigation
from refsys.formats.rinex.observations import read_observations
from refsys.gnss.messages.checks import crc24q
from support.emulated import connected, simulation
from support.geodetic import decode, emulated_stream, unequal_fields
from support.outside import peer, peer_module, real
from support.rtcm import largest_difference

START = from_calendar(2018, 7, 14, 23, 50, 18)
ALL_SYSTEMS = ["G1C", "G1W", "G2W", "G2L", "G5Q", "G1L", "R1C", "R2P", "E1C", "E5Q", "C2I", "J1C", "I5A", "S1C"]


def messages(name="STR1_msm7_20180714", size=60_000):
    data = read_bytes(real(f"rtcm3/{name}.rtcm3.gz"), [])[:size]
    return [data[start + 3 : end - 3] for start, end in RtcmFramer().feed(data).spans]


def kind(message):
    return int.from_bytes(message[:2]) >> 4


def with_time(message, count):
    return message[:3] + (count << 2 | message[6] & 3).to_bytes(4) + message[7:]


def stream(contents):
    return b"".join(map(frame, contents))


def test_frames_of_every_length_are_found_among_false_headers_and_no_damaged_one():
    chance = random.Random(1)
    sound = [frame(chance.randbytes(size)) for size in (0, 1, 1023, *range(2, 1023, 37))]
    assert not any(crc24q(int.from_bytes(one)) for one in sound)
    data = b"".join(b"\xd3\x03" * 9 + one + one[:-1] + bytes([one[-1] ^ 1]) for one in sound) + bytes(1100)
    assert [data[start:end] for start, end in RtcmFramer().feed(data).spans] == sound


@pytest.mark.parametrize(("name", "reference"), [("STR2_msm4_20180714", START), ("GMSD7_20121014", None)])
def test_the_result_does_not_depend_on_the_split(name, reference):
    data = stream(messages(name, 40_000))
    whole, split = decode("rtcm", data, reference), decode("rtcm", data, reference, range(0, len(data), 701))
    assert len(whole.observations) > 20
    assert (whole.time_marks, whole.statuses, whole.left_out) == (split.time_marks, split.statuses, split.left_out)
    assert largest_difference(split.observations, whole.observations) == 0
    live = decode("rtcm", data, reference, measurements=False).time_marks  # which waits for the stream's own date
    assert live[-20:] == whole.time_marks[-20:]
    assert set(np.diff([mark.second for mark in whole.time_marks])) == {SECOND}


@pytest.mark.parametrize("place", [0, 27, -1])
@pytest.mark.parametrize(("count", "cause"), [(100_000_000, "out of sequence"), (900_000_000, "impossible time")])
def test_a_wrong_time_costs_only_its_message(count, cause, place):
    contents = messages()
    index = [i for i, message in enumerate(contents) if kind(message) in (1077, 1097)][place]
    spoilt = decode(
        "rtcm", stream([*contents[:index], with_time(contents[index], count), *contents[index + 1 :]]), START
    )
    without = decode("rtcm", stream(contents[:index] + contents[index + 1 :]), START)
    assert np.array_equal(spoilt.observations.times, without.observations.times)
    assert largest_difference(spoilt.observations, without.observations) == 0
    assert [(cause in what, number) for what, number in spoilt.left_out.items()] == [(True, 1)]


def test_epochs_are_whole_whatever_the_flag_for_more_says_and_the_finest_form_is_kept():
    contents = messages()
    last = [m[:6] + bytes([m[6] & ~2]) + m[7:] if 1070 < kind(m) < 1140 else m for m in contents]
    coarse = [m for m in messages("STR2_msm4_20180714") if kind(m) == 1074]
    doubled = []
    for message in last:
        doubled += [message, *(other for other in coarse if kind(message) == 1127 and other[3:6] == doubled[-4][3:6])]
    assert len(doubled) > len(last) + 10
    ours, plain = (decode("rtcm", stream(given), START).observations for given in (doubled, contents))
    assert largest_difference(ours, plain) == 0
    assert ours.systems["G"].values.keys() == plain.systems["G"].values.keys()


def test_a_wrong_reference_is_overruled_by_the_stream_and_that_is_said():
    output = decode("rtcm", stream(messages()), START - 3 * WEEK)
    assert output.time_marks[-1].second - START < 60 * SECOND
    assert output.time_marks[-1].second > START
    assert any("gives its date as 2018-07-14" in sentence for sentence in output.observations.warnings)


def test_a_live_stream_names_no_second_until_it_has_given_its_date_or_three_minutes_have_passed():
    wrong = decode("rtcm", stream(messages()), START - 3 * WEEK, measurements=False)
    assert START <= wrong.time_marks[0].second < START + 5 * SECOND
    undated = [m for m in messages(size=450_000) if kind(m) == 1077]
    assert decode("rtcm", stream(undated), START, measurements=False).time_marks[0].second == START + 180 * SECOND


def test_a_week_of_ten_bits_dates_a_stream_only_if_the_era_is_certain():
    contents = [m for m in messages("GMSD7_20121014") if kind(m) != 1020]
    assert decode("rtcm", stream(contents)).time_marks[0].second == from_calendar(2012, 10, 13, 23, 59, 45)
    recent, _ = emulated_stream("rtcm", 5, signals=["G1C"])
    recent = [recent[a + 3 : b - 3] for a, b in RtcmFramer().feed(recent).spans]
    undated = decode("rtcm", stream(m for m in recent if kind(m) != 1013))
    assert not undated.time_marks
    assert undated.left_out["messages that came before the stream gave its date"] >= 4


def test_ephemerides_sent_only_at_the_start_date_the_stream_and_a_stale_one_does_not():
    contents = messages()
    galileo = next(m for m in contents if kind(m) == 1045)
    layout = layouts.EPHEMERIDES[1045].layout
    values = layout.unpack(galileo)
    stale = layout.pack(values | {"week": values["week"] - 9, "number": 36, "toe": 300_000}).to_bytes(layout.size // 8)
    observed = [m for m in contents if 1070 < kind(m) < 1140]
    assert decode("rtcm", stream([stale, galileo, *observed])).observations.times[0] == START


def test_a_phase_that_rolls_over_in_1004_goes_on():
    form = layouts.LEGACY[1004]
    wavelength = layouts.LIGHT_MILLISECOND / 1575420

    def message(second, lead_cycles):
        head = form.header.pack({"type": 1004, "time": START % WEEK // 10**6 + 1000 * second, "count": 1})
        record = {"number": 5, "whole": 70, "phase": lead_cycles * wavelength, "lock": 127}
        size = form.header.size + form.satellite.size
        return ((head << form.satellite.size | form.satellite.pack(record)) << -size % 8).to_bytes((size + 7) // 8)

    data = stream(message(second, lead) for second, lead in enumerate((748, 749, -750, -749, -748)))
    phase = decode("rtcm", data, START, range(0, len(data), 30)).observations.systems["G"].values["L1C"]
    assert np.diff(phase) == pytest.approx(1, abs=0.01)


def test_the_layouts_read_as_construct_reads_them():
    construct = peer_module("construct")
    message = next(m for m in messages() if kind(m) == 1019)
    layout = layouts.EPHEMERIDES[1019].layout
    counts = construct.Bitwise(layout.definition).parse(message)
    assert layout.unpack(message) == {name: counts[name] * field.scale for name, field in layout.fields.items()}


@pytest.mark.parametrize("level", [4, 5, 6, 7])
def test_pyrtcm_reads_all_that_the_emulator_sends(level):
    pyrtcm = peer_module("pyrtcm")
    data, _ = emulated_stream("rtcm", 2, msm=level, signals=ALL_SYSTEMS)
    read = list(pyrtcm.RTCMReader(io.BytesIO(data), quitonerror=pyrtcm.ERR_RAISE))
    assert b"".join(raw for raw, _ in read) == data
    kinds = {int(message.identity) for _, message in read}
    assert kinds >= {1006, 1013, 1033, 1019, 1020, 1042, 1045, 1046, *(level + n for n in (1070, 1080, 1090, 1120))}


@pytest.mark.parametrize("level", [4, 7])
def test_rtklib_reads_the_emulator_as_we_do_across_the_end_of_a_week(level, tmp_path):
    data, _ = emulated_stream(
        "rtcm", 30, tables={"start": "2026-01-17T23:59:30"}, msm=level, signals=ALL_SYSTEMS[:4] + ALL_SYSTEMS[6:12]
    )
    (tmp_path / "it.rtcm3").write_bytes(data)
    command = [peer("convbin"), "-tr", "2026/01/17", "23:59:00", "-od", "-os", "-f", "5", "-v", "3.04", "it.rtcm3"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    ours, theirs = decode("rtcm", data, from_calendar(2026, 1, 17) + DAY), read_observations(tmp_path / "it.obs")
    assert len(theirs) >= 29
    assert largest_difference(ours.observations, theirs) < 0.00051
    assert unequal_fields(ours.navigation, read_navigation(tmp_path / "it.nav")) <= {("J", "fit_interval")}


@pytest.mark.parametrize(
    ("options", "external", "cause"),
    [
        ({"clock_removed": True}, False, "clock is steered"),
        ({"smoothing_s": 100}, False, "smoothed with the carrier over 1 to 2 min"),
        ({}, True, "does not run on the external clock"),
        ({"reference": "reference"}, True, None),
    ],
)
def test_the_driver_says_what_the_flags_forbid(options, external, cause):
    with simulation(instruments={"it": {"model": "rtcm", **options}}) as host, connected(host, "it") as driver:
        assert driver.identify().model == "REFSYS EMULATOR"
        refused = driver.configure(ReceiverSettings(external_clock=external)).refused + driver.leeway.doubts
    assert [cause in sentence for sentence in refused] == [True] * bool(cause)


def test_another_protocol_is_named_as_such():
    with (
        simulation(instruments={"it": {"model": "zed-f9t", "streaming": True}}) as host,
        open_transport(host.bench.address("it"), host=host) as transport,
        pytest.raises(WrongInstrumentError, match="not RTCM 3"),
    ):
        Rtcm(transport).identify()
