"""Seeded lives of a station: things happen to it in random order, and after each its whole record is checked.

A life is a row of visits. Each logs one track, on a later day or later the same day, and the time between is skipped.
The technician is honest: the delays that are entered are true, and a receiver is swapped without a word.
"""

import contextlib
import random
import re
import shutil
from pathlib import Path
from unittest import mock

import numpy as np

from refsys.core.time import DAY, HOUR, SECOND, from_calendar, iso
from refsys.core.utc import installed_leap_table
from refsys.formats.cggtts.reader import read_cggtts
from refsys.scenarios.kit import Scenario
from refsys.station.folder.alarms import utc_text
from refsys.station.folder.archive import writer
from refsys.station.folder.archive.parts import instrument_folders, list_parts, open_stored
from refsys.station.folder.gate import revisions
from refsys.station.folder.ledger import made_products
from refsys.timing.tracks.schedule import scheduled_starts
from support.command import refsys
from support.stations import POSITION, product_files

EVENTS = (
    "move", "receiver", "cable", "wiring", "rename", "edit", "calibration",
    "kill", "date", "damage", "stall", "restore",
)  # fmt: skip
OFFSET_NS = 250.0
LEAD_S, VISIT_S = 70, 885
MOST_ERROR_NS = 2.0
_APART = 5 * HOUR
"""Each visit has a sky of its own, so the ephemerides of one must not serve another."""


class Life:
    def __init__(self, folder, seed):
        self.folder, self.chance, self.seed = Path(folder), random.Random(seed), seed
        self.station = self.folder / "a"
        (self.folder / "share").mkdir(parents=True)
        self.now = from_calendar(2026, 1, 5) + self.chance.randrange(60) * DAY
        self.position, self.unit, self.internal_ns, self.cable_ns = np.array(POSITION), 1, 20.0, 100.0
        self.names, self.swapped, self.swapped_at = {"rx": "rx", "tic": "tic"}, False, None
        self.keys, self.pulse_ns, self.cal_id = {}, 5000, "1001-2026"
        self.finished, self.logged, self.received, self.requested = {}, {}, 0, False
        self.calibrated_tracks, self.violations = 0, []

    def live(self, events):
        self.visit()
        for number, event in enumerate(events, 1):
            self.requested = False
            self.now += DAY * self.chance.choice((0, 0, 1, 1, 2, 40))
            getattr(self, event)()
            found = [*self.wrong_tracks(), *self.silent_changes(), *self.lost_bytes(), *self.other_after_restore()]
            self.violations += [f"Seed {self.seed}, event {number} of {' '.join(events)}: {one}" for one in found]
        return self

    # What happens. Each ends with a visit.

    def move(self):
        self.position = self.position + [self.chance.uniform(-6, 6) for _ in range(3)]
        self.visit()

    def receiver(self):
        self.unit, self.internal_ns = self.unit + 1, self.internal_ns + self.chance.choice((-9, 25))
        self.swapped_at = self.now
        alarms = self.visit()
        if not any(key.startswith("calibration-lapsed") for key in alarms):
            self.violations.append(f"Seed {self.seed}: another receiver raised no alarm.")

    def cable(self):
        self.cable_ns += self.chance.uniform(5, 40)
        self.apply(self.now, "--cab-dly", self.cable_ns)
        self.visit()

    def wiring(self):
        self.swapped = not self.swapped
        self.visit()

    def rename(self):
        self.names[self.chance.choice(list(self.names))] = f"name{self.chance.randrange(10**6)}"
        self.visit()

    def edit(self):
        self.pulse_ns += 100
        self.keys = self.chance.choice(({"sawtooth": False}, {"rinex": {"interval_s": 10}}, {"codes": ["L3P", "L1C"]}))
        if self.unit == 1:
            self.cal_id, self.requested = f"{self.chance.randrange(1000, 9999)}-2026", True
        self.visit()

    def calibration(self):
        """It comes late, and holds from when the receiver came. It is 0.3 ns off, so that it changes something."""
        delay_ns = round(self.internal_ns + self.chance.choice((-0.3, 0.3)), 1)
        delays = ("--int-dly", f"GPS:C1={delay_ns}", "--int-dly", f"GPS:C2={delay_ns}")
        self.apply(
            self.swapped_at or from_calendar(2026, 1, 1), *delays, "--cal-id", f"{self.chance.randrange(9999)}-2026"
        )
        self.requested = True
        self.visit()

    def kill(self):
        """The folder is taken as it is at one moment, with nothing closed or finished."""

        def die(lab, _):
            lab.run(self.chance.uniform(5, 120))
            shutil.copytree(self.station, self.folder / "killed")

        self.visit(die, seconds=0)
        shutil.rmtree(self.station)
        (self.folder / "killed").rename(self.station)
        self.logged, self.received = self.archived(), 0
        self.visit()

    def date(self):
        """Long enough for the station to give up waiting for GNSS time."""

        def wait(lab, _):
            lab.run(1000)

        def boot(lab):
            lab.host.has_time_service = self.chance.random() < 0.5
            lab.host.wall_error_ns = self.chance.choice((-20_000, -41, -2, -1, 1, 7, 400)) * DAY
            lab.inject("unplug", f"rx{self.unit}", duration_s=1000 if unplugged else 3)

        if unplugged := self.chance.random() < 0.5:
            self.visit(wait, boot, seconds=30)
        self.visit(before=lambda lab: None if unplugged else boot(lab))

    def damage(self):
        """The file is put back from the backup afterwards, as its alarm says."""
        paths = sorted(
            [*self.station.glob("raw/*/*.gz"), *(one.path for one in made_products(self.station) if one.final)]
        )
        paths = [path for path in paths if (self.folder / "copy" / path.relative_to(self.station)).exists()]
        if not paths:
            self.visit()
            return
        path = self.chance.choice(paths)
        whole, place = path.read_bytes(), self.chance.randrange(path.stat().st_size)
        path.write_bytes(
            self.chance.choice((whole[:place], whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :]))
        )
        self.visit()
        if refsys("archive", "backup", self.station, "--to", self.folder / "copy", "--json", status=None).status != 1:
            self.violations.append(f"Seed {self.seed}: the backup did not name {path.name} as damaged.")
        shutil.copy2(self.folder / "copy" / path.relative_to(self.station), path)

    def stall(self):
        def hold(lab, _):
            def write(descriptor, data):
                lab.host.sleep(max(end - lab.bench.now, 0) / SECOND)
                real(descriptor, data)

            lab.run(self.chance.uniform(1, 500))
            real, end = writer._write_all, lab.bench.now + self.chance.randrange(20, 200) * SECOND
            with mock.patch.object(writer, "_write_all", write):
                lab.run((end - lab.bench.now) / SECOND + 1)

        self.visit(hold)

    def restore(self):
        """A new computer gets the backup, or only the archive and the files that people write."""
        self.backed_up()
        shutil.rmtree(self.station)
        refsys("archive", "restore", self.folder / "copy", "--to", self.station)
        if self.chance.random() < 0.5:
            for name in ("state", "rinex", "cggtts"):
                shutil.rmtree(self.station / name, ignore_errors=True)
        self.visit()

    def apply(self, instant, *options):
        refsys("calibrate", "apply", self.station, "--from", utc_text(instant), *options)

    def visit(self, during=None, before=None, seconds=VISIT_S):
        """Returns the alarms that stood at its end."""
        track = int(scheduled_starts(self.now + 200 * SECOND, self.now + DAY, installed_leap_table())[0])
        start = track - LEAD_S * SECOND
        receiver, pulses = f"rx{self.unit}", ("stop", "start") if self.swapped else ("start", "stop")
        internal = {"G1": self.internal_ns, "G2": self.internal_ns}
        instruments = {
            receiver: {"model": "zed-f9t", "cable_delay_ns": self.cable_ns, "internal_delay_ns": internal},
            "tic": {"model": "53230a", pulses[0]: "reference", f"{pulses[0]}_delay_ns": 30.0, pulses[1]: receiver},
        }
        tables = {
            "sky": {"systems": "G"},
            "antennas": {"roof": {"position": self.position.tolist()}},
            "clocks": {"reference": {"kind": "ideal", "offset_ns": OFFSET_NS}},
        }
        with Scenario(self.folder, seed=self.seed, start=iso(start), instruments=instruments, **tables) as lab:
            if before:
                before(lab)
            station = lab.station("a", **self.tables(lab, receiver)).start()
            if during:
                during(lab, station)
            lab.run(max(seconds - (lab.bench.now - start) / SECOND, min(seconds, 30)))
            alarms, self.now = list(station.daemon.context.live.alarms), lab.bench.now + _APART
        self.violations += [f"Seed {self.seed}: {text}" for text in station.told("failure")]
        self.received += sum(one.received_bytes for one in station.daemon.instruments.values())
        return alarms

    def tables(self, lab, receiver):
        delays = {"int_dly_ns": {"GPS:C1": 20.0, "GPS:C2": 20.0}, "cab_dly_ns": 100.0, "ref_dly_ns": 30.0}
        table = {
            "wiring": "counter",
            "counter": self.names["tic"],
            "counter_start": "receiver" if self.swapped else "reference",
            "pulse_delay_ns": -self.pulse_ns if self.swapped else self.pulse_ns,
            "position": self.position.tolist(),
            "codes": ["L3P"],
            "delays": delays | {"cal_id": self.cal_id},
        }
        return {
            "receivers": {self.names["rx"]: lab.connection(receiver) | table | self.keys},
            "counters": {self.names["tic"]: lab.connection("tic")},
            "delivery": {"to": {"bipm": {"folder": "../share", "send": {"cggtts": "cggtts", "raw": "raw/{year}"}}}},
        }

    # What must hold.

    def wrong_tracks(self):
        """A file claims a calibration for all its tracks but those before a time that its comments name."""
        self.calibrated_tracks = 0
        for path in [*self.station.glob("cggtts/GZ*"), *self.folder.glob("share/cggtts/GZ*")]:
            file = read_cggtts(path)
            ends = re.findall(r"BEFORE (\d\d):(\d\d) UTC USED [^;]*NO CALIBRATION", " ".join(file.header.comments))
            tracks = file.tracks[
                file.tracks["start_s"] >= max((3600 * int(h) + 60 * int(m) for h, m in ends), default=0)
            ]
            for start_s in np.unique(tracks["start_s"]) if file.header.delays.cal_id != "NA" else ():
                self.calibrated_tracks += 1
                error_ns = tracks["refsys"][tracks["start_s"] == start_s].mean() * 1e9 - OFFSET_NS
                if abs(error_ns) > MOST_ERROR_NS:
                    yield f"{path} is {error_ns:+.1f} ns off at {start_s} s."

    def silent_changes(self):
        finished = [one.path for one in made_products(self.station) if one.final]
        now = {
            path: path.read_bytes()
            for path in (*finished, *self.folder.glob("share/**/*.*"), *self.station.glob("raw/*/*.gz"))
        }
        kept = [(self.station / one.kept).read_bytes() for one in revisions(self.station) if one.kept and one.cause]
        for path, content in self.finished.items():
            if now.get(path) != content and not (self.requested and content in kept):
                yield f"{path} changed {'with no copy kept' if self.requested else 'unasked'}."
        self.finished = now

    def archived(self):
        def content(part):
            with open_stored(part.raw) as file:
                return file.read()

        return {
            folder.name: [content(one) for one in list_parts(folder)]
            for folder in instrument_folders(self.station / "raw")
        }

    def lost_bytes(self):
        before, self.logged = self.logged, self.archived()
        for name, pieces in before.items():
            if not all(any(piece in one for one in self.logged.get(name, ())) for piece in pieces):
                yield f"bytes of {name} are gone."
        gained = sum(len(b"".join(pieces)) for pieces in self.logged.values()) - sum(
            len(b"".join(one)) for one in before.values()
        )
        if gained != self.received:
            yield f"{self.received} bytes came, and {gained} were archived."
        self.received = 0

    def backed_up(self):
        refsys("archive", "backup", self.station, "--to", self.folder / "copy")

    def other_after_restore(self):
        self.backed_up()
        restored, again = self.folder / "restored", self.folder / "again"
        refsys("archive", "restore", self.folder / "copy", "--to", restored)
        refsys("archive", "rebuild", restored, "--out", again)
        ours, theirs = product_files(self.station), product_files(again)
        yield from (f"{name} differs after a restore." for name in ours | theirs if ours.get(name) != theirs.get(name))
        for folder in (restored, again):
            with contextlib.suppress(FileNotFoundError):
                shutil.rmtree(folder)


def random_life(folder, seed, count=10):
    return Life(folder, seed).live(random.Random(-seed).choices(EVENTS, k=count))
