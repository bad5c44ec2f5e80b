"""The tables of station.toml that describe instruments."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Final, Literal, Self, cast

from pydantic import AfterValidator, Field, field_validator, model_validator

from ....core.errors import UsageError
from ....core.observations import Position
from ....drivers.leeway import Adjustments, command_fault
from ....drivers.registry import find_driver
from ....drivers.roles import CounterInput, CounterSettings, Driver, Receiver, ReceiverSettings, WantedCode
from ....drivers.transports.addresses import is_ntrip
from ....drivers.transports.base import Line
from ....formats.delay_values import KnownDelays, StatedDelays
from ....formats.settings import Section, shaped
from ....timing.tracks.codes import possible_codes
from ..secrets import Secret
from .log_files import FILE_SCHEMES, FilesSection, holds_files, scheme_of
from .urls import split_url

_OF_A_CABLE: Final = ("baud", "framing", "share_port", "skip_commands", "setup_commands")


def _file_name(name: str) -> str:
    if not (name.isascii() and name.replace("-", "").replace("_", "").isalnum() and len(name) <= 32):
        raise ValueError("a name is up to 32 letters, digits, '-' and '_', because files are named after it")
    return name


def _one_command(command: str) -> str:
    if fault := command_fault(command):
        raise ValueError(fault)
    return command.strip()


def is_on_earth(position: Sequence[float]) -> bool:
    return 6.33e6 < math.hypot(*position) < 6.40e6


def _on_earth(position: Position) -> Position:
    if not is_on_earth(position):
        raise ValueError("this is not on the Earth's surface; give X, Y and Z in metres")
    return position


_Name = Annotated[str, AfterValidator(_file_name)]
_Command = Annotated[str, AfterValidator(_one_command)]
_Eccentricity = Annotated[float, Field(gt=-100, lt=100)]
TwoCharacters = Annotated[str, shaped(r"[A-Za-z0-9_]{2}", "two letters or digits")]


class InstrumentSection(Section):
    role: ClassVar[str]
    model: str
    address: Annotated[str, Field(min_length=1)]
    baud: Annotated[int, Field(gt=0)] | None = None
    framing: Annotated[str, shaped(r"[78][NEO][12]", "a framing such as 8N1")] | None = None
    serial: str = ""
    """If given, an instrument with another serial number is refused."""
    paused: bool = False
    """Its port is left free for bench work."""
    share_port: Annotated[int, Field(gt=0, le=0xFFFF)] | None = None
    """A loopback TCP port that repeats what the instrument sends."""
    skip_commands: tuple[_Command, ...] = ()
    """Commands of the driver's to leave out, whole or by their first words."""
    setup_commands: tuple[_Command, ...] = ()
    """Sent at each connection, before the driver's own settings."""

    @field_validator("model")
    @classmethod
    def _has_this_role(cls, model: str) -> str:
        try:
            role = find_driver(model).role
        except UsageError as error:
            raise ValueError(str(error)) from None
        if role != cls.role:
            raise ValueError(f"'{model}' is a {role}, not a {cls.role}")
        return model.lower()

    @field_validator("address")
    @classmethod
    def _suits_this_role(cls, address: str) -> str:
        if is_ntrip(address) and (cls.role != "receiver" or "@" in address):
            raise ValueError("an NTRIP address is for a receiver, and holds no user or password; give them apart")
        return address

    @property
    def driver(self) -> type[Driver]:
        return find_driver(self.model)

    @property
    def adjustments(self) -> Adjustments:
        return Adjustments(self.skip_commands, self.setup_commands)

    @property
    def line(self) -> Line:
        line = replace(self.driver.line, baud=self.baud or self.driver.line.baud)
        if not self.framing:
            return line
        bits, parity, stop_bits = tuple(self.framing)
        return Line(line.baud, int(bits), cast(Literal["N", "E", "O"], parity), int(stop_bits))


class DelaysSection(StatedDelays):
    stored = True

    uncalibrated: bool = False
    cal_id: str = "NA"

    @field_validator("int_dly_ns", "sys_dly_ns", "tot_dly_ns", "cab_dly_ns", "ref_dly_ns", mode="before")
    @classmethod
    def _numbers_may_be_quoted(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return {key: cls._numbers_may_be_quoted(one) for key, one in given.items()}
        with contextlib.suppress(ValueError):
            return float(given) if isinstance(given, str) else given
        return given

    @model_validator(mode="after")
    def _has_no_false_cal_id(self) -> Self:
        if self.uncalibrated and self.cal_id != "NA":
            raise ValueError("uncalibrated delays have no cal_id")
        return self

    @property
    def known(self) -> KnownDelays:
        return KnownDelays(cal_id=self.cal_id).updated(self, self.cal_id)


class RinexSection(Section):
    version: Literal["3.05", "2.11"] = "3.05"
    interval_s: Literal[1, 2, 5, 10, 15, 30] = 30
    hatanaka: bool = False


class ReceiverSetup(Section):
    """The keys that its products depend on. Each connection records them, so a key must never change its meaning."""

    wiring: Literal["external-clock", "counter", "none"]
    counter: str | None = None
    counter_start: Literal["reference", "receiver"] | None = None
    sawtooth: bool = True
    pulse_delay_ns: Annotated[float, Field(gt=-1e9, lt=1e9)] | None = None
    listen_only: bool = False
    position: Annotated[Position, AfterValidator(_on_earth)] | None = None
    receiver_id: TwoCharacters = "01"
    marker: Annotated[str, shaped(r"[A-Za-z0-9]{4}", "four letters or digits")] | None = None
    antenna_type: str = ""
    antenna_serial: str = ""
    antenna_height_m: _Eccentricity | None = None
    antenna_east_m: _Eccentricity | None = None
    antenna_north_m: _Eccentricity | None = None
    """From the marker to the antenna. They go into RINEX alone: `position` stays that of the phase centre."""
    domes: Annotated[str, shaped(r"\d{5}[MS]\d{3}", "a number such as 10002M006")] | None = None
    observer: Annotated[str, Field(max_length=20)] = ""
    frame: Annotated[str, shaped(r"[ -~]{1,60}", "up to 60 plain ASCII characters")] | None = None
    codes: tuple[str, ...] = ()
    delays: DelaysSection = Field(default_factory=DelaysSection)
    rinex: RinexSection = Field(default_factory=RinexSection)

    def marker_in(self, laboratory_code: str) -> str:
        """The four characters that begin its RINEX names."""
        return (self.marker or laboratory_code + self.receiver_id).upper().replace("_", "0")


class ReceiverSection(ReceiverSetup, InstrumentSection):
    role = "receiver"
    user: str | None = None
    password: Secret | None = None
    files: FilesSection | None = None

    @cached_property
    def log_files(self) -> FilesSection | None:
        """How its files are taken, if it logs by itself."""
        if not (self.files or holds_files(self.address)):
            return None
        login = {key: value for key in ("user", "password") if (value := getattr(self, key))}
        return (self.files or FilesSection()).model_copy(update=login)

    @model_validator(mode="after")
    def _files_can_be_taken(self) -> Self:
        if not (files := self.log_files):
            if self.model == "rinex":
                raise ValueError('model = "rinex" needs the address of a folder, which ends in "/", or of a server')
            return self
        if scheme := scheme_of(self.address):
            split_url(self.address, FILE_SCHEMES)
        if not self.receiver_driver.observes:
            raise ValueError(f"a {self.model} gives no observations, so it has no files to take")
        if self.wiring == "counter":
            raise ValueError(
                "files do not tell when each message came, so a counter's readings cannot be paired with them; "
                'connect the receiver by cable, or use wiring = "external-clock" or "none"'
            )
        if unused := [key for key in _OF_A_CABLE if getattr(self, key)]:
            raise ValueError(f"{unused[0]} is for a receiver on a cable, and this address holds files")
        files.check_login([scheme], FILE_SCHEMES)
        return self

    @model_validator(mode="after")
    def _wiring_is_possible(self) -> Self:
        if self.wiring == "external-clock" and not self.receiver_driver.accepts_external_clock:
            raise ValueError(f'a {self.model} cannot run on an external clock; use wiring = "counter"')
        if self.listen_only and self.setup_commands:
            raise ValueError("a receiver that is only listened to is sent nothing; remove setup_commands")
        if self.wiring == "counter" and not self.receiver_driver.solves_clock:
            raise ValueError(f'{self.model} does not tell where its pulse is; use wiring = "external-clock"')
        if is_ntrip(self.address) and (self.listen_only or not self.receiver_driver.common_protocol):
            raise ValueError('a stream from an NTRIP caster takes model = "rtcm", and needs no listen_only')
        if self.wiring != "counter":
            if self.counter or self.counter_start:
                raise ValueError('counter and counter_start need wiring = "counter"')
        elif not (self.counter and self.counter_start):
            raise ValueError('this wiring needs counter = "NAME", and counter_start = "reference" or "receiver"')
        elif self.listen_only and self.pulse_delay_ns is None:
            raise ValueError(
                "a receiver that is only listened to cannot be asked how late its pulse is; give pulse_delay_ns "
                "(-50 for a u-blox with its factory cable delay)"
            )
        return self

    @model_validator(mode="after")
    def _login_is_possible(self) -> Self:
        if self.log_files:
            return self
        if bool(self.user) != bool(self.password):
            raise ValueError("a log-in needs both user and password")
        if self.user and (self.listen_only or not self.receiver_driver.takes_login):
            what = "a receiver that is only listened to" if self.listen_only else f"a {self.model}"
            raise ValueError(f"{what} takes no log-in; remove user and password")
        return self

    @field_validator("codes")
    @classmethod
    def _are_codes(cls, codes: tuple[str, ...]) -> tuple[str, ...]:
        try:
            for code in codes:
                possible_codes(code)
        except UsageError as error:
            raise ValueError(str(error)) from None
        return codes

    @property
    def receiver_driver(self) -> type[Receiver]:
        return cast(type[Receiver], self.driver)

    @property
    def settings(self) -> ReceiverSettings:
        codes = tuple(
            WantedCode(name, tuple(tuple(signal.name for signal in code.signals) for code in possible_codes(name)))
            for name in self.codes
        )
        delay_s = (self.pulse_delay_ns or 0.0) / 1e9
        return ReceiverSettings(self.position, self.wiring == "external-clock", delay_s, codes)


class InputSection(Section):
    level_v: float = 1.0
    impedance_ohm: Annotated[float, Field(gt=0)] = 50.0
    slope: Literal["rising", "falling"] = "rising"


class CounterSetup(Section):
    """The keys that its readings depend on. Each connection records them."""

    start: InputSection = Field(default_factory=InputSection)
    stop: InputSection = Field(default_factory=InputSection)
    external_reference: bool = True


class CounterSection(CounterSetup, InstrumentSection):
    role = "counter"

    @property
    def settings(self) -> CounterSettings:
        start, stop = (CounterInput(**side.model_dump()) for side in (self.start, self.stop))
        return CounterSettings(start, stop, self.external_reference)


class PolledSection(InstrumentSection):
    poll_s: Annotated[float, Field(ge=1, le=3600)] = 60.0


class StandardSection(PolledSection):
    role = "standard"


class SensorSection(PolledSection):
    role = "sensor"


class SwitchSection(InstrumentSection):
    role = "switch"


class Equipment(Section):
    """The instruments of a station, which the other tables are checked against."""

    receivers: dict[_Name, ReceiverSection] = Field(default_factory=dict)
    counters: dict[_Name, CounterSection] = Field(default_factory=dict)
    standards: dict[_Name, StandardSection] = Field(default_factory=dict)
    sensors: dict[_Name, SensorSection] = Field(default_factory=dict)
    switches: dict[_Name, SwitchSection] = Field(default_factory=dict)

    @property
    def instruments(self) -> dict[str, InstrumentSection]:
        return dict(self._listed())

    @property
    def observing_receivers(self) -> dict[str, ReceiverSection]:
        """Those that RINEX and CGGTTS are made for."""
        return {name: receiver for name, receiver in self.receivers.items() if receiver.receiver_driver.observes}

    @property
    def file_receivers(self) -> dict[str, ReceiverSection]:
        """Those that log by themselves."""
        return {name: receiver for name, receiver in self.receivers.items() if receiver.log_files}

    @property
    def cable_receivers(self) -> list[str]:
        """Those that can tell the time. A file says nothing of when it is now."""
        return [name for name, receiver in self.receivers.items() if not receiver.log_files]

    def _listed(self) -> Iterator[tuple[str, InstrumentSection]]:
        for sections in (self.receivers, self.counters, self.standards, self.sensors, self.switches):
            yield from sections.items()
