"""Instruments and whole stations without hardware. `refsys.scenarios.kit.Scenario` builds any other laboratory."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

from . import _arguments as take
from ._arguments import File, Progress
from .core.errors import UsageError
from .core.plugins import EMULATORS, load_plugin, plugin_names

if TYPE_CHECKING:
    from .scenarios.demo import DemoResult
    from .scenarios.network import RunningNetwork
    from .scenarios.trip import Trip

__all__ = ["demo", "models", "network", "serve", "trip"]


def models() -> list[str]:
    """The instruments that can be emulated."""
    return plugin_names(EMULATORS)


def serve(
    model: str | None = None,
    *,
    tcp: int | None = None,
    link: File | None = None,
    laboratory: File | None = None,
    replay: File | None = None,
    speed: float = 1.0,
    seed: int | None = None,
    awkward: bool = False,
    baud: int | None = None,
    ready: Callable[[dict[str, str], list[str]], object] = print,
) -> None:
    """Emulate an instrument on a loopback port or a pseudo-terminal, or a laboratory's, until SIGINT or SIGTERM.

    `ready` is called with their addresses by name, and any warnings, once they answer.
    """
    if model is None and (laboratory is None or replay or link or baud or tcp is not None):
        raise UsageError("Name a model (refsys emulate --list), or give --laboratory alone.")
    if model is not None and (tcp is None) == (link is None):
        load_plugin(EMULATORS, model)  # a mistyped name is the first thing to hear of
        example = "refsys emulate zed-f9t --link /tmp/receiver"
        raise UsageError(f"Give either --tcp PORT, or --link PATH for a serial port, as in: {example}")
    from .emulators import serving

    warnings: list[str] = []
    description = serving.read_laboratory(take.path_or_none(laboratory), seed)
    if awkward:
        description = description.model_copy(update={"awkward": True})
    if model is not None:
        port = {"tcp": tcp, "link": link and str(Path(link).absolute()), "baud": baud}
        description = serving.with_instrument(description, model, **port)
    if not description.instruments:
        raise UsageError(f"{laboratory} describes no instrument.")
    stand_in = serving.replay_of(Path(replay), model, warnings) if replay and model else None
    pace = serving.set_up(description, speed, Path(laboratory).parent if laboratory else Path(), stand_in)

    def announce() -> None:
        ready({name: pace.bench.address(name) for name in description.instruments}, warnings)

    serving.serve_until_stopped(pace, announce)


def demo(out: File, hours: float = 3.0, *, seed: int = 0, progress: Progress = take.quiet) -> DemoResult:
    """Run two stations, in the folders a and b of `out`, and compare their clocks: `measured_ns` and `true_ns`."""
    from .scenarios.demo import run_demo

    return run_demo(Path(out), _hours(hours), seed, progress)


def network(
    out: File, hours: float = 1.0, *, seed: int = 0, port: int | None = None, progress: Progress = take.quiet
) -> AbstractContextManager[RunningNetwork]:
    """Five stations and their hub, for a `with` block. `grid()` gives each pair's measured and true ns."""
    from .scenarios.network import running_network

    return running_network(Path(out), _hours(hours), seed, port, progress)


def trip(
    out: File, hours: float = 1.0, *, seed: int = 0, change_ns: float = 0.0, progress: Progress = take.quiet
) -> Trip:
    """A campaign of four visits, like `refsys calibrate tutorial`: its `result`, and the hidden `true_ns`."""
    from .scenarios.trip import run_trip

    return run_trip(Path(out), _hours(hours), seed, change_ns, progress)


def _hours(hours: float) -> float:
    if not 0.5 <= hours <= 240:
        raise UsageError("--hours must be from 0.5, which holds one whole track, to 240.")
    return hours
