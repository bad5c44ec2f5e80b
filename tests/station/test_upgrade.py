"""Every release must open these. Never make them again: add another for a new format.

format-1-moved.zip is a station of the first release and what it had delivered. It logged one track on 2026-01-15. Two
days later its antenna was moved and given another cable, and station.toml was edited to match. dated-setup-1.zip is the
backup of a station whose receiver was renamed and swapped, with a correction and a confirmation. Emulators made both.
"""

import re
import shutil
from pathlib import Path

import pytest

from refsys.core.errors import RefsysError
from refsys.core.host import Host
from refsys.formats.cggtts.reader import read_cggtts
from refsys.station.daemon.clock import StationClock
from refsys.station.folder.gate import revisions
from refsys.station.folder.ledger import read_day
from refsys.station.folder.setup.connections import Connections
from refsys.station.folder.setup.record import read_setup_record
from refsys.workflows.station.restore import restore
from support.command import refsys
from support.health import alarms
from support.stations import COUNTER, DELAYS, POSITION, RECEIVER, product_files, running_station

FIXTURES = Path(__file__).parent / "fixtures"
FILE = "GZXA0161.055"
MOVED = (3844063.6, 709662.0, 5023134.2)
TODAY = {"position": MOVED, "delays": DELAYS | {"cab_dly_ns": 120.0, "cal_id": "1001-2025"}, "codes": ["L3P"]}


@pytest.fixture
def released(tmp_path):
    shutil.unpack_archive(FIXTURES / "format-1-moved.zip", tmp_path)
    return tmp_path


def run_on(folder, start="2026-01-18T06:00:00", **edits):
    config = {"delivery": {"to": {"bipm": {"folder": "../share"}}}}
    instruments = {"rx": RECEIVER, "tic": COUNTER}
    with running_station(folder, TODAY | edits, config, start=start, instruments=instruments) as (lab, station):
        lab.run(100)
    assert station.told("failure") == []
    return station


def finished(folder):
    paths = [*folder.glob(f"*/cggtts/{FILE}"), *folder.glob("*/rinex/*_202601[56]*")]
    return {path: path.read_bytes() for path in paths}


def mean_ns(folder):
    return read_cggtts(folder / "cggtts" / FILE).tracks["refsys"].mean() * 1e9


def test_it_runs_on_and_no_finished_product_changes_even_when_todays_delays_do(released):
    before = finished(released)
    station = run_on(released)
    assert (len(before), station.told("product-warning", "products"), "calibration-lapsed:rx" in alarms(station)) == (
        8,
        [],
        False,
    )
    run_on(released, "2026-01-19T06:00:00", delays=TODAY["delays"] | {"ref_dly_ns": 35.0})
    assert (finished(released), list(revisions(released / "a"))) == (before, [])


def test_its_old_day_keeps_the_old_position_in_a_rebuild_and_under_a_late_calibration(released):
    before = mean_ns(released / "a")
    assert "no set-up was recorded" in refsys("archive", "rebuild", released / "a", "--out", released / "again").stderr
    assert mean_ns(released / "again") == pytest.approx(before, abs=0.1)
    run_on(released)
    refsys("calibrate", "apply", released / "a", "--from", "2026-01-01", "--ref-dly", 40)
    run_on(released, "2026-01-19T06:00:00")
    assert mean_ns(released / "share") == pytest.approx(before + 10, abs=0.1)
    assert read_cggtts(released / "a" / "cggtts" / FILE).header.position_m == pytest.approx(POSITION, abs=1e-3)
    assert [one.file for one in revisions(released / "a")] == [f"cggtts/{FILE}"]


def test_a_day_is_not_made_again_under_an_assumed_set_up_that_cannot_be_its_own(released):
    before = finished(released)
    run_on(released, counter_start="receiver", pulse_delay_ns=-5000)
    refsys("calibrate", "apply", released / "a", "--from", "2026-01-01", "--ref-dly", 40)
    station = run_on(released, "2026-01-19T06:00:00", counter_start="receiver", pulse_delay_ns=-5000)
    assert finished(released) == before
    assert any("assumed one does not give its tracks" in text for text in station.told("product-warning"))


def test_what_it_had_delivered_restores(released):
    assert refsys("archive", "restore", released / "share", "--to", released / "new", "--json").json["damaged"] == 0
    restored, ours = product_files(released / "new"), product_files(released / "a")
    assert (len(restored), [name for name in restored if restored[name].split() != ours[name].split()]) == (3, [])


def test_a_backup_of_the_dated_set_up_opens_whole(tmp_path):
    shutil.unpack_archive(FIXTURES / "dated-setup-1.zip", tmp_path / "copy")
    assert refsys("archive", "restore", tmp_path / "copy", "--to", tmp_path / "a", "--json").json["damaged"] == 0
    for cached in (True, False):
        first, second = refsys("setup", "history", tmp_path / "a", "--json").json["periods"]
        assert (first["position_m"], second["changed"], second["calibrated"]) == (list(MOVED), ["serial"], True)
        shutil.rmtree(tmp_path / "a" / "state" / "connections", ignore_errors=not cached)
    assert [one.cause for one in revisions(tmp_path / "a")][:1] == ["The set-up was corrected. A better survey."]
    assert read_day(tmp_path / "a", "rx", 61055).basis.reasons


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("raw/setup.jsonl", read_setup_record),
        ("revisions.jsonl", lambda folder: list(revisions(folder))),
        ("state/connections/rx.json", lambda folder: Connections(folder, "rx", may_write=False)),
        ("state/products/rx/2026-01-15.json", lambda folder: read_day(folder, "rx", 61055)),
        ("manifest.json", lambda folder: restore(folder, folder.parent / "new")),
    ],
)
def test_a_newer_format_is_refused_by_name(tmp_path, name, read):
    shutil.unpack_archive(FIXTURES / "dated-setup-1.zip", tmp_path / "copy")
    path = tmp_path / "copy" / name
    path.write_text(re.sub(r'"version": \d', '"version": 99', path.read_text(), count=1))
    with pytest.raises(RefsysError, match=rf"{Path(name).name}.* has version 99"):
        read(tmp_path / "copy")


def test_the_last_sure_time_opens(tmp_path):
    class Unkept(Host):
        def vouches_for_date(self):
            return False

        def posix_ns(self):
            return 0

    shutil.unpack_archive(FIXTURES / "dated-setup-1.zip", tmp_path)
    shutil.rmtree(tmp_path / "raw")
    clock = StationClock(Unkept(), [], tmp_path)
    assert clock.rough(clock.stamp()) // (86_400 * 10**9) == 61056 - 44244
