"""Delays measured with a counter, by substitution: what the counter and the test leads add cancels."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Final, Literal, TypeAlias

import numpy as np

from ..core.delays import delay_fault
from ..core.display import readable
from ..core.errors import DataError, InstrumentError, UsageError
from ..drivers.roles import Counter, CounterSettings
from ..formats.delay_values import Value
from ..workflows.device import Device, open_device
from .station import Change

Kind: TypeAlias = Literal["cable", "ref-dly", "skew"]

STEPS: Final[dict[Kind, tuple[str, str, str]]] = {
    "cable": (
        "Feed one 1 PPS to START and, through a test lead, to STOP.",
        "Put the cable between the test lead and STOP. Disconnect its antenna and its receiver first.",
        "Take the cable out again, as in step 1.",
    ),
    "ref-dly": (
        "Feed START with a 1 PPS of the same clock. Connect the reference point to STOP through a test lead.",
        "Move the test lead to the end of the cable that brings the 1 PPS to the receiver, or to its counter.",
        "Move the test lead back to the reference point.",
    ),
    "skew": (
        "Feed two 1 PPS of one clock to START and STOP. The counter must run on that clock's 10 MHz.",
        "Swap the two cables at the counter's inputs.",
        "Swap them back.",
    ),
}

_MOST_MISSED: Final = 5
_MOST_SCATTER_NS: Final = 5.0
_MOST_CLOSURE_NS: Final = 1.0


@dataclass(frozen=True)
class Step:
    mean_ns: float
    sd_ns: float
    count: int


@readable
@dataclass(frozen=True)
class Measurement:
    kind: Kind
    delay_ns: float
    terms_ns: dict[str, float]
    steps: Sequence[Step]
    equipment: str
    warnings: Sequence[str]
    entry: Change | None = None
    """Where it was entered in a station's record."""

    @property
    def value(self) -> Value:
        return Value(value=round(self.delay_ns, 3), u=round(math.hypot(*self.terms_ns.values()), 3))


def measure(
    kind: Kind,
    device: Device,
    settings: CounterSettings,
    ask: Callable[[str], object],
    readings: int,
    systematic_ns: float,
    adapter_ns: float = 0.0,
) -> Measurement:
    """Three steps, of which the last repeats the first and so shows drift. `ask` returns once a step is wired."""
    if readings < 3 or not 0 <= systematic_ns < 1e3:
        raise UsageError("Take at least 3 readings, and give the uncertainty in nanoseconds.")
    if fault := delay_fault("The adapters' delay", adapter_ns) or delay_fault("The uncertainty", systematic_ns):
        raise UsageError(f"{fault}.")
    steps, warnings, equipment = [], list[str](), ""
    for number, instruction in enumerate(STEPS[kind], 1):
        ask(f"Step {number} of 3. {instruction}")
        # Opened anew, so that nothing read while the cables were moved is left in a buffer.
        with open_device(device) as counter:
            if not isinstance(counter, Counter):
                raise UsageError(f"The {device.model} is a {counter.role}, not a counter.")
            identity = counter.identify()
            equipment = " ".join(filter(None, (identity.maker, identity.model, identity.serial)))
            warnings += counter.configure(settings).refused
            steps.append(_step(counter, readings, number))
    first, middle, last = steps
    if abs(closure_ns := last.mean_ns - first.mean_ns) > _MOST_CLOSURE_NS:
        raise DataError(
            f"Step 3 differs from step 1 by {closure_ns:+.2f} ns: the wiring was not the same, or the two pulses are "
            "not of one clock."
        )
    outer_ns = (first.mean_ns + last.mean_ns) / 2
    first_u, middle_u, last_u = (step.sd_ns / math.sqrt(step.count) for step in steps)
    # Swapped, the counter reads −interval + skew where it read interval + skew.
    weight = 0.5 if kind == "skew" else 1.0
    delay_ns = (middle.mean_ns + outer_ns) / 2 if kind == "skew" else middle.mean_ns - outer_ns - adapter_ns
    if kind == "cable" and delay_ns < 0.5:
        raise DataError(f"The cable would have {delay_ns:.2f} ns: it was not put in, or it was put before START.")
    terms_ns = {
        "noise": weight * math.hypot(first_u / 2, middle_u, last_u / 2),
        "closure": weight * abs(closure_ns) / 2,
        "systematic": systematic_ns,
    }
    return Measurement(kind, delay_ns, terms_ns, steps, equipment, list(dict.fromkeys(warnings)))


def _step(counter: Counter, count: int, number: int) -> Step:
    intervals: list[float] = []
    missed = 0
    while len(intervals) <= count:
        if (interval := counter.read_interval()) is not None:
            intervals.append(interval)
        elif (missed := missed + 1) >= _MOST_MISSED:
            raise InstrumentError(f"Step {number}: the counter misses pulses; check the cables and the trigger level.")
    # The first may have begun before the wiring was done. A stop ahead of its start reads as nearly a second.
    values_ns = ((np.array(intervals[1:]) + 0.5) % 1.0 - 0.5) * 1e9
    if (sd_ns := float(values_ns.std(ddof=1))) > _MOST_SCATTER_NS:
        raise DataError(f"Step {number}: the readings scatter by {sd_ns:.1f} ns; both pulses must be of one clock.")
    return Step(float(values_ns.mean()), sd_ns, count)
