"""Delays with their uncertainties.

`StatedDelays` is a table as a person writes it, in station.toml, the record or a campaign file: any delay may be
missing. `KnownDelays` is what a succession of such tables leaves in force. `core.delays.Delays` is the bare numbers
that are applied to measurements.
"""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Final, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..core.delays import Delays, Form, delay_fault, delay_faults
from ..core.time import SECOND
from ..core.utc import installed_leap_table
from ..gnss.codes import SIGNALS
from .cggtts.codes import delay_key
from .settings import Section, shaped
from .stored import check_version

Nanoseconds: TypeAlias = Annotated[float, Field(strict=True)]
Uncertainty: TypeAlias = Annotated[float, Field(strict=True, ge=0, lt=1e9)]
CalId: TypeAlias = Annotated[str, shaped(r"[ -~]{1,40}", "up to 40 plain ASCII characters")]

_POSIX_EPOCH: Final = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


class Value(Section):
    """Written as 150.0, or with its standard uncertainty as { value = 150.0, u = 0.1 }."""

    value: Nanoseconds
    u: Uncertainty | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        return given if isinstance(given, dict | Value) else {"value": given}


def signal_key(given: str) -> str:
    key = delay_key(*given.strip().partition(":")[::2])
    if key not in SIGNALS:
        raise ValueError(f"'{given}' is not a signal; the signals are {', '.join(SIGNALS)}")
    return key


def _by_signal(table: dict[str, Any]) -> dict[str, Any]:
    renamed = {signal_key(given): value for given, value in table.items()}
    if len(renamed) < len(table):
        raise ValueError("a signal is given twice, in different spellings")
    return renamed


def as_utc(given: Any) -> datetime.datetime:
    if isinstance(given, str):
        try:
            given = datetime.datetime.fromisoformat(given.strip())
        except ValueError:
            given = None
    if not isinstance(given, datetime.date):
        raise ValueError("write a UTC date as 2026-01-15, or with its time as 2026-01-15T12:00:00")
    moment = given if isinstance(given, datetime.datetime) else datetime.datetime.combine(given, datetime.time())
    if not 1980 <= moment.year < 2200:
        raise ValueError("the year must lie between 1980 and 2199")
    return moment.astimezone(datetime.UTC) if moment.tzinfo else moment.replace(tzinfo=datetime.UTC)


def _possible(delay: Value) -> Value:
    if fault := delay_fault("the delay", delay.value):
        raise ValueError(fault)
    return delay


BySignal: TypeAlias = Annotated[dict[str, Value], AfterValidator(_by_signal)]
Delay: TypeAlias = Annotated[Value, AfterValidator(_possible)]
DelayBySignal: TypeAlias = Annotated[dict[str, Delay], AfterValidator(_by_signal)]
Moment: TypeAlias = Annotated[datetime.datetime, BeforeValidator(as_utc)]
"""UTC unless it names a zone."""


def instant_of(moment: datetime.datetime) -> int:
    return installed_leap_table().from_posix((moment - _POSIX_EPOCH) // datetime.timedelta(microseconds=1) * 1000)


def moment_of(instant: int) -> datetime.datetime:
    """To the whole second below."""
    return _POSIX_EPOCH + datetime.timedelta(seconds=installed_leap_table().to_posix(instant) // SECOND)


def refuse_newer(table: Any, known: int) -> Any:
    check_version(table.get("version") if isinstance(table, dict) else None, known)
    return table


class StatedDelays(Section):
    """Any of a receiver's delays, under the keys of station.toml."""

    stored: ClassVar[bool] = False
    """A table that a running station depends on must open whatever its values. `KnownDelays` leaves out bad ones."""

    int_dly_ns: BySignal = Field(default_factory=dict)
    sys_dly_ns: BySignal = Field(default_factory=dict)
    tot_dly_ns: BySignal = Field(default_factory=dict)
    cab_dly_ns: Value | None = None
    ref_dly_ns: Value | None = None

    @property
    def form(self) -> Form:
        return "TOT" if self.tot_dly_ns else "SYS" if self.sys_dly_ns else "INT"

    @property
    def per_code(self) -> dict[str, Value]:
        return self.tot_dly_ns or self.sys_dly_ns or self.int_dly_ns

    @property
    def faults(self) -> dict[str, str]:
        cable_ns, reference_ns = (one.value if one else None for one in (self.cab_dly_ns, self.ref_dly_ns))
        return delay_faults(self.form, {code: one.value for code, one in self.per_code.items()}, cable_ns, reference_ns)

    @model_validator(mode="after")
    def _in_one_form(self) -> Self:
        if sum(map(bool, (self.int_dly_ns, self.sys_dly_ns, self.tot_dly_ns))) > 1:
            raise ValueError("give only one of int_dly_ns, sys_dly_ns and tot_dly_ns")
        if self.form != "INT" and self.cab_dly_ns is not None:
            raise ValueError("SYS and TOT DLY hold the cable's delay already; remove cab_dly_ns")
        if self.form == "TOT" and self.ref_dly_ns is not None:
            raise ValueError("TOT DLY holds the reference's delay already; remove ref_dly_ns")
        if not self.stored and self.faults:
            raise ValueError("; ".join(self.faults.values()))
        return self


@dataclass(frozen=True)
class KnownDelays:
    """What is known of one receiver at one time. A delay that is not known is absent, never zero."""

    form: Form = "INT"
    per_code: Mapping[str, Value] = field(default_factory=dict)
    cable: Value | None = None
    reference: Value | None = None
    cal_id: str = "NA"
    faults: Mapping[str, str] = field(default_factory=dict)
    """Why a delay that was stated is absent all the same, by its signal, or by CAB DLY or REF DLY."""

    @classmethod
    def of(cls, delays: Delays) -> Self:
        given = {**delays.per_code_ns, "CAB DLY": delays.cable_ns, "REF DLY": delays.reference_ns}
        faults = delays.faults
        values = {key: Value(value=ns) for key, ns in given.items() if ns is not None and key not in faults}
        cable, reference = values.pop("CAB DLY", None), values.pop("REF DLY", None)
        return cls(delays.form, values, cable, reference, delays.cal_id, faults)

    def updated(self, stated: StatedDelays, cal_id: str = "NA") -> Self:
        """Delays per code in another form replace all the earlier ones: one header cannot mix forms."""
        form = stated.form if stated.per_code else self.form
        kept = self.per_code if form == self.form else {}
        new = {**stated.per_code, "CAB DLY": stated.cab_dly_ns, "REF DLY": stated.ref_dly_ns}
        parts = ("CAB DLY", "REF DLY")
        faults = {
            key: fault for key, fault in self.faults.items() if not new.get(key) and (form == self.form or key in parts)
        } | stated.faults
        given = {**kept, "CAB DLY": self.cable, "REF DLY": self.reference} | {k: one for k, one in new.items() if one}
        values = {key: one for key, one in given.items() if one and key not in faults}
        cable, reference = (values.pop(key, None) for key in parts)
        return type(self)(form, values, cable, reference, cal_id if stated.per_code else self.cal_id, faults)

    def as_delays(self, uncalibrated: bool = False) -> Delays:
        return Delays(
            self.form,
            {code: delay.value for code, delay in self.per_code.items()},
            self.cable.value if self.cable and self.form == "INT" else None,
            self.reference.value if self.reference and self.form != "TOT" else None,
            self.cal_id,
            uncalibrated,
        )

    def lacking(self, code: str) -> list[str]:
        """What is missing for TOT DLY of that code."""
        return [
            *[f"{self.form} DLY"] * (code not in self.per_code),
            *["CAB DLY"] * (self.form == "INT" and self.cable is None),
            *["REF DLY"] * (self.form != "TOT" and self.reference is None),
        ]
