"""Run real daemons against an emulated laboratory, in simulated time.

with Scenario(folder, instruments={"rx": {"model": "zed-f9t"}}) as lab:
    station = lab.station("a", receivers={"rx": {"wiring": "none"}}).start()
    lab.inject("unplug", "rx", at_s=600, duration_s=30)
    lab.run(3600)
print(station.notices)
"""

import contextlib
import gc
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Final, Self

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Table
from ..core.errors import UsageError
from ..core.host import Task
from ..core.time import SECOND
from ..core.tracks import blank_tracks
from ..drivers.registry import find_driver
from ..emulators.bench.bench import Bench
from ..emulators.bench.simulated_time import SimulatedHost
from ..emulators.laboratory.description import LaboratoryDescription
from ..emulators.laboratory.truth import Laboratory
from ..emulators.replay import Replay
from ..formats.cggtts.reader import read_cggtts
from ..formats.files import write_file
from ..formats.settings import check_settings
from ..formats.toml_text import toml_text
from ..station.daemon.daemon import Daemon
from ..station.daemon.live import Notice
from ..station.daemon.service import Service
from ..station.folder.layout import CONFIG_NAME
from ..station.folder.ledger import Product
from ..station.folder.station import Station
from ..workflows.station.control import Applied

_ROLES: Final = ("receivers", "counters", "standards", "sensors", "switches")
_PROGRESS_STEP_S: Final = 60.0
_USER: Final = "The scenario"


class Scenario:
    """`tables` are those of a laboratory file. An instrument named in `captures` replays those bytes."""

    def __init__(self, folder: Path, captures: Mapping[str, bytes] | None = None, **tables: Any) -> None:
        self.folder = folder
        self.truth = Laboratory(check_settings(tables, LaboratoryDescription, "The laboratory"), folder=folder)
        described = self.truth.description.instruments
        replays = [
            Replay(self.truth, name, capture, find_driver(described[name].model))
            for name, capture in (captures or {}).items()
        ]
        self._cleanup = contextlib.ExitStack()
        # Decoding makes many small records and no cycles, which Python would search for again and again.
        self._cleanup.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(20_000)
        self.bench = self._cleanup.enter_context(Bench(self.truth, replays))
        self.host = self._cleanup.enter_context(SimulatedHost(self.bench))
        self.inject = self.bench.inject

    def station(self, name: str, **tables: Any) -> "ScenarioStation":
        """Write `folder`/`name`/station.toml with these tables. It is not started.

        An instrument's model and address default to those of the laboratory's instrument of that name.
        """
        station = ScenarioStation(self, self.folder / name)
        station.configure(**tables)
        self._cleanup.callback(station.stop)
        return station

    def run(self, seconds: float, progress: Callable[[float], None] | None = None) -> None:
        steps = max(round(seconds / _PROGRESS_STEP_S), 1) if progress else 1
        for step in range(1, steps + 1):
            self.host.sleep(seconds / steps)
            if progress:
                progress(step / steps)

    def true_offset_ns(self, clock: str = "reference", at: ArrayLike | None = None) -> Any:
        """That clock − GPS time: now, at instants, or in the middle of each of a table of tracks."""
        instants = np.asarray(self.bench.now if at is None else at)
        if instants.dtype.names:
            middles = (instants["start_s"].astype(np.int64) + instants["length_s"].astype(np.int64) // 2) * SECOND
            instants = self.truth.leaps.instants(instants["mjd"], middles)
        offsets_ns = self.truth.clock(clock).phases(instants.ravel()) * 1e9
        return offsets_ns if instants.ndim else float(offsets_ns[0])

    def connection(self, instrument: str) -> dict[str, Any]:
        """Its `model` and `address`, for a table of station.toml that has another name."""
        return {
            "model": self.truth.description.instruments[instrument].model,
            "address": self.bench.address(instrument),
        }

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Stop the daemons as SIGTERM would, and raise what any thread raised."""
        self._cleanup.close()


class ScenarioStation(Service):
    """A station folder, and what its daemons have told in all their runs."""

    daemon: Daemon
    """The one that was started last."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.folder = folder
        self.notices: list[Notice] = []
        self.products: list[Product] = []
        self._scenario = scenario
        self._task: Task | None = None

    def configure(self, **tables: Any) -> None:
        """Replace station.toml. It takes effect at the next `reload` or `start`."""
        name = self.folder.name.upper()
        defaults = {
            "version": 1,
            "laboratory": {"name": name, "code": f"{name[:2]:X>2}", "reference": f"UTC({name})"},
            "archive": {"sync_interval_s": 600, "warn_free_mb": 0},  # a real disk would hold simulated time back
            "quality": {"enabled": False},
        }
        roles = {
            role: {key: self._connection(key) | table for key, table in tables[role].items()}
            for role in _ROLES
            if role in tables
        }
        write_file(self.folder / CONFIG_NAME, toml_text(defaults | tables | roles))

    def start(self, *services: Service) -> Self:
        self.daemon = Daemon(Station.load(self.folder), self._scenario.host, [self, *services])
        self._task = self._scenario.host.start(self.daemon.run, self.folder.name)
        return self

    def reload(self) -> Applied:
        """As `refsys reload`: a faulty file raises ConfigError, and the old one runs on. It may take some seconds."""
        return self._running().reload(_USER)

    def pause(self, instrument: str, reason: str = "") -> Applied:
        return self._running().pause(_USER, instrument, reason)

    def resume(self, instrument: str) -> Applied:
        return self._running().resume(_USER, instrument)

    def stop(self) -> None:
        if self._task:
            self.daemon.stop()
            self._task.join()
            self._task = None

    def told(self, kind: str, source: str | None = None) -> list[str]:
        """The text of the notices of one kind."""
        return [notice.text for notice in self.notices if notice.kind == kind and source in (None, notice.source)]

    def tracks(self, pattern: str = "G*") -> Table:
        """Those of the CGGTTS files whose names match."""
        files = sorted((self.folder / "cggtts").glob(pattern))
        return np.concatenate([blank_tracks(0), *(read_cggtts(path).tracks for path in files)])

    def on_notice(self, notice: Notice) -> None:
        self.notices.append(notice)

    def on_product(self, product: Product) -> None:
        self.products.append(product)

    def _running(self) -> Daemon:
        if not self._task:
            raise UsageError(f"{self.folder} is not running; start it first.")
        return self.daemon

    def _connection(self, name: str) -> dict[str, Any]:
        return self._scenario.connection(name) if name in self._scenario.truth.description.instruments else {}
