"""What steering keeps across a restart, and its logbook.

The logbook is the history. state/steering.json only adds the latest measurements and a command that is under way.
"""

import contextlib
import math
from pathlib import Path
from typing import Final, NamedTuple

from pydantic import Field

from ...core.errors import DataError
from ...core.time import gps_day
from ...core.utc import utc_iso
from ...formats.delay_values import as_utc, instant_of
from ...formats.logbook import Logbook
from ...formats.stored import Stored
from ...timing.steering.history import History
from ...timing.steering.tracker import Estimate
from .archive.journal import Note
from .archive.reader import ArchiveReader

_LOG: Final = Logbook("steering", 1, ("utc", "action", "offset_ns", "sigma_ns", "setting", "step_ns", "remark"))
UNDATED: Final = "undated"
"""The action of a row that says: the clock was changed at some unknown time before this."""


class Intent(NamedTuple):
    """A command that is about to be sent, or whose outcome is not known."""

    time: int
    setting: float
    step_s: float


class Memory(Stored):
    standard: str = ""
    source: str = ""
    """Says what `measurements` are of, so that another source starts afresh."""
    history: History = Field(default_factory=History)
    measurements: list[tuple[int, float]] = Field(default_factory=list)
    measured_until: int = 0
    corrected_at: int = 0
    intent: Intent | None = None


def log_action(
    folder: Path, time: int, action: str, offset: Estimate | None, setting: float, step_s: float, remark: str
) -> None:
    utc = utc_iso(time)[:19]
    figures = (round(offset.phase_s * 1e9, 3), round(offset.sigma_s * 1e9, 3)) if offset else (None, None)
    _LOG.append(
        folder / "steering" / f"{utc[:7]}.csv", [(utc, action, *figures, setting, round(step_s * 1e9, 3), remark)]
    )


def recall_from_logbook(folder: Path, months: int | None) -> Memory:
    """What was done to the clock, in that many of the last logbooks or in all. A damaged row is an error."""
    memory = Memory()
    for path in sorted((folder / "steering").glob("????-??.csv"))[-months if months else 0 :]:
        for number, cells in _LOG.rows(path, []):
            try:
                utc, action, _, _, setting, step_ns, *_ = cells
                time = instant_of(as_utc(utc))
                if action in ("found", "steer", "step"):
                    memory.history.add(time, _finite(setting), _finite(step_ns) / 1e9)
            except ValueError:
                raise DataError.at(path, number, "this row of the steering's logbook is damaged.") from None
            memory.corrected_at = time if action in ("steer", "step") else memory.corrected_at
            memory.measured_until = time if action == UNDATED else memory.measured_until
    return memory


def recall_from_journals(archive: Path, since: int) -> Memory:
    """The corrections that the standard's own journal has."""
    memory, before = Memory(), None
    for note in ArchiveReader(archive, gps_day(since)).entries():
        if not isinstance(note, Note):
            continue
        with contextlib.suppress(ValueError, TypeError, KeyError):
            if note.kind == "telemetry" and not memory.history.settings:
                before = note.stamp.instant, _finite(note.content["values"]["steering"][0])
            elif note.kind == "steered":
                if not memory.history.settings:
                    if not before:
                        raise DataError.at(
                            archive, None, "it tells of corrections, but not of the setting before them."
                        )
                    memory.history.add(*before)
                memory.history.add(
                    note.stamp.instant, _finite(note.content["setting"]), _finite(note.content["step_s"])
                )
                memory.corrected_at = note.stamp.instant
    return memory


def _finite(text: str | float) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError
    return value
