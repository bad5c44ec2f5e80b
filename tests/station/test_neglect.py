"""What befalls a station that is left alone for years."""

import errno
import fcntl
import os
import resource
import shutil
import socket
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from refsys.core.errors import DataError
from refsys.core.host import Host
from refsys.formats.logbook import Logbook
from refsys.station.daemon import housekeeping
from refsys.station.daemon.service import Service
from refsys.station.daemon.web.service import StatusPage
from refsys.station.folder.archive.parts import list_parts
from support.health import alarms, fetch, history, page_url, quiet_station
from support.stations import notes, scenario

OFTEN = {"sync_interval_s": 30, "warn_free_mb": 0}


@pytest.mark.parametrize("removed", ["raw/room/*.txt", "raw/room/*.journal", "raw", "."])
def test_files_that_are_removed_while_in_use_are_missed_and_others_begin(tmp_path, removed):
    with quiet_station(tmp_path, archive=OFTEN) as (lab, station):
        lab.run(100)
        path = next(station.folder.glob(removed)) if "*" in removed else station.folder / removed
        shutil.rmtree(path) if path.is_dir() else path.unlink()
        lab.run(300)
        assert "lost-data:room" in alarms(station)
    assert list_parts(station.folder / "raw" / "room")[-1].number == 2
    assert len(notes(station, "room", "telemetry")) >= 5
    assert (len(notes(station, "room", "continued")), station.told("failure", "housekeeping")) == (1, [])


def test_a_folder_that_cannot_be_read_does_not_keep_logging_from_starting(tmp_path, monkeypatch):
    def refuse(folder):
        raise PermissionError(errno.EACCES, "Permission denied", folder)

    monkeypatch.setattr(housekeeping, "list_parts", refuse)
    with quiet_station(tmp_path) as (lab, station):
        lab.run(100)
    assert len(notes(station, "room", "telemetry")) == 3


def test_the_alarm_of_a_failure_stands_as_long_as_it_does(tmp_path):
    class Broken(Service):
        mended = False

        def run(self):
            if not self.mended:
                raise KeyError("in run")

    with quiet_station(tmp_path, broken := Broken()) as (lab, station):
        lab.run(2 * 3600)
        assert [change for change in history(station) if "failure" in change] == ["+failure:Broken"]
        broken.mended = True
        lab.run(3700)
        assert "failure:Broken" not in alarms(station)


def test_a_service_that_cannot_be_created_does_not_keep_logging_from_starting(tmp_path, monkeypatch):
    monkeypatch.setattr(StatusPage, "__init__", lambda *_: 1 / 0)
    with quiet_station(tmp_path, status_page={"port": 0}) as (lab, station):
        lab.run(100)
        assert alarms(station)["failure:status_page"].severity == "critical"
    assert len(notes(station, "room", "telemetry")) == 3


def test_a_share_port_that_is_taken_does_not_keep_logging_from_starting(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, scenario(tmp_path, {"room": {"model": "vaisala"}}) as lab:
        station = lab.station("a", sensors={"room": {"share_port": taken.getsockname()[1]}}).start()
        lab.run(100)
        assert "share_port" in alarms(station)["failure:room"].text
    assert len(notes(station, "room", "telemetry")) == 3


def test_a_day_that_cannot_be_sealed_or_removed_holds_up_no_other(tmp_path):
    folder = tmp_path / "a" / "raw" / "old"
    folder.mkdir(parents=True)
    for day in range(1, 7):
        (folder / f"old_2026-01-0{day}.txt").write_text("reading\n")
        (folder / f"old_2026-01-0{day}.journal").touch()
    (folder / "old_2026-01-01.txt.gz").mkdir()
    (folder / "old_2026-01-02.sha256").mkdir()
    with quiet_station(tmp_path, archive={"keep_days": 3, "warn_free_mb": 0}) as (lab, station):
        lab.run(700)
    assert [(part.mjd - 61040, part.sealed) for part in list_parts(folder)] == [(1, 0), (2, 1), (5, 1), (6, 1)]
    assert "old_2026-01-01" in station.told("failure", "products")[0]
    assert "old_2026-01-02" in station.told("failure", "retention")[0]


def test_connections_that_never_ask_leave_the_page_in_reach(tmp_path):
    with quiet_station(tmp_path, status_page={"port": 0}) as (lab, station), ExitStack() as stack:
        lab.run(20)
        address = "127.0.0.1", urlsplit(page_url(station)).port
        idle = [stack.enter_context(socket.create_connection(address, timeout=30)) for _ in range(100)]
        assert fetch(station, "/metrics")[0] == 200
        assert idle[0].recv(1) == b""


def test_a_descriptor_above_1024_can_be_waited_for():
    if resource.getrlimit(resource.RLIMIT_NOFILE)[0] < 2000:
        limits = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (2000, limits[1]))
    one, other = socket.socketpair()
    with one, other, os.fdopen(fcntl.fcntl(one, fcntl.F_DUPFD, 1500), "rb", 0) as high:
        assert not Host().wait_readable(high.fileno(), 0.01)
        other.send(b".")
        assert Host().wait_readable(high.fileno(), 5)


def test_a_logbook_of_a_newer_version_is_not_added_to(tmp_path):
    path = tmp_path / "log.csv"
    Logbook("steering", 2, ("a", "b")).append(path, [(1, 2)])
    before = path.read_bytes()
    with pytest.raises(DataError, match="has version 2"):
        Logbook("steering", 1, ("a",)).append(path, [(3,)])
    assert path.read_bytes() == before
