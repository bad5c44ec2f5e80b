import functools
import gzip
import random
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from refsys.core.navigation import LeapAnnouncement
from refsys.core.time import SECOND, WEEK, from_calendar
from refsys.drivers.receivers.javad import layouts as greis
from refsys.drivers.receivers.javad.frames import GreisFramer, message
from refsys.drivers.receivers.novatel import layouts as oem
from refsys.drivers.receivers.novatel.frames import OemFramer, frame
from refsys.drivers.receivers.novatel.layouts import Log
from support.geodetic import MODELS, decode, emulated_stream
from support.outside import real

CAPTURES = {"oem7": "captures/novatel/oemv_2009.gps", "javad": "captures/greis/javad_2011.jps"}
TIME = {"time_status": oem.FINESTEERING, "week": 2400, "ms": 5000}
TRACKED = oem.PHASE_LOCKED | oem.CODE_LOCKED | oem.PARITY_KNOWN


@functools.cache
def sample(model, source):
    return emulated_stream(model, 4)[0] if source == "emulated" else real(CAPTURES[model]).read_bytes()[:45_000]


def contents(output):
    observations, navigation = output.observations, output.navigation
    tables = {
        system: (table.epoch.tolist(), table.number.tolist(),
                 {c: v.tobytes() for c, v in table.loss_of_lock.items() if v.any()},
                 {c: np.nan_to_num(v).tobytes() for c, v in table.values.items() if not np.isnan(v).all()})
        for system, table in observations.systems.items()
    }  # fmt: skip
    lists = {name: value for name, value in vars(output).items() if isinstance(value, list | int)}
    ephemerides = navigation.kepler.tobytes(), navigation.state_vectors.tobytes()
    return observations.times.tolist(), tables, lists, ephemerides, navigation.ionosphere, navigation.time_offsets


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("source", ["emulated", "real"])
@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 2**32), wounds=st.integers(0, 6))
def test_the_records_do_not_depend_on_how_sound_or_damaged_bytes_are_split(model, source, seed, wounds):
    data, dice = bytearray(sample(model, source)), random.Random(seed)
    cuts = [dice.randrange(len(data) - 2000) for _ in range(25)]
    for at in cuts[:wounds]:
        data[at : at + dice.randrange(200)] = dice.randbytes(dice.randrange(20))
    cuts += [at + step for at in cuts[:2] for step in range(1, 12)]
    whole = decode(model, bytes(data))
    assert whole.frames > 10
    assert contents(decode(model, bytes(data), cuts=cuts)) == contents(whole)


@pytest.mark.parametrize("model", MODELS)
def test_following_a_live_stream_gives_the_same_times(model):
    full, light = (decode(model, sample(model, "emulated"), measurements=wanted) for wanted in (True, False))
    assert len(light.pulse_corrections) == len(light.clock_solutions) == len(light.time_marks) == 4
    assert (light.time_marks, light.statuses) == (full.time_marks, full.statuses)
    assert not len(light.observations)


@pytest.mark.parametrize("model", MODELS)
def test_messages_of_any_content_with_a_sound_checksum_raise_nothing(model):
    dice, data = random.Random(1), sample(model, "emulated")

    def spoiled(body):
        kept = bytearray(body[: dice.choice([None, None, None, dice.randrange(len(body) + 1)])])
        for _ in range(3 * bool(kept) * (dice.random() < 0.5)):
            at = dice.randrange(len(kept))
            kept[at : at + 8] = dice.choice([b"\xff" * 8, bytes(8), dice.randbytes(8)])[: len(kept) - at]
        return bytes(kept)

    if model == "oem7":
        logs = [
            (oem.HEADER.unpack(data, start), data[start + 28 : end - 4]) for start, end in OemFramer().feed(data).spans
        ]
        streams = [[frame(h.log, spoiled(body), **TIME | {"ms": h.ms}) for h, body in logs] for _ in range(12)]
        streams.append([frame(log, dice.randbytes(230), **TIME) for log in Log for _ in range(20)])
    else:
        sent = GreisFramer().feed(data)
        streams = [[data[:10], *(message(one.name, spoiled(one.body)) for one in sent)] for _ in range(12)]
    assert [decode(model, b"".join(stream)).frames for stream in streams] == list(map(len, streams))


def test_text_and_other_protocols_are_not_taken_for_greis():
    names = ("captures/ubx/f9p_japan_36s.ubx", CAPTURES["oem7"], "captures/reference/novatel/oem_parsing.asc")
    others = [real(name).read_bytes() for name in names]
    others.append(gzip.decompress(real("captures/reference/greis/javad_2011.convbin.obs.gz").read_bytes()))
    assert [decode("javad", data).frames for data in others] == [0] * 4


def test_sbas_messages_are_those_of_rtklib_with_their_crc_restored():
    lines = (
        gzip.decompress(real("captures/reference/novatel/oemv_2009.convbin.sbs.gz").read_bytes()).decode().splitlines()
    )
    ours = decode("oem7", real(CAPTURES["oem7"]).read_bytes()).sbas_messages
    theirs = [
        (int(week) * WEEK + (int(start) + 1) * SECOND, int(prn) - 100, int(bits, 16) >> 6)
        for week, start, prn, _, _, bits in map(str.split, lines)
    ]
    assert [(one.time, one.number, int.from_bytes(one.bits) >> 30) for one in ours] == theirs


def test_gpsephem_holds_what_the_receivers_own_text_says():
    kepler = decode("oem7", real("captures/novatel/oem_once_each.gps").read_bytes()).navigation.kepler
    text = real("captures/reference/novatel/oem_once_each.asc").read_text("latin-1")
    rows = [line.partition(";")[2].split(",") for line in text.splitlines() if line.startswith("#GPSEPHEMA")]
    assert len(rows) == 38
    for row in rows:
        (ours,) = kepler[kepler["number"] == int(row[0])]
        assert ours["toe"] == int(row[6]) * WEEK + round(float(row[7])) * SECOND
        found = [ours["sqrt_a"] ** 2, *ours[["delta_n", "m0", "e", "omega", "omega_dot", "tgd", "af0", "af1"]].item()]
        assert found == pytest.approx([float(row[n]) for n in (8, 9, 10, 11, 12, 22, 25, 26, 27)], rel=1e-5, abs=0)


def test_javads_clock_offset_has_the_sign_and_size_that_its_ranges_hold():
    from refsys.workflows.station.products.day import receiver_clock

    output = decode("javad", real(CAPTURES["javad"]).read_bytes())
    solved = receiver_clock(output.observations, output.navigation, (-3_961_905.4, 3_348_972.7, 3_698_228.0))
    assert [one.offset_s for one in output.clock_solutions] == pytest.approx(solved[:129], abs=60e-9)
    assert not output.clock_jumps
    assert output.utc_offsets[0][1:] == (15, "broadcast")


def ranges(*blocks, **header):
    body = len(blocks).to_bytes(4, "little") + b"".join(oem.RANGE_BLOCK.pack(**block) for block in blocks)
    return frame(Log.RANGE, body, **TIME | header)


def test_novatels_placeholders_and_unlocked_values_are_gaps():
    good = {"prn": 5, "range_m": 2.1e7, "adr_cycles": -1.1e8, "lock_s": 100.0, "tracking": TRACKED}
    blocks = [good | {"prn": 6, "tracking": oem.CODE_LOCKED}, good | {"prn": 7, "tracking": TRACKED ^ oem.CODE_LOCKED}]
    data = ranges(good, time_status=oem.UNKNOWN, week=0) + ranges(good, time_status=60, week=1024)
    data += ranges(good | {"prn": 9}, kind=1) + ranges(good, *blocks)
    data += frame(Log.TIME, oem.TIME.pack(clock_status=oem.CLOCK_INVALID), **TIME)
    output = decode("oem7", data)
    gps = output.observations.systems["G"]
    assert [mark.second for mark in output.time_marks] == [2400 * WEEK + 5 * SECOND]
    assert gps.number.tolist() == [5, 6, 7]
    assert np.array_equal(
        [gps.values["C1C"], gps.values["L1C"]], [[2.1e7, 2.1e7, np.nan], [1.1e8, np.nan, 1.1e8]], True
    )
    assert output.clock_solutions == output.pulse_corrections == output.utc_offsets == []


def epoch(second, date=(2026, 1, 15), base=0, **bodies):
    time = struct.pack("<I", second * 1000)
    head = {"~~": time, "RD": greis.DATE.pack(year=date[0], month=date[1], day=date[2], base=base)}
    return [message(name.encode(), body) for name, body in (head | bodies | {"::": time}).items()]


def test_javads_placeholders_and_absent_values_are_gaps():
    data = epoch(3, (1980, 1, 6), SI=b"", SS=b"\0")
    data += epoch(10, SI=b"\5\6\7", rc=struct.pack("<3i", 0, 2**31 - 1, 5),
                  PC=struct.pack("<3d", 1e8, 1e8, np.nan),
                  DC=struct.pack("<3i", 10_000, 0, 2**31 - 1),
                  CE=b"\xa0\xa0\xff", TO=struct.pack("<d", np.nan))  # fmt: skip
    output = decode("javad", b"".join(data))
    values = output.observations.systems["G"].values
    assert [mark.second for mark in output.time_marks] == [from_calendar(2026, 1, 15, 0, 0, 10)]
    assert [np.flatnonzero(np.isnan(values[kind + "1C"])).tolist() for kind in "CLDS"] == [[1], [2], [2], [2]]
    assert (values["D1C"][0], values["S1C"][0], output.clock_solutions) == (-1.0, 40.0, [])


def test_javads_sawtooth_allows_for_the_smoothed_clock_even_across_a_millisecond_step():
    def correction_ns(sawtooth_ns, smoothed_s):
        bodies = {
            "TO": struct.pack("<d", 4e-4),
            "ZA": struct.pack("<f", sawtooth_ns),
            "YA": struct.pack("<dB", smoothed_s, 0),
        }
        output = decode("javad", b"".join(epoch(10, SS=b"\1", **bodies)))
        return [round(one.correction_s * 1e9, 3) for one in output.pulse_corrections]

    assert correction_ns(2.0, 4e-4 + 5e-9) == correction_ns(2.0, -6e-4 + 5e-9) == [-3.0]
    assert correction_ns(80.0, 4e-4) == []


def test_javads_epochs_in_utc_get_gps_tags():
    output = decode("javad", b"".join(epoch(10, base=1, SS=b"\1") + epoch(11, base=1, SS=b"\1")))
    assert [mark.second for mark in output.time_marks] == [from_calendar(2026, 1, 15, 0, 0, n) for n in (28, 29)]


@pytest.mark.parametrize("wound", [b"", b"\x00\xff"])
def test_javads_measurements_never_go_to_another_epoch(wound):
    first, second, third = (
        epoch(n, SI=b"\5", RC=struct.pack("<d", 0.07), R2=struct.pack("<d", n / 100)) for n in (7, 8, 9)
    )
    observations = decode("javad", b"".join([*first[:4], wound, *second[4:], *third])).observations
    assert observations.times[-1] == from_calendar(2026, 1, 15, 0, 0, 9)
    assert np.count_nonzero(np.isfinite(observations.systems["G"].values["C2W"])) == 1


def test_javads_measurements_wait_for_a_new_list_of_satellites_after_lost_bytes():
    seen = {"RC": struct.pack("<d", 0.07)}
    changed = epoch(8, SI=b"\6", **seen)
    changed[2] = changed[2].replace(b"\6", b"\xee")
    data = epoch(7, SI=b"\5", **seen) + changed + epoch(9, **seen) + epoch(10, SI=b"\6", **seen)
    assert decode("javad", b"".join(data)).observations.systems["G"].number.tolist() == [5, 6]


@pytest.mark.parametrize("model", MODELS)
def test_an_announced_leap_second_waits_for_its_day(model):
    utc = {"a0": 2**-30, "a1": 2**-50, "seconds": 61_440, "week": 1906 % 256, "leap_s": 17, "future_leap_s": 18}
    utc |= {"leap_week": 1929 % 256, "leap_day": 7}
    if model == "oem7":
        data = frame(Log.IONUTC, oem.IONUTC.pack(**utc), **TIME | {"week": 1906})
    else:
        data = message(b"UO", greis.UTC.pack(**utc)) + b"".join(epoch(10, (2016, 7, 19), SS=b"\1"))
    output = decode(model, data)
    assert output.navigation.leaps == (LeapAnnouncement(17, 18, 57_754),)
    assert output.navigation.time_offsets[0].reference == 1906 * WEEK + 61_440 * SECOND
    assert [one.gps_minus_utc_s for one in output.utc_offsets] == [17] * (model == "javad")


def test_galinavephemeris_has_the_order_of_the_example_in_novatels_manual():
    orbit = (
        1.94195529, 3.0676e-09, 3.055053530e-04, 5.44060316e03, 9.740321573e-01, 5.6931e-10, 6.473214246e-01,
        3.503504077e-01, -5.8141708e-09, 7.6238e-06, 4.7404e-06, 240.9, 161.0, -5.0291e-08, 2.9802e-08,
        2.989528002e-04, 2.359002e-12, 0.0, -6.985e-10, -1.630e-09,
    )  # fmt: skip
    body = struct.pack("<I8xHBB2I20d", 2, 68, 107, 3, 501600, 501600, *orbit)
    data = frame(Log.GALINAVEPHEMERIS, body, week=2209, ms=504_514_000, time_status=oem.SATTIME)
    (record,) = decode("oem7", data).navigation.kepler
    assert record[["number", "iode", "toe", "sqrt_a", "crc", "af0", "tgd2"]].item() == (
        2, 68, 2209 * WEEK + 501600 * SECOND, 5440.60316, 240.9, 2.989528002e-04, -1.630e-09,
    )  # fmt: skip
    assert record["accuracy"] == pytest.approx(3.12)


def test_a_leap_second_on_no_day_of_the_week_has_no_date():
    body = oem.IONUTC.pack(leap_s=18, future_leap_s=19, leap_day=2**32 - 1)
    (leap,) = decode("oem7", frame(Log.IONUTC, body, week=2209, time_status=oem.SATTIME)).navigation.leaps
    assert leap.effective_mjd is None
