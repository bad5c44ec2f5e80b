"""From a link's reference on to UTC: by section 1 of Circular T from UTC(k), or by section 4 from broadcast UTC."""

import functools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.satellites import SYSTEM_NAMES
from ...core.series import Series, Term
from ...core.steps import Step
from ...core.time import DAY
from ...core.utc import installed_leap_table
from ...formats.bipm.bulletin import NotedStep
from ...gnss.codes import SYSTEM_WORDS
from ...timing.links.budget import Budget
from ...timing.links.published import FEWEST_VALUES, PublishedValues
from ..bulletins import PublishedRecord, read_broadcast, read_published

_BROADCAST: Final = {f"UTC broadcast by {SYSTEM_NAMES[system]}": SYSTEM_WORDS[system] for system in "GREC"}
_RAPID_NS: Final = 2.0  # rapid UTC stays within about this of UTC


def laboratory_of(reference: str) -> str | None:
    """The k of a reference named UTC(k), or "B (UTC(k))"."""
    found = re.fullmatch(r"(?:\w \()?\s*UTC\s*\(\s*([A-Z][A-Z0-9]{0,4})\s*\)\)?", reference.strip(), re.IGNORECASE)
    return found[1].upper() if found else None


def is_published(reference: str) -> bool:
    return reference in _BROADCAST or laboratory_of(reference) is not None


@dataclass(frozen=True)
class ToUtc:
    """What the BIPM has published of UTC − one reference."""

    reference: str
    record: PublishedRecord

    @classmethod
    def read(cls, reference: str, bulletins: Sequence[Path]) -> "ToUtc":
        """For a reference that `is_published`."""
        if laboratory := laboratory_of(reference):
            return cls(f"UTC({laboratory})", read_published(bulletins, laboratory))
        return cls(reference, read_broadcast(bulletins, _BROADCAST[reference]))

    def at(self, times: Instants) -> Floats:
        """NaN where the bulletins do not reach."""
        if len(self.record.values) < FEWEST_VALUES:
            return np.full(len(times), np.nan)
        return self._values.at(_days(times))

    def applied_to(self, series: Series) -> Series:
        """clock − UTC = (clock − reference) − (UTC − reference), at the epochs that are covered."""
        values, about = series.values - self.at(series.times), series.description
        # A step of UTC(k) that the BIPM names has gone from the difference.
        noted = np.array(list(self._values.steps))
        steps = [step for step in about.steps if not np.any(np.abs(noted - _days(np.array([step.time]))) < 0.03)]
        known = np.isfinite(values)
        steps = sorted([*steps, *self.breaks(series.times[known])], key=lambda step: step.time)
        about = replace(about, reference="UTC", time_scale="UTC", steps=tuple(steps))
        return Series(series.times[known], values[known], None, about.name, series.warnings, description=about)

    def breaks(self, times: Instants) -> dict[Step, str]:
        """The steps among these times that the reference itself may not have made, each with the BIPM's note."""
        places = {int(np.searchsorted(_days(times), one.mjd)): one.doubt for one in self._steps if one.doubt}
        return {
            Step(int(times[after]), math.nan, int(times[after - 1])): f"Circular T: {note}"
            for after, note in places.items()
            if 0 < after < len(times)
        }

    def is_rapid(self, times: Instants) -> bool:
        return any(title.startswith("UTCr") for title in self._titles(times))

    def source(self, times: Instants) -> str:
        return f"{', '.join(self._titles(times))}, section {4 if self.reference in _BROADCAST else 1}"

    def notes(self, times: Instants) -> list[str]:
        """What the BIPM remarks on this reference in the issues that these times need."""
        name, used = self.record.laboratory, self._titles(times)
        issues = {one.bulletin.title: one.bulletin for one in self.record.values.values() if one.bulletin.title in used}
        return [f"{title} notes of {name}: {note}" for title, one in issues.items() for note in one.notes.get(name, ())]

    def budget(self, times: Instants, weights: Floats, *, level: bool) -> Budget:
        """Of the sum of `weights` times the values at `times`. A mean has a `level`, and a slope has none."""
        values, days, name = self._values, _days(times), f"UTC − {self.reference}"
        shares, source = values.shares(days, weights), self.source(times)
        entries = [self.record.entries[one.bulletin.title] for one in self.record.values.values()]
        scatter = values.scatter(days)
        noise = np.array([scatter if one.u_a_ns is None else one.u_a_ns / 1e9 for one in entries])
        used = [one for one, share in zip(entries, values.shares(days, np.ones(len(days))), strict=True) if share]
        basis = f"uA of {source}" if all(one.u_a_ns is not None for one in used) else "scatter of the published values"
        terms = [
            Term("reference", f"Noise of {name}", float(np.linalg.norm(shares * noise)), basis),
            Term(
                "reference",
                f"Interpolation of {name}",
                values.joining_error(days, weights),
                "wander of the published values",
            ),
        ]
        if not level:
            return Budget(tuple(terms))
        if self.is_rapid(times):  # it states no uncertainty, so the latest Circular T's stands in
            terms.append(Term("reference", "Rapid UTC − UTC", _RAPID_NS / 1e9, "allowance"))
            used = [one for one in entries if one.u_a_ns is not None][-1:]
            if not used:
                return Budget(tuple(terms), ("Rapid UTC states no uncertainty; give the latest Circular T too.",))
            source = "the latest Circular T"
        sizes_ns = [math.nan if one.u_b_ns is None else one.u_b_ns for one in used]
        if any(map(math.isnan, sizes_ns)):
            return Budget(tuple(terms), (f"The BIPM's link to {self.reference} is not calibrated ({source}).",))
        basis = f"{'sigma' if self.reference in _BROADCAST else 'uB'} of {source}"
        return Budget((*terms, Term("reference", f"Calibration of {name}", max(sizes_ns) / 1e9, basis)))

    def _titles(self, times: Instants) -> list[str]:
        shares = self._values.shares(_days(times), np.ones(len(times)))
        pairs = zip(self.record.values.values(), shares, strict=True)
        return list(dict.fromkeys(one.bulletin.title for one, share in pairs if share))

    @property
    def _steps(self) -> list[NotedStep]:
        issues = {one.bulletin.title: one.bulletin for one in self.record.values.values()}.values()
        return [step for one in issues for step in one.steps.get(self.record.laboratory, ())]

    @functools.cached_property
    def _values(self) -> PublishedValues:
        record = self.record
        steps = {one.mjd: one.size_ns / 1e9 for one in self._steps}
        values = np.array([one.value_ns / 1e9 for one in record.values.values()])
        return PublishedValues(np.array(list(record.values), np.float64), values, steps)


def _days(times: Instants) -> Floats:
    mjd, time_of_day = installed_leap_table().days(times)
    return np.asarray(mjd + time_of_day / DAY)
