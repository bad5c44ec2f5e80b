"""Tell whether a day would come out otherwise now, and whether a user has asked for that."""

import bisect
from collections.abc import Sequence
from pathlib import Path
from typing import Final

import numpy as np

from ....core.errors import DataError
from ....core.time import DAY, MINUTE, SECOND, day_start
from ....core.utc import installed_leap_table
from ....formats.cggtts.codes import delay_keys
from ....formats.cggtts.reader import read_cggtts, signals_of
from ....gnss.codes import SYSTEM_WORDS
from ....station.folder.ledger import Basis, digest
from ....station.folder.setup.connections import Span
from ....station.folder.setup.history import SetupHistory
from ....timing.links.delay_changes import with_delays_raised
from ....timing.tracks.schedule import TRACK_LENGTH, scheduled_starts

_LAST_TRACK: Final = 14 * MINUTE
"""How far it can run into the next day."""
_SAME_RAW_VALUE_S: Final = 1e-9


def data_span(spans: Sequence[Span], mjd: int) -> tuple[int, int]:
    """The first and last instant with data that the day's products use. It does not change when later data come."""
    start, end = day_start(mjd), day_start(mjd + 1)
    near = spans[bisect.bisect_left(spans, (start - 2 * DAY,)) : bisect.bisect_left(spans, (end + _LAST_TRACK,))]
    own = [span for span in near if span.last >= start and span.first < end]
    if not own:
        return start, start
    last = max(span.last for span in own)
    runs_on = last > end - _LAST_TRACK
    return max(own[0].first, start), min(max(span.last for span in near), end + _LAST_TRACK) if runs_on else last


def basis_of(history: SetupHistory, first: int, last: int) -> Basis:
    setups: list[object] = []
    delays: list[object] = []
    values: list[object] = []
    for instant in history.changes(first, last):
        period, applied, lapsed = history.terms(instant)
        # Defaults are left out, so that a key which a later release adds has no day made again.
        setup = period.setup.model_dump(mode="json", exclude={"receiver": {"delays"}}, exclude_defaults=True)
        stated: list[object] = [
            applied.form,
            applied.per_code_ns,
            applied.cable_ns,
            applied.reference_ns,
            applied.cal_id,
        ]
        _add_change(setups, instant * (instant > first), [setup, period.found])
        stated += [applied.glonass_channel_ns, bool(lapsed)]
        _add_change(values, instant * (instant > first), stated)
        _add_change(delays, instant * (instant > first), [*stated, history.revised(instant) // DAY])
    reasons = tuple(history.reasons(first, last))
    return Basis(setup=digest(setups), delays=digest(delays), reasons=reasons, values=digest(values))


def _add_change(changes: list[object], instant: int, facts: object) -> None:
    if changes[-1:] != [facts]:
        changes += [instant, facts]


def first_delays_fingerprint(history: SetupHistory, mjd: int) -> str:
    """As a record of version 1 has it: of the delays at each end of each track."""
    leaps = installed_leap_table()
    starts = scheduled_starts(int(leaps.instants(mjd)), int(leaps.instants(mjd + 1)), leaps).tolist()
    ends = [instant for start in starts for instant in (start, start + TRACK_LENGTH - 1)]
    changes, before = list[object](), None
    for change in history.changes(ends[0], ends[-1]):
        instant = ends[bisect.bisect_left(ends, change)]
        if (now := history.terms(instant).delays) != before:
            per_code = {code: float(delay_ns) for code, delay_ns in now.per_code_ns.items()}
            changes.append([instant, now.form, per_code, now.cable_ns, now.reference_ns, now.cal_id])
            changes += [now.glonass_channel_ns] if now.glonass_channel_ns else []
            before = now
    return digest(changes)


def differ_by_their_delays(old: Path, new: Path) -> bool:
    """Whether two versions of a CGGTTS file measure the same once each header's delays are taken out."""
    try:
        before, after = _last_raw_values(old), _last_raw_values(new)
    except DataError:
        return False
    common = before.keys() & after.keys()
    return bool(common) and abs(np.median([after[key] - before[key] for key in common])) < _SAME_RAW_VALUE_S


def _last_raw_values(path: Path) -> dict[tuple[object, ...], float]:
    """A header states the delays of the last tracks."""
    file, values = read_cggtts(path), dict[tuple[object, ...], float]()
    last, delays = file.tracks[file.tracks["start_s"] == file.tracks["start_s"].max()], file.header.delays
    for system, frc in signals_of(last):
        if system in SYSTEM_WORDS:
            keys = delay_keys(system, frc, delays.per_code_ns)
            own = last[(last["system"] == system) & (last["code"] == frc)]
            raw, _ = with_delays_raised(own, keys, [-delays.total_ns(key) / SECOND for key in keys])
            values |= dict(zip(raw[["start_s", "number", "code"]].tolist(), raw["refsys"].tolist(), strict=True))
    return values
