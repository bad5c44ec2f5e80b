import random
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from refsys.core.observations import HALF_CYCLE_UNRESOLVED, LOST_LOCK
from refsys.core.time import MILLISECOND, SECOND, WEEK, from_calendar
from refsys.drivers.receivers.layout import Layout
from refsys.drivers.receivers.ublox import layouts
from refsys.drivers.receivers.ublox.frames import UbxFramer, frame, messages
from refsys.drivers.receivers.ublox.layouts import Message
from refsys.formats.files import read_bytes
from refsys.timing.survey import receiver_clock, survey
from support.outside import real
from support.ubx import capture, decode, message, rawx, signal

START = 2300 * WEEK + 1000 * SECOND
SEEDED = settings(max_examples=25, derandomize=True, deadline=None, database=None)


def assert_same(one, other):
    for name in (field.name for field in fields(one) if field.name not in ("observations", "navigation")):
        assert getattr(one, name) == getattr(other, name), name
    np.testing.assert_equal(vars(one.navigation), vars(other.navigation))
    np.testing.assert_equal(one.observations.times, other.observations.times)
    tables = [{system: vars(table) for system, table in side.observations.systems.items()} for side in (one, other)]
    np.testing.assert_equal(*tables)


def seconds(output):
    return [(mark.second - START) // SECOND for mark in output.time_marks]


@pytest.mark.parametrize("layout", [item for item in vars(layouts).values() if isinstance(item, Layout)])
def test_construct_numpy_and_struct_read_a_layout_alike(layout):
    data = bytes(range(1, layout.size + 1))
    parsed, record = layout.definition.parse(data), np.frombuffer(data, layout.dtype)[0]
    for name, value in layout.unpack(data)._asdict().items():
        assert value == parsed[name] == record[name]


@pytest.mark.parametrize("name", ["f9p_japan_36s.ubx", "m8_base_20181004_61min.ubx.gz", "coldstart_timtp_10min.ubx.gz"])
def test_a_capture_gives_the_same_records_however_it_is_split(name):
    data = capture(name)[:200_000]
    whole = decode(data)
    assert len(whole.observations)
    for chunk in (997, 4096, 70_001):
        assert_same(whole, decode(data, chunk))


@pytest.mark.parametrize("seed", range(4))
def test_spoilt_pages_give_the_same_records_in_bulk_as_one_by_one(seed):
    """Their checksums are right, so the damage reaches both ways of unpacking."""
    chance, frames = random.Random(seed), []
    name = "f9t_l2_5min.ubx.gz" if seed % 2 else "m8_base_20181015_61min.ubx.gz"
    for number, payload in messages(UbxFramer().feed(capture(name)[:600_000])):
        spoilt = bytearray(payload)
        if number == Message.RXM_SFRBX and chance.random() < 0.1:
            spoilt[chance.randrange(20)] = chance.randrange(256)
        frames.append(frame(number, bytes(spoilt)))
    assert len(frames) > 1000
    assert_same(decode(data := b"".join(frames)), decode(data, 4096))


def test_a_false_header_swallows_nothing_at_any_chunk_size():
    sentence = b"$GPTXT,01,01,02,ANTSTATUS=OK*3B\r\n"
    epochs = [rawx(START + i * SECOND, signal()) for i in range(3)]
    data = b"\xb5\x62\x01\x07\xff\xff" + epochs[0] + sentence + b"\xb5\x62\x02\x15\x00\x10" + epochs[1] + epochs[2]
    for chunk in range(1, len(data) + 1):
        output = decode(data, chunk)
        assert (output.frames, output.skipped_bytes, seconds(output)) == (3, 12 + len(sentence), [0, 1, 2])
        assert [data[mark.start : mark.end] for mark in output.time_marks] == epochs


@SEEDED
@given(st.integers(0, 2**32), st.integers(20, 500))
def test_nonsense_in_valid_frames_never_raises_and_does_not_depend_on_the_split(seed, chunk):
    random = np.random.default_rng(seed)
    sizes = (0, 4, 16, 20, 24, 40, 42, 48, 52, 60, 92)
    parts = [frame(number, random.bytes(random.choice(sizes))) for number in [*Message] * 3]
    parts += [rawx(START + i * SECOND, signal(), random.bytes(32)) for i in range(5)]
    parts += [frame(Message.RXM_SFRBX, bytes([gnss_id % 8, 3, 0, 7]) + random.bytes(44)) for gnss_id in range(40)]
    data = b"".join(parts[index] for index in random.permutation(len(parts)))
    whole = decode(data)
    assert len(whole.observations)
    assert_same(whole, decode(data, chunk))


def test_a_cut_or_repeated_epoch_leaves_times_rising_and_each_satellite_once():
    epochs = [rawx(START + i * SECOND, signal(), signal(), signal(sv_id=2)) for i in range(4)]
    miscounted = rawx(START + 4 * SECOND, signal(), blocks=2)
    observations = decode(epochs[0] + epochs[1][:-20] + epochs[2] * 2 + epochs[0] + epochs[3] + miscounted).observations
    assert ((observations.times - START) // SECOND).tolist() == [0, 2, 3]
    assert observations.systems["G"].number.tolist() == [1, 2] * 3
    assert "go back" in observations.warnings[0]


def test_one_stray_tag_costs_one_epoch_and_a_true_gap_none():
    data = b"".join(rawx(START + tag_s * SECOND, signal()) for tag_s in (0, 1, 90_000, 2, 3, 500, 501, 900))
    for chunk in (None, 10):
        assert ((decode(data, chunk).observations.times - START) // SECOND).tolist() == [0, 1, 2, 3, 500, 501, 900]


def test_a_week_count_that_rolls_over_in_mid_stream_is_followed():
    output = decode(rawx(START, signal()) + rawx(START + SECOND - 1024 * WEEK, signal()))
    assert output.observations.times.tolist() == [START, START + SECOND]


def test_an_unknown_glonass_slot_is_skipped_and_channel_0_is_a_channel():
    glonass = [signal(gnss_id=6, sv_id=slot, freq_id=channel + 7) for slot, channel in ((255, 3), (4, 0), (10, -7))]
    moved = signal(gnss_id=6, sv_id=4, freq_id=8)
    observations = decode(rawx(START, *glonass) + rawx(START + SECOND, moved)).observations
    assert observations.systems["R"].number.tolist() == [4, 10, 4]
    assert observations.glonass_channels == {4: 0, 10: -7}
    assert "R04 is reported on channels 0 and 1" in observations.warnings[0]


def test_flags_blank_what_is_invalid_and_mark_each_possible_slip():
    history = [(9000, 7), (10_000, 7), (0, 1), (900, 3), (1900, 7), (2900, 15), (3900, 14)]
    epochs = [rawx(START + i * SECOND, signal(lock_ms=lock, tracking=bits)) for i, (lock, bits) in enumerate(history)]
    table = decode(b"".join(epochs)).observations.systems["G"]
    assert np.flatnonzero(np.isnan(table.values["L1C"])).tolist() == [2]
    assert np.flatnonzero(np.isnan(table.values["C1C"])).tolist() == [6]
    assert table.loss_of_lock["L1C"].tolist() == [0, 0, 0, LOST_LOCK | HALF_CYCLE_UNRESOLVED, 0, LOST_LOCK, 0]


def test_time_runs_on_through_a_week_end_that_no_message_with_a_week_sees():
    times = [2301 * WEEK + i * SECOND for i in range(-2, 9)]
    data = b""
    for index, time in enumerate(times):
        tow_ms = time % WEEK // MILLISECOND
        data += message("NAV_CLOCK", tow_ms=tow_ms)
        data += b"" if index % 5 else message("NAV_TIMEGPS", tow_ms=tow_ms, week=time // WEEK, valid=7)
    assert [mark.second for mark in decode(data).time_marks] == times


def test_placeholder_times_give_no_epoch_and_no_mark():
    data = rawx(36 * SECOND, signal()) + message("NAV_TIMEUTC", year=1980, month=1, day=6)
    data += message("NAV_TIMEGPS", week=1867) + message("NAV_CLOCK", time_accuracy_ns=0xFFFFFFFF) + message("TIM_TP")
    output = decode(data, reference=START)
    assert (len(output.observations), output.time_marks, output.pulse_corrections) == (0, [], [])
    assert [(status.time, status.time_valid) for status in output.statuses] == [(None, False)] * 2


def test_a_reference_mends_a_rolled_over_week_but_not_an_old_capture():
    assert seconds(decode(rawx(START - 1024 * WEEK, signal()), reference=START)) == [0]
    for year in (2026, 2036, 2046):
        assert seconds(decode(rawx(START, signal()), reference=from_calendar(year, 12, 1))) == [0]


@pytest.mark.parametrize(
    ("label", "base"),
    [
        (START + SECOND, {}),
        (START - 15 * SECOND, {"flags": 1}),  # UTC by the receiver's wrong count, 16 s
        (START - 13 * SECOND - 1356 * WEEK, {"reference": 2}),
        (START + SECOND - 1024 * WEEK, {"reference": 3}),
    ],
)
def test_a_pulse_correction_names_its_gps_second_in_every_time_base(label, base):
    pulse = message("TIM_TP", week=label // WEEK, tow_ms=label % WEEK // MILLISECOND, q_err_ps=-2500, **base)
    (correction,) = decode(rawx(START, signal(), leap_s=16, status=0) + pulse, measurements=False).pulse_corrections
    assert correction == (START + SECOND, pytest.approx(-2.5e-9))


def test_pulses_on_utc_keep_their_seconds_through_a_leap():
    midnight, data = from_calendar(2017, 1, 1), b""
    for second, (label_s, leap_s) in enumerate([(-1, 17), (0, 17), (0, 17), (1, 18)], 15):
        week, tow = divmod(midnight + label_s * SECOND, WEEK)
        data += rawx(midnight + second * SECOND, signal(), leap_s=leap_s)
        data += message("TIM_TP", week=week, tow_ms=tow // MILLISECOND, flags=3)
    assert [(pulse.second - midnight) // SECOND for pulse in decode(data).pulse_corrections] == [16, 17, 18, 19]


def test_a_real_m8t_names_each_pulse_once_and_in_advance():
    output = decode(capture("m8t_timtp.log"), measurements=False)
    pulses = [pulse.second for pulse in output.pulse_corrections]
    assert pulses == [output.time_marks[0].second + i * SECOND for i in range(1, 153)]
    assert [offset[1:] for offset in output.utc_offsets] == [(18, "broadcast")]


def test_the_clock_solution_is_the_whole_offset_that_real_ranges_hold():
    output = decode(capture("coldstart_timtp_10min.ubx.gz"))
    observations, navigation = output.observations, output.navigation
    solved = receiver_clock(observations, navigation, survey(observations, navigation).position)
    rows = np.searchsorted(observations.times, [solution.time for solution in output.clock_solutions])
    difference = solved[rows] - [solution.offset_s for solution in output.clock_solutions]
    assert np.nanmedian(solved) < -3e-3
    assert abs(np.nanmedian(difference)) < 100e-9


def test_the_clock_solution_stays_continuous_where_a_real_receiver_moves_its_epoch():
    solutions = decode(capture("f9p_hpg111_week2048_11min.log"), measurements=False).clock_solutions
    assert {solution.time % SECOND // MILLISECOND for solution in solutions} == {998, 999}
    assert np.abs(np.diff([solution.offset_s for solution in solutions])).max() < 1e-6


def test_sbas_messages_of_a_lea_4t_are_rtklibs():

    lines = read_bytes(real("captures/reference/ubx/lea4t_2008_4min.convbin.sbs.gz"), []).decode().splitlines()
    messages = decode(capture("lea4t_2008_4min.ubx")).sbas_messages
    ours = {(sbas.number + 100, int.from_bytes(sbas.bits) >> 30) for sbas in messages}
    assert {(int(line.split()[2]), int(line.split()[-1], 16) >> 6) for line in lines} <= ours
    # The preamble 0x53 starts at a multiple of 3 s, and a message lasts one.
    assert {sbas.time // SECOND % 3 for sbas in messages if sbas.bits[0] == 0x53} == {1}
