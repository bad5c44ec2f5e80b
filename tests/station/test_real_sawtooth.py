"""A real ZED-F9T's sawtooth and a real TICC's readings, put into an archive and paired as products pair them."""

import csv

import numpy as np

from refsys.core.time import HOUR, SECOND, WEEK, gps_day
from refsys.station.folder.archive.journal import Note, Received, Stamp
from refsys.station.folder.archive.streams import CounterStream, ReceiverStream
from refsys.station.folder.archive.writer import PartWriter
from refsys.station.folder.settings.instruments import ReceiverSection
from refsys.workflows.station.products.reference import pulse_offsets
from support.outside import real
from support.ubx import message


def rows(name):
    with real(f"captures/ubx/{name}").open() as file:
        return list(csv.DictReader(file))


def stamp(host_clock):
    posix_ns = int(np.datetime64(host_clock, "ns").astype(np.int64))
    return Stamp(posix_ns, posix_ns, posix_ns // SECOND - 315_964_800 + 18)


def archive(folder, model, entries):
    writer = PartWriter.create(folder, gps_day(entries[0].stamp.instant), model, "raw", entries[0].stamp)
    for entry in (Note(entries[0].stamp, "ready", {"run": "one"}), *entries):
        writer.append(entry)
    writer.close()


def receiver_bytes(row):
    """TIM-TP names the next pulse in UTC. The log lacks the time message that came with it."""
    week, tow_ms = int(row["week"]), int(row["towMS"])
    time = message("NAV_TIMEGPS", week=week, tow_ms=tow_ms + 17_000, leap_s=18, valid=7)
    return time + message("TIM_TP", week=week, tow_ms=tow_ms, q_err_ps=int(row["qErr"]), flags=3)


def counter_bytes(row):
    """The log has one channel. The TICC's own whole seconds, which follow its 10 MHz, stand for the reference."""
    return f"{row['ppsRefClock'].split('.')[0]}.000000000000 chA\r\n{row['ppsRefClock']} chB\r\n".encode()


def test_the_scatter_falls_from_2_72_to_0_26_ns(tmp_path):
    messages, readings = rows("f9t_qerr_timtp.csv"), rows("f9t_qerr_ticc.csv")
    archive(tmp_path / "rx", "zed-f9t", [Received(stamp(row["hostClock"]), receiver_bytes(row)) for row in messages])
    archive(tmp_path / "tic", "ticc", [Received(stamp(row["ppsHostClock"]), counter_bytes(row)) for row in readings])
    start, end = 2377 * WEEK + HOUR, 2377 * WEEK + 3 * HOUR
    ((_, stretches),) = ReceiverStream(tmp_path / "rx", start, [end]).blocks(growing=False)
    counter = CounterStream(tmp_path / "tic", start, end)
    intervals, scatter_ns, warnings = counter.readings(start, end), [], []
    counter.reader.close()
    for sawtooth in (False, True):
        wiring = {"wiring": "counter", "counter": "tic", "counter_start": "reference", "sawtooth": sawtooth}
        section = ReceiverSection(model="zed-f9t", address="port", **wiring)
        seconds, offsets_s = pulse_offsets(stretches[0], intervals, section, 0.0, warnings)
        scatter_ns.append(round(np.diff(offsets_s).std() * 1e9, 2))
    assert (scatter_ns, len(seconds)) == ([2.72, 0.26], 3846)
    # The counter's log begins 51 s before the receiver's.
    assert all(warning.startswith("43 of 3900 counter readings were left out") for warning in warnings)
