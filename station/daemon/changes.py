"""Say what a reload or a pause has changed."""

import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ...core.errors import ConfigError
from ...workflows.station.control import Change
from ..folder.settings.instruments import Equipment
from ..folder.setup.model import Period, is_other_equipment, shared_name_days
from ..folder.setup.periods import FOR_EVER, PeriodFinder
from ..folder.station import Station
from .live import InstrumentState


class Standing(NamedTuple):
    """How the daemon stood at one moment."""

    station: Station
    supervisors: Mapping[str, object]
    """By name. A paused instrument has none."""


def changes_between(before: Standing, after: Standing) -> Iterator[Change]:
    old, new = before.station, after.station
    for name in old.config.instruments:
        if not new.name_of(old.archive_name(name)):
            yield Change(name, "removed", f"{name} is no longer logged. Its archive stays.")
    for name in new.config.instruments:
        yield from _of_instrument(name, before, after)
    for table in (key for key in type(new.config).model_fields if key not in Equipment.model_fields):
        if getattr(old.config, table) != getattr(new.config, table):
            yield Change(table, "changed", f"[{table}] has changed.")


def check_file_names(old: Station, new: Station, now: int) -> None:
    """Refuse to give a receiver the names under which another has logged today: it would replace those files."""
    for name, other in itertools.product(new.config.observing_receivers, old.receiver_archives):
        archive, setup = new.archive_name(name), new.setup(name)
        was = old.setup(former) if (former := old.name_of(archive)) in old.config.receivers and former else None
        if other == archive or (was and (was.cggtts_name, was.marker) == (setup.cggtts_name, setup.marker)):
            continue
        periods = PeriodFinder(old.folder).periods(other, None, pending=False)
        if shared_name_days([Period(now, now, now, setup)], periods):
            raise ConfigError(
                f"{old.name_of(other) or other} has had the new receiver_id or marker of {name} today, and its files "
                "would be replaced. Free that name first, and give it away after the next midnight."
            )


def waiting_edits(before: Standing, after: Standing, states: Mapping[str, InstrumentState]) -> Iterator[str]:
    """A set-up counts from its note in the journal, and that needs the instruments to be there."""
    old, new = before.station, after.station
    for name, receiver in new.config.observing_receivers.items():
        former = old.name_of(new.archive_name(name))
        if former and old.setup_note(former) != new.setup_note(name):
            needed = (states[one] for one in (name, receiver.counter) if one)
            for absent in (state.name for state in needed if state.paused or state.outage):
                yield f"The products of {name} follow the edit only once {absent} is being logged again."


def reaching_edits(before: Standing, after: Standing) -> Iterator[str]:
    """The station cannot see that a cable was changed, so it takes new delays for a correction of the old ones."""
    old, new = before.station, after.station
    for name in new.config.observing_receivers:
        if (former := old.name_of(new.archive_name(name)) or "") not in old.config.observing_receivers:
            continue
        was, now = Period(0, 0, 0, old.setup(former)), Period(0, 0, 0, new.setup(name))
        if was.delays == now.delays:
            continue
        reach_back = not is_other_equipment(was.facts, now.facts)
        yield from new.unreached_by_delays(name, 0 if reach_back else FOR_EVER)
        if reach_back and not was.delays.uncalibrated:
            yield (
                f"The edited delays of {name} reach back to its last change of equipment, finished days included. If "
                "they belong to a new cable, undo the edit and date them with 'refsys calibrate apply --from'."
            )


def _of_instrument(name: str, before: Standing, after: Standing) -> Iterator[Change]:
    old, new = before.station, after.station
    former, supervisor = old.name_of(new.archive_name(name)), after.supervisors.get(name)
    if not former:
        yield Change(name, "added", f"{name} was added{'' if supervisor else ', and is paused'}.")
        return
    if former != name:
        yield Change(name, "renamed", f"{name} continues the history of {former}, in raw/{new.archive_name(name)}.")
    was, now = dict(old.config.instruments[former]), dict(new.config.instruments[name])
    keys = ", ".join(key for key in now if key != "paused" and was.get(key) != now[key])
    earlier = before.supervisors.get(former)
    if keys and earlier and supervisor and earlier is not supervisor:
        yield Change(name, "reconnected", f"{name} is connected anew, for the edit of {keys}.")
    elif keys:
        unbroken = ", without a break in its logging" if earlier and supervisor else ""
        yield Change(name, "changed", f"{name} has taken the edit of {keys}{unbroken}.")
    if earlier and not supervisor:
        yield Change(name, "paused", f"{name} is paused, and is not logged.")
    elif supervisor and not earlier:
        yield Change(name, "resumed", f"{name} is no longer paused.")
