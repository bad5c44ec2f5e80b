"""1 Hz days of UBX, SBF and RTCM to RINEX, beside RTKLIB's convbin; and the cost of following a live stream."""

import gzip
import struct

from measure import DATA, REFSYS, Row, best_time, in_turn, print_table

from refsys.drivers.receivers.rtcm import frames as rtcm
from refsys.drivers.receivers.rtcm import layouts
from refsys.drivers.receivers.septentrio import frames as sbf
from refsys.drivers.receivers.septentrio.layouts import Block
from refsys.drivers.receivers.septentrio.pages import KINDS
from refsys.drivers.receivers.ublox.decoder import UbxDecoder
from refsys.drivers.receivers.ublox.frames import UbxFramer, frame, messages
from refsys.drivers.receivers.ublox.layouts import Message

CAPTURE = DATA / "captures/ubx/m8_base_20181015_61min.ubx.gz"
CONVBIN = ("-v", "3.04", "-od", "-os", "-oi", "-ot", "-ol")
EPOCHS_AN_HOUR = 3600
SBF_CAPTURE, SBF_SECONDS = DATA / "captures/sbf/x5_12s.sbf", 12
RTCM_CAPTURE, RTCM_SECONDS = DATA / "rtcm3/STR1_msm7_20180714.rtcm3.gz", 540
SBF_BLOCKS = {Block.MeasEpoch, Block.MeasExtra, Block.EndOfMeas, Block.PVTGeodetic, Block.ReceiverStatus, *KINDS}


def seconds_of_capture():
    """The messages of each second of the capture's first hour."""
    seconds = [[]]
    for number, payload in messages(UbxFramer().feed(gzip.decompress(CAPTURE.read_bytes()))):
        if number == Message.RXM_RAWX:
            seconds.append([])
        seconds[-1].append((number, payload))
    return seconds[1 : EPOCHS_AN_HOUR + 1]


def framed(second, hours_later=0):
    def moved(number, payload):
        if number == Message.RXM_RAWX:
            return struct.pack("<d", struct.unpack_from("<d", payload)[0] + 3600 * hours_later) + payload[8:]
        if number == Message.NAV_SOL:
            return struct.pack("<I", struct.unpack_from("<I", payload)[0] + 3_600_000 * hours_later) + payload[4:]
        return payload

    return b"".join(frame(number, moved(number, payload)) for number, payload in second)


def write_sbf_day(path):
    """The capture's 44 satellites and their pages, over and over at later times."""
    data = SBF_CAPTURE.read_bytes()
    blocks = [
        (*struct.unpack_from("<H2xI", data, at + 4), data[at + 12 : end])
        for at, end in sbf.SbfFramer().feed(data).spans
    ]
    kept = [block for block in blocks if block[0] & sbf.NUMBER_MASK in SBF_BLOCKS]
    with path.open("wb") as file:
        for later_ms in range(0, 86_400_000, SBF_SECONDS * 1000):
            file.writelines(sbf.frame(name, struct.pack("<I", tow + later_ms) + rest) for name, tow, rest in kept)


def write_rtcm_day(path):
    """The capture's 46 satellites and its other messages, over and over at earlier times of the same day."""
    data = gzip.decompress(RTCM_CAPTURE.read_bytes())
    contents = [data[start + 3 : end - 3] for start, end in rtcm.RtcmFramer().feed(data).spans]
    kinds = [int.from_bytes(content[:2]) >> 4 for content in contents]
    end = [index for index, kind in enumerate(kinds) if kind == 1077][RTCM_SECONDS]
    with path.open("wb") as file:
        for earlier_ms in range(86_400_000 - RTCM_SECONDS * 1000, -1, -RTCM_SECONDS * 1000):
            for kind, content in zip(kinds[:end], contents, strict=False):
                if 1070 < kind < 1140:
                    time, flags = divmod(int.from_bytes(content[3:7]), 4)
                    if kind == 1087:
                        day, ms = divmod((time >> 27) * 86_400_000 + time % 2**27 - earlier_ms, 86_400_000)
                        time = day % 7 << 27 | ms
                    else:
                        time -= earlier_ms
                    content = content[:3] + (time << 2 | flags).to_bytes(4) + content[7:]
                elif kind == layouts.DATE_TYPE:
                    date = layouts.DATE.unpack(content)
                    mjd, seconds = divmod(date["mjd"] * 86_400 + date["seconds"] - earlier_ms // 1000, 86_400)
                    content = (layouts.DATE.pack(date | {"mjd": mjd, "seconds": seconds, "count": 0}) << 2).to_bytes(9)
                file.write(rtcm.frame(content))


def beside_convbin(work, day, rounds, most=0.6, most_mb=300, options=()):
    ours, peer = in_turn(
        [*REFSYS, "rinex", "convert", day, "--out", day.parent / "ours"],
        ["convbin", "-r", day.suffix[1:], *CONVBIN, *options, "-d", day.parent, day],
        rounds=rounds,
    )
    ratio = ours.cpu_s / peer.cpu_s
    return Row(
        f"{work} ({day.stat().st_size / 1e6:.3g} MB) to RINEX",
        f"{ours.cpu_s:.2f} s",
        f"convbin {peer.cpu_s:.2f} s",
        f"{ratio:.2f} × its CPU time, {ours.memory_mb:.0f} MB",
        f"≤ {most:g} ×, under {most_mb} MB",
        ratio <= most and ours.memory_mb < most_mb,
    )


def run(scratch):
    return [*ublox(scratch), *septentrio(scratch), *msm7(scratch)]


def msm7(scratch):
    write_rtcm_day(scratch / "day.rtcm3")
    options = ("-f", 5, "-tr", "2018/07/14", "12:00:00")
    row = beside_convbin("A 1 Hz MSM7 day", scratch / "day.rtcm3", rounds=1, most=1.5, most_mb=200, options=options)
    for path in (scratch / "day.obs", *scratch.glob("ours/*O.rnx")):
        with path.open("rb") as file:
            assert sum(line.startswith(b">") for line in file) == 86_400, path
    return [row]


def septentrio(scratch):
    write_sbf_day(scratch / "day.sbf")
    return [beside_convbin("A 1 Hz Septentrio day", scratch / "day.sbf", rounds=1)]


def ublox(scratch):
    seconds = seconds_of_capture()
    day = scratch / "day.ubx"
    with day.open("wb") as file:
        file.writelines(framed(second, hour) for hour in range(24) for second in seconds)
    live = [framed(second) for second in seconds]

    def follow():
        decoder = UbxDecoder(measurements=False)
        for data in live:
            decoder.feed(data)

    microseconds = best_time(follow) / len(live) * 1e6
    return [
        beside_convbin("A 1 Hz u-blox day", day, rounds=3),
        Row("Following one second of it live", f"{microseconds:.0f} µs", "", "", "under 150 µs", microseconds < 150),
    ]


if __name__ == "__main__":
    print_table(run)
