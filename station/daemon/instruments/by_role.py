"""How an instrument of each role is set up and followed."""

import contextlib
from dataclasses import replace
from operator import methodcaller
from typing import Final

from ....core.errors import InstrumentTimeoutError, LineSpeedError, RefsysError, describe
from ....core.host import Deadline
from ....core.readings import Identity, ReceiverOutput, ReceiverStatus
from ....core.time import MILLISECOND, SECOND
from ....drivers.roles import Configuration, Counter, Login, Receiver, ReceiverSettings, Sensor, Standard, Switch
from ...folder.archive.journal import Stamp
from ...folder.archive.telemetry import telemetry_note
from ...folder.settings.instruments import CounterSection, InstrumentSection, PolledSection, ReceiverSection
from ..context import Context
from ..live import InstrumentState, Stamped
from .file_receiver import FileReceiver
from .line_load import LineLoad
from .receiver_recorder import ReceiverRecorder
from .scribe import EntryQueue, Scribe
from .signal_watch import SignalWatch
from .supervisor import Supervisor

_READ_S: Final = 2.0
_GATHER: Final = 50 * MILLISECOND
_SILENCE_S: Final = 10.0
_LISTENING_SILENCE_S: Final = 100.0
"""Somebody else chose the rate of a receiver that is only listened to."""
_NO_PULSE_S: Final = 5.0
_COUNTER_LEAD_S: Final = 5.0
"""Longer than the doubt in dating a journal's line."""
_SWITCH_CHECK_S: Final = 60.0
_STATUS_NAMES: Final = ReceiverStatus._fields[1:]


def make_supervisor(section: InstrumentSection, state: InstrumentState, context: Context, scribe: Scribe) -> Supervisor:
    kinds: dict[str, type[Supervisor]]
    kinds = {"receiver": _Receiver, "counter": _Counter, "standard": _Polled, "sensor": _Polled, "switch": _Switch}
    if state.name in context.station.config.file_receivers:
        return FileReceiver(section, state, context, scribe)
    return kinds[section.role](section, state, context, scribe)


class _Receiver(Supervisor):
    _section: ReceiverSection
    recorder: ReceiverRecorder

    def __init__(self, section: InstrumentSection, state: InstrumentState, context: Context, scribe: Scribe) -> None:
        super().__init__(section, state, context, scribe)
        self._load = LineLoad()
        self._new_frame: Stamp | None = None
        self._last_frame_ns = self._last_bytes_ns = 0
        self._decoder_failure_told = False
        self._counter_settled = Deadline(context.host, 0)
        self._signals = SignalWatch(self._section.receiver_driver, self._section.settings.codes)

    def follow(self, section: InstrumentSection) -> None:
        assert isinstance(section, ReceiverSection)
        if self._lacks_counter(section):
            self._counter_settled = Deadline(self._context.host, _COUNTER_LEAD_S)
        super().follow(section)

    def _may_declare(self) -> bool:
        """Delays that were edited along with the counter are the new counter's, and must not reach back past it."""
        old, new = (setup and setup["receiver"].get("counter") for setup in (self._connection["setup"], self._setup))
        if old != new:  # the note itself then marks the change of equipment
            return True
        if self._lacks_counter(self._section):
            self._counter_settled = Deadline(self._context.host, _COUNTER_LEAD_S)
        return self._counter_settled.passed

    def _lacks_counter(self, section: ReceiverSection) -> bool:
        counter = self._context.instruments.get(section.counter or "")
        return bool(counter and not counter.connected)

    def _make_recorder(self, queue: EntryQueue) -> ReceiverRecorder:
        return ReceiverRecorder(queue, self._section.receiver_driver, self._context.clock, self._take_output)

    def _prepare(self, driver: Receiver) -> tuple[Identity | None, Configuration]:
        prepared: tuple[Identity | None, Configuration] = None, Configuration()
        if not self._section.listen_only:
            if self._section.user and self._section.password:
                driver.login = Login(self._section.user, self._section.password.read(self._context.station.folder))
            prepared = self._greeted(driver), driver.configure(self._settings())
        self._load, self._new_frame = LineLoad(), None
        self._last_frame_ns = self._last_bytes_ns = self._context.host.monotonic_ns()
        return prepared

    def _settings(self) -> ReceiverSettings:
        settings = self._section.settings
        with contextlib.suppress(RefsysError):  # a damaged record of delays must not stop the logging
            delays = self._context.station.present(self.state.name).terms(self._context.clock.stamp().instant).delays
            settings = replace(settings, calibrated_signals=tuple(delays.per_code_ns))
        return settings

    def _step(self, driver: Receiver) -> None:
        host = self._context.host
        if data := driver.transport.read(_READ_S):
            previous_ns, self._last_bytes_ns = self._last_bytes_ns, host.monotonic_ns()
            self._context.listeners.broadcast(methodcaller("on_bytes", self.state.name, data))
            if self.state.gnss_time:
                self._signals.feed(data, self._last_bytes_ns, self.state.gnss_time.value)
                self.state.missing_signals = self._signals.missing
            if self._new_frame:
                self._got_data(self._new_frame)
                self._new_frame = None
            # A serial port hands over a few bytes at a time: let them gather, unless they come in floods.
            if len(data) < 2048 and self._last_bytes_ns - previous_ns < 2 * _GATHER:
                host.sleep(_GATHER / SECOND)
        self._check_stream(host.monotonic_ns())

    def _check_stream(self, now_ns: int) -> None:
        if (error := self.recorder.decoder_failure) and not self._decoder_failure_told:
            self._decoder_failure_told = True
            self._notify("failure", f"Its decoder failed; logging goes on. {describe(error)}", error)
        if self.state.line_overloaded != bool(self._load.complaint):
            self.state.line_overloaded = bool(self._load.complaint)
            if self._load.complaint:
                self._notify("line-speed", self._load.complaint)
        every_second = self._section.receiver_driver.sets_rate and not self._section.listen_only
        limit_s = _SILENCE_S if every_second else _LISTENING_SILENCE_S
        if now_ns - self._last_frame_ns <= limit_s * SECOND:
            return
        address = self._section.address
        if now_ns - self._last_bytes_ns > _READ_S * SECOND:
            if self._section.listen_only:
                self._back_off_s = 0.0  # it may speak again at any moment
            raise InstrumentTimeoutError(f"{address}: no data for {limit_s:g} s.")
        cause = f"{address}: what arrives is not the output of a {self._section.model}; check the line speed."
        if not self._section.listen_only:
            raise LineSpeedError(cause)
        self._begin_outage(cause, LineSpeedError())

    def _take_output(self, stamp: Stamp, output: ReceiverOutput) -> None:
        self._load.arrival(stamp.monotonic_ns, output.time_marks[-1].second if output.time_marks else None)
        if output.frames:
            self._last_frame_ns, self._new_frame = stamp.monotonic_ns, stamp
        if output.utc_offsets:
            self.state.utc_offset = Stamped(output.utc_offsets[-1], stamp)
        if output.statuses:
            status = dict(self.state.status)
            for report in output.statuses:
                for name, value in zip(_STATUS_NAMES, report[1:], strict=True):
                    if value is not None:
                        status[name] = Stamped(value, stamp)
            self.state.status = status


class _Counter(Supervisor):
    _section: CounterSection

    def _prepare(self, driver: Counter) -> tuple[Identity | None, Configuration]:
        prepared = self._greeted(driver), driver.configure(self._section.settings)
        self._last_pulse = self._context.clock.stamp()
        return prepared

    def _step(self, driver: Counter) -> None:
        interval_s = driver.read_interval()
        stamp = self._context.clock.stamp()
        self._got_data(stamp)
        reading, twoway = Stamped(interval_s, stamp), self._context.station.config.twoway
        if interval_s is not None:
            self._last_pulse = stamp
            self.state.interval, self.state.pulse_missing = Stamped(interval_s, stamp), False
        elif twoway and self.state.name == twoway.counter:  # it has no stop pulse between sessions
            self._last_pulse = stamp
        elif not self.state.pulse_missing and self._context.clock.age_s(self._last_pulse) > _NO_PULSE_S:
            self.state.pulse_missing = True
            self._notify("no-pulse", "A pulse is missing at one of its inputs; check the cables and trigger levels.")
        self._context.listeners.broadcast(methodcaller("on_interval", self.state.name, reading))


class _Polled(Supervisor):
    _section: PolledSection

    def _step(self, driver: Standard | Sensor) -> None:
        telemetry = self.state.telemetry = Stamped(driver.telemetry(), self._context.clock.stamp())
        self.recorder.note("telemetry", telemetry_note(telemetry.value))
        self._got_data(telemetry.stamp)
        self._context.listeners.broadcast(lambda service: service.on_telemetry(self.state.name, telemetry))

    def _rest_s(self) -> float:
        period = round(self._section.poll_s * SECOND)
        return (period - self._context.host.monotonic_ns() % period) / SECOND


class _Switch(Supervisor):
    """Only a service moves it. Between turns it is asked who it is, as a sign of life."""

    def _step(self, driver: Switch) -> None:
        self._identified(driver)
        self._got_data(self._context.clock.stamp())

    def _rest_s(self) -> float:
        return _SWITCH_CHECK_S
