"""A real daemon in real time, commanded through its socket and by SIGHUP."""

import json
import os
import signal
import socket
import stat
import subprocess
import sys
import time

import numpy as np
import pytest

from refsys.drivers.registry import find_driver
from refsys.formats.toml_text import toml_text
from refsys.station.folder.archive.journal import Note, Received
from refsys.station.folder.archive.reader import ArchiveReader
from refsys.workflows.station.control import CONTROL_SOCKET, socket_address
from support.command import refsys
from support.emulated import in_real_time

INSTRUMENTS = {"rx": {"model": "zed-f9t"}, "rb": {"model": "prs10"}, "room": {"model": "vaisala"}}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def entries(folder, name, kind):
    return [one for one in ArchiveReader(folder / "raw" / name).entries() if isinstance(one, kind)]


def test_a_running_station_is_reloaded_paused_and_steered_and_its_receiver_loses_no_second(tmp_path):
    folder = tmp_path / ("deep-" * 24)
    (folder / "state").mkdir(parents=True)
    with socket.socket(socket.AF_UNIX) as stale, socket_address(folder) as address:
        stale.bind(address)
    log = tmp_path / "log"

    with in_real_time(instruments=INSTRUMENTS, sky={"systems": "G"}) as lab, log.open("w") as errors:
        port = {name: table | {"address": lab.bench.address(name)} for name, table in INSTRUMENTS.items()}

        def configure(**tables):
            receiver = port["rx"] | {"wiring": "none", "delays": {"uncalibrated": True}} | tables.pop("rx", {})
            head = {"version": 1, "laboratory": {"name": "LAB", "code": "LA"}, "quality": {"enabled": False}}
            instruments = {"receivers": {"rx": receiver}, "standards": {"rb": port["rb"]}}
            (folder / "station.toml").write_text(toml_text(head | instruments | tables))

        def changed(*arguments):
            return [(one["name"], one["change"]) for one in refsys(*arguments, "--json").json["changes"]]

        def wait_until_logged(name, times=1):
            wait_for(lambda: sum(f" {name}: " in one and "is being logged" in one for one in log.open()) >= times)

        configure()
        assert "no station is listening" in refsys("reload", folder, status=1).stderr
        command = [sys.executable, "-m", "refsys", "run", folder]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors) as daemon:
            try:
                wait_until_logged("rx")
                wait_until_logged("rb")
                assert stat.S_IMODE((folder / CONTROL_SOCKET).stat().st_mode) == 0o660

                configure(sensors={"room": port["room"]})
                daemon.send_signal(signal.SIGHUP)
                wait_until_logged("room")
                assert "temperature" in refsys("device", "read", folder, "room", "--json").json["values"]

                configure(sensors={"room": port["room"] | {"pol_s": 1}})
                daemon.send_signal(signal.SIGHUP)
                assert "pol_s" in refsys("reload", folder, status=78).stderr
                wait_for(lambda: "SIGHUP asked for a reload" in log.read_text())

                configure(sensors={"room": port["room"] | {"poll_s": 1}}, rx={"antenna_serial": "B2"})
                assert changed("reload", folder) == [("rx", "changed"), ("room", "reconnected")]
                wait_until_logged("room", 2)

                assert changed("pause", folder, "room") == [("room", "paused")]
                refsys("device", "identify", "vaisala", port["room"]["address"])
                assert "is paused" in refsys("device", "read", folder, "room", status=2).stderr
                assert changed("resume", folder, "room") == [("room", "resumed")]

                assert "add --yes" in refsys("device", "steer", folder, "rb", "--frequency", 1e-11, status=2).stderr
                steered = refsys("device", "steer", folder, "rb", "--frequency", 1e-11, "--yes", "--json").json
                assert steered == pytest.approx({"previous_frequency_offset": 0, "frequency_offset": 1e-11}, abs=1e-15)
                assert refsys("device", "send", folder, "rb", "SF?").stdout == "10\n"
                assert refsys("device", "identify", folder, "rb", "--json").json["model"] == "PRS10"
                assert len(refsys("device", "watch", folder, "rx", "--count", 2, "--json").json["readings"]) == 2
                assert "refsys pause" in refsys("device", "test", folder, "rb", status=2).stderr

                for nonsense in (b"\xff\n", b"[]\n", b'{"version": 2, "command": "reload", "arguments": {}}\n'):
                    with socket.socket(socket.AF_UNIX) as link, socket_address(folder) as address:
                        link.connect(address)
                        link.sendall(nonsense)
                        assert json.loads(link.recv(1000))["status"] == 2

                configure(rx={"antenna_serial": "B2"})
                assert changed("reload", folder) == [("room", "removed")]
                daemon.terminate()
                assert daemon.wait(120) == 0
            finally:
                daemon.kill()

    assert not os.path.lexists(folder / CONTROL_SOCKET)
    assert "By hand, by " in next(folder.glob("steering/*.csv")).read_text()
    data = b"".join(one.data for one in entries(folder, "rx", Received))
    seconds = np.unique([mark.second for mark in find_driver("zed-f9t").decoder().feed(data).time_marks]) // 10**9
    assert set(np.diff(seconds)) == {1}
    kinds = [one.kind for one in entries(folder, "rx", Note)]
    assert (kinds.count("open"), kinds.count("ready")) == (1, 2)
