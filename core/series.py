"""A quantity measured over time, such as the difference of two clocks, and what it is the difference of."""

from dataclasses import dataclass, field
from typing import Literal

from .arrays import Floats, Instants
from .steps import Step


@dataclass(frozen=True)
class Term:
    """One line of an uncertainty budget."""

    kind: Literal["noise", "calibration", "position", "sky", "temperature", "reference"]
    name: str
    size: float
    """A standard uncertainty: in seconds for a time, and a fraction for a frequency."""
    source: str
    """What the size rests on."""


@dataclass(frozen=True)
class Description:
    """What a series of `clock` − `reference` is, and how it was made. An empty entry is not known."""

    clock: str = ""
    reference: str = ""
    """A second clock, or a time scale."""
    technique: str = ""
    """Such as "common view", "PPP" or "two-way"."""
    time_scale: str = ""
    """The end that is a time scale which cancels between two such series: "GPS time". It is the reference, unless the
    series was `turned`. Empty for a link between two clocks."""
    products: tuple[str, ...] = ()
    """The names of the files of precise orbits and clocks."""
    codes: tuple[str, ...] = ()
    """The signals, each with the codes whose biases it holds: "GPS:P1+P2"."""
    corrections: tuple[str, ...] = ()
    """What was applied beyond the technique's usual models, such as "ionosphere maps"."""
    calibrated: bool | None = None
    """Whether the equipment's delays are known and removed. If not, the series holds an unknown constant."""
    calibration: str = ""
    """How, such as the CAL_ID of each end."""
    steps: tuple[Step, ...] = ()
    """Those that are known already. They are still in the values."""
    caveats: tuple[str, ...] = ()
    """Warnings that hold for as long as the values do, such as that two unlike ends were subtracted."""
    uncertainties: tuple[Term, ...] = ()
    """What the level is uncertain by beside its noise, as far as the series' maker knew."""

    @property
    def name(self) -> str:
        return f"{self.clock} − {self.reference}" if self.clock and self.reference else self.clock

    @property
    def turned(self) -> bool:
        """It is a time scale − a clock."""
        return bool(self.time_scale) and self.time_scale == self.clock != self.reference

    @property
    def is_reading(self) -> bool:
        """Bare numbers or a counter's readings: nothing says which clock is subtracted from which."""
        return not self.reference and (not self.technique or self.technique.startswith("counter"))


@dataclass(frozen=True)
class Series:
    """Samples at rising instants. A gap is an absent sample, never a filler value."""

    times: Instants
    values: Floats
    """Seconds, for a clock difference."""
    sigmas: Floats | None = None
    name: str = ""
    """What the values are, with their sign: "UTC(A) − GPS time"."""
    warnings: tuple[str, ...] = ()
    description: Description = field(default_factory=Description, kw_only=True)

    def __len__(self) -> int:
        return len(self.times)


def products_time_scale(centre: str) -> str:
    """The name of the time scale of precise clocks, by the three letters of their analysis centre, if known."""
    return f"the time scale of {centre}'s products" if centre else "the products' time scale"
