"""A station as one object. Each method imports its work when it is called, as a command does."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from . import _arguments as take
from ._arguments import Day, File, Files, Progress, Words
from .core.display import readable
from .core.errors import UsageError

if TYPE_CHECKING:
    import datetime

    from .core.arrays import Table
    from .core.delays import Delays
    from .formats.cggtts.reader import CggttsFile
    from .station.daemon.live import InstrumentState, Notice
    from .station.folder import station as stored
    from .station.folder.alarms import Event
    from .station.folder.archive.verify import Verdict
    from .station.folder.settings.instruments import InstrumentSection
    from .workflows.links.time_series import TimeSeries
    from .workflows.station.backup import Copy
    from .workflows.station.control import Applied
    from .workflows.station.export import Export
    from .workflows.station.first_day import NewStation
    from .workflows.station.installation import Installation
    from .workflows.station.log_files.filling import Filled
    from .workflows.station.openttp.importing import Imported
    from .workflows.station.products.rebuild import Rebuilt
    from .workflows.station.setup import ListedPeriod, Outcome


@readable
@dataclass(frozen=True)
class Checked:
    instruments: Mapping[str, InstrumentSection]
    warnings: list[str]


@readable
@dataclass(frozen=True)
class Tracks:
    files: list[CggttsFile]
    warnings: list[str]

    @property
    def table(self) -> Table:
        import numpy as np

        return np.concatenate([file.tracks for file in self.files])

    def __iter__(self) -> Iterator[CggttsFile]:
        return iter(self.files)

    def __str__(self) -> str:
        return "\n".join(f"{file.path}: {len(file.tracks)} tracks" for file in self.files)


@readable
@dataclass(frozen=True)
class Happened:
    events: list[Event]
    warnings: list[str]

    def __str__(self) -> str:
        from .station.folder.alarms import one_line, utc_text

        return "\n".join(one_line(f"{utc_text(one.time)} {one.source} {one.kind}: {one.text}") for one in self.events)


@readable
@dataclass(frozen=True)
class Periods:
    periods: list[ListedPeriod]
    warnings: list[str]

    def text(self) -> str:
        return "\n\n".join(map(_period_text, self.periods)) or "Nothing with a date has been logged yet."

    __str__ = text


@readable
@dataclass(frozen=True)
class Delivered:
    destinations: dict[str, dict[str, Any]]
    changed: dict[str, list[str]]
    """Of each destination's pending files, those that it has in another version."""
    unfinished: list[datetime.date]


class Status(dict[str, Any]):
    """The keys of `refsys status --json`."""

    @property
    def level(self) -> int:
        from .station.folder.alarms import LEVELS

        return LEVELS.index(self["status"])

    def __repr__(self) -> str:
        from .workflows.station.status import status_text

        return status_text(self)


class Station(os.PathLike[str]):
    """A station's folder, whether or not its daemon runs. It can be given wherever a folder can.

    It holds nothing but the path: each method reads what it needs, and so sees the station as it is now.
    Days and times are UTC. `last` is included and `until` is not. `receiver` is needed only where there are several.
    """

    def __init__(self, folder: File) -> None:
        self.folder = Path(folder)

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        return f"Station({str(self.folder)!r})"

    def _loaded(self) -> stored.Station:
        from .station.folder import station as stored

        return stored.Station.load(self.folder)

    # What it has measured

    def readings(self, name: str, first: Day | None = None, last: Day | None = None) -> TimeSeries:
        """A counter's readings by its name, or telemetry as "instrument:quantity", with their `unit`."""
        from .workflows.links.time_series import TimeSeries
        from .workflows.station.logged_series import logged_series

        series = TimeSeries.of(*logged_series(self.folder, name))
        return series if first is last is None else series.cut(first, last)

    def tracks(self, first: Day | None = None, last: Day | None = None, *, receiver: str | None = None) -> Tracks:
        """Its CGGTTS `files`, and all their tracks as one `table`. The result can be an end of a link."""
        from .workflows.links.days import Days
        from .workflows.links.sources import TrackFiles

        tracked = TrackFiles([Path(f"{self.folder}:{receiver}") if receiver else self.folder], Days.parse(first, last))
        return Tracks(tracked.files, tracked.warnings)

    def export(
        self,
        out: File,
        first: Day | None = None,
        last: Day | None = None,
        *,
        columns: Words | None = None,
        progress: Progress = take.quiet,
    ) -> Export:
        """Write what its instruments read as CSV: by default every quantity of every day."""
        from .workflows.station.export import export_readings

        return export_readings(self.folder, Path(out), _text(first), _text(last), _each(columns), progress)

    def events(
        self,
        first: Day | None = None,
        last: Day | None = None,
        *,
        sources: Words | None = None,
        kinds: Words | None = None,
        text: str = "",
    ) -> Happened:
        """What happened: `events`, each with its `time`, `source`, `kind` and `text`."""
        from .workflows.station.events import find_events

        span = _text(first), _text(last)
        return Happened(
            *find_events(self.folder, *span, sources=take.words(sources), kinds=take.words(kinds), words=text)
        )

    def log(self, text: str, *, at: str | None = None, by: str | None = None) -> Event:
        """Add a note to its logbook."""
        from .workflows.station.events import add_note

        return add_note(self.folder, text, at=at, by=by)

    # Its set-up

    def create(
        self,
        addresses: Words | None = None,
        *,
        user: str | None = None,
        password_env: str | None = None,
        password_file: File | None = None,
    ) -> NewStation:
        """Start the folder with a commented station.toml, and a table for the instrument at each address."""
        from .workflows.station.first_day import create_station_from

        return create_station_from(self.folder, _each(addresses), user, password_env, take.path_or_none(password_file))

    def import_openttp(
        self,
        configuration: File,
        *,
        receiver_cable_ns: float | None = None,
        logs: File | None = None,
        first: Day | None = None,
        last: Day | None = None,
        with_logs: bool = True,
        progress: Progress = take.quiet,
    ) -> Imported:
        """Take over OpenTTP's gpscv.conf and its logs: the `days` that were archived, and any `errors`."""
        from .workflows.station.openttp.importing import import_openttp

        if ":" in f"{first}{last}":
            raise UsageError("Logs are imported in whole days; give no time of day.")
        days, folder = take.whole_days(first, last), take.path_or_none(logs)
        return import_openttp(
            Path(configuration), self.folder, receiver_cable_ns, folder, days if with_logs else range(0), progress
        )

    def check(self) -> Checked:
        """Check its configuration without opening any of its `instruments`. A mistake raises `ConfigError`."""
        from .workflows.station.first_day import check_addresses, station_warnings

        check_addresses(station := self._loaded())
        return Checked(station.config.instruments, station_warnings(station))

    def write_service(
        self, out: File | None = None, *, user: str = "refsys", writable: Files | None = None
    ) -> Installation:
        """Write its systemd `unit` and udev `rules`, and give the `commands` that install them."""
        from .workflows.station.installation import write_service_files

        return write_service_files(self._loaded(), Path(out or self.folder / "service"), user, take.paths(writable))

    def delays(self, at: str | datetime.date = "now", *, receiver: str | None = None) -> Delays:
        """The delays that hold at a time. `refsys.calibrate` keeps their record."""
        from .calibration.options import dated, instant

        station = self._loaded()
        return station.delays(station.receiver_name(receiver), instant(dated(at), "at") or 0)

    def setup(self, *, receiver: str | None = None) -> Periods:
        """The `periods` in which a receiver's position, wiring, equipment and undated delays stayed the same."""
        from .workflows.station.setup import list_periods

        warnings: list[str] = []
        return Periods(list_periods(self._loaded(), receiver, warnings), warnings)

    def correct_setup(
        self,
        first: Day,
        until: Day | None = None,
        *,
        receiver: str | None = None,
        only: Words | None = None,
        reason: str = "",
        dry_run: bool = False,
        progress: Callable[[str], None] = take.quiet,
    ) -> Outcome:
        """Apply today's station.toml to a past span, and make its `days` again. `progress` hears of each."""
        from .workflows.station.setup import correct_setup, parse_span

        station, span = self._loaded(), parse_span(str(first), _text(until))
        return correct_setup(
            station, *span, receiver=receiver, only=take.words(only), reason=reason, dry_run=dry_run, progress=progress
        )

    def confirm_delays(
        self,
        *,
        receiver: str | None = None,
        at: Day | None = None,
        reason: str = "",
        progress: Callable[[str], None] = take.quiet,
    ) -> Outcome:
        """Declare that the old delays still hold after a change of equipment or setting."""
        from .workflows.station.setup import confirm_delays, parse_span

        instant = parse_span(str(at), None)[0] if at else None
        return confirm_delays(self._loaded(), receiver=receiver, at=instant, reason=reason, progress=progress)

    # Its daemon

    def run(self, tell: Callable[[Notice], None] = print) -> Mapping[str, InstrumentState]:
        """Log until SIGINT or SIGTERM, and return each instrument's `received_bytes` and `outages`."""
        from .station.daemon.daemon import run_until_signal

        return run_until_signal(self._loaded(), tell).instruments

    def status(self) -> Status:
        """What is wrong, since when, and what to do, under the keys of `refsys status --json`."""
        from .station.folder.status_file import read_status

        return Status(read_status(self.folder))

    def reload(self) -> Applied:
        """Apply an edited station.toml to the running daemon, and list the `changes`."""
        from .workflows.station.control import reload_station

        return reload_station(self.folder)

    def pause(self, instrument: str, reason: str = "") -> Applied:
        """Stop logging one instrument, and free its port."""
        from .workflows.station.control import pause_instrument

        return pause_instrument(self.folder, instrument, reason)

    def resume(self, instrument: str) -> Applied:
        """Log a paused instrument again."""
        from .workflows.station.control import resume_instrument

        return resume_instrument(self.folder, instrument)

    def acknowledge_alarm(self, key: str, *, note: str = "", by: str | None = None) -> Event:
        """Say that a standing alarm is known."""
        from .workflows.station.events import acknowledge

        return acknowledge(self.folder, key, note=note, by=by)

    def put_off_alarm(self, key: str, until: str, *, note: str = "", by: str | None = None) -> Event:
        """Keep an alarm quiet until a time, or for a span such as "2h"."""
        from .workflows.station.events import put_off

        return put_off(self.folder, key, until, note=note, by=by)

    def resume_alarm(self, key: str, *, by: str | None = None) -> Event:
        """Let an alarm that was acknowledged or put off count again."""
        from .workflows.station.events import resume

        return resume(self.folder, key, by=by)

    def test_alerts(self, to: Words | None = None) -> dict[str, str | None]:
        """Send a test alert. The result gives each destination's failure, or None."""
        from .workflows.station.alerts import send_test_alert

        return send_test_alert(self.folder, _each(to))

    def deliver(self, to: str | None = None, *, only_list: bool = False, replace: str = "") -> Delivered:
        """Send its finished files now. Each of the `destinations` lists what was "sent", "pending", and its "errors".

        `replace` is the reason for replacing delivered files that differ.
        """
        from .core.time import date_of_mjd
        from .station.folder.ledger import made_products
        from .workflows.delivery.outbox import Outbox
        from .workflows.delivery.sending import destinations, send_pending

        station, results, changed = self._loaded(), {}, {}
        for name, destination in destinations(station, to).items():
            result: dict[str, Any] = (
                {"sent": [], "errors": []} if only_list else send_pending(station, name, replace.strip())
            )
            result.pop("held_back", None)  # the errors name them
            outbox = Outbox(station, name, destination)
            results[name] = result | {"pending": [parcel.file for parcel in outbox.pending]}
            changed[name] = [file for file in results[name]["pending"] if outbox.record.of(file)]
        days = sorted({product.mjd for product in made_products(self.folder) if not product.final})
        return Delivered(results, changed, [date_of_mjd(mjd) for mjd in days])

    # Its archive

    def verify(self) -> Verdict:
        """Check every raw file against its checksums: those `damaged`, and those whose last record is `torn`."""
        from .station.folder.archive.verify import verify_archive

        return verify_archive(self.folder)

    def back_up(self, copy: File, *, progress: Progress = take.quiet) -> Copy:
        """Copy all that a new computer needs, secrets aside. It counts the `files` and names those `damaged`."""
        from .workflows.station.backup import back_up

        return back_up(self._loaded(), Path(copy), progress)

    def restore(self, copy: File, *, progress: Progress = take.quiet) -> Copy:
        """Make this folder, which must hold no data yet, from a copy."""
        from .workflows.station.restore import restore

        return restore(Path(copy), self.folder, progress)

    def rebuild(self, out: File, *, progress: Progress = take.quiet) -> Rebuilt:
        """Make all RINEX and CGGTTS `files` again in another folder. Nothing in the station changes."""
        from .workflows.station.products.rebuild import rebuild_products

        return rebuild_products(self._loaded(), Path(out), progress)

    def remake(
        self,
        first: Day,
        until: Day | None = None,
        *,
        reason: str,
        receiver: str | None = None,
        progress: Callable[[str], None] = take.quiet,
    ) -> Outcome:
        """Make finished `days` again, each under its own set-up, and keep the files that this replaces."""
        from .workflows.station.setup import parse_span, remake_days

        station, span = self._loaded(), parse_span(str(first), _text(until))
        return remake_days(station, *span, receiver=receiver, reason=reason, progress=progress)

    def fill(
        self,
        files: Files,
        *,
        receiver: str | None = None,
        reason: str = "",
        setup: Literal["earlier", "later"] | None = None,
        trust: bool = False,
        dry_run: bool = False,
        progress: Callable[[str], None] = take.quiet,
    ) -> Filled:
        """Fill outages from the receiver's own log: the spans that were `filled`, and the `days` made again."""
        from .workflows.station.log_files.filling import fill_outages

        setup = setup and take.one_of(setup, Literal["earlier", "later"], "set-up")
        return fill_outages(
            self._loaded(),
            take.some_paths(files, "the receiver"),
            receiver=receiver,
            reason=reason,
            setup=setup,
            trust=trust,
            dry_run=dry_run,
            progress=progress,
        )


def _text(day: Day | None) -> str | None:
    return None if day is None else str(day)


def _each(given: Words | None) -> list[str]:
    """For names that may hold a comma themselves."""
    return [given] if isinstance(given, str) else list(given or ())


def _period_text(listed: ListedPeriod) -> str:
    from .station.folder.alarms import one_line, utc_text
    from .workflows.station.setup import worded

    period, receiver = listed.period, listed.period.setup.receiver
    calibrated = f"Calibrated only from {utc_text(listed.calibrated_from)}" if listed.calibrated_from else "Calibrated"
    lines = [
        f"{listed.receiver}, {utc_text(period.first)} to {utc_text(period.last)}",
        f"  {period.identity}; wiring {receiver.wiring}; position {worded(receiver.position)}",
        f"  {calibrated if listed.calibrated else 'Not calibrated'}" + "; the set-up is assumed" * period.assumed,
        *(f"  Changed: {key} from {worded(old)} to {worded(new)}" for key, (old, new) in listed.changed.items()),
    ]
    return "\n".join(map(one_line, lines))
