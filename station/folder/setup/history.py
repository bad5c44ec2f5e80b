"""What applied to one receiver at any instant: its set-up, its delays, and whether they were a calibration.

A delay belongs to the equipment that it was stated for. For an entry of delays.toml that is what was in use when it
was measured, and for the undated delays what was in use when they first appeared. On other equipment the values are
still applied, since they are the best that is known, but the tracks are marked uncalibrated until the user enters
new delays or confirms these.
"""

import bisect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Final, NamedTuple

from ....core.delays import Delays, delay_fault
from ....core.time import MINUTE
from ....formats.delay_values import KnownDelays, instant_of
from ....timing.tracks.codes import has_delays, possible_codes
from ..delay_record import RECORD_NAME, DelayRecord, Entry, channel_values
from ..layout import CONFIG_NAME
from ..ledger import digest
from .model import Period, bears_on_calibration, contradicted
from .record import Request

_NEAR: Final = MINUTE
"""A time this close before the end of the old equipment's data means the change itself."""


class Terms(NamedTuple):
    """All that a track depends on beside its data."""

    period: Period
    delays: Delays
    """`uncalibrated` lets products be made, and marked, for codes whose delays are not known."""
    lapsed: tuple[str, ...]
    """The facts that have changed since the delays were stated. With any, the delays count as uncalibrated."""

    def same_as(self, other: "Terms") -> bool:
        return (self.period.facts, self.delays, self.lapsed) == (other.period.facts, other.delays, other.lapsed)


class Lapse(NamedTuple):
    since: int
    changes: dict[str, tuple[Any, Any]]
    """Each fact as it was calibrated, and as it is."""
    codes: list[str]


@dataclass(frozen=True)
class SetupHistory:
    name: str
    """The receiver's, by which `record` knows it."""
    periods: Sequence[Period]
    requests: Sequence[Request]
    record: DelayRecord

    def period_at(self, instant: int) -> Period:
        return self.periods[self._index(instant)]

    def periods_between(self, start: int, end: int) -> Iterator[tuple[int, int, Period]]:
        """Each with its part of that span."""
        periods = self.periods[self._index(start) : self._index(end - 1) + 1]
        edges = [start, *(period.start for period in periods[1:]), end]
        return zip(edges, edges[1:], periods, strict=False)

    def changes(self, start: int, end: int) -> list[int]:
        """`start`, and each later instant up to `end` at which the terms may change."""
        instants = {*(one.start for one in self.periods), *(one.start for one in self._entries)}
        instants |= {one.start for one in self._confirmations}
        return [start, *sorted(instant for instant in instants if start < instant <= end)]

    def terms(self, instant: int) -> Terms:
        period, known, stale = self.period_at(instant), self.known_delays(instant), self._stale(instant)
        lapsed = stale.keys() == known.per_code.keys()
        if not lapsed:  # the codes that were calibrated again must not lend their CAL_ID to the others
            known = replace(known, per_code={code: one for code, one in known.per_code.items() if code not in stale})
        faults = self.delay_faults(instant)
        whole = not (missing_delay(known.as_delays(), period.setup.receiver.codes) or faults)
        delays = known.as_delays(period.delays.uncalibrated or not whole or bool(stale and not lapsed))
        delays = replace(delays, cal_id="NA") if faults else delays
        delays = replace(delays, glonass_channel_ns=channel_values(self.record.channel_delays(self.name, instant)))
        return Terms(period, delays, tuple(sorted({key for one in stale.values() for key in one})) if lapsed else ())

    def steady_terms(self, start: int, end: int) -> Terms | None:
        """Those of all the data in that span. None if they change within it."""
        periods = [one for one in self.periods if one.first <= min(one.last, end) and one.last >= start]
        if periods:
            start, end = max(start, periods[0].first), min(end, periods[-1].last)
        first, *later = map(self.terms, self.changes(start, end))
        return first if all(one.same_as(first) for one in later) else None

    def known_delays(self, instant: int) -> KnownDelays:
        """The undated delays of that time, replaced by the record's entries up to it."""
        known = self.period_at(instant).delays.known
        for entry in self._in_force(instant):
            known = known.updated(entry, entry.cal_id)
        return known

    def delay_faults(self, instant: int) -> list[str]:
        """The delays in force that look like seconds, or that no hardware has. They leave the receiver uncalibrated."""
        faults = list(self.known_delays(instant).faults.values())
        # A receiver's pulse may be set late on purpose, by any amount.
        pulse_ns = self.period_at(instant).setup.receiver.pulse_delay_ns or 0.0
        return faults + [fault for fault in [delay_fault("pulse_delay_ns", pulse_ns)] if fault and abs(pulse_ns) < 1]

    def is_calibrated(self, instant: int) -> bool:
        """A receiver that station.toml declares uncalibrated becomes calibrated by an entry in the record."""
        period, delays, lapsed = self.terms(instant)
        whole = not missing_delay(replace(delays, uncalibrated=False), period.setup.receiver.codes)
        stated = not period.delays.uncalibrated or any(entry.per_code for entry in self._in_force(instant))
        return whole and stated and not (lapsed or self.delay_faults(instant))

    def lapse(self, instant: int) -> Lapse | None:
        """Why an earlier calibration does not hold at that instant. None if no calibration has lapsed."""
        if not (stale := self._stale(instant)):
            return None
        changes = {key: change for one in stale.values() for key, change in one.items()}
        return Lapse(self.periods[self.first_with_equipment(instant)].first, changes, list(stale))

    def first_with_equipment(self, instant: int) -> int:
        """The index of the period since which the equipment of that instant has been in use."""
        index = now = self._index(instant)
        while index and not self._differences(index - 1, now):
            index -= 1
        return index

    def revised(self, instant: int) -> int:
        """When a header's content last changed."""
        starts = (entry.start for entry in self._in_force(instant))
        return max([self.period_at(instant).revised, *starts])

    def reasons(self, first: int, last: int) -> dict[str, str]:
        """All that the user has said which bears on data of this span: a sentence for each, under a digest of it."""
        said: list[tuple[object, str]] = []
        for _, _, period in self.periods_between(first, last + 1):
            said += [(period.delays.model_dump(exclude_defaults=True), f"The delays in {CONFIG_NAME} were edited.")]
            said += [("position", "A first position was given.")] * bool(period.setup.receiver.position)
        for number, entry in enumerate(self.record.entries, 1):
            meant = self.record.meant_by(entry)
            if meant.instrument == self.name and meant.start <= last:
                facts = entry.model_dump(mode="json", exclude={"instrument"}, exclude_defaults=True)
                said.append((facts, f"Entry {number} of {RECORD_NAME}. {entry.note}".strip()))
        return {digest(facts): sentence for facts, sentence in said} | {
            request_key(one): one.reason for one in self.requests if one.start <= last and _reaches(one, first)
        }

    @cached_property
    def _entries(self) -> list[Entry]:
        return self.record.in_force(self.name)

    @cached_property
    def _confirmations(self) -> list[Request]:
        return [one for one in self.requests if one.kind == "confirmed"]

    @cached_property
    def _equipment(self) -> list[Mapping[str, Any]]:
        """For each period, what a calibration depends on. A fact is taken to have held until it was first known.

        The first release asked nobody about a change of receiver, so its periods all count as its last.
        """
        known: dict[str, Any] = {}
        forward = []
        for period in self.periods:
            known = known | {key: value for key, value in period.facts.items() if bears_on_calibration(key)}
            forward.append(known)
        equipment: list[Mapping[str, Any]] = []
        for index in reversed(range(len(forward))):
            later = equipment[-1] if equipment else {}
            both_assumed = equipment and self.periods[index].assumed and self.periods[index + 1].assumed
            equipment.append(later if both_assumed else {**later, **forward[index]})
        return equipment[::-1]

    def _index(self, instant: int) -> int:
        return max(bisect.bisect_right(self.periods, instant, key=lambda period: period.start) - 1, 0)

    def _differences(self, then: int, now: int) -> dict[str, tuple[Any, Any]]:
        before, after = self._equipment[then], self._equipment[now]
        return {key: (before[key], after[key]) for key in contradicted(before, after)}

    def _owner(self, entry: Entry) -> int:
        return self._index(instant_of(entry.measured or entry.valid_from) + _NEAR)

    def _in_force(self, instant: int) -> list[Entry]:
        """Delays that were measured on later equipment do not reach back to this."""
        now = self._index(instant)
        return [
            entry
            for entry in self._entries
            if entry.start <= instant
            and not (
                entry.per_code
                and (owner := self._owner(entry)) > now
                and self._differences(owner, now)
                and entry.measured
            )
        ]

    def _stale(self, instant: int) -> dict[str, dict[str, tuple[Any, Any]]]:
        """By code, how the equipment differs from that which its delay was stated for."""
        now, undated = self._index(instant), self.period_at(instant).delays
        stated = (undated.known.per_code, undated.cal_id)
        first = next(
            n for n, one in enumerate(self.periods) if (one.delays.known.per_code, one.delays.cal_id) == stated
        )
        owners = {} if undated.uncalibrated else dict.fromkeys(undated.known.per_code, (first, 0))
        for entry in self._in_force(instant):
            owners |= dict.fromkeys(entry.per_code, (self._owner(entry), entry.start))
        confirmed = [
            one.latest
            for one in self._confirmations
            if one.start <= instant and not self._differences(self._index(one.start), now)
        ]
        present = self.known_delays(instant).per_code
        return {
            code: differences
            for code, (owner, since) in owners.items()
            if code in present
            and (differences := self._differences(owner, now))
            and not any(since <= latest and owner <= self._index(latest) for latest in confirmed)
        }


def _reaches(request: Request, instant: int) -> bool:
    return request.open_ended or instant < request.end


def request_key(request: Request) -> str:
    return (
        f"{request.kind}:{digest(request.model_dump(mode='json', include={'start', 'end', 'reason', 'utc', 'latest'}))}"
    )


def missing_delay(delays: Delays, requests: Sequence[str]) -> str | None:
    """The key of station.toml that is still needed for these codes."""
    if delays.uncalibrated:
        return None
    per_code = f"{delays.form.lower()}_dly_ns"
    if not delays.per_code_ns:
        return per_code
    for request in requests:
        if not any(has_delays(code, delays) for code in possible_codes(request)):
            return f"{per_code} for the signals of {request}"
    if delays.form == "INT" and delays.cable_ns is None:
        return "cab_dly_ns"
    return "ref_dly_ns" if delays.form != "TOT" and delays.reference_ns is None else None
