"""What steering has done so far. A correction that is forgotten would be made twice."""

from pathlib import Path
from typing import Final

from ....core.errors import DataError
from ....core.time import DAY, MINUTE, SECOND
from ....formats.stored import DamagedFileError
from ...folder.settings.steering import SteeringSettings
from ...folder.steering import Memory, recall_from_journals, recall_from_logbook
from ..context import Context

_ROUNDING: Final = 2 * SECOND
"""The logbook has whole seconds."""
_BULLETINS_REACH: Final = 200 * DAY


def recall(context: Context, settings: SteeringSettings, path: Path) -> Memory:
    """The state file counts only if the logbook knows of nothing later. Raises DataError if neither can tell."""
    station, failure = context.station, None
    try:
        kept = Memory.load(path)
    except DamagedFileError as error:
        kept, failure = None, error
    if not settings.standard:  # it only advises, and has done nothing
        return kept if kept and not kept.standard else Memory()
    # A receiver measures the clock anew within minutes. A bulletin's values are weeks old.
    by_bulletins = settings.source == "bulletins"
    try:
        logged = recall_from_logbook(station.folder, None if by_bulletins else 1)
    except DataError:
        if kept and kept.history.settings:
            return kept
        raise
    if kept and kept.history.settings and _is_up_to_date(kept, logged, whole=by_bulletins):
        return kept
    if by_bulletins and not logged.history.settings:
        since = context.clock.rough(context.clock.stamp()) - _BULLETINS_REACH
        logged = recall_from_journals(station.archive(settings.standard), since)
    if failure and not logged.history.settings:
        raise failure
    return logged


def _is_up_to_date(kept: Memory, logged: Memory, whole: bool) -> bool:
    """A state that was kept for a receiver's measurements has only the last hours, so it may not be `whole`."""
    if not (rows := logged.history.settings):
        return True
    if whole and kept.history.settings[0].time > rows[0].time + _ROUNDING:
        return False
    # A crash may have come between the logbook's row and the saving of the state.
    known_until = kept.intent.time + MINUTE if kept.intent else kept.history.settings[-1].time + _ROUNDING
    return rows[-1].time <= known_until
