"""Kill a station with SIGKILL again and again, and check its folder each time: `kills.py FOLDER COUNT [SEED]`.

Each life is a forked process with the emulators and the daemon in simulated time. It dies after a random real
time, or in a random one of its calls that change a file, which finds the narrow moments that a timer misses.
"""

import itertools
import json
import os
import random
import signal
import sys
import tempfile
import time
import traceback
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from refsys.core.errors import RefsysError
from refsys.core.time import DAY, MINUTE, SECOND, from_calendar, iso
from refsys.formats.cggtts.reader import read_cggtts
from refsys.formats.rinex.navigation import read_navigation
from refsys.formats.rinex.observations import read_observations
from refsys.station.folder.archive.parts import list_parts, open_stored
from refsys.station.folder.archive.verify import verify_archive
from refsys.station.folder.archive.writer import PartWriter
from refsys.station.folder.station import Station
from refsys.workflows.station.products.rebuild import rebuild_products
from support.stations import product_files, running_station

MOST_CALLS = {"write": 900, "fsync": 16, "replace": 6, "rename": 4, "unlink": 8}
LIFE_S = 150


def live(folder, start, call, count):
    """Each byte that the archive has taken also goes to a witness file, and the time to another."""
    witnesses = {name: (folder / f"{name}.witness").open("wb", 0) for name in ("rx", "tic", "time")}
    calls, append = itertools.count(1), PartWriter.append

    def witnessed(writer, entry):
        witnesses["time"].write(b"%d\n" % entry.stamp.instant)
        append(writer, entry)
        witnesses[writer.part.folder.name].write(getattr(entry, "data", b""))

    def fatal(*arguments, **options):
        if next(calls) == count:
            os.kill(os.getpid(), signal.SIGKILL)
        return real(*arguments, **options)

    PartWriter.append = witnessed
    with running_station(folder, start=iso(start)) as (lab, station):
        if call:
            real = getattr(os, call)
            setattr(os, call, fatal)
        lab.run(LIFE_S)
    trouble = station.told("failure") + station.told("write-failed")
    assert not trouble, trouble
    assert station.told("connected", "rx")


def run_life(folder, start, call=None, count=0, after_s=None):
    """Returns its exit status."""
    if not (child := os.fork()):
        try:
            live(folder, start, call, count)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    if after_s is not None:
        time.sleep(after_s)
        os.kill(child, signal.SIGKILL)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def stored(folder):
    content = b""
    for part in list_parts(folder):
        with open_stored(part.raw) as file:
            content += file.read()
    return content


def complaints(path):
    try:
        if path.parent.name == "cggtts":
            return [] if len(read_cggtts(path, strict=True).tracks) else [f"{path} has no track."]
        return list((read_observations if path.name.endswith("O.rnx") else read_navigation)(path).warnings)
    except RefsysError as error:
        return [str(error)]


def main(folder, count, seed):
    folder.mkdir(parents=True)
    tempfile.tempdir = str(folder)  # a killed laboratory cannot clear up
    with running_station(folder / "first") as (lab, _):  # so that no life is spent on imports
        lab.run(40)
    station, chance = folder / "a", random.Random(seed)
    start, kills, faults = from_calendar(2026, 1, 15, 23, 52), 0, []
    written, products = {"rx": [], "tic": []}, set()
    while kills < count:
        call = chance.choice([None, None, *MOST_CALLS])
        death = (
            {"call": call, "count": chance.randint(1, MOST_CALLS[call])} if call else {"after_s": chance.random() / 2}
        )
        print(f"{kills} of {count}", end="\r", file=sys.stderr)
        for name in ("rx", "tic", "time"):
            (folder / f"{name}.witness").write_bytes(b"")
        status = run_life(folder, start, **death)
        kills += status == -signal.SIGKILL
        faults += [f"The life from {iso(start)} failed."] * (status > 0)
        for name, pieces in written.items():
            pieces.append((folder / f"{name}.witness").read_bytes())
        for path in (*station.glob("rinex/[!.]*"), *station.glob("cggtts/[!.]*")):
            if (version := (path.name, path.stat().st_mtime_ns)) not in products:
                products.add(version)
                faults += complaints(path)
        last = max([start, *map(int, (folder / "time.witness").read_text().split())])
        start = (last // SECOND + chance.randint(2, 4)) * SECOND
        if 14 * MINUTE < start % DAY < DAY // 2:
            start += DAY - start % DAY - 8 * MINUTE

    faults += ["The last life failed."] * bool(run_life(folder, start))
    for name, pieces in written.items():
        content, position = stored(station / "raw" / name), 0
        for life, piece in enumerate(pieces):
            found = content.find(piece, position)
            faults += [f"Bytes that {name} wrote in life {life} are missing."] * (found < 0)
            position = position if found < 0 else found + len(piece)
    faults += verify_archive(station).damaged
    faults += [f"{path} was left behind." for path in station.glob("*/**/*.part")]
    rebuild_products(Station.load(station), folder / "again")
    ours, again = product_files(station), product_files(folder / "again")
    faults += [f"{name} differs from its rebuilt copy." for name in ours | again if ours.get(name) != again.get(name)]
    size = sum(len(piece) for pieces in written.values() for piece in pieces)
    print(json.dumps({"kills": kills, "bytes": size, "products": len(products), "faults": faults}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else 1)
