"""A receiver's periods, from its connections, its counter's, and the corrections.

The order of the steps matters. A first position and the undated delays reach back on the periods as they were
recorded, so that a correction of one span can never take them from another. The corrections follow. One that removes
a change of equipment, as a better survey does, lets the delays reach further.
"""

import bisect
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Final

from ....core.time import SECOND, gps_day
from ..archive.parts import Part
from ..settings.instruments import CounterSetup
from .assumed import assume
from .connections import Connections, Said, Span
from .model import SETTING, Period, Setup, changed, contradicted, is_equipment, is_other_equipment
from .record import Assumption, Request, add_to_setup_record, lines_of

FOR_EVER: Final = 2**62
_HALF_SECOND: Final = SECOND // 2


class PeriodFinder:
    """Follows a station's archives. Only the daemon's `may_write` what it assumed and what it has searched."""

    def __init__(self, folder: Path, may_write: bool = False) -> None:
        self._folder, self._may_write = folder, may_write
        self._connections: dict[str, Connections] = {}
        self._setups: dict[tuple[str, int], Setup | None] = {}
        self._assumed: dict[str, list[Assumption]] = {}
        self.spans: dict[str, list[Span]] = {}
        """By receiver, when it had data, as of the last call of `periods`."""

    def periods(
        self, archive: str, today: Setup | None, *, pending: bool, trying: Request | None = None
    ) -> list[Period]:
        """`today` is None for a receiver that station.toml no longer lists.

        With `pending`, today's set-up follows the recorded ones as if the station had been started with it. The daemon
        does not do that: delays that were edited along with a change of receiver must wait until it has seen which
        receiver is there. `trying` is a correction that is not recorded yet.
        """
        periods = self._with_counters(self._recorded(archive, today))
        if today and (pending or not periods):
            after = periods[-1].last + 3 * _HALF_SECOND if periods else 0
            periods.append(Period(after, after, after - 1, today, periods[-1].found if periods else {}))
        periods = _with_delays_reaching_back(_marked(_with_first_position(periods, today)))
        for correction in (*lines_of(self._folder, archive, Request), trying):
            if correction and correction.setup:
                periods = _corrected(periods, correction)
        return _joined(_with_delays_reaching_back(periods))

    def parts(self, archive: str) -> list[Part]:
        """The dated ones of a receiver or its counter, as of the last call of `periods`."""
        return self._of(archive).parts

    def _of(self, archive: str) -> Connections:
        if archive not in self._connections:
            self._connections[archive] = Connections(self._folder, archive, self._may_write)
        return self._connections[archive]

    def _recorded(self, archive: str, today: Setup | None) -> list[Period]:
        connections = self._of(archive)
        spans = self.spans[archive] = connections.spans()
        setups = {index: self._setup(archive, index) for index in {span.said for span in spans}}
        assumed = self._assumptions(archive, {gps_day(one.first) for one in spans if not setups[one.said]}, today)
        runs: list[tuple[int, int, Setup, int]] = []
        for first, last, said in spans:
            if not (setup := setups[said] or assumed.get(gps_day(first))):
                continue
            if runs and runs[-1][2] is setup and runs[-1][3] == said:
                first, last = runs[-1][0], max(last, runs.pop()[1])
            runs.append((first, last, setup, said))
        periods: list[Period] = []
        for first, last, setup, said in runs:
            start = _boundary(periods[-1].last, first) if periods else 0
            before = periods[-1].found if periods and not _names_another(setup, periods[-1]) else {}
            found = _updated(before, connections.said[said].found)
            periods.append(Period(start, first, last, setup, found, assumed=not setups[said]))
        return periods

    def _setup(self, archive: str, index: int) -> Setup | None:
        if (archive, index) not in self._setups:
            try:
                self._setups[archive, index] = Setup.model_validate(self._of(archive).said[index].setup)
            except ValueError:
                self._setups[archive, index] = None
        return self._setups[archive, index]

    def _assumptions(self, archive: str, days: set[int], today: Setup | None) -> dict[int, Setup]:
        lines = self._assumed.setdefault(archive, lines_of(self._folder, archive, Assumption))
        missing = {mjd for mjd in days if not any(one.first_mjd <= mjd <= one.last_mjd for one in lines)}
        for line in assume(self._folder, archive, missing, today) if missing and today else ():
            if self._may_write:
                add_to_setup_record(self._folder, line)
            lines.append(line)
        return {
            mjd: one.setup for one in reversed(lines) for mjd in range(one.first_mjd, one.last_mjd + 1) if mjd in days
        }

    def _with_counters(self, periods: Sequence[Period]) -> list[Period]:
        counters = {name: self._counter(name) for name in {one.setup.receiver.counter for one in periods} if name}
        result = []
        for period in periods:
            changes = counters.get(period.setup.receiver.counter or "") or [(0, {})]
            starts = [start for start, _ in changes]
            for piece in _cut(period, starts):
                found = changes[bisect.bisect_right(starts, piece.first) - 1][1]
                result.append(replace(piece, found={**piece.found, **found}))
        return result

    def _counter(self, archive: str) -> list[tuple[int, dict[str, Any]]]:
        """From when each of its states holds."""
        connections, changes, before = self._of(archive), list[tuple[int, dict[str, Any]]](), 0
        for said, spans in itertools.groupby(connections.spans(), lambda span: span.said):
            own = list(spans)
            found = {**(changes[-1][1] if changes else {}), **_of_counter(connections.said[said])}
            if not changes or found != changes[-1][1]:
                changes.append((_boundary(before, own[0].first) if changes else 0, found))
            before = own[-1].last
        return changes


def _boundary(last: int, first: int) -> int:
    """Between two connections' data. A receiver's last epoch can follow the last second that it named."""
    return min(last + 3 * _HALF_SECOND, first - _HALF_SECOND)


def _names_another(setup: Setup, before: Period) -> bool:
    """A receiver that is only listened to says nothing of itself, and must not pass for the one before it."""
    return setup.driver != before.setup.driver or setup.serial not in ("", before.setup.serial, before.identity.serial)


def _updated(before: Mapping[str, Any], now: Mapping[str, Any]) -> dict[str, Any]:
    """What could not be read this time is taken to be as it was, unless the instrument is another."""
    return dict(now) if {"model", "serial"} & set(contradicted(before, now)) else {**before, **now}


def _of_counter(said: Said) -> dict[str, Any]:
    found = {f"counter {key}": said.found[key] for key in ("model", "serial", "firmware") if key in said.found}
    try:
        inputs = CounterSetup.model_validate(said.setup)
    except ValueError:
        return found
    return found | {
        f"{SETTING}counter {side} {key}": value for side in ("start", "stop") for key, value in getattr(inputs, side)
    }


def _cut(period: Period, instants: Iterable[int]) -> Iterator[Period]:
    for instant in sorted(one for one in instants if period.first < one <= period.last):
        yield replace(period, last=instant - 1)
        period = replace(period, start=instant, first=instant, new_equipment=False)
    yield period


def _with_first_position(periods: Sequence[Period], today: Setup | None) -> list[Period]:
    position, result = today.receiver.position if today else None, []
    for period in reversed(periods):
        position = period.setup.receiver.position or position
        result.append(replace(period, setup=period.setup.amended(position=position)))
    return result[::-1]


def _marked(periods: Sequence[Period]) -> list[Period]:
    """Say where the equipment changed, and when each period's set-up was new."""
    result, known = list[Period](), dict[str, Any]()
    for period in periods:
        is_same = result and not set(changed(result[-1].facts, period.facts)) - {"delays"}
        new_equipment = bool(result) and is_other_equipment(result[-1].facts, period.facts)
        new_equipment |= any(map(is_equipment, contradicted(known, period.facts)))
        result.append(
            replace(period, new_equipment=new_equipment, revised=result[-1].revised if is_same else period.first)
        )
        known |= period.facts
    return result


def _with_delays_reaching_back(periods: Sequence[Period]) -> list[Period]:
    result: list[Period] = []
    for period in reversed(periods):
        if result and not result[-1].new_equipment and period.delays != result[-1].delays:
            period = replace(period, setup=period.setup.amended(delays=result[-1].delays))
        result.append(period)
    return result[::-1]


def _corrected(periods: Sequence[Period], correction: Request) -> list[Period]:
    assert correction.setup
    pieces = [
        piece
        for period in periods
        for piece in _cut(period, [correction.start, *[correction.end] * (not correction.open_ended)])
    ]
    within = [correction.start <= one.first < correction.end and one.first <= one.last for one in pieces]
    present = next((one.found for one in reversed(pieces) if one.first <= correction.latest), {})
    for index in itertools.compress(range(len(pieces)), within):
        piece, new = pieces[index], correction.setup
        if correction.keys:
            new = piece.setup.amended(**{key: getattr(new.receiver, key) for key in correction.keys})
        elif any(map(is_equipment, contradicted(piece.found, present))):  # today's delays are another receiver's
            new = new.amended(delays=piece.delays)
        assumed = piece.assumed and bool(correction.keys)
        revised = piece.revised if new == piece.setup else piece.first
        pieces[index] = replace(piece, setup=new, assumed=assumed, revised=revised)
    # A correction of some keys must move no delays, so it removes a change only where both sides had the same ones.
    alike = True
    for index in reversed(range(1, len(pieces))):
        before, piece = pieces[index - 1], pieces[index]
        alike &= piece.first > correction.latest or before.delays == correction.setup.receiver.delays
        if within[index - 1] or within[index]:
            stays = bool(correction.keys) and piece.new_equipment and not alike
            pieces[index] = replace(piece, new_equipment=stays or is_other_equipment(before.facts, piece.facts))
    return pieces


def _essence(period: Period) -> object:
    return period.facts, period.assumed, period.revised


def _joined(periods: Sequence[Period]) -> list[Period]:
    result: list[Period] = []
    for period in periods:
        if result and _essence(result[-1]) == _essence(period):
            result[-1] = replace(result[-1], last=max(result[-1].last, period.last))
        else:
            result.append(period)
    return result
