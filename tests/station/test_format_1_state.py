"""Every release must open what a station keeps beside its archive. Never make it again: add another for a new format.

Emulators made it, in 50 minutes around a midnight, but for delays.toml and openttp.json. Its raw data are left out.
"""

import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from refsys.core.errors import RefsysError
from refsys.core.time import from_calendar
from refsys.formats.comparisons import day_files, read_rounds
from refsys.station.daemon.alerts._outbox import load_outboxes
from refsys.station.folder.history import History
from refsys.station.folder.ledger import first_setup_fingerprint, read_day
from refsys.station.folder.sent import SentRecord
from refsys.station.folder.station import Station
from refsys.station.folder.steering import _LOG, Memory
from refsys.workflows.station.openttp.importing import _cable_ns
from refsys.workflows.station.products._basis import first_delays_fingerprint
from support.command import refsys

MJD = 61293
READINGS = {
    "station.toml": (lambda path: list(Station.load(path.parent).config.instruments), ["rx", "tic", "stepper", "mux"]),
    "delays.toml": (lambda path: Station.load(path.parent).delays("rx", from_calendar(2026, 9, 10)).cable_ns, 110),
    "clocks/2026-09-10.csv": (lambda path: len(read_rounds(day_files(path.parent), [])), 50),
    "steering/2026-09.csv": (lambda path: [row[1] for _, row in _LOG.rows(path, [])], ["found", "steer", "steering"]),
    "state/steering.json": (lambda path: Memory.load(path).history.settings[-1][1], 1.8457e-14),
    "state/alerts.json": (lambda path: len(load_outboxes(path, ["webhooks.chat"])["webhooks.chat"].waiting), 1),
    "state/delivery/bipm.jsonl": (lambda path: SentRecord(path.parents[2], "bipm").holds("cggtts/GZXA0161.293"), True),
    "state/products/rx/2026-09-10.json": (lambda path: read_day(path.parents[3], "rx", MJD).settled, True),
    "state/openttp.json": (lambda path: _cable_ns(path.parents[1], None, is_ublox=True), 50),
}


@pytest.fixture
def folder(tmp_path):
    shutil.unpack_archive(Path(__file__).parent / "fixtures" / "format-1-state.zip", tmp_path)
    return tmp_path


def make_newer(path):
    path.write_text(re.sub(r'(version"?[ :=]+)1', r"\g<1>99", path.read_text(), count=1))


@pytest.mark.parametrize("name", READINGS)
def test_each_file_opens_and_a_newer_one_is_refused_by_name(folder, name):
    read, expected = READINGS[name]
    assert read(folder / name) == expected
    make_newer(folder / name)
    with pytest.raises(RefsysError, match=rf"{Path(name).name}.* has version 99"):
        read(folder / name)


def test_the_status_opens_and_a_newer_one_is_refused(folder):
    assert refsys("status", folder, "--json", status=2).json["alarms"][1]["key"] == "room-temperature:room"
    make_newer(folder / "state" / "status.json")
    assert "status.json: it has version 99" in refsys("status", folder, status=3).stdout


def test_the_history_opens_and_a_newer_one_is_left_alone(folder):
    path = folder / "state" / "health.sqlite"
    with closing(History(path)) as store:
        assert (len(store.events(99)), len(store.alarms()), len(store.series())) == (13, 2, 10)
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 99")
    before = path.read_bytes()
    with closing(History(path)) as store:
        assert not store.save([], [], [])
        assert "has version 99" in store.take_error()
    assert path.read_bytes() == before


def test_an_upgrade_does_not_have_every_day_made_and_sent_again(folder):
    station, record = Station.load(folder), read_day(folder, "rx", MJD)
    assert record.delays == first_delays_fingerprint(station.history("rx"), MJD)
    assert record.setup == first_setup_fingerprint(station.config.receivers["rx"])
