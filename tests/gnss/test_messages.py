import struct
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from refsys.core.errors import DataError
from refsys.core.navigation import KEPLER, STATE_VECTOR, IonosphereModel, LeapAnnouncement, Navigation, TimeOffset
from refsys.core.time import DAY, HOUR, SECOND, WEEK, Calendar, from_calendar, gps_day
from refsys.drivers.receivers.ublox.frames import UbxFramer, frame, messages
from refsys.drivers.receivers.ublox.layouts import Message
from refsys.drivers.receivers.ublox.pages import page_source, sfrbx_payload, unpack_page
from refsys.formats.rinex.navigation import read_navigation
from refsys.gnss.messages.assembler import Assembler
from refsys.gnss.messages.broadcast import Broadcast, kind_of, quantise
from refsys.gnss.messages.catalogue import Kind
from refsys.gnss.messages.checks import crc24q, lnav_words, with_bch
from refsys.gnss.messages.modernised import ModernKind
from support.outside import peer, real
from support.ubx import capture, rawx, signal

SATELLITES = {
    Kind.LNAV: ("G", 7, "LNAV"),
    Kind.INAV: ("E", 11, "INAV"),
    Kind.FNAV: ("E", 11, "FNAV"),
    Kind.D1: ("C", 21, "D1"),
    Kind.D2: ("C", 3, "D2"),
    Kind.NAVIC: ("I", 2, "LNAV"),
}


def ephemeris(kind, toe, **values):
    system, number, message = SATELLITES[kind]
    record = np.zeros(1, KEPLER)[0]
    toe += 14 * SECOND * (system == "C")
    for name, value in (
        {"system": system, "number": number, "message": message, "toe": toe, "toc": toe} | values
    ).items():
        record[name] = value
    return record


def transmit(record, start, duration_s, parameters=None):
    broadcast = Broadcast(record, parameters)
    times = range(start, start + duration_s * SECOND, SECOND)
    return [(time, bits) for time in times if (bits := broadcast.ending_at(time)) is not None]


def receive(record, pages, clock=None):
    assembler = Assembler()
    channel = int(record["channel"]) if record.dtype == STATE_VECTOR else 0
    for time, bits in pages:
        assembler.add(kind_of(record), str(record["system"]), int(record["number"]), bits, clock or time, channel)
    return assembler.take()


@pytest.fixture(scope="module")
def real_records():
    """Three of each system and message from a merged broadcast file."""
    day = read_navigation(real("broadcast-nav-history/BRDC00IGS_R_20240100000_01D_MN.rnx.gz"))
    groups = {}
    for record in [*day.kepler[::37], *day.state_vectors[::37]]:
        groups.setdefault((kind_of(record), str(record["system"])), []).append(record)
    assert {kind for kind, _ in groups} == set(Kind)
    return [record for records in groups.values() for record in records[:3]]


def test_published_ephemerides_lie_on_our_grids_and_survive_transmission(real_records):
    for record in real_records:
        rounded = quantise(np.array([record]))[0]
        received = receive(record, transmit(record, int(record["toe"]), 100))
        (decoded,) = [*received.kepler, *received.state_vectors]
        assert decoded["toe"] == record["toe"]
        for name in (name for name in record.dtype.names if record.dtype[name].base.kind == "f"):
            if name not in ("accuracy", "fit_interval") and (name, record["system"]) != ("tgd2", "E"):
                assert np.array_equal(decoded[name], rounded[name]), (record["system"], name)
                if record["system"] != "S":  # some stations write SBAS's position with few digits
                    assert decoded[name] == pytest.approx(record[name], rel=1e-7, abs=1e-21), (record["system"], name)


def test_rtklib_reads_what_we_transmit(real_records, tmp_path):
    """Its u-blox input knows neither F/NAV nor NavIC, and wants a ninth word of I/NAV."""
    for record in {kind_of(record): record for record in real_records}.values():
        kind, system, number = kind_of(record), str(record["system"]), int(record["number"])
        if kind in (Kind.FNAV, Kind.NAVIC):
            continue
        with (tmp_path / "sky.ubx").open("wb") as file:
            for time, bits in transmit(record, int(record["toe"]), 70):
                payload = sfrbx_payload(kind, system, number, bits) + bytes(4) * (kind is Kind.INAV)
                file.write(rawx(time, signal()) + frame(Message.RXM_SFRBX, payload))
        command = [
            peer("convbin"),
            "-r",
            "ubx",
            "-v",
            "3.04",
            "-n",
            tmp_path / f"{kind.name}.nav",
            tmp_path / "sky.ubx",
        ]
        subprocess.run(command, check=True, capture_output=True)
        theirs = read_navigation(tmp_path / f"{kind.name}.nav")
        decoded, rounded = [*theirs.kepler, *theirs.state_vectors][0], quantise(np.array([record]))[0]
        assert decoded["toe"] == record["toe"]
        for name in (name for name in record.dtype.names if record.dtype[name].base.kind == "f"):
            if name not in ("accuracy", "fit_interval"):
                assert decoded[name] == pytest.approx(rounded[name], rel=1e-10, abs=1e-25), (kind, name)


def test_our_parity_is_that_of_real_satellites():
    checked = set()
    for number, payload in messages(UbxFramer().feed(capture("f9p_japan_36s.ubx"))):
        if number == Message.RXM_SFRBX and (source := page_source(payload[:4])):
            bits = unpack_page(source.kind, payload[8:])
            assert crc24q(bits) == 0 if source.kind is ModernKind.CNAV else source.kind.format.intact(bits)
            if source.kind is Kind.LNAV:
                assert lnav_words(bits) == [word & 0x3FFFFFFF for word in struct.unpack("<10I", payload[8:])]
            if source.kind is Kind.D1:
                assert with_bch(bits) == bits
            checked.add(source.kind)
    assert checked == {Kind.LNAV, Kind.INAV, Kind.GLONASS, Kind.D1, Kind.SBAS, ModernKind.CNAV}


@pytest.mark.parametrize("kind", [Kind.INAV, Kind.FNAV, Kind.NAVIC])
def test_a_page_with_a_wrong_bit_is_not_used(kind):
    record = ephemeris(kind, 2300 * WEEK)
    assert not len(receive(record, [(time, bits ^ 1 << 150) for time, bits in transmit(record, 2300 * WEEK, 100)]))


@pytest.mark.parametrize("kind", SATELLITES)
def test_pages_of_two_ephemerides_are_never_mixed(kind):
    start = 2300 * WEEK
    old, new = (ephemeris(kind, start + i * 2 * HOUR, iode=i, af0=i * 2**-20, omega=i, e=i / 128) for i in (1, 2))
    lost_s = 30 if kind is Kind.D2 else 0  # D2 changes only between frames, but half of each can be lost
    for change_s in range(60, 110, 3):
        pages = transmit(old, start, change_s) + transmit(new, start + (change_s + lost_s) * SECOND, 110)
        found = receive(old, pages).kepler
        assert found[["iode", "af0", "e"]].tolist() == [(1, 2**-20, 1 / 128), (2, 2**-19, 2 / 128)]
        assert found["omega"] == pytest.approx([1, 2])


@pytest.mark.parametrize("day", [(2019, 5, 4), (2021, 10, 24), (2038, 11, 20), (2038, 11, 21), (2058, 7, 7)])
@pytest.mark.parametrize("kind", SATELLITES)
def test_truncated_weeks_follow_the_reference_date(day, kind):
    noon = from_calendar(*day, 12)
    record = ephemeris(kind, noon)
    for error in (0, -300 * DAY, 300 * DAY):
        assert receive(record, transmit(record, noon, 100), noon + error).kepler["toe"].tolist() == [record["toe"]]


def test_an_ephemeris_sent_late_on_saturday_belongs_to_the_next_week():
    record = ephemeris(Kind.LNAV, 2052 * WEEK)
    (found,) = receive(record, transmit(record, 2052 * WEEK - HOUR, 60)).kepler
    assert (found["transmitted"] // WEEK, found["toe"]) == (2051, 2052 * WEEK)


@pytest.mark.parametrize("kind", [Kind.LNAV, Kind.INAV, Kind.FNAV, Kind.D1, Kind.NAVIC])
def test_a_pending_leap_and_every_other_parameter_arrive(kind):
    july, system = from_calendar(2016, 7, 24), SATELLITES[kind][0]
    leap = LeapAnnouncement(17, 18, Calendar(2017, 1, 1).mjd)
    klobuchar = (2**-30, 2 * 2**-27, -3 * 2**-24, 4 * 2**-24, 5 * 2**11, 6 * 2**14, -7 * 2**16, 8 * 2**16)
    model = IonosphereModel(system, (50.25, -3 / 256, 5 / 2**15) if system == "E" else klobuchar, 0)
    scales = {"G": "GPUT", "E": "GAUT", "C": "BDUT", "I": "IRUT"}[system]
    offset = TimeOffset(scales, -3 * 2**-30, 5 * 2**-50, july + 14 * SECOND * (system == "C"))
    record, sent = ephemeris(kind, july), Navigation(ionosphere=(model,), time_offsets=(offset,), leaps=(leap,))
    received = receive(record, transmit(record, july + 60 * SECOND, 760, sent))
    assert received.leaps == (leap,)
    assert [item.coefficients for item in received.ionosphere] == [model.coefficients]
    assert offset in [replace(item, source="") for item in received.time_offsets]


def test_the_leap_of_2016_as_gps_sent_it_beside_satellites_that_did_not_yet():
    july = from_calendar(2016, 7, 20)
    assembler = Assembler()
    for number, (week, day, future_s) in enumerate([(59, 3, 17), (137, 7, 18)] * 2, 1):
        page = 0x8B << 232 | 4 << 194 | 56 << 184 | int.from_bytes(bytes([17, week, day, future_s])) << 16
        assembler.add(Kind.LNAV, "G", number, page, july)
    leaps = set(assembler.take().leaps)
    assert leaps == {LeapAnnouncement(17, 17), LeapAnnouncement(17, 18, gps_day(from_calendar(2017, 1, 1)))}


def test_glonass_strings_from_either_side_of_a_half_hour_are_not_mixed():
    change = from_calendar(2024, 5, 1, 12, 0, 18)
    old, new = np.zeros(2, STATE_VECTOR)
    for record, minutes in ((old, -15), (new, 15)):
        record["system"], record["number"], record["toe"] = "R", 5, change + minutes * 60 * SECOND
        record["position"] = 1e6 * minutes
    first, second = transmit(old, change - 29 * SECOND, 5), transmit(new, change + 5 * SECOND, 60)
    (found,) = receive(new, first + second).state_vectors
    assert (found["toe"], found["position"].tolist()) == (new["toe"], [15e6] * 3)


def test_a_value_that_does_not_fit_is_refused():
    with pytest.raises(DataError, match="af0"):
        Broadcast(ephemeris(Kind.LNAV, 2300 * WEEK, af0=0.01))
