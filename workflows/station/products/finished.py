"""A finished day, and the few things that can still happen to it.

It is made again only if it would come out otherwise and the user has said something new about it, or if the user
has asked for just that. Its raw data must pass their checksums first. The new files are made aside, and each that
differs goes through the gate. A day whose record was lost keeps the files that it has, and gains only missing ones.
"""

import contextlib
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

from ....core.time import date_of_mjd
from ....formats.files import sha256_of
from ....station.folder.archive.parts import Part
from ....station.folder.archive.verify import damage_of
from ....station.folder.gate import Gate
from ....station.folder.ledger import Basis, DayRecord, first_setup_fingerprint
from ....station.folder.setup.history import SetupHistory
from ....station.folder.station import Station
from ._basis import basis_of, differ_by_their_delays, first_delays_fingerprint
from .day import DayProducts

_STAGING: Final = "remake"


@dataclass
class FinishedDay:
    station: Station
    archive: str
    mjd: int
    history: SetupHistory
    span: tuple[int, int]
    parts: Mapping[str, Part]
    """All that its products could be made from, by stem."""
    warnings: list[str] = field(default_factory=list)
    damage: str | None = None

    def review(self, record: DayRecord) -> DayRecord | None:
        """Returns the new record if the day was made again."""
        basis = basis_of(self.history, *self.span)
        then = record.basis or self._first_basis(record, basis)
        reasons = self.history.reasons(*self.span)
        news = {key: sentence for key, sentence in reasons.items() if key not in then.reasons}
        requested = any(key.startswith("remake:") for key in news)
        outdated = (then.setup, then.delays) != (basis.setup, basis.delays)
        if requested or (outdated and news):
            corrected = requested or any(key.startswith("corrected:") for key in news)
            whole = requested or then.setup != basis.setup
            return self._remake(record, " ".join(dict.fromkeys(news.values())), whole, corrected)
        if self._has_other_data(record):
            self._check_sources(record)
            self._leave("has data that its products were not made from" if not self.damage else "")
        elif outdated and (then.setup, then.values) != (basis.setup, basis.values):
            self._leave("would come out otherwise now, though nothing new was entered for it; is delays.toml whole?")
        return None

    def adopt(self) -> DayRecord:
        """Make a sealed day that has no record."""
        folder = self.station.folder
        with self._made_aside() as (record, aside):
            for file in record.files:
                if not (folder / file).exists():
                    Gate(folder, "The file was missing.").replace(file, aside / file)
                elif (checksum := sha256_of(folder / file)) != record.checksums[file]:
                    record.checksums[file] = checksum
                    self._leave("had lost its record, and keeps files that would come out otherwise now")
        record.keep(folder)
        return record

    def _first_basis(self, record: DayRecord, basis: Basis) -> Basis:
        """A record of version 1 is up to date, unless that release too would have made its day again."""
        setup = self.history.period_at(self.span[0]).setup.receiver
        if record.awaits_position and setup.position:
            return Basis(setup="", delays="", reasons=())
        name = self.station.name_of(self.archive)
        is_todays = name and record.setup == first_setup_fingerprint(self.station.setup(name).receiver)
        # A stored delay that this release refuses must not change what that release made with it.
        is_todays = is_todays and not self.history.delay_faults(self.span[0])
        if (
            is_todays
            and not record.awaits_position
            and record.delays != first_delays_fingerprint(self.history, self.mjd)
        ):
            return basis.model_copy(update={"delays": "", "reasons": ()})
        # What this release's commands have asked for is new to it, and so is all that they change.
        asked = tuple(key for key in basis.reasons if ":" in key)
        if asked:
            return Basis(setup="", delays="", reasons=tuple(key for key in basis.reasons if key not in asked))
        record.basis = basis
        record.keep(self.station.folder)
        return basis

    def _remake(self, old: DayRecord, cause: str, whole: bool, corrected: bool) -> DayRecord | None:
        """Without `whole` only the delays have changed, and RINEX holds none."""
        self._check_sources(old)
        if self.damage:
            return None
        folder, gate = self.station.folder, Gate(self.station.folder, cause)
        with self._made_aside() as (record, aside):
            if not (corrected or self._is_explained(old, aside)):
                self._leave(
                    "was logged before set-ups were recorded, and the assumed one does not give its tracks again; "
                    "'refsys setup correct' can give it the right one",
                    remedy=False,
                )
                return None
            untouched = {file: kind for file, kind in old.files.items() if kind != "cggtts" and not whole}
            made = {file: kind for file, kind in record.files.items() if kind == "cggtts" or whole}
            for file in made:
                gate.replace(file, aside / file)
        for file in old.files.keys() - made.keys() - untouched.keys():
            gate.remove(file)
            if self.station.config.delivery:
                self.warnings.append(f"{file} was withdrawn. If it was delivered, have it removed there too.")
        record.files = made | untouched
        checksums = {file: old.checksums.get(file) for file in untouched} | {one: record.checksums[one] for one in made}
        record.checksums = {file: checksum for file, checksum in checksums.items() if checksum}
        record.keep(folder)
        self.warnings.append(
            f"{self._name} was made again, and the files that this replaced are kept in superseded/. {cause}"
        )
        return record

    def _is_explained(self, old: DayRecord, aside: Path) -> bool:
        if not any(period.assumed for _, _, period in self.history.periods_between(self.span[0], self.span[1] + 1)):
            return True
        files = (file for file, kind in old.files.items() if kind == "cggtts" and (self.station.folder / file).exists())
        return all(differ_by_their_delays(self.station.folder / file, aside / file) for file in files)

    def _has_other_data(self, record: DayRecord) -> bool:
        own = (part for part in self.parts.values() if part.mjd == self.mjd)
        return any(
            record.sources.get(part.stem) != part.received_size() for part in own if part.folder.name == self.archive
        ) or any(part.received_size() < record.sources.get(stem, 0) < 1 << 31 for stem, part in self.parts.items())

    def _check_sources(self, record: DayRecord) -> None:
        lost = (
            f"{stem} is {'shorter than it was' if part else 'missing'}."
            for stem, size in record.sources.items()
            if not (part := self.parts.get(stem)) or (part.received_size() < size < 1 << 31)
        )
        damaged = (damage_of(part) for part in self.parts.values() if part.mjd == self.mjd or part.sealed)
        self.damage = next(filter(None, damaged), None) or next(lost, None)

    @contextlib.contextmanager
    def _made_aside(self) -> Iterator[tuple[DayRecord, Path]]:
        aside = self.station.state / _STAGING
        shutil.rmtree(aside, ignore_errors=True)
        try:
            with contextlib.closing(DayProducts(self.station.raw, self.archive, self.mjd, self.history, aside)) as day:
                day.advance(growing=False)
            day.record.final, day.record.basis = True, basis_of(self.history, *self.span)
            yield day.record, aside
        finally:
            shutil.rmtree(aside, ignore_errors=True)

    def _leave(self, state: str, remedy: bool = True) -> None:
        if state:
            advice = " 'refsys archive remake' makes it again." * remedy
            self.warnings.append(f"{self._name} {state}{'' if state.endswith('?') else '.'} It stays as it is.{advice}")

    @property
    def _name(self) -> str:
        return f"The day {date_of_mjd(self.mjd)} of {self.history.name}"
