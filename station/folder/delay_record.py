"""The delay record, delays.toml: dated entries that are only ever added to."""

import datetime
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Final, Self

from pydantic import Field, model_validator

from ...core.delays import ageing_ns, delay_fault
from ...core.errors import UsageError
from ...core.time import DAY
from ...formats.delay_values import BySignal, CalId, KnownDelays, Moment, StatedDelays, Value, instant_of, refuse_newer
from ...formats.files import write_file
from ...formats.settings import Section, parse_settings, settings_text, toml_string
from .locks import holding

RECORD_NAME: Final = "delays.toml"

_VERSION: Final = 1
_OPENING: Final = f"""# The dated record of delays. 'refsys calibrate' adds to it; never change or remove an entry.
# Each entry holds from valid_from until a later one replaces its values. u is a standard uncertainty.
version = {_VERSION}
"""
_USUAL_VALIDITY_DAYS: Final = 730


class Entry(StatedDelays):
    stored = True

    instrument: Annotated[str, Field(min_length=1)]
    """A receiver's or counter's name in station.toml."""
    valid_from: Moment
    measured: Moment | None = None
    """If not at `valid_from`. A calibration ages from here."""
    recorded: Moment | None = None
    method: str = ""
    cal_id: CalId = "NA"
    equipment: str = ""
    note: str = ""
    valid_days: Annotated[int, Field(gt=0, le=36_500)] | None = None
    withdraws: Annotated[int, Field(gt=0)] | None = None
    """The number of an earlier entry, counted from 1, that was a mistake and no longer counts at any date."""
    skew_ns: Value | None = None
    """A counter's reading when both pulses reach it together."""
    glonass_channel_ns: dict[str, dict[Annotated[int, Field(ge=-7, le=6)], Value]] = Field(default_factory=dict)
    """By signal and frequency channel: what that channel adds to the signal's delay."""
    temperature_ns_per_k: BySignal = Field(default_factory=dict)
    """The growth of each delay as the room warms from `temperature_c`."""
    temperature_c: float | None = None

    def check(self) -> None:
        """A new entry must be free of the faults that one in the file may have."""
        by_channel = (one for table in self.glonass_channel_ns.values() for one in table.values())
        others = [("the skew", self.skew_ns), *(("a GLONASS channel's delay", one) for one in by_channel)]
        faults = [*self.faults.values(), *(delay_fault(name, one.value) for name, one in others if one)]
        if fault := next(filter(None, faults), None):
            raise UsageError(f"{fault}.")

    @property
    def start(self) -> int:
        return instant_of(self.valid_from)

    @property
    def due(self) -> int:
        """When the calibration should have been repeated."""
        return instant_of(self.measured or self.valid_from) + (self.valid_days or _USUAL_VALIDITY_DAYS) * DAY

    def ageing_ns(self, instant: int) -> float:
        return ageing_ns(instant - instant_of(self.measured or self.valid_from))

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if bool(self.temperature_ns_per_k) != (self.temperature_c is not None):
            raise ValueError("temperature_ns_per_k and temperature_c go together")
        if unknown := set(self.glonass_channel_ns) - {"GLO:C1", "GLO:P1", "GLO:C2", "GLO:P2"}:
            raise ValueError(f"glonass_channel_ns is for GLO:C1, GLO:P1, GLO:C2 and GLO:P2, not {min(unknown)}")
        return self


class _File(Section):
    version: Annotated[int, Field(ge=1)]
    entry: tuple[Entry, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _is_not_newer(cls, table: Any) -> Any:
        return refuse_newer(table, _VERSION)

    @model_validator(mode="after")
    def _withdraws_earlier_entries(self) -> Self:
        for number, entry in enumerate(self.entry, 1):
            if entry.withdraws and (entry.withdraws >= number or self.entry[entry.withdraws - 1].withdraws):
                raise ValueError(f"entry {number} can withdraw only an earlier entry that is no withdrawal itself")
        return self


@dataclass(frozen=True)
class DelayRecord:
    entries: tuple[Entry, ...] = ()
    """In the order of the file."""

    @classmethod
    def read(cls, path: Path) -> Self:
        """With no such file the record is empty."""
        return cls(parse_settings(_text(path), _File, str(path)).entry)

    def in_force(self, instrument: str, instant: int | None = None) -> list[Entry]:
        """Those that count by then, or ever, in the order in which they replace one another."""
        withdrawn = {entry.withdraws for entry in self.entries}
        own = [
            entry
            for number, entry in enumerate(self.entries, 1)
            if entry.instrument == instrument
            and number not in withdrawn
            and (instant is None or entry.start <= instant)
        ]
        return sorted(own, key=lambda entry: entry.valid_from)

    def meant_by(self, entry: Entry) -> Entry:
        """The one that it withdraws, or else itself."""
        return self.entries[entry.withdraws - 1] if entry.withdraws else entry

    def known(self, receiver: str, instant: int | None, before: KnownDelays) -> KnownDelays:
        """`before` is what holds where no entry says otherwise."""
        for entry in self.in_force(receiver, instant):
            before = before.updated(entry, entry.cal_id)
        return before

    def calibrations(self, receiver: str, instant: int) -> dict[str, Entry]:
        """For each code, the entry that gave its delay."""
        latest: dict[str, Entry] = {}
        for entry in self.in_force(receiver, instant):
            if entry.per_code:
                latest = {code: old for code, old in latest.items() if old.form == entry.form}
                latest |= dict.fromkeys(entry.per_code, entry)
        return latest

    def channel_delays(self, receiver: str, instant: int) -> dict[str, Mapping[int, Value]]:
        """By GLONASS signal. Its channels share one base, so a later table replaces all of it; an empty one ends it."""
        tables = {code: own for one in self.in_force(receiver, instant) for code, own in one.glonass_channel_ns.items()}
        return {code: table for code, table in tables.items() if table}


def channel_values(tables: Mapping[str, Mapping[int, Value]]) -> dict[str, dict[int, float]]:
    return {code: {channel: one.value for channel, one in sorted(table.items())} for code, table in tables.items()}


def append_entry(path: Path, entry: Entry) -> int:
    """Add it after the text that is there, whole or not at all. Returns its number."""
    entry.check()
    with holding(path.parent, wait=True):  # two commands at once must not lose an entry
        text = _text(path)
        text += "\n" * (not text.endswith("\n")) + _entry_text(entry)
        number = len(parse_settings(text, _File, str(path)).entry)
        write_file(path, text)
    return number


def _text(path: Path) -> str:
    return settings_text(path) if os.path.lexists(path) else _OPENING


def _entry_text(entry: Entry) -> str:
    given = entry.model_dump(exclude_defaults=True)
    lines = ["", "[[entry]]"]
    for key in sorted(given, key=lambda key: key in StatedDelays.model_fields):
        if isinstance(given[key], dict) and "value" not in given[key]:
            lines += [f"{key}.{toml_string(code)} = {_toml(value)}" for code, value in given[key].items()]
        else:
            lines.append(f"{key} = {_toml(given[key])}")
    return "\n".join(lines) + "\n"


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, datetime.datetime):
        return value.isoformat().replace("+00:00", "Z")
    return toml_string(value) if isinstance(value, str) else repr(value)
