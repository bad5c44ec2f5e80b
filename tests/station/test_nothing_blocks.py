"""An instrument's thread waits for neither the disk nor the terminal."""

import errno
import os
import pty
import signal
import subprocess
import sys
import time
import traceback

import numpy as np

from refsys.core.time import SECOND
from refsys.drivers.sensors.vaisala import Vaisala
from refsys.station.daemon.service import Service
from refsys.station.folder.archive import writer
from refsys.station.folder.setup.connections import Connections
from support.finished_days import write_station
from support.health import alarms, history, quiet_station
from support.stations import running_station, scenario, seconds_logged


def test_a_disk_that_stalls_costs_no_epoch(tmp_path, monkeypatch):
    def write(descriptor, data):
        lab.host.sleep(max(end - lab.bench.now, 0) / SECOND)
        real(descriptor, data)

    with running_station(tmp_path) as (lab, station):
        lab.run(20)
        real, end = writer._write_all, lab.bench.now + 40 * SECOND
        monkeypatch.setattr(writer, "_write_all", write)
        lab.run(90)
    assert (np.diff(seconds_logged(lab, station)).max(), station.told("outage"), station.told("line-speed")) == (
        1,
        [],
        [],
    )
    assert [change for change in history(station) if "disk" in change] == ["+disk-stalled", "-disk-stalled"]


def test_a_sync_that_fails_slowly_is_an_alarm_although_writes_succeed(tmp_path, monkeypatch):
    def fail(_):
        lab.host.sleep(1.5)
        raise OSError(errno.EIO, os.strerror(errno.EIO))

    with scenario(tmp_path, {"tic": {"model": "53230a", "start": "reference", "stop": "reference"}}) as lab:
        station = lab.station("a", counters={"tic": {}}, archive={"sync_interval_s": 10, "warn_free_mb": 0}).start()
        lab.run(15)
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", fail)
            lab.run(100)
        assert "Input/output error" in alarms(station)["archive:tic"].text
        lab.run(60)
    assert (len(station.told("write-failed")), len(station.told("write-resumed"))) == (1, 1)


def test_a_slow_poll_is_no_outage(tmp_path):
    with scenario(tmp_path, {"room": {"model": "vaisala"}}) as lab:
        station = lab.station("a", sensors={"room": {"poll_s": 300}}).start()
        lab.run(1800)
    assert (station.told("outage"), station.told("alarm")) == ([], [])


def test_an_unexpected_exception_leaves_its_traceback_once(tmp_path, monkeypatch):
    class Broken(Service):
        def run(self):
            raise KeyError("G05")

    monkeypatch.setattr(Vaisala, "telemetry", lambda _: 1 / 0)
    with quiet_station(tmp_path, Broken()) as (lab, station):
        lab.run(4000)
    told = [str(notice) for notice in station.notices if notice.traceback]
    assert (len(station.told("failure")) > 1, len(told)) == (True, 2)
    assert all(any(words in text for text in told) for words in ('raise KeyError("G05")', "ZeroDivisionError"))


def test_a_terminal_that_is_stopped_and_then_closed_stops_no_logging(tmp_path):
    def until(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            assert daemon.poll() is None
            time.sleep(0.1)

    def polls():
        return sum(path.read_text().count(" telemetry ") for path in tmp_path.glob("raw/room/*.journal"))

    write_station(tmp_path, str(tmp_path / "room"), status_page={})
    terminal, line = pty.openpty()
    os.write(terminal, b"\x13")  # Ctrl-S, before the first notice
    command = [sys.executable, "-m", "refsys"]
    with (
        subprocess.Popen(
            [*command, "emulate", "vaisala", "--link", tmp_path / "room"], stdout=subprocess.DEVNULL
        ) as room,
        subprocess.Popen([*command, "run", tmp_path], stdout=line, stderr=line) as daemon,
    ):
        try:
            until(lambda: polls() >= 2)
            os.close(terminal)
            daemon.send_signal(signal.SIGHUP)
            before = polls()
            until(lambda: polls() >= before + 2)
        finally:
            daemon.terminate()
            room.terminate()
            os.close(line)
    assert daemon.returncode == 0


def test_only_the_making_of_products_searches_the_journals(tmp_path, monkeypatch):
    """Ten years of them take minutes."""

    def spans(self):
        by_maker.add(any(frame.filename.endswith("maker.py") for frame in traceback.extract_stack()))
        return real(self)

    real, by_maker = Connections.spans, set()
    monkeypatch.setattr(Connections, "spans", spans)
    with running_station(tmp_path) as (lab, _):
        lab.run(120)
    assert by_maker == {True}


def test_a_stop_that_leaves_an_instruments_thread_behind_is_no_crash(tmp_path, monkeypatch):
    with scenario(tmp_path, {"room": {"model": "vaisala"}}) as lab:
        station = lab.station("a", sensors={"room": {"poll_s": 5}}).start()
        lab.run(20)
        with monkeypatch.context() as patch:
            patch.setattr(Vaisala, "telemetry", lambda _: lab.host.sleep(40))
            lab.run(6)
            station.stop()
        lab.run(60)
        station.start()
        lab.run(20)
    assert station.told("lost-data") == []
