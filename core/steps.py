"""What breaks the continuity of a recorded series. `timing/steps.py` finds these."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Step:
    """A lasting change of a series' level."""

    time: int
    """The first instant at the new level."""
    size_s: float
    """After minus before. NaN for a break of unknown size."""
    since: int | None = None
    """The last instant at the old level, where that is known."""


@dataclass(frozen=True)
class Outlier:
    """A sample that lies far from the course of its neighbours."""

    time: int
    size_s: float
    """The sample minus that course."""


@dataclass(frozen=True)
class LongGap:
    """A gap too long to tell whether the series stepped in it."""

    time: int
    """The first sample after it."""
    since: int
    """The last sample before it."""
    size_s: float
    """How far the series is from where its rate would have taken it."""
    limit_s: float
    """The smallest step that would have been named there."""


@dataclass(frozen=True)
class Disturbances:
    """All that was found in one series, each kind in order of time."""

    steps: tuple[Step, ...] = ()
    outliers: tuple[Outlier, ...] = ()
    long_gaps: tuple[LongGap, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.steps or self.outliers or self.long_gaps)
