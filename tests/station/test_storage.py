"""A full disk, a power failure and a crash."""

import errno
import os
from pathlib import Path

import numpy as np
import pytest

from refsys.core.time import SECOND
from refsys.station.daemon.instruments import recorder
from support.command import refsys
from support.stations import (
    ONE_TRACK_S,
    archived,
    notes,
    refsys_error_ns,
    running_station,
    seconds_logged,
)


def file_behind(descriptor):
    return Path(f"/proc/self/fd/{descriptor}").readlink()


@pytest.mark.parametrize("memory", [16 << 20, 20_000])
def test_a_full_disk_is_survived_and_any_loss_is_recorded(tmp_path, monkeypatch, memory):
    def write(descriptor, data):
        if not file_behind(descriptor).is_relative_to(tmp_path):
            return real_write(descriptor, data)
        if len(data) > 3:
            return real_write(descriptor, data[:-3])
        raise OSError(errno.ENOSPC, "No space left on device")

    real_write = os.write
    monkeypatch.setattr(recorder, "_BACKLOG_LIMIT", memory)
    with running_station(tmp_path, config={"archive": {"sync_interval_s": 20, "warn_free_mb": 1e12}}) as (lab, station):
        lab.run(20)
        with monkeypatch.context() as patch:
            patch.setattr(os, "write", write)
            lab.run(60)
        lab.run(45)
    assert len(station.told("disk-low")) == len(station.told("write-resumed", "rx")) == 1
    assert "No space left" in station.told("write-failed", "rx")[0]
    whole = memory > 1 << 20
    assert (np.diff(seconds_logged(lab, station)).max() == 1) == whole
    assert len(station.told("lost-data", "rx")) == len(notes(station, "rx", "lost")) == 1 - whole
    lost = sum(note.content["bytes"] for note in notes(station, "rx", "lost"))
    assert len(archived(station, "rx")) + lost == station.daemon.instruments["rx"].received_bytes
    assert refsys("archive", "verify", station.folder, "--json").json["torn"] == 0
    assert b"06 19  0.0" in next(station.folder.glob("rinex/*O.rnx")).read_bytes().replace(b" 00.0", b"  0.0")


def test_after_a_power_failure_logging_resumes_and_the_loss_is_reported(tmp_path):
    with running_station(tmp_path) as (lab, station):
        lab.run(30)
        station.stop()
        for path in station.folder.glob("raw/*/*"):
            os.truncate(path, path.stat().st_size - (1500 if path.suffix == ".ubx" else 30))
            os.truncate(path, path.stat().st_size + 4096)
        (station.folder / "state" / "daemon.lock").write_bytes(b"")
        left = {path: path.read_bytes() for path in station.folder.glob("raw/*/*")}
        station.start()
        lab.run(ONE_TRACK_S - 30)
    assert all(path.read_bytes() == content for path, content in left.items())
    assert any("did not all reach the disk" in text for text in station.told("lost-data", "rx"))
    verdict = refsys("archive", "verify", station.folder, "--json").json
    assert (verdict["files"], verdict["damaged"], verdict["torn"]) == (8, 0, 2)
    assert abs(refsys_error_ns(lab, station.tracks())) < 1.0


def test_the_archive_is_synced_at_its_interval(tmp_path, monkeypatch):
    synced = []
    with running_station(tmp_path, config={"archive": {"sync_interval_s": 5}}) as (lab, _):
        lab.run(7)
        monkeypatch.setattr(os, "fsync", lambda fd: synced.append((file_behind(fd).name, lab.bench.now)))
        lab.run(19)
        monkeypatch.undo()
    for ending in ("rx_2026-01-15.ubx", "rx_2026-01-15.journal", "tic_2026-01-15.txt"):
        assert np.diff([when for name, when in synced if name.endswith(ending)]).tolist() == [5 * SECOND] * 3


def test_a_crash_while_a_part_gets_its_date_is_mended_at_the_next_start(tmp_path):
    with running_station(tmp_path) as (lab, station):
        lab.run(10)
        station.stop()
        folder = station.folder / "raw" / "rx"
        (folder / "rx_2026-01-15.journal").rename(folder / "rx_undated.journal")
        (station.folder / "state" / ".status.json.1.part").touch()
        station.start()
        lab.run(10)
    assert sorted(path.name for path in folder.iterdir()) == ["rx_2026-01-15.journal", "rx_2026-01-15.ubx"]
    assert refsys("archive", "verify", station.folder, "--json").json["damaged"] == 0
    assert list(station.folder.rglob("*.part")) == []
