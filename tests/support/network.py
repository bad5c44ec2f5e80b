"""Stations that exist only as their growing files, beside a real daemon that links them."""

import json

from refsys.core.time import SECOND, day_start
from refsys.formats.files import write_file
from refsys.scenarios.kit import Scenario
from refsys.station.folder.alarms import utc_text
from support.cggtts import FIRST_MJD, day_of_tracks, header, write_cggtts
from support.stations import POSITION

ORIGIN = day_start(FIRST_MJD) + 18 * SECOND
"""0 h UTC of the first day, from which a made-up clock counts its seconds."""
START_S = 86_400 + 6 * 3600


def empty_laboratory(folder, start="2024-01-02T06:00:18"):
    """By default it starts at START_S."""
    return Scenario(folder, start=start)


def seconds_of(lab):
    return (lab.bench.now - ORIGIN) / SECOND


def grow(folder, until_s, clock=lambda t: 0.0, name="AB01", noise=0.0, first=FIRST_MJD, **facts):
    """Write the CGGTTS that a receiver has made by then."""
    for mjd in range(first, FIRST_MJD + int(until_s // 86_400) + 1):
        tracks = day_of_tracks(mjd, clock, noise=noise, seed=sum(name.encode()))
        tracks = tracks[(mjd - FIRST_MJD) * 86_400 + tracks["start_s"] + 780 <= until_s]
        if len(tracks):
            write_cggtts(folder / f"GZ{name}{mjd / 1000:.3f}", header(**facts), tracks)


def report(folder, instant, **changes):
    """Write a member's status."""
    status = {"version": 1, "laboratory": folder.name.upper(), "status": "ok", "time": utc_text(instant), "alarms": []}
    write_file(folder / "status.json", json.dumps(status | changes))


def absent_receivers(folder, *names):
    """On one clock and unplugged, so that a test writes their files. The nth has the files GZXX0n."""
    usual = {"model": "mosaic-t", "wiring": "external-clock", "position": POSITION, "delays": {"uncalibrated": True}}
    return {
        name: usual | {"address": str(folder / f"no-port-{name}"), "receiver_id": f"0{number}"}
        for number, name in enumerate(names, 1)
    }


def raised(station, *kinds):
    """The standing alarms whose keys begin so, with their text."""
    return {key: alarm.text for key, alarm in station.daemon.context.live.alarms.items() if key.startswith(kinds)}


def hub_json(hub):
    return json.loads(hub.daemon.services["hub"].page("network.json", {}))
