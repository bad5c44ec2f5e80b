"""Match the two ends' lines, and say why a line has no match."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Final, NamedTuple

from ....formats.twoway.records import Session
from .network import SessionLine

_COMBINED: Final = (5, 6)


class Pair(NamedTuple):
    """A session. With switch 6 one line holds everything, and the other is None."""

    first: SessionLine | None
    second: SessionLine | None

    @property
    def lines(self) -> list[SessionLine]:
        return [line for line in self if line]

    @property
    def session(self) -> Session:
        return self.lines[0].session

    @property
    def calibrated(self) -> bool:
        return self.session.switch != 9 and all(math.isfinite(line.session.calr_ns) for line in self.lines)


@dataclass
class Pairing:
    pairs: list[Pair] = field(default_factory=list)
    left_out: dict[str, list[SessionLine]] = field(default_factory=dict)
    """By reason."""

    def leave_out(self, reason: str, lines: Sequence[SessionLine]) -> None:
        self.left_out.setdefault(reason, []).extend(lines)


def pair_lines(first: Sequence[SessionLine], second: Sequence[SessionLine], with_calibration: bool) -> Pairing:
    """Without calibration, what the lines say about it does not matter."""
    pairing = Pairing()
    ours, theirs = _by_start(first, pairing), _by_start(second, pairing)
    for start in sorted({*ours, *theirs}):
        pair = Pair(ours.get(start), theirs.get(start))
        if len(pair.lines) == 2 and all(line.session.switch == 6 for line in pair.lines):
            pair = Pair(pair.first, None)
        if reason := next(_faults(pair, with_calibration), None):
            pairing.leave_out(reason, pair.lines)
        else:
            pairing.pairs.append(pair)
    if with_calibration and any(pair.calibrated for pair in pairing.pairs):
        # Their unknown constant would be a step in the series.
        for pair in (pair for pair in pairing.pairs if not pair.calibrated):
            pairing.leave_out("uncalibrated among calibrated sessions", pair.lines)
        pairing.pairs = [pair for pair in pairing.pairs if pair.calibrated]
    return pairing


def _by_start(lines: Sequence[SessionLine], pairing: Pairing) -> dict[tuple[int, int], SessionLine]:
    starts: dict[tuple[int, int], list[SessionLine]] = {}
    for line in lines:
        starts.setdefault((line.session.mjd, line.session.start_s), []).append(line)
    single = {}
    for start, alike in starts.items():
        if len(alike) == 1 or len({repr(line.session) for line in alike}) == 1:  # NaN equals nothing, but its text does
            single[start] = alike[0]
        else:
            pairing.leave_out("the session is given again with other values", alike)
    return single


def _faults(pair: Pair, with_calibration: bool) -> Iterator[str]:
    sessions = [line.session for line in pair.lines]
    switches = {session.switch for session in sessions}
    if not switches <= {0, 1, 5, 6, 9}:
        yield "the switch S is not that of a clock comparison"
    if len(sessions) == 1 and switches != {6}:
        yield "the other end has no line for that start"
    if len(switches) > 1 and (with_calibration or not switches.isdisjoint(_COMBINED)):
        yield "the two ends' switches S differ"
    if len({session.length_s for session in sessions}) > 1:
        yield "the two ends' NTL differ, so their fits are of different instants"
    if any(math.isnan(session.tw_s) for session in sessions):
        yield "TW is missing"
    if any(math.isnan(session.refdelay_s) for session in sessions):
        yield "REFDELAY is missing"
    if with_calibration and switches <= {0, 1} and not pair.calibrated:
        yield "CALR is missing"
