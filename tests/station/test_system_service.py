"""The systemd unit, the udev rules, and the daemon as a real process."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from refsys.station.daemon._watchdog import Watchdog
from refsys.station.daemon.housekeeping import Housekeeping
from refsys.workflows.station import _udev
from support.command import refsys
from support.outside import peer
from support.stations import scenario
from support.ubx import capture

HEAD = 'version = 1\nlaboratory = { name = "LAB", code = "LA" }\n'


def station_with(folder, **addresses):
    folder.mkdir()
    tables = (f'counters.{name} = {{ model = "ticc", address = "{address}" }}\n' for name, address in addresses.items())
    (folder / "station.toml").write_text(HEAD + "".join(tables))
    return folder


@pytest.mark.parametrize("name", ["lab", "Zeitlabor Süd 100%i"])
def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path, name):
    outcome = refsys("service", station_with(tmp_path / name, tic=tmp_path / "absent"), "--writable", "out", "--json")
    assert "plug it in" in outcome.stderr
    unit, analyze = outcome.json["unit"], peer("systemd-analyze")
    environment = os.environ | {"SYSTEMD_LOG_LEVEL": "warning"}
    done = subprocess.run([analyze, "verify", unit], capture_output=True, text=True, env=environment)
    assert (done.returncode, [line for line in done.stderr.splitlines() if "refsys" in line]) == (0, [])
    lines = Path(unit).read_text().splitlines()
    assert {"User=refsys", "Type=notify", "WatchdogSec=120", "RestartPreventExitStatus=78"} <= set(lines)
    assert f'ExecStart="{sys.executable}" -P -m refsys run "{tmp_path}/{name.replace("%", "%%")}"' in lines
    assert f'ExecReload="{sys.executable}" -P -m refsys reload "{tmp_path}/{name.replace("%", "%%")}"' in lines
    if "PrivateTmp=no" in lines:
        assert any(line.startswith("ReadWritePaths=") and line.endswith(' "-/tmp"') for line in lines)
    assert outcome.json["commands"][0].startswith("groupadd")
    rating = subprocess.run([analyze, "security", "--offline=true", unit], capture_output=True, text=True).stdout
    assert float(re.search(r"exposure level for .*: (\d+\.\d)", rating)[1]) < 3


def test_a_path_or_user_cannot_add_a_line_to_the_unit(tmp_path):
    assert "cannot stand" in refsys("service", station_with(tmp_path / "a\nUser=root", tic="x"), status=2).stderr
    assert "user's name" in refsys("service", station_with(tmp_path / "a", tic="x"), "--user", "a\nb", status=2).stderr
    assert list(tmp_path.rglob("*.service")) == []


def test_usb_ports_are_named_by_serial_number_or_else_by_socket(tmp_path, monkeypatch):
    def plug(tty, usb_socket, serial):
        interface = tmp_path / "devices" / usb_socket / f"{usb_socket}:1.0"
        (interface / tty).mkdir(parents=True)
        (interface / "bInterfaceNumber").write_text("00\n")
        for key, value in {"idVendor": "0403", "idProduct": "6001", "serial": serial}.items():
            (interface.parent / key).write_text(f"{value}\n")
        (tmp_path / "class" / tty).mkdir(parents=True)
        (tmp_path / "class" / tty / "device").symlink_to(interface / tty)
        (tmp_path / tty).touch()
        return tmp_path / tty

    monkeypatch.setattr(_udev, "_TTY_CLASS", tmp_path / "class")
    serials = {"own": "A50285BI", "twin": "0001", "twin2": "0001", "odd": '", RUN+="x'}
    ports = {name: plug(f"ttyUSB{n}", f"1-{n}", serial) for n, (name, serial) in enumerate(serials.items())}
    folder = station_with(tmp_path / "lab", **ports, visa="USB0::2391::0x1907::MY1::INSTR")
    made = refsys("service", folder, "--json").json
    rules = Path(made["rules"]).read_text()
    assert made["addresses"] == {name: f"/dev/refsys/lab/{name}" for name in serials}
    found = re.findall(r'(?:serial\}|KERNELS)=="([^"]*)".*SYMLINK\+="refsys/lab/(\w+)"', rules)
    assert found == [("A50285BI", "own"), ("1-1", "twin"), ("1-2", "twin2"), ("1-3", "odd")]
    assert 'SUBSYSTEM=="usb", ATTR{idVendor}=="0957", ATTR{idProduct}=="1907", GROUP="dialout"' in rules
    assert "RUN" not in rules


@pytest.fixture
def manager():
    """A socket that stands in for systemd's, and its address."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
        link.bind("")
        link.settimeout(120)
        yield link, "@" + link.getsockname()[1:].decode()


def test_the_watchdog_is_fed_through_an_outage_but_not_once_housekeeping_hangs(tmp_path, manager, monkeypatch):
    link, address = manager
    with scenario(tmp_path, {"room": {"model": "vaisala"}}) as lab:
        station = lab.station("a", sensors={"room": {}}).start()
        station.daemon.services["systemd"] = Watchdog(station.daemon.context, address, 300)
        lab.inject("unplug", "room", at_s=110, duration_s=1000)
        lab.run(290)
        monkeypatch.setattr(Housekeeping, "_check_disk", lambda _: lab.host.sleep(1e6))
        lab.run(1000)
    heard = [link.recv(200).decode() for _ in range(6)]
    fed = ["WATCHDOG=1\nSTATUS=Logging every instrument", *["WATCHDOG=1\nSTATUS=No data from room"] * 3]
    assert heard == ["READY=1", *fed, "STOPPING=1"]


@contextmanager
def process(*arguments, **environment):
    command = [sys.executable, "-m", "refsys", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | environment) as child:
        try:
            yield child
        finally:
            child.kill()


def test_a_real_capture_replayed_into_a_real_process_which_is_then_killed_restarted_and_stopped(tmp_path, manager):
    data, (link, address) = capture("m8_base_20181015_61min.ubx.gz"), manager
    (tmp_path / "capture.ubx").write_bytes(data)
    refsys("rinex", "convert", tmp_path / "capture.ubx", "--out", tmp_path / "direct")
    position = refsys("survey", *tmp_path.glob("direct/*O.rnx"), "--nav", *tmp_path.glob("direct/*N.rnx"), "--json")
    (tmp_path / "station.toml").write_text(
        f'{HEAD}[receivers.rx]\nmodel = "m8t"\naddress = "{tmp_path}/port"\nwiring = "none"\nlisten_only = true\n'
        f"position = {position.json['position_m']}\ndelays.uncalibrated = true\n"
    )
    raw = tmp_path / "raw" / "rx"
    replay = ["emulate", "m8t", "--link", tmp_path / "port", "--replay", tmp_path / "capture.ubx", "--speed", 2000]
    with process(*replay) as emulator:
        emulator.stdout.readline()
        with process("run", tmp_path, NOTIFY_SOCKET=address):
            assert link.recv(200) == b"READY=1"
            deadline = time.monotonic() + 120
            while sum(path.stat().st_size for path in raw.glob("rx_2*.ubx")) < len(data):
                assert time.monotonic() < deadline
                time.sleep(0.1)
        emulator.terminate()
        emulator.wait(120)
    assert not (tmp_path / "port").is_symlink()
    with process("run", tmp_path, "--json", NOTIFY_SOCKET=address) as daemon:
        assert link.recv(200) == b"READY=1"
        daemon.send_signal(signal.SIGTERM)
        assert (link.recv(200), daemon.wait(120)) == (b"STOPPING=1", 0)
        assert json.load(daemon.stdout)["instruments"]["rx"]["bytes"] == 0
    assert (raw / "rx_2018-10-15.ubx").read_bytes() == data
    assert refsys("archive", "verify", tmp_path, "--json").json["damaged"] == 0
    assert refsys("rinex", "info", *tmp_path.glob("rinex/*O.rnx"), "--json").json["epochs"] == 123
    assert refsys("cggtts", "check", *tmp_path.glob("cggtts/G*"), "--strict", "--json").json["tracks"] >= 15

    refsys("rinex", "convert", raw, "--out", tmp_path / "archived")
    for ending in ("O.rnx", "N.rnx"):
        direct, archived = (next(tmp_path.glob(f"{folder}/*{ending}")) for folder in ("direct", "archived"))
        assert direct.read_text().partition("END OF HEADER")[2] == archived.read_text().partition("END OF HEADER")[2]
