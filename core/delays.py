"""The delays of a receiving station, in the three forms that CGGTTS allows, and the one check of a delay."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Final, Literal, TypeAlias

from .errors import DataError, UsageError
from .time import DAY

Form: TypeAlias = Literal["INT", "SYS", "TOT"]

_LEAST_NS: Final = 1e-4  # nobody resolves a tenth of a picosecond, and every real delay in seconds is below this
_MOST_INTERNAL_NS: Final = 10_000.0  # receivers and antennas have tens or hundreds
_MOST_NS: Final = 50_000.0  # 10 km of fibre


def delay_fault(name: str, delay_ns: float) -> str | None:
    """Why this cannot be a delay in nanoseconds, as a sentence without its full stop. None if it can.

    A `name` that starts with INT DLY has the narrower limit.
    """
    most_ns = _MOST_INTERNAL_NS if name.startswith("INT DLY") else _MOST_NS
    if not math.isfinite(delay_ns):
        return f"{name} = {delay_ns} is not a number of nanoseconds"
    if 0 < abs(delay_ns) < _LEAST_NS:
        return f"{name} = {delay_ns:g} looks like seconds: write a delay in nanoseconds, here {delay_ns * 1e9:g}"
    if abs(delay_ns) > most_ns:
        return f"{name} = {delay_ns:.10g} ns is no hardware's delay: the limit is {most_ns / 1000:g} µs"
    return None


def ageing_ns(age: int) -> float:
    """The uncertainty that a calibration's age adds in quadrature: 0.4·√months − 1 ns, and none for half a year."""
    return max(0.4 * math.sqrt(max(age, 0) / (30.4375 * DAY)) - 1.0, 0.0)


def delay_faults(
    form: Form, per_code_ns: Mapping[str, float], cable_ns: float | None, reference_ns: float | None
) -> dict[str, str]:
    """Each fault, by the delay's signal, or by CAB DLY or REF DLY."""
    named = {code: (f"{form} DLY of {code}", delay_ns) for code, delay_ns in per_code_ns.items()}
    named |= {"CAB DLY": ("CAB DLY", cable_ns or 0.0), "REF DLY": ("REF DLY", reference_ns or 0.0)}
    return {key: fault for key, delay in named.items() if (fault := delay_fault(*delay))}


@dataclass(frozen=True)
class Delays:
    """SYS = INT + CAB and TOT = INT + CAB − REF. A reported REFSV or REFSYS is the raw value − TOT.

    A value that looks like seconds, or that no hardware has, is a UsageError.
    """

    form: Form = "INT"
    per_code_ns: Mapping[str, float] = field(default_factory=dict)
    """INT, SYS or TOT DLY as `form` says, by CGGTTS's system and code words: "GPS:P1", "GAL:E5a"."""
    cable_ns: float | None = None
    """CAB DLY: the antenna cable."""
    reference_ns: float | None = None
    """REF DLY: from the laboratory's reference point to the receiver's or counter's input."""
    cal_id: str = "NA"
    uncalibrated: bool = False
    """Declared unknown: a delay that is not given then counts as zero, and products say so."""
    glonass_channel_ns: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    """By code and frequency channel: what that channel adds to the code's delay."""
    as_found: bool = field(default=False, kw_only=True, compare=False, repr=False)
    """These report what a file says, which must stay readable whatever it is. `check` them before they are applied."""

    def __post_init__(self) -> None:
        if self.form not in ("INT", "SYS", "TOT"):
            raise UsageError(f"The form of delays is INT, SYS or TOT, not {self.form!r}.")
        if not self.as_found:
            self.check()

    @property
    def faults(self) -> dict[str, str]:
        return delay_faults(self.form, self.per_code_ns, self.cable_ns, self.reference_ns)

    def check(self) -> None:
        if faults := self.faults:
            raise UsageError(f"{'; '.join(faults.values())}.")

    def total_ns(self, code: str) -> float:
        """TOT DLY of one code."""
        total = self._given(self.per_code_ns.get(code), f"{self.form} DLY for {code}")
        if self.form == "INT":
            total += self._given(self.cable_ns, "CAB DLY")
        if self.form != "TOT":
            total -= self._given(self.reference_ns, "REF DLY")
        return total

    def _given(self, delay_ns: float | None, name: str) -> float:
        if delay_ns is None and not self.uncalibrated:
            raise DataError(f"No {name} is given, and a missing delay is never taken as zero.")
        return delay_ns or 0.0
