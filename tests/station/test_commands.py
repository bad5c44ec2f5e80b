"""init, check and demo as a newcomer meets them; kills; and users' text in file headers."""

import json
import re
import signal
import subprocess
import sys

import pytest

from refsys.formats.cggtts.reader import read_cggtts
from refsys.formats.rinex.navigation import read_navigation
from refsys.formats.rinex.observations import read_observations
from refsys.station.daemon.instruments import supervisor
from refsys.station.daemon.worker import start_process
from support.command import refsys
from support.outside import PROJECT
from support.stations import ONE_TRACK_S, running_station


def edited(folder, old="", new=""):
    path = refsys("init", folder, "--json").json["configuration"]
    text = (folder / "station.toml").read_text("utf-8")
    assert old in text
    (folder / "station.toml").write_text(text.replace(old, new, 1), "utf-8")
    return path


def test_a_new_station_is_valid_says_what_it_lacks_and_is_never_overwritten(tmp_path):
    edited(tmp_path)
    warnings = refsys("check", tmp_path).stderr
    assert all(words in warnings for words in ("refsys survey", "uncalibrated", "there is no port"))
    assert "left as it is" in refsys("init", tmp_path, status=1).stderr
    assert "nothing with a date" in refsys("survey", tmp_path, status=1).stderr


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("pulse_delay_ns =", "pulse_dealy_ns =", "pulse_delay_ns"),
        ('model = "zed-f9t"', 'model = "zed-f9"', "zed-f9t"),
        ('model = "zed-f9t"', 'model = "ticc"', "is a counter, not a receiver"),
        ('counter = "tic"', 'counter = "other"', r"no \[counters.other\]"),
        ("uncalibrated = true", "", "never taken as zero"),
        ("# position = [3844060.0, 709661.3, 5023129.5]", "position = [52.3, 10.5, 130]", "in metres"),
        ("version = 1", "version = 2", "upgrade refsys"),
        ("version = 1", "version = ", "line 3"),
    ],
)
def test_a_mistake_is_named_and_keeps_the_daemon_from_starting(tmp_path, old, new, cause):
    edited(tmp_path, old, new)
    for command in ("check", "run"):
        assert re.search(cause, refsys(command, tmp_path, status=78).stderr)


def test_the_demo_recovers_the_true_difference_and_replaces_only_its_own_folder(tmp_path):
    demo = refsys("demo", "--out", tmp_path / "demo", "--hours", 0.6, "--seed", 3, "--json").json
    assert abs(demo["measured_ns"] - demo["true_ns"]) < 0.5 < abs(demo["true_ns"])
    compared = refsys("compare", tmp_path / "demo" / "a", tmp_path / "demo" / "b", "--json").json
    assert (compared["mean_ns"], compared["tracks"]) == (pytest.approx(demo["measured_ns"]), demo["tracks"])
    assert "not a demo's" in refsys("demo", "--out", tmp_path, status=2).stderr


def test_kills_lose_no_byte_and_show_no_half_written_product(tmp_path):
    command = [sys.executable, "-P", PROJECT / "tests" / "support" / "kills.py", tmp_path / "kills", "6"]
    found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    assert (found["kills"], found["faults"]) == (6, [])
    assert found["bytes"] > 10_000


def test_names_and_replies_stay_text_in_every_header(tmp_path, monkeypatch):
    text = "<b>\"Å'</b>\r\nCKSUM = 00\n" + " " * 36 + "END OF HEADER"
    identified = supervisor.Supervisor._identified
    monkeypatch.setattr(supervisor.Supervisor, "_identified", lambda *both: type(identified(*both))(*[text] * 4))
    laboratory = {"laboratory": {"name": text, "code": "XA", "reference": text}}
    with running_station(tmp_path, {"antenna_type": text, "antenna_serial": text}, laboratory) as (lab, station):
        lab.run(ONE_TRACK_S)
    (path,) = station.folder.glob("cggtts/*")
    cggtts = read_cggtts(path, strict=True)
    assert cggtts.header.lab.startswith("<b>\"A'</b>")
    assert len(re.findall(r"^CKSUM", path.read_text("ascii"), re.MULTILINE)) == 1
    for ending, read in (("O.rnx", read_observations), ("N.rnx", read_navigation)):
        (path,) = station.folder.glob(f"rinex/*{ending}")
        lines = path.read_text("ascii").splitlines()
        (end,) = (index for index, line in enumerate(lines) if line[60:].strip() == "END OF HEADER")
        assert all(60 < len(line) <= 80 and re.match("[A-Z#]", line[60]) for line in lines[:end])
        assert (len(read(path)) > 0, list(read(path).warnings)) == (True, [])
    assert all(str(notice).isprintable() for notice in station.notices)


def test_ctrl_c_does_not_end_the_maker_of_products_while_it_starts(tmp_path):
    edited(tmp_path)
    with start_process() as helper:
        helper.send_signal(signal.SIGINT)
        opening = [str(tmp_path), (tmp_path / "station.toml").read_text("utf-8")]
        for message in (opening, ["refsys.workflows.station.products.maker:Maker.step", [{}, None, False]]):
            helper.stdin.write(json.dumps(message).encode() + b"\n")
        helper.stdin.flush()
        assert json.loads(helper.stdout.readline())["result"]["failures"] == []
