"""Things that go wrong on demand."""

from dataclasses import dataclass
from typing import Final, Literal, TypeAlias

FaultKind: TypeAlias = Literal[
    "silence",
    "late_reply",  # by `size` seconds
    "garbage",
    "cut_frame",
    "unplug",
    "unknown_command",  # `command` is treated as one that the instrument does not know
    "ignored_command",  # `command` gets no reply at all
    "echo",
    "terminator",  # lines of text end in `terminator`
    "reset",
    "lost_pulse",
    "lost_reference",
    "loss_of_lock",
    "open_antenna",
    "short_antenna",
    "jamming",
    "cycle_slip",  # by `size` cycles, on `satellite`
    "week_rollover",
    "clock_jump",  # forward by `size` seconds
    "frequency_jump",  # by the fraction `size`
    "outlier",  # of `size` seconds, for one second
    "temperature_step",  # by `size` kelvin
    "leap_second",  # at the end of that UTC day
]

LINK_FAULTS: Final[frozenset[FaultKind]] = frozenset({
    "silence", "late_reply", "garbage", "cut_frame", "unplug", "unknown_command", "ignored_command", "echo",
    "terminator",
})  # fmt: skip
CLOCK_FAULTS: Final[frozenset[FaultKind]] = frozenset({"clock_jump", "frequency_jump", "outlier"})
FOR_EVER: Final = 2**62


@dataclass(frozen=True)
class Fault:
    kind: FaultKind
    target: str
    """An instrument, a clock, a satellite such as "I02", or "" for the laboratory."""
    start: int
    end: int = FOR_EVER
    size: float | None = None
    satellite: str | None = None
    command: str | None = None
    terminator: str | None = None
