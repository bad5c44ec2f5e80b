"""Five emulated stations in one world, each with a real daemon that delivers to a hub."""

import contextlib
import datetime
import json
import math
import signal
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

from ..core.errors import RefsysError
from ..core.time import SECOND
from ..gnss.geodesy import to_cartesian
from ..station.daemon.hub import Hub
from ..station.daemon.web.service import StatusPage
from .demo import begin_demo_folder
from .kit import Scenario, ScenarioStation

SITES: Final = {
    "alpha": (52.3, 10.5, 0.0),
    "bravo": (40.4, -3.7, 35.0),
    "charlie": (60.2, 24.9, -12.0),
    "delta": (45.0, 7.6, 58.0),
    "echo": (38.0, 23.7, -41.0),
}
"""Latitude and longitude in degrees, and about how far its clock is ahead, in nanoseconds."""

_START: Final = datetime.datetime.fromisoformat("2026-01-15T06:16:00")
_DELAYS: Final = {
    "int_dly_ns": {"GPS:C1": 21.4, "GPS:C2": 18.9},
    "cab_dly_ns": 120.0,
    "ref_dly_ns": 0.0,
    "cal_id": "DEMO",
}
_README: Final = """
alpha/ to echo/   five stations, which deliver to hub/members/
hub/              their hub: a station with no instruments
"""
_LIVE_STEP_S: Final = 5.0


def _position(name: str) -> tuple[float, float, float]:
    latitude, longitude, _ = SITES[name]
    x, y, z = (round(float(part), 3) for part in to_cartesian(math.radians(latitude), math.radians(longitude), 150.0))
    return x, y, z


def laboratory(seed: int, equipped: Iterable[str] = SITES) -> dict[str, Any]:
    instruments: dict[str, Any] = {}
    for name in equipped:
        delays = {"cable_delay_ns": 120.0, "internal_delay_ns": {"G1": 21.4, "G2": 18.9}}
        instruments[f"gnss-{name}"] = {"model": "zed-f9t", "antenna": name, **delays}
        instruments[f"counter-{name}"] = {"model": "53230a", "start": name, "stop": f"gnss-{name}"}
    return {
        "seed": seed,
        "start": _START,
        "sky": {"systems": "G"},
        "clocks": {name: {"offset_ns": site[2] + seed % 7} for name, site in SITES.items()},
        "antennas": {name: {"position": _position(name)} for name in SITES},
        "instruments": instruments,
    }


def member(lab: Scenario, name: str, destination: Mapping[str, Any]) -> ScenarioStation:
    """`destination` says where the hub is: a `folder`, or a `url` with its login."""
    wiring = {"wiring": "counter", "counter": f"counter-{name}", "counter_start": "reference", "pulse_delay_ns": 5000}
    return lab.station(
        name,
        receivers={f"gnss-{name}": wiring | {"position": _position(name), "delays": _DELAYS}},
        counters={f"counter-{name}": {}},
        delivery={"to": {"hub": {**destination, "live": True, "send": {"cggtts": "cggtts"}}}},
    )


@dataclass(frozen=True)
class RunningNetwork:
    lab: Scenario
    hub: ScenarioStation

    @property
    def url(self) -> str:
        page = self.hub.daemon.services["status_page"]
        if not (isinstance(page, StatusPage) and page.url):
            raise RefsysError(f"{' '.join(problem.text for problem in page.problems())} Give another with --port.")
        return page.url

    def grid(self) -> dict[tuple[str, str], tuple[float, float]]:
        """For each pair A and B, the hub's A − B and the truth at that time, in nanoseconds."""
        hub = self.hub.daemon.services["hub"]
        assert isinstance(hub, Hub)
        shown, found = json.loads(hub.page("network.json", {}) or ""), {}
        for a, row in shown["grid_ns"].items():
            for b, measured_ns in row.items():
                at = self.lab.bench.now - shown["grid_age_s"][a][b] * SECOND
                found[a, b] = measured_ns, self.lab.true_offset_ns(a, at) - self.lab.true_offset_ns(b, at)
        return found

    def go_on(self, speed: float) -> None:
        """At so many times real time, until the user interrupts."""
        # An exception in the middle of a step would leave the simulated threads waiting for their turn.
        interrupts: list[int] = []
        before = signal.signal(signal.SIGINT, lambda number, _: interrupts.append(number))
        try:
            while not interrupts:
                time.sleep(_LIVE_STEP_S / speed)
                self.lab.run(_LIVE_STEP_S)
        finally:
            signal.signal(signal.SIGINT, before)


@contextlib.contextmanager
def running_network(
    out: Path, hours: float, seed: int, port: int | None, progress: Callable[[float], None]
) -> Iterator[RunningNetwork]:
    """The network after that many hours. Its page is served on loopback if a port is given; 0 takes a free one."""
    begin_demo_folder(out, _README)
    with Scenario(out, **laboratory(seed)) as lab:
        for name in SITES:
            (out / "hub" / "members" / name).mkdir(parents=True)
        stations = [member(lab, name, {"folder": f"../hub/members/{name}"}).start() for name in SITES]
        tables = {"laboratory": {"name": "Demonstration network", "code": "XX"}, "hub": {"reference": "alpha"}}
        hub = lab.station("hub", **tables, status_page={} if port is None else {"port": port}).start()
        network = RunningNetwork(lab, hub)
        lab.run(1)
        if port is not None:
            _ = network.url  # a port that is taken is told before the long wait
        lab.run(hours * 3600, progress)
        if trouble := [
            text for one in (*stations, hub) for kind in ("failure", "write-failed") for text in one.told(kind)
        ]:
            raise RefsysError(f"An emulated station failed: {trouble[0]}")
        yield network
