"""`refsys openttp`, on logs written as OpenTTP's loggers write them."""

import datetime
import gzip
import struct

import numpy as np
import pytest

from refsys.core.time import SECOND
from refsys.drivers.receivers.ublox.decoder import UbxDecoder
from refsys.drivers.receivers.ublox.frames import UbxFramer, frame, messages
from refsys.formats.cggtts.reader import read_cggtts
from refsys.formats.files import read_bytes, write_file
from refsys.formats.openttp.logs import read_readings
from refsys.station.folder.archive.journal import Received
from refsys.station.folder.archive.reader import ArchiveReader
from refsys.station.folder.station import Station
from refsys.workflows.station.products.maker import Maker
from support.command import refsys
from support.openttp import CONF
from support.outside import peer_module, real
from support.stations import POSITION, refsys_error_ns, running_station

LOGGED = {0x0215, 0x0D01, 0x0122, 0x0213}


def move(home, *options, conf=CONF, status=0):
    write_file(home / "etc/gpscv.conf", conf)
    return refsys("openttp", home / "etc/gpscv.conf", home / "lab", "--json", *options, status=status)


def stamp(posix_s):
    return 40587 + posix_s // 86400, f"{datetime.datetime.fromtimestamp(posix_s, datetime.UTC):%H:%M:%S}"


def write_logs(home, logged, readings, clock=lambda posix_s: posix_s):
    """Messages are (POSIX second, number, payload), and readings (POSIX second, seconds)."""
    files = {}
    for posix_s, number, payload in logged:
        mjd, time = stamp(clock(posix_s))
        files.setdefault(f"{mjd}.rx", [f"@ MJD={mjd}"]).append(
            f"{number:04x} {time} {frame(number, payload)[6:].hex()}"
        )
    for posix_s, reading in readings:
        mjd, time = stamp(clock(posix_s))
        files.setdefault(f"{mjd}.tic", ["# counter"]).append(f"{time}  {reading}")
    for name, lines in files.items():
        write_file(home / "raw" / name, "\n".join(lines) + "\n")


def received(folder):
    return [entry for entry in ArchiveReader(folder).entries() if isinstance(entry, Received)]


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """A live station's last track of a day, which spans both midnights, and what OpenTTP would have logged."""
    with running_station(tmp_path_factory.mktemp("live"), start="2026-01-15T23:48:00") as (lab, station):
        lab.run(1200)
    framer, logged = UbxFramer(), []
    for entry in received(station.folder / "raw/rx"):
        found = messages(framer.feed(entry.data))
        logged += [(entry.stamp.posix_ns // SECOND, number, payload) for number, payload in found if number in LOGGED]
    lines = [(round(entry.stamp.posix_ns / SECOND), entry.data) for entry in received(station.folder / "raw/tic")]
    readings = [(posix_s, float(line)) for posix_s, line in lines if len(line.strip()) == 22]
    return lab, station.tracks(), logged, readings


def imported_tracks(home):
    rebuilt = refsys("archive", "rebuild", home / "lab", "--out", home / "out", "--json").json
    assert not [warning for warning in rebuilt["warnings"] if "sawtooth" in warning]
    return np.concatenate([read_cggtts(path).tracks for path in sorted(home.glob("out/cggtts/GZAU07*"))])


def assert_same_tracks(tracks, live, within_ns=0.11):
    assert tracks[["mjd", "start_s", "number"]].tolist() == live[["mjd", "start_s", "number"]].tolist()
    assert np.abs(tracks["refsys"] - live["refsys"]).max() < within_ns * 1e-9


def test_logs_give_the_live_tracks_though_imported_day_by_day(tmp_path, night):
    lab, live, logged, readings = night
    write_logs(tmp_path, logged, readings)
    plain = tmp_path / "raw/61055.rx"
    write_file(plain.with_suffix(".rx.gz"), gzip.compress(plain.read_bytes()))
    plain.unlink()
    assert move(tmp_path, "--receiver-cable-ns=50", "--to=2026-01-15").json["days"] == [61055]
    assert [move(tmp_path).json["days"] for _ in range(2)] == [[61056], []]
    assert "new folder" in move(tmp_path, "--receiver-cable-ns=0", status=2).stderr
    tracks = imported_tracks(tmp_path)
    assert_same_tracks(tracks, live)
    assert abs(refsys_error_ns(lab, tracks)) < 2
    assert len(received(tmp_path / "lab/raw/tic")) == len(readings)
    refsys("archive", "verify", tmp_path / "lab")


def test_a_day_that_the_station_logged_itself_is_not_mixed_up(tmp_path):
    with running_station(tmp_path) as (lab, station):
        lab.run(30)
    before = received(station.folder / "raw/rx")
    found = messages(UbxFramer().feed(b"".join(entry.data for entry in before[:-20])))
    write_logs(tmp_path, [(before[0].stamp.posix_ns // SECOND, *message) for message in found], [])
    station.folder.rename(tmp_path / "lab")
    assert "logged 1 of these days itself" in move(tmp_path, "--receiver-cable-ns=50").stderr
    assert received(tmp_path / "lab/raw/rx") == before


def test_a_flipped_counter_failed_readings_damage_and_a_clock_that_steps_back(tmp_path, night):
    _, live, logged, readings = night
    step = readings[400][0]
    faulty = [(time, {300: -1.0, 301: 9.91e37}.get(row, -value)) for row, (time, value) in enumerate(readings)]
    write_logs(tmp_path, logged, faulty, lambda posix_s: posix_s - 3 * (posix_s >= step))
    lines = (tmp_path / "raw/61055.rx").read_bytes().split(b"\n")
    lines[2000], lines[2100] = lines[2000][:-4], lines[2100][:9]
    lines[2200] = bytes(4096) + lines[2200]
    write_file(tmp_path / "raw/61055.rx", b"\n".join(lines))
    told = move(tmp_path, "--receiver-cable-ns=50", conf=CONF.replace("sign = no", "sign = YES")).stderr
    for sentence in ("1 messages fail", "line 2101", "2 readings are the logger's marks", "clock went back"):
        assert sentence in told
    assert_same_tracks(imported_tracks(tmp_path), live, within_ns=0.5)


def test_native_logs_have_no_stamps_and_the_daemon_makes_their_products(tmp_path, night):
    _, live, logged, readings = night
    write_logs(tmp_path, [], readings)
    for mjd in (61055, 61056):
        write_file(tmp_path / f"raw/{mjd}.ubx", [frame(*rest) for time, *rest in logged if stamp(time)[0] == mjd])
    move(tmp_path, "--receiver-cable-ns=50")
    maker = Maker(Station.load(tmp_path / "lab"))
    while maker.step({}, 61060, seal=True)["more"]:
        pass
    assert_same_tracks(read_cggtts(tmp_path / "lab/cggtts/GZAU0761.055").tracks, live)


def test_a_real_capture_is_archived_byte_for_byte(tmp_path):
    found = messages(UbxFramer().feed(read_bytes(real("captures/ubx/f9t_l2_5min.ubx.gz"), [])))
    seconds = np.cumsum([number == 0x0215 for number, _ in found]).tolist()
    write_logs(
        tmp_path, [(1_750_000_000 + second, *message) for second, message in zip(seconds, found, strict=True)], []
    )
    move(tmp_path, "--receiver-cable-ns=50")
    assert b"".join(entry.data for entry in received(tmp_path / "lab/raw/gnss")) == b"".join(
        frame(*one) for one in found
    )


def test_polled_ephemerides_equal_those_of_the_real_subframes():
    """OpenTTP's logger for the M8T asks for AID-EPH and AID-HUI, and logs no subframes."""
    capture = read_bytes(real("captures/ubx/m8_rover_tm2_20min.ubx.gz"), [])
    stream, words = [], {}
    for number, payload in messages(UbxFramer().feed(capture)):
        if number != 0x0213:
            stream.append(frame(number, payload))
        elif payload[0] == payload[2] == 0 and len(payload) == 48:
            subframe = [word >> 6 & 0xFFFFFF for word in struct.unpack_from("<10I", payload, 8)]
            words[payload[1], subframe[1] >> 2 & 7] = subframe[2:]
    for satellite in range(1, 33):
        held = [word for page in (1, 2, 3) for word in words.get((satellite, page), ())]
        held = held if len(held) == 24 else []
        stream.append(frame(0x0B31, struct.pack(f"<II{len(held)}I", satellite, bool(held), *held)))
    model = (12 * 2**-30, 2**-27, -(2**-24), -(2**-23), 90112.0, 16384.0, -196608.0, -65536.0)
    names = [f"klob{kind}{order}" for kind in "AB" for order in range(4)]
    hui = peer_module("pyubx2").UBXMessage(
        "AID", "AID-HUI", 0, flags=b"\7\0\0\0", **dict(zip(names, model, strict=True))
    )
    polled = UbxDecoder().feed(b"".join([*stream, hui.serialize()])).navigation
    heard = UbxDecoder().feed(capture).navigation.kepler
    fields = [name for name in heard.dtype.names if name != "transmitted"]
    assert len(polled) >= 6
    assert set(polled.kepler[fields].tolist()) <= set(heard[fields].tolist())
    assert [one.coefficients for one in polled.ionosphere] == [model]


def test_each_form_of_counter_line(tmp_path):
    midnight = 86400 * (57490 - 40587)
    lines = f"00:00:04  +4.0821E-006\n00:00:05.310 4e-6\n{midnight + 6} -.5\n23:59:59 1e-9\n00:00:00 2e-9\n00:00:01 3.1"
    write_file(path := tmp_path / "57490.tic", lines)
    found = read_readings(path, 57490, warnings := [])
    assert [(time - midnight, value) for time, value in found] == [
        *((4, 4.0821e-6), (5, 4e-6), (6, -0.5), (86399, 1e-9), (86400, 2e-9))
    ]
    assert "may lack digits" in warnings[0]


def test_the_configuration_keeps_the_pulse_and_refsys_where_they_were(tmp_path):
    assert "Give --receiver-cable-ns" in move(tmp_path, status=2).stderr
    assert "absent is listed" in move(tmp_path, "--receiver-cable-ns=50", "--no-logs").stderr
    config = Station.load(tmp_path / "lab").config
    receiver = config.receivers["gnss"]
    assert (config.laboratory.name, config.counters["tic"].address) == ('Tom\'s "lab"', "/dev/ttyACM1")
    assert (receiver.position, receiver.codes, receiver.pulse_delay_ns) == (POSITION, ("GPS:C1+C2",), 5000)
    assert (receiver.delays.known.as_delays().per_code_ns, receiver.delays.cal_id) == (
        {"GPS:C1": 20, "GPS:C2": 17},
        "1001-2020",
    )


def test_another_receiver_keeps_its_delays_only_if_it_has_a_driver(tmp_path):
    total = CONF.replace("internal delay =", "total delay =")
    for maker, delays in (("Javad", {"GPS:C1": -30, "GPS:C2": -33}), ("NVS", {})):
        assert "only those of u-blox" in move(tmp_path / maker, conf=total.replace("ublox", maker)).stderr
        section = Station.load(tmp_path / maker / "lab").config.receivers["gnss"].delays
        assert (
            {code: one.value for code, one in section.tot_dly_ns.items()},
            section.cab_dly_ns,
            section.uncalibrated,
        ) == (delays, None, not delays)


def test_the_line_speed_and_other_instruments_are_carried_over_or_named(tmp_path):
    further = "[Reference]\noscillator = GPSDO\nport = /dev/ttyUSB0\n[onewiretemp]\nGPSDO = 94864bd\n"
    conf = CONF.replace("pps offset", "baud rate = 230400\npps offset").replace(f"{POSITION[0]:+}", "1.0") + further
    move(tmp_path, "--receiver-cable-ns=50", "--no-logs", conf=conf)
    station = Station.load(tmp_path / "lab")
    assert (station.config.receivers["gnss"].baud, station.config.receivers["gnss"].position) == (230400, None)
    assert station.config.sensors["onewire"].address == "/sys/bus/w1/devices/28-0000094864bd/w1_slave"
    text = (tmp_path / "lab" / "station.toml").read_text()
    assert "# Check: The reference oscillator 'GPSDO'" in text
    assert "# Check: The antenna's X, Y and Z" in text


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Antenna cable = 100", "", "'antenna cable' of [Delays] is not given"),
        ("cable = 100", "cable = 100,5", "line 29"),
        ("internal delay 2 = -33.0", "", "never taken as zero"),
        ("pps offset = 5050", "pps offset = 5050\nPPS offset = 0", "another value in line 23"),
        ("sign = no", "sign = maybe", "say yes or no"),
        ("C1C+C2L", "Q9", "no known signal"),
        ("lab id = AU", "lab id = AUS", "nothing was written.\nlaboratory.code"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(tmp_path, old, new, cause):
    assert cause in move(tmp_path, "--receiver-cable-ns=50", conf=CONF.replace(old, new), status=1).stderr
    assert not (tmp_path / "lab").exists()
