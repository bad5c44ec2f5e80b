"""The feed to chrony: its samples in simulated time, and Debian's chronyd in real time."""

import datetime
import getpass
import socket
import struct
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

from refsys.core.errors import ConfigError
from refsys.core.host import Host
from refsys.core.time import SECOND
from refsys.formats.toml_text import toml_text
from refsys.station.daemon.daemon import Daemon
from refsys.station.folder.station import Station
from support.emulated import in_real_time
from support.outside import peer
from support.stations import scenario

UNWIRED = {"wiring": "none", "delays": {"uncalibrated": True}}


@contextmanager
def fed(folder, model, **tables):
    """Yields the scenario, the station, and a function that runs on and returns (time, offset, leap) of each sample."""
    with (
        tempfile.TemporaryDirectory() as short,  # a socket's path is limited to about 100 bytes
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener,
        scenario(folder, {"rx": {"model": model}}, **tables) as lab,
    ):
        listener.bind(f"{short}/sock")
        listener.setblocking(False)
        station = lab.station("a", receivers={"rx": UNWIRED}, chrony={"socket": f"{short}/sock"}).start()

        def run(seconds):
            samples = []
            for _ in range(seconds):
                lab.run(1)
                with suppress(BlockingIOError):
                    whole, micro, offset_s, pulse, leap, _, magic = struct.unpack("@lldiiii", listener.recv(99))
                    assert (pulse, magic.to_bytes(4)) == (0, b"SOCK")
                    samples.append((whole + micro / 1e6, offset_s, leap))
            return np.array(samples).reshape(-1, 3)

        yield lab, station, run


@pytest.mark.parametrize("model", ["zed-f9t", "polarx5tr", "oem7", "javad", "smt360", "nmea", "rtcm"])
def test_samples_tell_the_computers_error_and_stop_while_the_antenna_is_open(model, tmp_path):
    with fed(tmp_path, model) as (lab, _, run):
        lab.host.wall_error_ns = 42 * SECOND
        run(15)
        samples = run(5)
        assert len(samples) >= 4
        assert ((samples[:, 1] > -42.3) & (samples[:, 1] < -42)).all()
        lab.inject("open_antenna", "rx", duration_s=15)
        run(1)  # the second before
        assert not len(run(14))
        assert len(run(45)) >= 5


def test_a_step_of_the_computers_clock_spoils_no_sample(tmp_path):
    with fed(tmp_path, "zed-f9t") as (lab, _, run):
        run(10)
        lab.run(0.2)
        lab.host.wall_error_ns = -1000 * SECOND
        assert run(4)[1:, 1] == pytest.approx(999.9, abs=0.1)


@pytest.mark.parametrize(("day", "listed"), [("2016-12-31", True), ("2026-06-30", False)])
def test_a_leap_second_is_passed_on_whether_or_not_our_table_has_it(day, listed, tmp_path):
    with fed(tmp_path, "oem7", start=f"{day}T23:58:48") as (lab, _, run):
        if not listed:
            lab.inject("leap_second")
        samples = run(110)
    midnight = datetime.datetime.fromisoformat(f"{day}T00:00Z").timestamp() + 86_400
    before, after = samples[samples[:, 0] < midnight], samples[samples[:, 0] >= midnight]
    assert list(before[-10:, 2]) == [1] * 10
    assert list(after[-10:, 2]) == [0] * 10
    assert (np.abs(samples[:, 1]) < 0.3).all()


def test_an_absent_chrony_is_an_alarm_and_a_caster_is_refused(tmp_path):
    with scenario(tmp_path, {"rx": {"model": "nmea"}}) as lab:
        station = lab.station("a", receivers={"rx": UNWIRED}, chrony={"socket": "absent"}).start()
        lab.run(60)
        assert any("chrony cannot be reached" in text for text in station.told("alarm"))
        remote = UNWIRED | {"model": "rtcm", "address": "ntrip://127.0.0.1:1/X"}
        with pytest.raises(ConfigError, match="delays its stream"):
            lab.station("b", receivers={"far": remote}, chrony={"socket": "absent"}).start()


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_chronyd_selects_the_station_and_gets_no_sample_while_the_antenna_is_open():
    program = peer("chronyd")
    start = datetime.datetime.now(datetime.UTC).replace(tzinfo=None, microsecond=0)
    tables = {"start": start, "sky": {"systems": "G"}, "instruments": {"rx": {"model": "zed-f9t"}}}
    with tempfile.TemporaryDirectory() as name, in_real_time(**tables) as running:
        folder = Path(name)
        # It leaves the clock alone (-x), has no other source, and opens no port.
        lines = [f"refclock SOCK {folder}/sock refid GNSS poll 0 filter 1 precision 1e-2 delay 0.2", "port 0"]
        lines += ["cmdport 0", "bindcmdaddress /", f"pidfile {folder}/pid", f"logdir {folder}", "log refclocks"]
        (folder / "chrony.conf").write_text("\n".join(lines) + "\n")
        receiver = UNWIRED | {"model": "zed-f9t", "address": running.bench.address("rx")}
        config = {"version": 1, "laboratory": {"name": "A", "code": "AA"}, "receivers": {"rx": receiver}}
        (folder / "station.toml").write_text(toml_text(config | {"chrony": {"socket": "sock"}}))
        daemon = Daemon(Station.load(folder), Host())
        thread = threading.Thread(target=daemon.run)
        options = ["-x", "-n", "-U", "-u", getpass.getuser(), "-f", folder / "chrony.conf", "-l", folder / "log"]
        chronyd = subprocess.Popen([program, *options])

        def text(name):
            return (folder / name).read_text() if (folder / name).exists() else ""

        def samples():
            return [line for line in text("refclocks.log").splitlines() if line.split()[2:4] == ["GNSS", "0"]]

        try:
            thread.start()
            wait_for(lambda: "Selected source GNSS" in text("log"))
            running.call(lambda: running.bench.inject("open_antenna", "rx", duration_s=6))
            wait_for(lambda: daemon.instruments["rx"].status["antenna"].value == "open")
            time.sleep(0.3)
            count = len(samples())
            wait_for(lambda: daemon.instruments["rx"].status["antenna"].value == "ok")
            assert len(samples()) == count >= 3
        finally:
            chronyd.terminate()
            chronyd.wait()
            daemon.stop()
            thread.join()
        assert "Disabled control of system clock" in text("log")
