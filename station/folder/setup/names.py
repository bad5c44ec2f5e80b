"""Which archive each instrument of station.toml writes to.

An archive keeps the name that its instrument had first, so renaming a table moves no file and breaks no history.
A table is matched to an archive by the surest sign that fits exactly one of them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Final

from ..archive.parts import instrument_folders, list_parts
from ..settings.instruments import Equipment
from .record import Listed, Listing, read_setup_record


@dataclass
class _Known:
    """An archive, and its instrument as it was last listed."""

    name: str
    listed: Listed
    recent: bool
    """It was in the last configuration."""


_SIGNS: Final[Sequence[Callable[[str, Listed, _Known], object]]] = (
    # Two receivers may have swapped names. Nothing else could tell them apart.
    lambda _, new, old: (
        new.receiver_id and (new.receiver_id, new.address) == (old.listed.receiver_id, old.listed.address)
    ),
    lambda name, _, old: name == old.name,
    lambda _, new, old: (new.model, new.address) == (old.listed.model, old.listed.address),
    # Their CGGTTS files have the same names, so they must be made as one.
    lambda _, new, old: new.receiver_id and new.receiver_id == old.listed.receiver_id,
    lambda _, new, old: old.recent and new.model == old.listed.model,
)


def listings(folder: Path) -> list[Listing]:
    return [line for line in read_setup_record(folder) if isinstance(line, Listing)]


def list_instruments(folder: Path, equipment: Equipment) -> dict[str, Listed]:
    """Today's instruments by name, each with its archive."""
    observing = equipment.observing_receivers
    listed = {
        name: Listed(
            archive=name,
            model=section.model,
            address=section.address.rpartition("@")[2],
            receiver_id=observing[name].receiver_id.upper() if name in observing else "",
        )
        for name, section in equipment.instruments.items()
    }
    free = _known(folder, listed)
    taken, archives = set(free), dict[str, str]()
    for fits in _SIGNS:
        pairs = [
            (name, key)
            for name in listed
            if name not in archives
            for key in free
            if fits(name, listed[name], free[key])
        ]
        for name, key in pairs:
            if sum(name == one or key == other for one, other in pairs) == 1:
                archives[name] = key
                del free[key]
    for name in (name for name in listed if name not in archives):
        archives[name] = next(one for one in (name, *(f"{name}-{n}" for n in range(2, 1000))) if one not in taken)
        taken.add(archives[name])
    return {name: one.model_copy(update={"archive": archives[name]}) for name, one in listed.items()}


def archive_in_entry(name: str, number: int, tables: Sequence[Listing], today: Mapping[str, Listed]) -> str | None:
    """The archive that the entry with this number in delays.toml means by a name, in any letter case."""
    earlier = [one.instruments for one in tables if one.entries < number]
    later = [one.instruments for one in tables if one.entries >= number]
    for table in (*earlier[-1:], *later, today, *reversed(earlier)):
        if found := next((one for key, one in table.items() if key.lower() == name.strip().lower()), None):
            return found.archive
    return next((one.archive for one in today.values() if one.archive == name), None)


def archive_named(folder: Path, name: str) -> Path:
    """For readers that need no valid station.toml: the folder of the instrument that last had this name."""
    tables = (one.instruments for one in reversed(listings(folder)))
    return folder / "raw" / next((table[name].archive for table in tables if name in table), name)


def last_names(folder: Path) -> dict[str, str]:
    """By archive, the name that its instrument was last listed under."""
    return {one.archive: name for table in listings(folder) for name, one in table.instruments.items()}


def names_of_the_same(folder: Path, name: str) -> set[str]:
    """This name, and the others that its instrument has had and no other instrument has."""
    archive = archive_named(folder, name).name
    pairs = [(key, one.archive) for table in listings(folder) for key, one in table.instruments.items()]
    own = {archive, *(key for key, its in pairs if its == archive)}
    return {name} | (own - {key for key, its in pairs if its != archive})


def former_names(folder: Path) -> dict[str, str]:
    """Under each name that only one instrument has had, and has no longer, its last one."""
    return {old: name for name in last_names(folder).values() for old in names_of_the_same(folder, name) - {name}}


def _known(folder: Path, today: Mapping[str, Listed]) -> dict[str, _Known]:
    tables = listings(folder)
    known = {
        listed.archive: _Known(name, listed, table is tables[-1])
        for table in tables
        for name, listed in table.instruments.items()
    }
    for table in tables[-1:]:  # a name belongs to the archive that had it last
        for old in known.values():
            old.name = "" if old.name in table.instruments and not old.recent else old.name
    unlisted = [path for path in instrument_folders(folder / "raw") if path.name not in known]
    known |= {path.name: _Known(path.name, Listed(archive=path.name), False) for path in unlisted}
    if today.keys() - {old.name for old in known.values()}:
        # An archive from before the listings has only its model to go by.
        parts = {path.name: own for path in unlisted if (own := [one for one in list_parts(path) if one.mjd])}
        newest = max((own[-1].mjd or 0 for own in parts.values()), default=0)
        for archive, own in parts.items():
            listed = Listed(archive=archive, model=str(own[-1].header().get("model")))
            known[archive] = _Known(archive, listed, not tables and own[-1].mjd == newest)
    return known
