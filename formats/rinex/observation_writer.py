"""Write RINEX observation files, in version 3.05 or 2.11."""

import pickle
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Final, Self

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.errors import DataError
from ...core.observations import LOST_LOCK, Observations, Site, SystemObservations
from ...core.satellites import SYSTEM_NAMES
from ...core.time import MILLISECOND, nearest_multiple
from ._observation.codes import KINDS, version_2_codes
from ._observation.printed_header import Contents, header_of
from ._observation.printing import Layout, epoch_text, thousandths
from ._text.compact import compacted
from ._text.saving import check_version, save

_TIME_STEP: Final = 100  # nanoseconds: the last decimal of an epoch's line
_ROWS_AT_ONCE: Final = 30_000
_FIELD_RANGE: Final = (-999_999_999.999, 9_999_999_999.999)
_PHASE_WRAP: Final = 1e9


def write_observations(
    path: Path, observations: Observations, *, created: int, version: str = "3.05", compact: bool = False
) -> tuple[str, ...]:
    """Write one run of epochs, as `ObservationWriter.write` does."""
    with ObservationWriter(path.parent) as writer:
        writer.add(observations)
        return writer.write(path, created=created, version=version, compact=compact)


def as_printed(block: Observations) -> Observations:
    """With the times and values that writing and reading them again would give."""

    def rounded(column: Floats) -> Floats:
        return np.where(np.isnan(column), np.nan, thousandths(np.nan_to_num(column)) / 1000)

    systems = {
        system: replace(table, values={code: rounded(column) for code, column in table.values.items()})
        for system, table in block.systems.items()
    }
    return replace(block, times=nearest_multiple(block.times, _TIME_STEP), systems=systems)


class ObservationWriter:
    """Collects blocks of epochs for one file, so that a day need not fit in memory.

    The columns depend on signals that may appear in the last block. So the blocks wait in a nameless file in
    `folder` (the system's temporary folder is often in memory), and become text in `write`.
    """

    def __init__(self, folder: Path) -> None:
        self.first: int | None = None
        self.last: int | None = None
        self.epochs = 0
        self._site: Site | None = None
        self._codes: dict[str, set[str]] = defaultdict(set)
        self._channels: dict[int, int] = {}
        self._shifts: dict[str, float] = {}
        self._numbers: dict[str, set[int]] = defaultdict(set)
        self._steps: Counter[int] = Counter()
        self._wraps: dict[tuple[str, str], dict[int, float]] = {}
        self._left_out: Counter[str] = Counter()
        self._blocks = 0
        folder.mkdir(parents=True, exist_ok=True)
        self._waiting = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._waiting.close()

    @property
    def systems(self) -> str:
        """The letters of the constellations so far."""
        return "".join(system for system in SYSTEM_NAMES if self._codes.get(system))

    @property
    def interval(self) -> int | None:
        """The commonest step between epochs, in nanoseconds rounded to the millisecond."""
        return min(self._steps, key=lambda step: (-self._steps[step], step), default=None)

    def add(self, block: Observations) -> None:
        """Take the next epochs. One that is not later than all before it is left out."""
        self._site = self._site or block.site
        self._channels |= block.glonass_channels
        self._shifts |= block.phase_shifts
        times = nearest_multiple(block.times, _TIME_STEP)
        rising = times > np.maximum.accumulate(np.append(-1 if self.last is None else self.last, times))[:-1]
        self._left_out["epochs that were not later than the one before"] += int(np.count_nonzero(~rising))
        block = Observations(times, block.systems).epochs(rising)
        tables = {system: self._printable(system, table) for system, table in block.systems.items()}
        used = np.zeros(len(block), bool)
        for table in tables.values():
            used[table.epoch] = True
        if not used.any():
            return
        block = Observations(block.times, tables).epochs(used)
        steps = np.diff(block.times if self.last is None else np.append(self.last, block.times))
        self._steps.update(nearest_multiple(steps, MILLISECOND).tolist())
        self.first = int(block.times[0]) if self.first is None else self.first
        self.last = int(block.times[-1])
        self.epochs += len(block)
        self._waiting.seek(0, 2)
        for part in _small_parts(block):
            pickle.dump(part, self._waiting, pickle.HIGHEST_PROTOCOL)
            self._blocks += 1

    def write(
        self, path: Path, *, created: int, version: str = "3.05", compact: bool = False, site: Site | None = None
    ) -> tuple[str, ...]:
        """Write what has been added, and return warnings of whatever the file cannot hold.

        `created` is the instant that the header names. `compact` asks for Hatanaka's compression, and a name that
        ends in .gz for gzip. The site is the first block's unless one is given.
        """
        check_version(version)
        codes = {system: sorted(self._codes[system], key=_column_order) for system in self.systems}
        version_2 = version.startswith("2")
        names, layout = _columns_2(codes) if version_2 else (codes, codes)
        if self.first is None or self.last is None or not layout:
            raise DataError.at(path, None, f"there are no observations that RINEX {version} can hold.")
        contents = Contents(names, self.first, self.last, self.interval, self._channels, self._shifts, self._numbers)
        text = self._text(header_of(contents, site or self._site or Site(), version, created), layout, version_2)
        save(path, compacted(text, path, created) if compact else text)
        warnings = [f"{path}: left out {what}: {count}." for what, count in self._left_out.items() if count]
        if lost := [
            f"{system}:{code}" for system in codes for code in codes[system] if code not in layout.get(system, ())
        ]:
            warnings.append(f"{path}: RINEX {version} has no place for {' '.join(lost)}.")
        return tuple(warnings)

    def _text(self, header: bytes, layout: Layout, version_2: bool) -> Iterator[bytes]:
        yield header
        self._waiting.seek(0)
        for _ in range(self._blocks):
            yield epoch_text(pickle.load(self._waiting), layout, version_2)

    def _printable(self, system: str, table: SystemObservations) -> SystemObservations:
        """The table less what the format cannot hold, and less rows and columns with no value."""
        _, first = np.unique(table.epoch << 16 | table.number.astype(np.uint16), return_index=True)
        first = first[(table.number[first] > 0) & (table.number[first] < 100)]
        if len(first) < len(table):
            self._left_out["records of a repeated or unnumbered satellite"] += len(table) - len(first)
            table = table.rows(first)
        values, loss_of_lock = {}, dict(table.loss_of_lock)
        filled = np.zeros(len(table), bool)
        for code, column in table.values.items():
            too_long = (column < _FIELD_RANGE[0]) | (column > _FIELD_RANGE[1])
            if code[0] == "L" and (too_long.any() or (system, code) in self._wraps):
                column, jumps = self._wrapped(system, code, table, too_long)
                loss_of_lock[code] = loss_of_lock.get(code, np.uint8(0)) | jumps * np.uint8(LOST_LOCK)
            elif too_long.any():
                self._left_out["values too large for their field"] += int(too_long.sum())
                column = np.where(too_long, np.nan, column)
            if (present := ~np.isnan(column)).any():
                values[code] = column
                filled |= present
        self._codes[system].update(values)
        self._numbers[system].update(np.flatnonzero(np.bincount(table.number[filled])).tolist())
        table = replace(table, values=values, loss_of_lock=loss_of_lock)
        return table if filled.all() else table.rows(filled)

    def _wrapped(self, system: str, code: str, table: SystemObservations, too_long: Flags) -> tuple[Floats, Flags]:
        """RINEX takes 10⁹ cycles off a phase until it fits, and marks each such step as a loss of lock."""
        phase = np.where(np.isfinite(table.values[code]), table.values[code], np.nan)
        fitting = np.where(too_long, np.fmod(phase, _PHASE_WRAP), phase)
        wraps = np.rint((phase - fitting) / _PHASE_WRAP)
        latest = self._wraps.setdefault((system, code), {})
        jumps = np.zeros(len(table), bool)
        for number in np.unique(table.number[~np.isnan(phase)]).tolist():
            rows = np.flatnonzero((table.number == number) & ~np.isnan(phase))
            jumps[rows] = np.diff(wraps[rows], prepend=latest.get(number, 0.0)) != 0
            latest[number] = wraps[rows[-1]]
        return fitting, jumps


def _small_parts(block: Observations) -> Iterator[Observations]:
    step = max(1, _ROWS_AT_ONCE * len(block) // sum(map(len, block.systems.values())))
    for start in range(0, len(block), step):
        tables = {}
        for system, table in block.systems.items():
            part = table.rows(np.arange(*np.searchsorted(table.epoch, [start, start + step])))
            tables[system] = replace(part, epoch=part.epoch - start)
        yield Observations(block.times[start : start + step], tables)


def _column_order(code: str) -> tuple[str, int]:
    return code[1:], KINDS.find(code[0])


def _columns_2(codes: dict[str, list[str]]) -> tuple[dict[str, list[str]], Layout]:
    chosen = {system: found for system in codes if (found := version_2_codes(system, codes[system]))}
    names = sorted({name for found in chosen.values() for name in found}, key=lambda n: (n[1], "CPLDS".index(n[0])))
    return dict.fromkeys(chosen, names), {system: list(map(found.get, names)) for system, found in chosen.items()}
