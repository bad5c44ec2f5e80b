"""What steering keeps across a restart, and its log of actions."""

from pathlib import Path
from typing import Final, NamedTuple

from pydantic import Field

from ...core.utc import installed_leap_table
from ...formats.logbook import Logbook
from ...formats.stored import Stored
from ...timing.steering.history import History
from ...timing.steering.tracker import Estimate

_LOG: Final = Logbook("steering", 1, ("utc", "action", "offset_ns", "sigma_ns", "setting", "step_ns", "remark"))


class Intent(NamedTuple):
    """A command that is about to be sent, or whose outcome is not known."""

    time: int
    setting: float
    step_s: float


class Memory(Stored):
    """A damaged one is an error, since to start afresh would forget corrections."""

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
    utc = installed_leap_table().label(time).iso()[:19]
    figures = (round(offset.phase_s * 1e9, 3), round(offset.sigma_s * 1e9, 3)) if offset else (None, None)
    _LOG.append(
        folder / "steering" / f"{utc[:7]}.csv", [(utc, action, *figures, setting, round(step_s * 1e9, 3), remark)]
    )
