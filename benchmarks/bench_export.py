"""A month of a counter's readings at 1 s and a sensor's at 60 s, from the archive to CSV, beside three of its days."""

import zlib

import numpy as np
from measure import REFSYS, Row, cost, print_table

from refsys.core.readings import Quantity, Telemetry
from refsys.core.time import SECOND, day_start
from refsys.core.utc import installed_leap_table
from refsys.station.folder.archive.journal import Arrival, Note, Stamp, format_line
from refsys.station.folder.archive.telemetry import telemetry_note
from refsys.station.folder.archive.writer import PartWriter

FIRST_MJD, DAYS = 61041, 31


def write_month(folder):
    (folder / "station.toml").touch()
    lines = [b"%+.14fE-006\n" % value for value in np.random.default_rng(1).normal(5, 1e-3, 86_400)]
    room = telemetry_note(Telemetry({"temperature": Quantity(23.1, "°C"), "humidity": Quantity(40.2, "%")}))
    for mjd in range(FIRST_MJD, FIRST_MJD + DAYS):
        start = day_start(mjd)
        host_ns = installed_leap_table().to_posix(start) - start
        stamps = [Stamp(time + host_ns, time, time // SECOND) for time in range(start, day_start(mjd + 1), SECOND)]
        counter = PartWriter.create(folder / "raw" / "tic", mjd, "53230a", "txt", stamps[0])
        counter.append(Note(stamps[0], "continued", {"run": "one"}))
        counter.close()
        counter.part.raw.write_bytes(b"".join(lines))
        with counter.part.journal.open("ab") as journal:
            for count, (stamp, line) in enumerate(zip(stamps, lines, strict=True), 1):
                journal.write(format_line(Arrival(stamp, count * len(line), zlib.crc32(line))))
        sensor = PartWriter.create(folder / "raw" / "room", mjd, "vaisala", "txt", stamps[0])
        for stamp in stamps[::60]:
            sensor.append(Note(stamp, "telemetry", room))
        sensor.close()


def run(scratch):
    write_month(scratch)
    command = [*REFSYS, "export", scratch, "--out", scratch / "out.csv"]
    days, month = cost([*command, "--to", FIRST_MJD + 2]), cost(command)
    with (scratch / "out.csv").open("rb") as table:
        rows = sum(1 for _ in table) - 1
    ours, peer = (f"{one.cpu_s:.0f} s of CPU, {one.memory_mb:.0f} MB" for one in (month, days))
    met = month.memory_mb < 200 and rows == DAYS * 86_400
    work = "A month of 1 s readings exported"
    return [Row(work, ours, f"refsys on three of its days, {peer}", f"{rows} rows", "under 200 MB", met)]


if __name__ == "__main__":
    print_table(run)
