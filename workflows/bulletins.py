"""The record of one UTC(k), or of one broadcast UTC, from any number of issues of Circular T and rapid UTC."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.errors import DataError
from ..core.series import Description, Series
from ..core.utc import installed_leap_table
from ..formats.bipm.bulletin import Bulletin, Entry, read_bulletin


class Published(NamedTuple):
    value_ns: float
    """UTC − UTC(k)."""
    bulletin: Bulletin


@dataclass(frozen=True)
class PublishedRecord:
    laboratory: str
    values: dict[int, Published]
    """By MJD, in order."""
    inputs: tuple[Path, ...]
    warnings: tuple[str, ...]
    entries: Mapping[str, Entry] = field(default_factory=dict)
    """Each issue's own values and uncertainties, by its title."""

    def offsets(self) -> Series:
        """UTC(k) − UTC: the other sign than the BIPM's."""
        values_s = np.array([-value.value_ns / 1e9 for value in self.values.values()])
        times = installed_leap_table().instants(list(self.values))
        about = Description(f"UTC({self.laboratory})", "UTC", "the BIPM's bulletins", "UTC", calibrated=True)
        return Series(times, values_s, name=about.name, warnings=self.warnings, description=about)


def bulletin_files(source: Path) -> list[Path]:
    return sorted(path for path in source.glob("[!.]*") if path.is_file()) if source.is_dir() else [source]


def read_published(sources: Sequence[Path], laboratory: str) -> PublishedRecord:
    """Circular T replaces rapid UTC up to its last date. A damaged file or a contradiction is an error."""
    return _read(sources, laboratory.strip().upper(), broadcast=False)


def read_broadcast(sources: Sequence[Path], system: str) -> PublishedRecord:
    """UTC − the UTC that GPS, GLO, GAL or BDS broadcasts. Rapid UTC has none, and is passed over."""
    return _read(sources, system, broadcast=True)


def _read(sources: Sequence[Path], acronym: str, broadcast: bool) -> PublishedRecord:
    paths, warnings = [path for source in sources for path in bulletin_files(source)], list[str]()
    issues: dict[str, tuple[Path, Entry]] = {}
    final: dict[int, Published] = {}
    rapid: dict[int, Published] = {}
    bulletins = [one for one in map(read_bulletin, paths) if not (broadcast and one.rapid)]
    for bulletin in bulletins if broadcast else _since_joining(bulletins, acronym, warnings):
        entry = bulletin.broadcast(acronym) if broadcast else bulletin.entry(acronym)
        first_path, first = issues.setdefault(bulletin.title, (bulletin.path, entry))
        if first is not entry:
            if first.values_ns != entry.values_ns:
                raise DataError(f"{first_path} and {bulletin.path} are both {bulletin.title} but differ; remove one.")
            warnings.append(f"{bulletin.path} repeats {bulletin.title}, which counts once.")
            continue
        if not entry.values_ns:
            warnings.append(f"{bulletin.path}: {bulletin.title} has no value for {acronym}.")
        _merge(rapid if bulletin.rapid else final, bulletin, entry)
    for bulletin in () if broadcast else sorted(bulletins, key=lambda one: one.number):
        _correct(rapid if bulletin.rapid else final, bulletin, acronym, warnings)
    last_final = max(final, default=0)
    first_final = min(final, default=0)
    values = final | {mjd: value for mjd, value in rapid.items() if not first_final <= mjd <= last_final}
    if not values:
        raise DataError(f"{', '.join(map(str, sources))}: there is no published value for {acronym}.")
    entries = {title: entry for title, (_, entry) in issues.items()}
    return PublishedRecord(acronym, dict(sorted(values.items())), tuple(paths), tuple(warnings), entries)


def _since_joining(bulletins: Sequence[Bulletin], acronym: str, warnings: list[str]) -> Iterator[Bulletin]:
    """A laboratory has no row in the issues before it joined. In a later one, a missing row is damage."""
    listing = [one for one in bulletins if acronym in one.entries or acronym in one.damaged]
    first = {rapid: min((one.number for one in listing if one.rapid == rapid), default=0) for rapid in (False, True)}
    for bulletin in bulletins:
        if bulletin.number < first[bulletin.rapid]:
            warnings.append(f"{bulletin.path}: {bulletin.title} has no row for {acronym}.")
        else:
            yield bulletin


def _correct(values: dict[int, Published], bulletin: Bulletin, acronym: str, warnings: list[str]) -> None:
    """Apply an issue's erratum to the earlier ones. One that cannot be read is passed on as it stands."""
    corrected = Counter[str]()
    for mjd, value_ns in bulletin.errata_ns.get(acronym, {}).items():
        if (old := values.get(mjd)) and old.bulletin.number < bulletin.number and old.value_ns != value_ns:
            values[mjd] = old._replace(value_ns=value_ns)
            corrected[old.bulletin.title] += 1
    warnings += [
        f"An erratum in {bulletin.title} corrects {count} of the values for {acronym} in {title}."
        for title, count in corrected.items()
    ]
    errata = [note for note in bulletin.notes.get(acronym, ()) if re.search("errat|correct", note, re.IGNORECASE)]
    warnings += [f"{bulletin.title} notes of {acronym}: {note}" for note in errata]


def _merge(values: dict[int, Published], bulletin: Bulletin, entry: Entry) -> None:
    """Each issue of Circular T repeats the last date of the one before. The later issue holds."""
    new = entry.values_ns
    if len(shared := new.keys() & values.keys()) > 2:
        other = values[sorted(shared)[1]].bulletin
        raise DataError.at(bulletin.path, None, f"{bulletin.title} repeats the dates of {other.title}; remove one.")
    for mjd, value_ns in new.items():
        if mjd not in values or values[mjd].bulletin.number < bulletin.number:
            values[mjd] = Published(value_ns, bulletin)
