"""Look at a station's dated set-up, and ask for changes to its past.

Correcting the set-up, confirming delays and making days again all work alike. The request is checked against the
periods that have data, and is then added to raw/setup.jsonl; the archive is not rewritten. The maker of products reads
that record, and makes the affected days again. A running daemon does so by itself, and otherwise it is done here.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Final, Literal

from ...core.errors import DataError, UsageError
from ...core.observations import Position
from ...core.time import DAY, MINUTE, SECOND, date_of_mjd
from ...core.utc import installed_leap_table
from ...station.folder.alarms import utc_text
from ...station.folder.gate import now_text
from ...station.folder.layout import CONFIG_NAME
from ...station.folder.settings.instruments import ReceiverSetup
from ...station.folder.setup.history import SetupHistory
from ...station.folder.setup.model import Period, changed, shared_name_days
from ...station.folder.setup.periods import FOR_EVER, PeriodFinder
from ...station.folder.setup.record import SETUP_RECORD, Request, add_to_setup_record, read_setup_record
from ...station.folder.station import DaemonRunningError, Station
from ...timing.survey import check_position
from ...timing.tracks.agreement import offset_text
from ..links.days import Days
from .logged import logged_between
from .products.maker import Maker

_NOTHING_LOGGED: Final = "nothing was logged in that span; 'refsys setup history' lists the periods."
_LOOK: Final = 20 * MINUTE


@dataclass(frozen=True)
class ListedPeriod:
    receiver: str
    period: Period
    until: int | None
    """When the next one begins. None for the present one."""
    changed: dict[str, tuple[Any, Any]]
    """Each fact as it was in the period before, and as it is in this one."""
    calibrated: bool
    """At its end."""
    calibrated_from: int | None = None
    """If that was not so throughout."""


@dataclass
class Outcome:
    """Of a request about the past."""

    changes: list[str] = field(default_factory=list)
    """A sentence for each period that it bears on."""
    days: list[str] | None = None
    """The days that were made again; None if a running daemon will do that, or nothing was recorded."""
    warnings: list[str] = field(default_factory=list)


def list_periods(
    station: Station, receiver: str | None = None, warnings: list[str] | None = None
) -> list[ListedPeriod]:
    """Those that have data, of one receiver or of all that the station ever had."""
    damaged: list[int] = []
    read_setup_record(station.folder, damaged)
    if damaged and warnings is not None:
        warnings.append(f"{station.folder / SETUP_RECORD}, line {damaged[0]}: the line is damaged, and does not count.")
    archives = [station.archive_name(station.receiver_name(receiver))] if receiver else station.receiver_archives
    listed = []
    for history in (_recorded(station, archive) for archive in archives):
        runs = [list(run) for _, run in itertools.groupby(_with_data(history), lambda period: period.facts)]
        periods = [replace(run[0], last=run[-1].last) for run in runs]
        for index, period in enumerate(periods):
            before = periods[index - 1] if index else period
            until = periods[index + 1].first if index + 1 < len(periods) else None
            calibrated = history.is_calibrated(period.last)
            steps = itertools.pairwise(history.changes(period.first, period.last) if calibrated else ())
            since = max((later for earlier, later in steps if not history.is_calibrated(earlier)), default=None)
            listed.append(ListedPeriod(history.name, period, until, _differences(before, period), calibrated, since))
    return listed


def parse_span(first: str, until: str | None) -> tuple[int, int | None]:
    """UTC dates, times or MJDs. The span ends just before `until`; the same date twice means that whole day."""

    def instant(text: str) -> int:
        days = Days.parse(text.strip().removesuffix("Z"), None)
        return int(installed_leap_table().instants(days.first, days.first_s * SECOND))

    start, end = instant(first), None if until is None else instant(until)
    if end == start and ":" not in f"{first}{until}":
        end += DAY
    if end is not None and end <= start:
        raise UsageError(f"The span starts at {first}, which is not before its end at {until}.")
    return start, end


def correct_setup(
    station: Station,
    start: int,
    end: int | None = None,
    *,
    receiver: str | None = None,
    only: Sequence[str] = (),
    reason: str = "",
    dry_run: bool = False,
    progress: Callable[[str], None] = lambda day: None,
) -> Outcome:
    """Declare that today's station.toml, or just these keys of a receiver's table, was right for that span too."""
    if unknown := [key for key in only if key not in ReceiverSetup.model_fields]:
        raise UsageError(f"'{unknown[0]}' is no key of the set-up; they are {', '.join(ReceiverSetup.model_fields)}.")
    wiring = ("wiring", "counter", "counter_start")
    keys = tuple(dict.fromkeys([*only, *(wiring if set(only) & set(wiring) else ())]))
    outcome, has_data, requests = Outcome(), False, []
    for name in _receivers(station, receiver):
        history = _recorded(station, station.archive_name(name))
        request = _request(station, "corrected", history, start, end, f"The set-up was corrected. {reason}".strip())
        request = request.model_copy(update={"setup": station.setup(name), "keys": keys})
        periods = PeriodFinder(station.folder).periods(
            request.archive, station.setup(name), pending=False, trying=request
        )
        sentences, moved = [], []
        for period in (one for one in periods if start <= one.first <= one.last and one.first < request.end):
            before, has_data = history.period_at(period.first), True
            if (differences := _differences(before, period)) or (before.assumed and not period.assumed):
                what = "; ".join(
                    f"{key} from {worded(old)} to {worded(new)}" for key, (old, new) in differences.items()
                )
                sentences.append(f"{name}, {_span_text(period)}: {what or 'the assumed set-up is confirmed'}.")
                outcome.warnings += _doubts(name, differences, keys)
                moved += [(before.setup.receiver.position, period)] * ("position" in differences)
        outcome.warnings += _check_positions(station, name, moved)
        _check_names(station, name, history.periods, periods)
        outcome.warnings += station.beyond_remaking(name, start) if sentences else ()
        requests += [request] * bool(sentences and not dry_run)
        outcome.changes += sentences
    if not has_data:
        raise DataError.at(station.folder, None, _NOTHING_LOGGED)
    for request in requests:
        add_to_setup_record(station.folder, request)
    outcome.warnings = list(dict.fromkeys(outcome.warnings))
    return _carried_out(station, outcome, progress) if outcome.changes and not dry_run else outcome


def confirm_delays(
    station: Station,
    *,
    receiver: str | None = None,
    at: int | None = None,
    reason: str = "",
    progress: Callable[[str], None] = lambda day: None,
) -> Outcome:
    """Declare that the delays still hold for the equipment that is in use now, or was `at` an instant."""
    outcome = Outcome()
    for name in _receivers(station, receiver):
        history = _recorded(station, station.archive_name(name))
        instant = history.periods[-1].last if at is None else at
        if not (lapse := history.lapse(instant)):
            continue
        start = history.periods[history.first_with_equipment(instant)].start
        request = _request(
            station, "confirmed", history, start, FOR_EVER, f"The delays were confirmed. {reason}".strip()
        )
        outcome.warnings += station.beyond_remaking(name, start)
        entries = (entry.start for entry in history.record.in_force(name, instant))
        add_to_setup_record(station.folder, request.model_copy(update={"latest": max([instant, *entries])}))
        outcome.changes.append(
            f"{name}: its delays count as a calibration from {utc_text(lapse.since)} on, with the new "
            f"{', '.join(lapse.changes)}."
        )
    if not outcome.changes:
        raise DataError.at(
            station.folder, None, "no calibration has lapsed. A change counts once the station has logged with it."
        )
    return _carried_out(station, outcome, progress)


def remake_days(
    station: Station,
    start: int,
    end: int | None = None,
    *,
    receiver: str | None = None,
    reason: str,
    progress: Callable[[str], None] = lambda day: None,
) -> Outcome:
    """Make the finished days of that span again as they would come out now."""
    if not reason.strip():
        raise UsageError("Say with --reason why finished days are to be made again.")
    outcome = Outcome()
    for name in _receivers(station, receiver):
        periods = _with_data(_recorded(station, station.archive_name(name)))
        if any(start <= period.last and period.first < (end or FOR_EVER) for period in periods):
            request_remake(station, name, start, end, reason)
            outcome.warnings += station.beyond_remaking(name, start)
            outcome.changes.append(f"{name}: its finished days of that span are to be made again.")
    if not outcome.changes:
        raise DataError.at(station.folder, None, _NOTHING_LOGGED)
    return _carried_out(station, outcome, progress)


def request_remake(station: Station, receiver: str, start: int, end: int | None, reason: str) -> None:
    """For whatever adds data to finished days at a user's request. The next `Maker.step` carries it out."""
    history = _recorded(station, station.archive_name(receiver))
    request = _request(station, "remake", history, start, end, reason)
    add_to_setup_record(station.folder, request.model_copy(update={"open_ended": False}))


def worded(fact: Any) -> str:
    if hasattr(fact, "model_dump"):
        return worded(fact.model_dump(exclude_defaults=True))
    if isinstance(fact, dict):
        pairs = ", ".join(f"{key} {worded(value)}" for key, value in fact.items())
        return worded(fact["value"]) if "value" in fact else f"({pairs})"
    if isinstance(fact, tuple | list):
        return f"[{', '.join(map(worded, fact))}]"
    return "nothing" if fact is None else str(fact)


def _receivers(station: Station, receiver: str | None) -> list[str]:
    return [station.receiver_name(receiver)] if receiver else list(station.config.observing_receivers)


def _recorded(station: Station, archive: str) -> SetupHistory:
    name = station.name_of(archive)
    periods = PeriodFinder(station.folder).periods(archive, station.setup(name) if name else None, pending=False)
    return station.history_of(archive, periods)


def _with_data(history: SetupHistory) -> list[Period]:
    return [period for period in history.periods if period.first <= period.last]


def _request(
    station: Station,
    kind: Literal["corrected", "confirmed", "remake"],
    history: SetupHistory,
    start: int,
    end: int | None,
    reason: str,
) -> Request:
    """A span that reaches beyond the data ends with them, or it would outrank later edits of station.toml."""
    latest = history.periods[-1].last
    open_ended = kind != "confirmed" and (end is None or end > latest)
    until = latest + 1 if open_ended or end is None else end
    archive = station.archive_name(history.name)
    return Request(
        kind=kind,
        archive=archive,
        start=start,
        end=until,
        latest=latest,
        open_ended=open_ended,
        reason=reason,
        utc=now_text(),
    )


def _differences(before: Period, after: Period) -> dict[str, tuple[Any, Any]]:
    return {key: (before.facts.get(key), after.facts.get(key)) for key in changed(before.facts, after.facts)}


def _check_positions(station: Station, name: str, moved: Sequence[tuple[Position | None, Period]]) -> Iterator[str]:
    """Refuse a position that the ranges of the span contradict: it was mistyped, or the antenna stood elsewhere then.

    The days would be made again and delivered at once, and no alarm watches the past. `moved` has each period as it
    would be, with the position that it had. The latest data of each such position are looked at.
    """
    limit_m = station.config.health.position_error_m
    for old, period in dict(moved).items():
        if not (new := period.setup.receiver.position) or (old and math.dist(old, new) <= limit_m):
            continue
        records = logged_between(station.archive(name), max(period.first, period.last - _LOOK), period.last)
        if len(records[0]) and (found := check_position(*records, new, limit_m)) and found.is_wrong:
            raise DataError(
                f"{name} did not stand at {worded(new)} on {utc_text(period.last)}: its own ranges put the antenna "
                f"{offset_text(found.offset_m)}. Nothing was changed. Check position in {CONFIG_NAME}, and that the "
                "span does not reach across a move of the antenna."
            )
        if old:  # the ranges of some minutes cannot tell
            yield (
                f"{name}: the position changes by {math.dist(old, new):.1f} m, which is much for a better survey. If "
                "the antenna was moved, the days before that need their old position."
            )


def _check_names(station: Station, name: str, before: Sequence[Period], after: Sequence[Period]) -> None:
    """Refuse to give a span the file names that another receiver had then: its finished files would be replaced."""
    for archive in (one for one in station.receiver_archives if one != station.archive_name(name)):
        other = _recorded(station, archive)
        if days := shared_name_days(after, other.periods) - shared_name_days(before, other.periods):
            raise DataError(
                f"On {date_of_mjd(min(days))}, {other.name} had the receiver_id or marker that {name} would get, and "
                "its files would be replaced. Nothing was changed. Name the keys to correct with --only."
            )


def _doubts(name: str, differences: dict[str, tuple[Any, Any]], keys: Sequence[str]) -> list[str]:
    others = [key for key in differences if key != "position"]
    if keys or not others or "position" not in differences:
        return []
    return [
        f"{name}: beside the position this also gives that span the {', '.join(others)} of today's {CONFIG_NAME}. "
        "To correct a survey alone, use --only position."
    ]


def _span_text(period: Period) -> str:
    return f"{utc_text(period.first)} to {utc_text(period.last)}"


def _carried_out(station: Station, outcome: Outcome, progress: Callable[[str], None]) -> Outcome:
    """Make the days now, unless a daemon is there to do it. No day is ended or sealed: that needs a sure date."""
    with contextlib.suppress(DaemonRunningError), station.locked(), contextlib.closing(Maker(station)) as maker:
        outcome.days, more = [], True
        while more:
            reply = maker.step({}, None, seal=False)
            more = reply["more"]
            for day in reply["days"]:
                outcome.days.append(f"{station.name_of(day['receiver']) or day['receiver']}, {date_of_mjd(day['mjd'])}")
                progress(outcome.days[-1])
            outcome.warnings += [sentence for sentence, _ in reply["failures"]]
            outcome.warnings += [sentence for sentence in reply["warnings"] if "was made again" not in sentence]
        damage = (sentence for standing in reply["receivers"].values() for sentence in standing["damage"])
        outcome.warnings += [f"A day stays as it is, since its raw data are damaged. {sentence}" for sentence in damage]
    return outcome
