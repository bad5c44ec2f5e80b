"""A standard station for scenarios: the receiver `rx`, and the counter `tic` between it and the reference."""

from contextlib import contextmanager

import numpy as np

from refsys.core.time import SECOND
from refsys.core.utc import installed_leap_table
from refsys.drivers.receivers.ublox.driver import ZedF9t
from refsys.emulators.sky.description import AntennaDescription
from refsys.scenarios.kit import Scenario
from refsys.station.folder.archive.journal import Note, Received
from refsys.station.folder.archive.reader import ArchiveReader

POSITION = AntennaDescription().position
BEFORE_A_TRACK = "2026-01-15T06:17:00"
"""A track begins 78 s later."""
ONE_TRACK_S = 900
DELAYS = {"int_dly_ns": {"GPS:C1": 20.0, "GPS:C2": 17.0}, "cab_dly_ns": 100.0, "ref_dly_ns": 30.0}

RECEIVER = {"model": "zed-f9t", "cable_delay_ns": 100.0, "internal_delay_ns": {"G1": 20.0, "G2": 17.0}}
COUNTER = {"model": "53230a", "start": "reference", "start_delay_ns": 30.0, "stop": "rx"}
UNWIRED = {"wiring": "none", "position": POSITION, "delays": DELAYS}
WIRED = UNWIRED | {"wiring": "counter", "counter": "tic", "counter_start": "reference", "pulse_delay_ns": 5000}


def scenario(folder, instruments=None, **tables):
    """GPS alone, and a reference clock 250 ns ahead."""
    defaults = {"start": BEFORE_A_TRACK, "sky": {"systems": "G"}, "clocks": {"reference": {"offset_ns": 250.0}}}
    return Scenario(folder, instruments=instruments or {"rx": RECEIVER, "tic": COUNTER}, **(defaults | tables))


@contextmanager
def running_station(folder, receiver=None, config=None, **tables):
    """Yields the scenario and the started station. `receiver` and `config` add to its station.toml."""
    with scenario(folder, **tables) as lab:
        instruments = {"receivers": {"rx": WIRED | (receiver or {})}, "counters": {"tic": {}}}
        yield lab, lab.station("a", **(instruments | (config or {}))).start()


def refsys_error_ns(lab, tracks):
    """Mean REFSYS − the true reference clock."""
    assert len(tracks) >= 4
    middles = installed_leap_table().instants(tracks["mjd"], (tracks["start_s"].astype(np.int64) + 390) * SECOND)
    return float((tracks["refsys"] - lab.truth.clock("reference").phases(middles)).mean() * 1e9)


def archived(station, name):
    """All that the instrument sent."""
    entries = ArchiveReader(station.folder / "raw" / name).entries()
    return b"".join(entry.data for entry in entries if isinstance(entry, Received))


def seconds_logged(lab, station, name="rx"):
    marks = ZedF9t.decoder(measurements=False).feed(archived(station, name)).time_marks
    return (np.array([mark.second for mark in marks]) - lab.truth.start) // SECOND


def notes(station, name, kind):
    entries = ArchiveReader(station.folder / "raw" / name).entries()
    return [entry for entry in entries if isinstance(entry, Note) and entry.kind == kind]


def product_files(folder):
    return {path.name: path.read_bytes() for kind in ("rinex", "cggtts") for path in (folder / kind).glob("*")}
