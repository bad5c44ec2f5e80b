"""The lines of several laboratories' daily files, and which earth stations are meant."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ....core.errors import DataError, UsageError
from ....formats.twoway.reader import DailyFile, read_daily
from ....formats.twoway.records import SatelliteLink, Session, clock_text
from ....timing.twoway.terms import Sight
from ..days import Days
from ..sources import condensed
from .files import DAILY_NAME, day_of, files_of


class SessionLine(NamedTuple):
    session: Session
    file: DailyFile
    number: int

    @property
    def place(self) -> str:
        return f"{self.file.path}, line {self.number}"

    def __str__(self) -> str:
        session = self.session
        return f"{self.place} ({session.local} to {session.remote}, MJD {session.mjd} {clock_text(session.start_s)})"

    @property
    def link(self) -> SatelliteLink:
        if (link := self.file.header.links.get(self.session.link)) is None:
            raise DataError(f"{self.place}: the header has no LINK {self.session.link:02d}, so no satellite is known.")
        return link

    def geometry(self) -> tuple[float, float, float, float]:
        """The arguments of `Sight.of`."""
        if (station := self.file.header.stations.get(self.session.local)) is None:
            raise DataError(f"{self.place}: the header has no ES line with the position of {self.session.local}.")
        return *station, self.link.longitude_deg

    def sight(self) -> Sight:
        geometry = self.geometry()
        try:
            return Sight.of(*geometry)
        except DataError as error:
            raise DataError(f"{self.file.path}: {error}") from None


class Network:
    """Each source is one end: a daily file, a pattern, a folder or a station's folder."""

    def __init__(self, sources: Sequence[Path], days: Days) -> None:
        self.sources, self.days = sources, days
        self.warnings: list[str] = []
        self._files: dict[Path, DailyFile] = {}
        self._lines: dict[tuple[str, str], list[SessionLine]] = {}
        self._ends = [self._read(source) for source in sources]
        self.warnings = condensed(self.warnings)

    def lines(self, local: str, remote: str) -> list[SessionLine]:
        return self._lines.get((local, remote), [])

    def stations(self, sides: Sequence[tuple[int, int]], names: Sequence[str] | None) -> tuple[str, ...]:
        """One earth station for each source, such that the two of each side have had a session."""
        ends = [[name.upper()] for name in names] if names else self._ends
        fitting = [
            choice
            for choice in itertools.product(*ends)
            if len(set(choice)) == len(choice)
            and all(self.lines(choice[i], choice[j]) or self.lines(choice[j], choice[i]) for i, j in sides)
        ]
        if len(fitting) > 1:
            choices = " or ".join(" ".join(choice) for choice in fitting[:6])
            raise UsageError(f"The files hold several earth stations; refsys twstft chooses with --stations {choices}.")
        if not fitting:
            held = ", ".join(f"{local} to {remote}" for local, remote in sorted(self._lines)[:20]) or "no line"
            wanted = " and ".join(names or map(str, self.sources))
            raise DataError(
                " ".join([f"No sessions join {wanted}: for {self.days} the files have {held}.", *self.warnings[:3]])
            )
        return fitting[0]

    def _read(self, source: Path) -> list[str]:
        stations: set[str] = set()
        for path in files_of(source, DAILY_NAME, "daily"):
            if path != source and (mjd := day_of(path)) and not self.days.first - 1 <= mjd <= self.days.last + 1:
                continue
            try:
                file = self._files.get(path.resolve()) or self._add(path)
            except DataError as error:
                if path == source:
                    raise
                self.warnings.append(str(error))
            else:
                stations |= {*file.header.stations, *(session.local for session in file.sessions.values())}
        return sorted(stations)

    def _add(self, path: Path) -> DailyFile:
        file = self._files[path.resolve()] = read_daily(path)
        self.warnings += file.problems
        held = self.days.hold(*([getattr(one, key) for one in file.sessions.values()] for key in ("mjd", "start_s")))
        for number, session in itertools.compress(file.sessions.items(), held):
            self._lines.setdefault((session.local, session.remote), []).append(SessionLine(session, file, number))
        return file
