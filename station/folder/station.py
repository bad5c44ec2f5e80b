"""A station folder: station.toml, and what the daemon keeps beside it."""

import contextlib
import functools
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from ...core.delays import Delays
from ...core.errors import ConfigError, RefsysError, UsageError
from ...core.time import date_of_mjd, gps_day
from ...formats.delay_values import KnownDelays
from ...formats.settings import parse_settings, settings_text
from .archive.parts import list_parts
from .delay_record import RECORD_NAME, DelayRecord
from .layout import CONFIG_NAME, require_station
from .ledger import has_days_before
from .locks import holding
from .settings.instruments import CounterSection, CounterSetup, ReceiverSection, ReceiverSetup
from .settings.station import StationConfig
from .setup.history import SetupHistory, missing_delay
from .setup.model import Period, Setup
from .setup.names import archive_in_entry, list_instruments, listings
from .setup.periods import FOR_EVER, PeriodFinder
from .setup.record import Listed, Listing, Request, add_to_setup_record, lines_of


@dataclass(frozen=True)
class Station:
    folder: Path
    config: StationConfig
    text: str
    """station.toml as it was read: an edit takes effect at the next start or reload, in every process alike."""
    _periods: dict[str, list[Period]] = field(default_factory=dict, init=False, compare=False, repr=False)
    _setups: dict[str, Setup] = field(default_factory=dict, init=False, compare=False, repr=False)

    @classmethod
    def load(cls, folder: Path) -> Self:
        require_station(folder)
        return cls.parse(folder, settings_text(folder / CONFIG_NAME))

    @classmethod
    def parse(cls, folder: Path, text: str) -> Self:
        station = cls(folder, parse_settings(text, StationConfig, str(folder / CONFIG_NAME)), text)
        for name, receiver in station.config.observing_receivers.items():
            known = station.record.known(name, None, receiver.delays.known)
            # A delay that cannot be one must not keep a station from logging.
            latest = known.as_delays(receiver.delays.uncalibrated or bool(known.faults))
            if missing := missing_delay(latest, receiver.codes):
                raise ConfigError(
                    f"{folder / CONFIG_NAME}: [receivers.{name}.delays] gives no {missing}, and a missing delay is "
                    "never taken as zero; give it, or say uncalibrated = true."
                )
        return station

    @property
    def raw(self) -> Path:
        return self.folder / "raw"

    @property
    def state(self) -> Path:
        """For the daemon's own files, and its services'."""
        return self.folder / "state"

    @property
    def record(self) -> DelayRecord:
        """delays.toml as it is now, with today's names in it: a running daemon follows new entries."""
        path = self.folder / RECORD_NAME
        try:
            status = path.stat()
        except FileNotFoundError:
            return DelayRecord.read(path) if path.is_symlink() else DelayRecord()
        return _record(self.folder, tuple(self._listed.items()), status.st_ino, status.st_size, status.st_mtime_ns)

    @property
    def receiver_archives(self) -> list[str]:
        """Of those that have products, also if station.toml no longer lists them."""
        tables = listings(self.folder)
        former = (one.archive for table in tables for one in table.instruments.values() if one.receiver_id)
        return list(dict.fromkeys([*map(self.archive_name, self.config.observing_receivers), *former]))

    def receiver_name(self, name: str | None) -> str:
        """The receiver that a command means: the one named, or the only one that gives observations."""
        return self._one_of("receiver", list(self.config.observing_receivers), name)

    def counter_name(self, name: str | None) -> str:
        return self._one_of("counter", list(self.config.counters), name)

    def archive_name(self, instrument: str) -> str:
        """The name of its folder in raw/, and of its records: the one that it had first."""
        return self._listed[instrument].archive

    def archive(self, instrument: str) -> Path:
        return self.raw / self.archive_name(instrument)

    def name_of(self, archive: str) -> str | None:
        """None if station.toml no longer lists that instrument."""
        return next((name for name, one in self._listed.items() if one.archive == archive), None)

    def record_names(self) -> dict[str, str]:
        """Write down today's instruments, if they have changed. Returns the former name of each that was renamed."""
        before = next((one.instruments for one in listings(self.folder)[-1:]), None)
        if before != self._listed:
            add_to_setup_record(self.folder, Listing(instruments=self._listed, entries=len(self.record.entries)))
        former = {one.archive: name for name, one in (before or {}).items()}
        names = {
            name: former.get(one.archive, one.archive if before is None else name) for name, one in self._listed.items()
        }
        return {name: old for name, old in names.items() if old != name}

    def setup(self, receiver: str) -> Setup:
        """As station.toml declares it today."""
        if receiver not in self._setups:
            section, laboratory = self.config.receivers[receiver], self.config.laboratory
            declared = ReceiverSetup.model_construct(
                **{key: getattr(section, key) for key in ReceiverSetup.model_fields}
            )
            setup = Setup(laboratory=laboratory, driver=section.model, serial=section.serial, receiver=declared)
            self._setups[receiver] = setup.amended(counter=section.counter and self.archive_name(section.counter))
        return self._setups[receiver]

    def setup_note(self, instrument: str) -> dict[str, Any] | None:
        """What each of its connections writes into the journal."""
        section = self.config.instruments[instrument]
        if isinstance(section, CounterSection):
            return section.model_dump(mode="json", include=set(CounterSetup.model_fields))
        return self.setup(instrument).stored() if isinstance(section, ReceiverSection) else None

    def history(self, receiver: str) -> SetupHistory:
        """Its recorded periods, followed by today's set-up. The first call may have to search the journals."""
        archive = self.archive_name(receiver)
        if archive not in self._periods:
            self._periods[archive] = PeriodFinder(self.folder).periods(archive, self.setup(receiver), pending=True)
        return self.history_of(archive, self._periods[archive])

    def history_of(self, archive: str, periods: Sequence[Period]) -> SetupHistory:
        requests = lines_of(self.folder, archive, Request)
        return SetupHistory(self.name_of(archive) or archive, periods, requests, self.record)

    def present(self, receiver: str) -> SetupHistory:
        """As if today's set-up had always held. It reads no journal, so it knows of no lapsed calibration."""
        return SetupHistory(receiver, [Period(0, 0, 0, self.setup(receiver))], (), self.record)

    def known_delays(self, receiver: str, instant: int | None) -> KnownDelays:
        """With no instant, the latest."""
        return self.history(receiver).known_delays(FOR_EVER if instant is None else instant)

    def delays(self, receiver: str, instant: int) -> Delays:
        return self.history(receiver).terms(instant).delays

    def is_calibrated(self, receiver: str, instant: int) -> bool:
        return self.history(receiver).is_calibrated(instant)

    def beyond_remaking(self, receiver: str, start: int = 0) -> list[str]:
        """A warning if a change from that instant on bears on days whose raw data were removed."""
        archive = self.archive_name(receiver)
        oldest = min((part.mjd for part in list_parts(self.raw / archive) if part.mjd), default=0)
        if not (oldest and gps_day(start) < oldest and has_days_before(self.folder, archive, oldest)):
            return []
        return [
            f"The raw data of {receiver} before {date_of_mjd(oldest)} were removed, so the CGGTTS files of those days "
            "stay as they are. 'refsys cggtts edit' can give copies of them other delays."
        ]

    def unreached_by_delays(self, receiver: str, start: int = 0) -> list[str]:
        """A warning for each thing that will not follow delays which are new from that instant on."""
        warnings, steering = self.beyond_remaking(receiver, start), self.config.steering
        if steering and (steering.source, steering.receiver) == ("pulse", receiver):
            warnings.append(
                f"Steering by the pulse goes by its own receiver_delay_ns, which is {steering.receiver_delay_ns:g}. "
                f"Unless that fits the new delays of {receiver}, the clock is steered to a wrong time."
            )
        return warnings

    def standing_warnings(self, instant: int) -> list[str]:
        """What limits the products until somebody edits the configuration."""
        warnings = []
        for name, receiver in self.config.observing_receivers.items():
            if receiver.position is None:
                warnings.append(
                    f"{name} has no position, so no CGGTTS; log for a day, then run 'refsys survey {self.folder}'."
                )
            if not self.present(name).is_calibrated(instant):
                warnings.append(f"{name} is uncalibrated: delays that are not given count as zero, and CAL_ID is NA.")
            if receiver.wiring == "none":
                warnings.append(f"{name} is wired to no reference clock: its tracks are against its own time solution.")
        return warnings

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """One daemon to a folder."""
        self.state.mkdir(exist_ok=True)
        path = self.state / "daemon.lock"
        with holding(path) as held:
            if not held:
                owner = path.read_text("ascii", "replace").strip()
                process = f" (process {owner})" if owner.isdigit() else ""
                raise DaemonRunningError(f"{self.folder}: a daemon is running there already{process}.")
            with contextlib.suppress(OSError):  # a full disk must not keep the daemon from starting
                path.write_text(f"{os.getpid()}\n")
            yield

    @cached_property
    def _listed(self) -> dict[str, Listed]:
        return list_instruments(self.folder, self.config)

    def _one_of(self, role: str, names: Sequence[str], name: str | None) -> str:
        if name in names or (name is None and len(names) == 1):
            return name or names[0]
        has = f"its {role}s are {', '.join(names)}; name one" if names else f"it has no {role}"
        raise UsageError(f"{self.folder}: " + (f"there is no {role} '{name}'; " if name and names else "") + f"{has}.")


class DaemonRunningError(RefsysError):
    pass


@functools.lru_cache(8)
def _record(folder: Path, listed: tuple[tuple[str, Listed], ...], *signature: int) -> DelayRecord:
    today: Mapping[str, Listed] = dict(listed)
    names, tables = {one.archive: name for name, one in listed}, listings(folder)
    entries = []
    for number, entry in enumerate(DelayRecord.read(folder / RECORD_NAME).entries, 1):
        archive = archive_in_entry(entry.instrument, number, tables, today)
        entries.append(entry.model_copy(update={"instrument": names.get(archive, archive)}) if archive else entry)
    return DelayRecord(tuple(entries))
