"""Say what a reload or a pause has changed."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ...workflows.station.control import Change
from ..folder.settings.instruments import Equipment
from ..folder.setup.model import changed, is_equipment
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
        was, now = old.setup(former).receiver, new.setup(name).receiver
        keys = changed(dict(was), dict(now))
        if "delays" in keys and not was.delays.uncalibrated and not any(map(is_equipment, keys)):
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
