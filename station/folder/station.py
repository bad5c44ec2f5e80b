"""A station folder: station.toml, and what the daemon keeps beside it."""

import contextlib
import functools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from ...core.delays import Delays, delay_fault
from ...core.errors import ConfigError, RefsysError, UsageError
from ...formats.delay_values import KnownDelays
from ...formats.settings import parse_settings, settings_text
from ...timing.tracks.codes import delays_for, possible_codes
from .delay_record import RECORD_NAME, DelayRecord, channel_values
from .layout import CONFIG_NAME, is_station
from .locks import holding
from .settings.station import StationConfig


@dataclass(frozen=True)
class Station:
    folder: Path
    config: StationConfig
    text: str
    """station.toml as it was read: an edit takes effect at the next start, in every process alike."""

    @classmethod
    def load(cls, folder: Path) -> Self:
        if folder.is_file():
            raise ConfigError(f"{folder} is a file; give the station's folder, which holds {CONFIG_NAME}.")
        if not is_station(folder):
            raise ConfigError(f"{folder} has no {CONFIG_NAME}; 'refsys init {folder}' writes one.")
        return cls.parse(folder, settings_text(folder / CONFIG_NAME))

    @classmethod
    def parse(cls, folder: Path, text: str) -> Self:
        station = cls(folder, parse_settings(text, StationConfig, str(folder / CONFIG_NAME)), text)
        for name, receiver in station.config.observing_receivers.items():
            known = station.known_delays(name, None)
            # A delay that cannot be one must not keep a station from logging.
            latest = known.as_delays(receiver.delays.uncalibrated or bool(known.faults))
            if missing := _missing_delay(latest, receiver.codes):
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
        """delays.toml as it is now: a running daemon follows new entries."""
        path = self.folder / RECORD_NAME
        try:
            status = path.stat()
        except FileNotFoundError:
            return DelayRecord.read(path) if path.is_symlink() else DelayRecord()
        return _record(path, tuple(self.config.instruments), status.st_ino, status.st_size, status.st_mtime_ns)

    def receiver_name(self, name: str | None) -> str:
        """The receiver that a command means: the one named, or the only one that gives observations."""
        return self._one_of("receiver", list(self.config.observing_receivers), name)

    def counter_name(self, name: str | None) -> str:
        return self._one_of("counter", list(self.config.counters), name)

    def known_delays(self, receiver: str, instant: int | None) -> KnownDelays:
        """Those of station.toml, replaced by the record's entries up to that instant, or by all of them."""
        return self.record.known(receiver, instant, self.config.receivers[receiver].delays.known)

    def delay_faults(self, receiver: str, instant: int | None) -> list[str]:
        """The delays in force that look like seconds, or that no hardware has. They leave the receiver uncalibrated."""
        faults = list(self.known_delays(receiver, instant).faults.values())
        # A receiver's pulse may be set late on purpose, by any amount.
        pulse_ns = self.config.receivers[receiver].pulse_delay_ns or 0.0
        return faults + [fault for fault in [delay_fault("pulse_delay_ns", pulse_ns)] if fault and abs(pulse_ns) < 1]

    def delays(self, receiver: str, instant: int) -> Delays:
        """The delays in force then. Products get them from nowhere else.

        `uncalibrated` lets products be made, and marked, for codes whose delays are not known then.
        """
        declared = self.config.receivers[receiver].delays.uncalibrated
        delays = self.known_delays(receiver, instant).as_delays(declared or not self._is_whole(receiver, instant))
        delays = replace(delays, cal_id="NA") if self.delay_faults(receiver, instant) else delays
        return replace(delays, glonass_channel_ns=channel_values(self.record.channel_delays(receiver, instant)))

    def is_calibrated(self, receiver: str, instant: int) -> bool:
        """A receiver that station.toml declares uncalibrated becomes calibrated by an entry in the record."""
        declared = self.config.receivers[receiver].delays.uncalibrated
        return self._is_whole(receiver, instant) and (not declared or bool(self.record.calibrations(receiver, instant)))

    def _one_of(self, role: str, names: Sequence[str], name: str | None) -> str:
        if name in names or (name is None and len(names) == 1):
            return name or names[0]
        has = f"its {role}s are {', '.join(names)}; name one" if names else f"it has no {role}"
        raise UsageError(f"{self.folder}: " + (f"there is no {role} '{name}'; " if name and names else "") + f"{has}.")

    def _is_whole(self, receiver: str, instant: int) -> bool:
        known = self.known_delays(receiver, instant).as_delays()
        return not (
            _missing_delay(known, self.config.receivers[receiver].codes) or self.delay_faults(receiver, instant)
        )

    def standing_warnings(self, instant: int) -> list[str]:
        """What limits the products until somebody edits the configuration."""
        warnings = []
        for name, receiver in self.config.observing_receivers.items():
            if receiver.position is None:
                warnings.append(
                    f"{name} has no position, so no CGGTTS; log for a day, then run 'refsys survey {self.folder}'."
                )
            if not self.is_calibrated(name, instant):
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
                raise RefsysError(f"{self.folder}: a daemon is running there already{process}.")
            with contextlib.suppress(OSError):  # a full disk must not keep the daemon from starting
                path.write_text(f"{os.getpid()}\n")
            yield


@functools.lru_cache(8)
def _record(path: Path, instruments: tuple[str, ...], *signature: int) -> DelayRecord:
    return DelayRecord.read(path, instruments)


def _missing_delay(delays: Delays, requests: Sequence[str]) -> str | None:
    if delays.uncalibrated:
        return None
    per_code = f"{delays.form.lower()}_dly_ns"
    if not delays.per_code_ns:
        return per_code
    for request in requests:
        if not any(
            len(delays_for([code], delays).per_code_ns) == len(code.signals) for code in possible_codes(request)
        ):
            return f"{per_code} for the signals of {request}"
    if delays.form == "INT" and delays.cable_ns is None:
        return "cab_dly_ns"
    return "ref_dly_ns" if delays.form != "TOT" and delays.reference_ns is None else None
