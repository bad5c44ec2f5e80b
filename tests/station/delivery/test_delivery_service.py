"""Delivery by the real daemon."""

import threading
import time

import numpy as np

from refsys.core.host import Host
from refsys.core.time import DAY, SECOND
from refsys.station.daemon.daemon import Daemon
from refsys.station.folder.station import Station
from support.emulated import in_real_time
from support.file_servers import PASSWORD, USER, ftp_server, silent_server
from support.finished_days import CGGTTS, finished_day, write_station
from support.health import fetch, history, quiet_station
from support.stations import RECEIVER, UNWIRED, scenario, seconds_logged


def test_a_dead_server_raises_an_alarm_and_retention_waits_for_it(tmp_path, monkeypatch):
    monkeypatch.setenv("UPLOAD_PASSWORD", PASSWORD)
    (root := tmp_path / "server").mkdir()
    dead, tries = threading.Event(), []
    dead.set()

    def on_connect(handler):
        tries.append(dead.is_set())
        if dead.is_set():
            handler.close()

    with ftp_server(root, on_connect=on_connect) as url, scenario(tmp_path, {"rx": RECEIVER}) as lab:
        send = {"observations": "rinex", "raw": "raw"}
        bipm = {"url": url, "user": USER, "password": {"env": "UPLOAD_PASSWORD"}, "send": send}
        tables = {"receivers": {"rx": UNWIRED}, "archive": {"keep_days": 3, "sync_interval_s": 600, "warn_free_mb": 0}}
        station = lab.station("a", delivery={"to": {"bipm": bipm}}, **tables)
        for _ in range(3):
            station.start()
            lab.run(60)
            station.stop()
            lab.bench.emulator("rx").wake_at += DAY - 65 * SECOND
            lab.run(86_400 - 60)
        tries.clear()
        station.start()
        lab.run(700)
        assert 3 <= len(tries) <= 7
        assert not station.told("removed")
        (problem,) = station.daemon.services["delivery"].problems()
        assert "2026-01-15" in problem.text
        assert [event for event in history(station) if "upload" in event][-1] == "+upload-overdue:bipm"
        logged = seconds_logged(lab, station)
        assert np.diff(logged[logged > 3 * 86_400]).max() == 1

        dead.clear()
        station.stop()
        station.start()
        lab.run(700)
    assert [event for event in history(station) if "upload" in event][-1] == "-upload-overdue:bipm"
    assert len(station.told("removed")) == 1
    assert sorted(path.name[16:19] for path in root.glob("rinex/*.crx.gz")) == ["015", "016", "017"]
    assert {path.suffixes[0] for path in root.glob("raw/rx/rx_2026-01-15.*")} == {".ubx", ".journal", ".sha256"}


def test_a_password_that_the_server_repeats_reaches_no_notice_page_or_file(tmp_path, monkeypatch):
    monkeypatch.setenv("UPLOAD_PASSWORD", PASSWORD)
    finished_day(tmp_path / "a")
    with ftp_server(tmp_path, ftp_PASS=lambda handler, given: handler.respond(f"530 <b>{given}</b>")) as url:
        bipm = {"url": url, "user": USER, "password": {"env": "UPLOAD_PASSWORD"}}
        with quiet_station(tmp_path, delivery={"to": {"bipm": bipm}}, status_page={"port": 0}) as (lab, station):
            lab.run(120)
            shown = [fetch(station, path)[1] for path in ("/", "/status.json", "/metrics")]
    assert "530 &lt;b&gt;***" in shown[0]
    assert "530 <b>***" in shown[1]
    assert not any(PASSWORD in text for text in (*shown, *map(str, station.notices)))
    assert not any(PASSWORD.encode() in path.read_bytes() for path in station.folder.rglob("*") if path.is_file())


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_server_that_hangs_holds_up_neither_logging_nor_the_shutdown(tmp_path):
    (share := tmp_path / "share").mkdir()
    finished_day(folder := tmp_path / "lab")
    with silent_server() as listener, in_real_time(instruments={"room": {"model": "vaisala"}}) as lab:
        hung = {"url": f"ftp://127.0.0.1:{listener.getsockname()[1]}", "timeout_s": 600}
        write_station(folder, lab.bench.address("room"), delivery={"to": {"nas": {"folder": str(share)}, "bipm": hung}})
        daemon = Daemon(Station.load(folder), Host())
        running = Host().start(daemon.run, "daemon")
        try:
            listener.settimeout(120)
            connection, _ = listener.accept()
            assert (share / CGGTTS).read_bytes() == (folder / CGGTTS).read_bytes()
            room = daemon.instruments["room"]
            for _ in range(2):
                wait_for(lambda before=room.received_bytes: room.received_bytes > before)
            assert [problem.key for problem in daemon.services["delivery"].problems()] == ["upload-overdue:bipm"]
        finally:
            daemon.stop()
            running.join(120)
        assert not running.is_alive()
        with connection:
            connection.settimeout(60)
            assert connection.recv(1) == b""  # the sender is gone
    assert sum(path.stat().st_size for path in folder.glob("raw/room/*.txt")) == room.received_bytes
