"""Emulators for other programs to talk to, by the computer's own clock."""

import signal
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..core.errors import UsageError
from ..core.host import Host
from ..core.plugins import EMULATORS, load_plugin
from ..core.time import SECOND
from ..core.utc import installed_leap_table
from ..drivers.registry import find_driver
from ..formats.dialogue import is_dialogue, read_dialogue
from ..formats.files import read_bytes
from ..formats.settings import check_settings, read_settings
from .base import Emulator
from .bench.bench import Bench
from .bench.real_time import RealTime
from .dialogue import DialogueReplay
from .laboratory.description import InstrumentDescription, LaboratoryDescription
from .laboratory.truth import Laboratory
from .replay import Replay


def read_laboratory(path: Path | None, seed: int | None = None) -> LaboratoryDescription:
    """The description in a file, or the default one."""
    description = read_settings(path, LaboratoryDescription) if path else LaboratoryDescription()
    return description if seed is None else description.model_copy(update={"seed": seed})


def with_instrument(description: LaboratoryDescription, model: str, **keys: Any) -> LaboratoryDescription:
    """Add an instrument named after its model, with the keys of an [instruments.NAME] table."""
    table = {"model": model, **load_plugin(EMULATORS, model).options_alone, **keys}
    instrument = check_settings(table, InstrumentDescription, f"Instrument '{model}'")
    return description.model_copy(update={"instruments": {**description.instruments, model: instrument}})


def set_up(
    description: LaboratoryDescription,
    speed: float = 1.0,
    folder: Path = Path(),
    stand_in: Callable[[Laboratory], Emulator[Any]] | None = None,
) -> RealTime:
    """Open every port. Unless the description has a start, the laboratory's time is the computer's."""
    if not speed > 0:
        raise UsageError("The speed must be above zero.")
    now = installed_leap_table().from_posix(Host().posix_ns())
    laboratory = Laboratory(description, now, folder)
    pace = RealTime(Bench(laboratory, [stand_in(laboratory)] if stand_in else []), speed)
    if description.start is None and speed == 1:
        pace.catch_up((installed_leap_table().from_posix(Host().posix_ns()) - laboratory.start) / SECOND)
    return pace


def replay_of(path: Path, model: str, warnings: list[str]) -> Callable[[Laboratory], Emulator[Any]]:
    """A stand-in for the instrument named `model` that plays back a capture or a recorded dialogue."""
    capture = read_bytes(path, warnings)
    if is_dialogue(capture):
        transfers = read_dialogue(path, warnings).transfers
        return lambda laboratory: DialogueReplay(laboratory, model, transfers)
    return lambda laboratory: Replay(laboratory, model, capture, find_driver(model))


def serve_until_stopped(pace: RealTime, ready: Callable[[], None]) -> None:
    """Until SIGINT or SIGTERM, which are caught from before `ready` is called."""
    with pace.bench:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: pace.stop())
        ready()
        pace.run()
