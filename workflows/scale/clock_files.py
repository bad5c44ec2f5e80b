"""Make and check the clock files for the BIPM."""

import itertools
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Final

import numpy as np

from ...core.errors import DataError, UsageError
from ...core.time import SECOND
from ...core.utc import installed_leap_table
from ...formats.bipm.clock_file import ClockFile, Step, read_clock_file
from ..links.days import Days
from .clocks import ClockTable

_REACH: Final = 2 * 3600 * SECOND
"""How far from 0 h the readings on both sides may be, for a value to be interpolated."""
_LEAST_JUMP_NS: Final = 50.0


@dataclass(frozen=True)
class Sender:
    laboratory_code: int
    acronym: str
    codes: Mapping[str, int]
    """By the clock's name."""
    steps: Sequence[Step] = ()


def standard_dates(month: Days) -> list[int]:
    """Those that end in 4 or 9, from the last of the month before."""
    return [mjd for mjd in range(month.first - 5, month.last + 1) if mjd % 5 == 4]


def make_clock_file(clocks: ClockTable, sender: Sender, dates: Sequence[int]) -> tuple[ClockFile, list[str]]:
    """The content, and warnings. It holds the steps since the date before: 5 days for a month, 1 for a day."""
    if len(set(sender.codes.values())) < len(sender.codes):
        raise UsageError("Two clocks have the same BIPM code.")
    earliest = dates[0] if len(dates) > 1 else dates[0] - 1
    steps = [step for step in sender.steps if earliest < step.mjd <= dates[-1]]
    content, warnings = ClockFile(sender.laboratory_code, sender.acronym, steps=steps), list(clocks.warnings)
    for (name, code), column in zip(sender.codes.items(), clocks.columns(list(sender.codes)), strict=True):
        step_mjds = [step.mjd for step in sender.steps if step.clock == code]
        values = {mjd: _at_midnight(clocks, column, mjd, step_mjds) for mjd in dates}
        content.values_ns |= {(mjd, code): -phase_s * 1e9 for mjd, phase_s in values.items() if phase_s is not None}
        if missing := [str(mjd) for mjd, phase_s in values.items() if phase_s is None]:
            warnings.append(f"{name} has no value for MJD {', '.join(missing)}: it was not read near 0 h UTC.")
    if not content.values_ns:
        raise DataError(f"No clock was read near 0 h UTC on MJD {', '.join(map(str, dates))}.")
    return content, warnings + _jumps(content)


def check_clock_file(path: Path) -> tuple[ClockFile, list[str]]:
    """The content, and all that is wrong with it."""
    content, problems = read_clock_file(path)
    dates, codes = (sorted(set(part)) for part in zip(*content.values_ns, strict=True))
    if not path.read_bytes().isascii():
        problems.append(f"{path}: it is not plain ASCII.")
    monthly = len(dates) > 1 and min(np.diff(dates)) > 1
    if monthly and (odd := [str(mjd) for mjd in dates if mjd % 5 != 4]):
        problems.append(f"{path}: a monthly file's MJDs end in 4 or 9, and {', '.join(odd)} do not.")
    for step in content.steps:
        if step.clock not in codes:
            problems.append(f"{path}: clock {step.clock} has a step but no value.")
        elif not dates[0] - 5 <= step.mjd <= dates[-1] + 5:
            problems.append(f"{path}: the step of clock {step.clock} on MJD {step.mjd} is far from the file's dates.")
    return content, problems + [f"{path}: {jump}" for jump in _jumps(content)]


def _at_midnight(clocks: ClockTable, column: int, mjd: int, step_mjds: Sequence[float]) -> float | None:
    midnight = int(installed_leap_table().instants(mjd))
    near = np.isfinite(clocks.phases_s[:, column]) & (np.abs(clocks.times - midnight) <= _REACH)
    after_s, phases_s = (clocks.times[near] - midnight) / SECOND, clocks.phases_s[near, column]
    if 0 not in after_s and any(abs(step - mjd) * 86_400 * SECOND <= _REACH for step in step_mjds):
        return None
    return float(np.interp(0, after_s, phases_s)) if len(after_s) and after_s[0] <= 0 <= after_s[-1] else None


def _jumps(content: ClockFile) -> list[str]:
    """Changes that stand out once the declared steps are taken away: one is missing, or has the wrong sign.

    A month's six or seven values are too few for `timing/steps.py`.
    """
    found = []
    for code in sorted({code for _, code in content.values_ns}):
        pairs = list(itertools.pairwise(content.joined_ns(code).items()))
        if len(pairs) < 4:
            continue
        rate = statistics.median((late - early) / (end - start) for (start, early), (end, late) in pairs)
        excess_ns = {(start, end): late - early - rate * (end - start) for (start, early), (end, late) in pairs}
        limit_ns = max(_LEAST_JUMP_NS, 10 * statistics.median(map(abs, excess_ns.values())))
        found += [
            f"UTC(k) − clock {code} jumps by {size:+.1f} ns between MJD {start} and {end}, which no step explains."
            for (start, end), size in excess_ns.items()
            if abs(size) > limit_ns
        ]
    return found
