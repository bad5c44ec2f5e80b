"""Emulated stations with real daemons: python benchmarks/bench_network.py [step week five outage]"""

import functools
import os
import sys
from pathlib import Path

import numpy as np
from measure import Row, print_table

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from refsys.core.time import HOUR, SECOND
from refsys.scenarios.kit import Scenario
from refsys.scenarios.network import SITES, RunningNetwork, laboratory, member
from refsys.station.folder.station import Station
from refsys.workflows.network.standing import update_link
from support.command import refsys
from support.file_servers import PASSWORD, USER, sftp_server
from support.network import hub_json, raised
from support.pairs import BESIDE, ROOF, Roof
from support.stations import COUNTER, RECEIVER, WIRED, scenario

NAMES = ("one", "two", "three")
PLACES = dict(zip(NAMES, (ROOF, BESIDE, tuple(np.add(BESIDE, 2.0).tolist())), strict=True))
LINKS = {"one-two": {"a": "one", "b": "two"}, "two-three": {"a": "two", "b": "three"}}


def three_receivers():
    return {
        name: WIRED | {"counter": f"tic-{name}", "position": PLACES[name], "receiver_id": f"0{number}"}
        for number, name in enumerate(NAMES, 1)
    }


def step(scratch):
    """Three antennas, receivers and counters. The pulse that the second counter gets moves by 2 ns."""
    clocks = {"reference": {"offset_ns": 250.0}, "cable": {"kind": "ideal", "follows": "reference"}}
    instruments = {name: RECEIVER | {"antenna": name} for name in NAMES}
    for name in NAMES:
        instruments[f"tic-{name}"] = COUNTER | {"stop": name, "start": "cable" if name == "two" else "reference"}
    antennas, step_s = {name: {"position": place} for name, place in PLACES.items()}, 3 * 3600 + 600
    with scenario(scratch, instruments, clocks=clocks, antennas=antennas) as lab:
        counters = {f"tic-{name}": {} for name in NAMES}
        station = lab.station("a", receivers=three_receivers(), counters=counters, links=LINKS).start()
        lab.inject("clock_jump", "cable", at_s=step_s, size=2e-9)
        lab.run(step_s)
        waited_min = 0
        while not station.told("alarm") and waited_min < 90:
            lab.run(60)
            waited_min += 1
        lab.run(300)
        alarms = raised(station, "")
    met = list(alarms) == ["receiver-moved:two"] and 0 < waited_min <= 60
    return [Row("A 2 ns step in one of three receivers", str(alarms), "", f"{waited_min} min", "within an hour", met)]


def week(scratch):
    """The emulated sky's observations, without the instruments' dialogue. The links are asked after every track."""
    roof = Roof(scratch, 7 * 24, "2026-01-15T00:00:00")
    with Scenario(scratch) as lab:
        ports = {name: {"model": "zed-f9t", "address": str(scratch / f"port-{name}")} for name in NAMES}
        counters = {f"tic-{name}": {"model": "53230a", "address": str(scratch / f"tic-{name}")} for name in NAMES}
        receivers = {name: table | ports[name] for name, table in three_receivers().items()}
        folder = lab.station("aa", receivers=receivers, counters=counters, links=LINKS).folder
    for number, name in enumerate(NAMES, 1):
        rinex = roof.rinex(name, "roof" if name == "one" else "beside")
        names = "--lab-code", "AA", "--receiver-id", f"0{number}"
        refsys("cggtts", "make", rinex, "--nav", roof.nav, *names, "--out", folder / "cggtts")
    station, steps, asked = Station.load(folder), 0, 0
    for now in range(roof.lab.start + HOUR, int(roof.tags[-1]), 960 * SECOND):
        for link in LINKS:
            state = update_link(station, link, now, "", False, True)
            assert not state["error"], state["error"]
            steps, asked = steps + bool(state["steps"]), asked + 1
    return [Row("A clean week of three receivers", f"{asked} updates", "", f"{steps} with a step", "none", not steps)]


def _login(url, key, name):
    os.environ["HUB_PASSWORD"] = PASSWORD
    return {"url": f"{url}/{name}", "user": USER, "password": {"env": "HUB_PASSWORD"}, "host_key": key.fingerprint}


def five(scratch):
    for name in SITES:
        (scratch / "hub/members" / name).mkdir(parents=True)
    with sftp_server(scratch / "hub/members") as (url, key, _), Scenario(scratch, **laboratory(0)) as lab:
        stations = {name: member(lab, name, _login(url, key, name)).start() for name in SITES}
        hub = lab.station("hub", hub={"reference": "alpha"}).start()
        made, shown, errors = {}, {}, {}
        for _ in range(2 * 120):
            lab.run(30)
            members = hub_json(hub)["members"]
            for name, station in stations.items():
                made.setdefault((name, len(np.unique(station.tracks()["start_s"]))), lab.bench.now)
                shown.setdefault((name, len(hub.daemon.services["hub"].network.members[name].offset)), lab.bench.now)
            if all(one["track_age_s"] for one in members.values()):
                for (a, b), (measured, true) in RunningNetwork(lab, hub).grid().items():
                    errors[a, b, measured] = measured - true
        quiet = not hub.told("alarm")
        stations["delta"].stop()
        waited_min = 0
        while not raised(hub, "") and waited_min < 30:
            lab.run(60)
            waited_min += 1
        alarms = list(raised(hub, ""))
    delay_s = max(shown[track] - made[track] for track in made if track in shown) / SECOND + 30
    worst, rms = np.abs(list(errors.values())).max(), np.sqrt(np.mean(np.square(list(errors.values()))))
    stopped = quiet and alarms == ["member-silent:delta"]
    return [
        Row(
            "The grid of five stations over two hours",
            f"{rms:.2f} ns RMS",
            "truth",
            f"{worst:.2f} ns at worst",
            "1 ns",
            worst < 1,
        ),
        Row(
            "From a track's making to the grid, by SFTP",
            f"{len(shown) - 5} epochs",
            "",
            f"within {delay_s:.0f} s",
            "5 min",
            delay_s < 300,
        ),
        Row("A stopped station", str(alarms), "", f"alarmed after {waited_min} min", "alarmed", stopped),
    ]


def outage(scratch):
    """The station logs on while its folder on the server is away for 24 hours."""
    (there := scratch / "hub/members/alpha").mkdir(parents=True)
    with sftp_server(scratch) as (url, key, _), Scenario(scratch, **laboratory(0, ["alpha"])) as lab:
        (door := scratch / "door").symlink_to(there)
        station = member(lab, "alpha", _login(url, key, "door") | {"live_min": 5}).start()
        hub = lab.station("hub", hub={}).start()
        lab.run(2400)
        door.unlink()
        lab.run(86_400)
        during = list(raised(hub, ""))
        door.symlink_to(there)
        waited_min = 0

        def behind():
            return any(
                not (copy := there / "cggtts" / path.name).exists() or copy.read_bytes() != path.read_bytes()
                for path in station.folder.glob("cggtts/G*")
            )

        epochs, due = 0, 1
        while (epochs != due or behind() or raised(hub, "")) and waited_min < 60:
            lab.run(60)
            waited_min += 1
            epochs = len(hub.daemon.services["hub"].network.members["alpha"].offset)
            due = len(np.unique(station.tracks()[["mjd", "start_s"]]))
    met = during == ["member-silent:alpha"] and waited_min < 60 and epochs == due
    return [
        Row(
            "A day's outage",
            f"{during}; {epochs} of {due} epochs",
            "",
            f"caught up in {waited_min} min",
            "catches up",
            met,
        )
    ]


def run(scratch, parts=("step", "week", "five", "outage")):
    rows = []
    for part in parts:
        (scratch / part).mkdir()
        rows += globals()[part](scratch / part)
    return rows


if __name__ == "__main__":
    print_table(functools.partial(run, parts=sys.argv[1:]) if sys.argv[1:] else run)
