"""Fill the outages of a station's archive from the receiver's own log.

Filled data take the set-up of the connections around them, word for word, so they never look like a change of
equipment. Where the equipment differs on the two sides of an outage, nothing tells when it changed, and the user must.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final, Literal

import numpy as np

from ....core.arrays import Instants
from ....core.errors import DataError, UsageError
from ....core.host import Host
from ....core.observations import Observations
from ....core.time import HOUR, MINUTE, SECOND, nearest_multiple
from ....station.folder.alarms import utc_text
from ....station.folder.archive.journal import Stamp
from ....station.folder.archive.streams import ReceiverStream
from ....station.folder.archive.taken import EPHEMERIS_REACH, Coverage, gaps_in
from ....station.folder.setup.connections import Connections, Said
from ....station.folder.setup.model import contradicted, is_equipment
from ....station.folder.setup.periods import FOR_EVER
from ....station.folder.station import Station
from ..setup import remake_days, request_remake
from ._contents import Contents, NoReceiverDataError, read_contents
from .taking import archive_file, check_origin, covered, new_days

_SHORTEST_OUTAGE: Final = 3 * SECOND
_SAME_RANGE_M: Final = 0.02
"""Formats round a range differently. Two receivers on one antenna differ by their noise, and by their clocks."""
_LEAD_IN: Final = 4 * HOUR

Side = Literal["earlier", "later"]


@dataclass
class Filled:
    files: list[str] = field(default_factory=list)
    """Those that were added to the archive."""
    filled: list[tuple[int, int]] = field(default_factory=list)
    """The first and last second that each outage has gained."""
    days: list[str] | None = field(default_factory=list)
    """Those that were made again; None if a running daemon will do that."""
    warnings: list[str] = field(default_factory=list)


def fill_outages(
    station: Station,
    paths: Sequence[Path],
    *,
    receiver: str | None = None,
    reason: str = "",
    setup: Side | None = None,
    trust: bool = False,
    dry_run: bool = False,
    progress: Callable[[str], None] = lambda day: None,
) -> Filled:
    """Add what these files, or folders of them, have and the archive lacks. If one is refused, nothing is added.

    `setup` says which holds in an outage across a change of equipment. `trust` accepts files that have neither a
    serial number nor an epoch in common with the archive.
    """
    name = station.receiver_name(receiver)
    filling = _Filling(station, name, setup)
    files = list(filling.read(paths))
    useful = [(one, spans) for one in files if (spans := filling.wanted(one))]
    confirmed = [filling.is_confirmed(one, spans) for one, spans in useful]
    if useful and not (any(confirmed) or trust):
        raise DataError(
            f"Nothing shows that {useful[0][0].name} is of {name}: it has no serial number to compare, and no epoch "
            "that the archive has too. Add a file that reaches beyond the outage, or vouch for it with --trust."
        )
    result = filling.result
    result.filled = filling.gained()
    useful += [(one, []) for one in files if one.content == "navigation" and _serves(one, result.filled)]
    host = Host()
    for contents, spans in useful:
        if days := new_days(station, name, contents, spans, result.warnings):
            result.files.append(contents.name)
            result.warnings += contents.warnings
            model = filling.history.period_at(int(contents.seconds[-1] if not spans else spans[0].first)).setup.driver
            if not dry_run:
                archive_file(station, name, contents, model, days, Stamp(host.posix_ns(), host.monotonic_ns(), None))
    result.warnings = list(dict.fromkeys(result.warnings))
    if not result.files:
        result.filled = []
    elif not dry_run:
        cause = f"An outage was filled from the receiver's own log. {reason}".strip()
        # Their ephemerides reach into the hours after them.
        *others, last = ((first, end + _LEAD_IN) for first, end in result.filled)
        for span in others:
            request_remake(station, name, *span, cause)
        outcome = remake_days(station, *last, receiver=name, reason=cause, progress=progress)
        result.days, result.warnings = outcome.days, result.warnings + outcome.warnings
    return result


class _Filling:
    def __init__(self, station: Station, name: str, side: Side | None) -> None:
        self.result = Filled()
        self.history = station.history(name)
        self._station, self._name = station, name
        connections = Connections(station.folder, station.archive_name(name), may_write=False)
        if not (spans := connections.spans()):
            raise DataError.at(station.folder, None, f"nothing has been logged from {name}, so it has no outage.")
        self._outages = gaps_in(spans, 0, FOR_EVER, _SHORTEST_OUTAGE)
        # The first release's connections all say the same, whatever was changed between them.
        alike = itertools.groupby(spans, lambda one: (one.said, self.history.period_at(one.first).start))
        runs = [(connections.said[said], list(own)) for (said, _), own in alike]
        known = [Coverage(own[0].first, max(one.last for one in own), said.as_note()) for said, own in runs]
        today = Said(station.setup(name).stored(), runs[-1][0].found).as_note()
        self._times, self._open = list(known), list[tuple[int, int]]()
        """`_open` are the times whose set-up is not known."""
        for before, after in itertools.pairwise([None, *known, None]):
            first, last = before.last + SECOND if before else 0, after.first - SECOND if after else FOR_EVER
            then, later = (self.history.period_at(one).facts for one in (first - SECOND, last + SECOND))
            if before and not any(map(is_equipment, contradicted(then, later))):
                self._times.append(Coverage(first, last, self._as_in(after or before)))
            elif side == "later" or (side and before):
                chosen = before if side == "earlier" else after
                self._times.append(Coverage(first, last, self._as_in(chosen) if chosen else today))
            else:
                self._open.append((first, last))
        self._gained: dict[tuple[int, int], list[int]] = {}

    def read(self, paths: Sequence[Path]) -> Iterator[Contents]:
        edges = [edge for outage in self._outages for edge in outage]
        for given in paths:
            if not given.exists():
                raise DataError.at(given, None, "there is no such file.")
            for path in sorted(one for one in given.rglob("[!.]*") if one.is_file()) if given.is_dir() else [given]:
                try:
                    yield read_contents(path, path.name, edges)
                except NoReceiverDataError as error:
                    if not given.is_dir():
                        raise
                    self.result.warnings.append(f"{error} It is passed over.")

    def wanted(self, contents: Contents) -> list[Coverage]:
        """Its spans, or none if it has nothing for any outage."""
        if contents.content == "navigation":
            return []
        for first, last in self._open:
            if len(own := _between(contents.seconds, first - 1, last + 1)) and own[-1] - own[0] > MINUTE:
                why = "The equipment changed at some time in that outage" if first else "The archive begins after that"
                how = "--setup earlier or --setup later" if first else "--setup later"
                self.result.warnings.append(
                    f"{contents.name}: {utc_text(int(own[0]))} to {utc_text(int(own[-1]))} is left out. {why}, so "
                    f"say with {how} which set-up held."
                )
        spans, is_useful = sorted(covered(contents, self._times), key=lambda span: span.first), False
        for (start, end), span in itertools.product(self._outages, spans):
            if len(own := _between(contents.seconds, max(start, span.first - 1), min(end, span.last + 1))):
                if self.history.period_at(int(own[0])).setup.receiver.wiring == "counter":
                    raise UsageError(
                        f"{self._name} was wired through a counter at {utc_text(int(own[0]))}. A file does not "
                        "tell when each message came, so it cannot be paired with the counter's readings."
                    )
                self._gained.setdefault((start, end), []).extend(own[[0, -1]].tolist())
                is_useful = True
        return spans if is_useful else []

    def gained(self) -> list[tuple[int, int]]:
        return sorted((min(seconds), max(seconds)) for seconds in self._gained.values())

    def is_confirmed(self, contents: Contents, spans: Sequence[Coverage]) -> bool:
        """Raises if it is of another receiver."""
        serial = ""
        for span in spans:
            period = self.history.period_at(span.first)
            # An outage may have been filled across a change, but never with today's receiver in the place of another.
            known = str(span.connection["identity"].get("serial", ""))
            then = period.setup.model_copy(update={"serial": known or period.setup.serial})
            serial = check_origin(contents, then, "", then) if span is spans[0] or known != serial else serial
        edges = [one for outage in self._outages for one in outage if spans[0].first <= one <= spans[-1].last]
        for edge in edges:
            if (apart_m := _ranges_apart_m(contents.samples, self._archived(edge))) is None:
                continue
            if apart_m > _SAME_RANGE_M:
                raise DataError(
                    f"{contents.name} is a file of another receiver: near {utc_text(edge)} its ranges differ by "
                    f"{apart_m:.2f} m from those that the archive has of the same epochs."
                )
            return True
        return bool(serial)

    def _as_in(self, known: Coverage) -> dict[str, Any]:
        """A day without a recorded set-up would be assumed to have today's."""
        setup = known.connection["setup"] or self.history.period_at(known.first).setup.stored()
        return {**known.connection, "setup": setup}

    def _archived(self, edge: int) -> Observations:
        with closing(ReceiverStream(self._station.archive(self._name), edge - MINUTE, [edge + MINUTE])) as stream:
            parts = (one.output.observations for _, stretches in stream.blocks(growing=False) for one in stretches)
            return Observations.join(filter(len, parts))


def _between(seconds: Instants, start: int, end: int) -> Instants:
    return seconds[np.searchsorted(seconds, start, "right") : np.searchsorted(seconds, end)]


def _serves(navigation: Contents, filled: Sequence[tuple[int, int]]) -> bool:
    return any(
        navigation.seconds[0] <= last and navigation.seconds[-1] + EPHEMERIS_REACH >= first for first, last in filled
    )


def _ranges_apart_m(ours: Observations, theirs: Observations) -> float | None:
    """The median over the codes that both have of the same satellite and second. None if there are none."""
    differences = [np.empty(0)]
    for system in ours.systems.keys() & theirs.systems.keys():
        a, b = ours.systems[system], theirs.systems[system]
        keys_a, keys_b = (
            nearest_multiple(one.times[table.epoch], SECOND // 10) + table.number
            for one, table in ((ours, a), (theirs, b))
        )
        _, rows_a, rows_b = np.intersect1d(keys_a, keys_b, return_indices=True)
        codes = (code for code in a.values.keys() & b.values.keys() if code[0] == "C")
        differences += [np.abs(a.values[code][rows_a] - b.values[code][rows_b]) for code in codes]
    joined = np.concatenate(differences)
    return float(np.nanmedian(joined)) if np.isfinite(joined).any() else None
