"""`refsys device` on an instrument that is being logged. Each command goes into its journal and among the events.

A receiver or a counter is never interrupted to be read or identified: the answer is what its logging has found.
"""

from dataclasses import asdict
from typing import Any, Final, cast

from ....core.errors import GarbledError, InstrumentError, InstrumentTimeoutError, RefsysError, RefusedError, UsageError
from ....core.host import Deadline
from ....core.readings import Telemetry
from ....core.time import iso
from ....drivers.roles import Sensor, Standard
from ....workflows.device import check_command, interval_telemetry, status_telemetry
from ...folder.archive.telemetry import telemetry_note
from ...folder.settings.instruments import ReceiverSection
from ...folder.steering import UNDATED, log_action, recall_from_logbook
from ..context import Context
from ..live import InstrumentState
from ..service import Steered, SteeringOrder

_PULSE_S: Final = 5.0
_POLL_S: Final = 0.1
_FRESH_S: Final = 120.0


class ByHand:
    """Its methods return what suits JSON."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def identify(self, user: str, name: str) -> dict[str, Any]:
        state = self._connected(name)
        identity = state.identity
        if state.role not in ("receiver", "counter"):
            with self._context.turn(name) as driver:
                identity = driver.identify()
        if not identity:
            raise UsageError(f"{name} is only listened to, so it is never asked what it is.")
        self._record(user, name, "identify", f"asked what {name} is.")
        return {"role": state.role, "identity": asdict(identity)}

    def read(self, user: str, name: str, again: bool = False) -> dict[str, Any]:
        """Of a series of readings, only the first is recorded."""
        state = self._connected(name)
        telemetry = self._telemetry(state)
        if not again:
            self._record(user, name, "read", f"read {name}.")
        mark = state.gnss_time
        gps_time = iso(mark.value) if mark and self._context.clock.age_s(mark.stamp) < _PULSE_S else None
        return {
            "role": state.role,
            "telemetry": telemetry_note(telemetry),
            "doubts": state.doubts,
            "gps_time": gps_time,
        }

    def send(self, user: str, name: str, text: str) -> dict[str, Any]:
        state, section = self._connected(name), self._context.station.config.instruments[name]
        check_command(text)
        if isinstance(section, ReceiverSection) and (section.listen_only or section.log_files):
            raise UsageError(f"{name} is only listened to, so it is sent nothing.")
        # An exception that leaves a turn ends the connection, which a mistyped command must not do.
        harmless = (RefusedError, GarbledError, *[InstrumentTimeoutError] * (state.role == "receiver"))
        failure, reply = None, ""
        try:
            with self._context.turn(name) as driver:
                try:
                    reply = driver.exchange(text)
                except harmless as error:
                    failure = error
        except InstrumentError as error:
            failure = error
        outcome = f"It failed: {failure}" if failure else f"It answered {reply!r}." if reply else "It gave no reply."
        self._record(user, name, "send", f"sent {text!r} to {name}. {outcome}", text=text)
        if failure:
            raise failure
        unseen = (
            f"If that changed a setting, the station does not know: it reads the settings of {name} back, and sets "
            "its own, only when it connects. Pause and resume it, or put the command into setup_commands."
        )
        return {"reply": reply, "warnings": [unseen] * (state.role in ("receiver", "counter"))}

    def steer(self, user: str, name: str, frequency: float | None = None, advance_s: float = 0.0) -> dict[str, Any]:
        context, order = self._context, SteeringOrder(name, frequency, advance_s, f"By hand, by {user}.")
        self._check(order)
        asked = f"to a frequency offset of {frequency:+.6g}" if frequency is not None else f"by {advance_s * 1e9:+g} ns"
        warnings: list[str] = []
        try:
            steered = context.listeners.first(lambda service: service.steer_by_hand(order))
            if steered and (steering := context.station.config.steering) and steering.enabled:
                warnings.append(f"[steering] goes on from here, and corrects {name} again after its next interval.")
            steered = steered or self._steer_alone(order, warnings)
        except (RefsysError, OSError) as error:
            self._record(user, name, "steer", f"tried to steer {name} {asked}, which may have been done. {error}")
            raise RefsysError(str(error)) from None
        done = (
            f"steered {name} from {steered.before:+.6g} to {steered.setting:+.6g}."
            if frequency is not None
            else f"advanced {name} by {steered.step_s * 1e9:+.6g} ns."
        )
        self._record(user, name, "steer", done)
        return {"steered": steered, "warnings": warnings}

    def _connected(self, name: str) -> InstrumentState:
        state, section = self._context.instrument(name), self._context.station.config.instruments[name]
        if state.paused:
            raise UsageError(f"{name} is paused. Resume it, or name it by its port: {section.model} {section.address}")
        if not state.connected:
            raise InstrumentError(f"{name} is not connected. {state.outage.value if state.outage else ''}".strip())
        return state

    def _telemetry(self, state: InstrumentState) -> Telemetry:
        context = self._context
        if state.role == "receiver":
            fresh = {key: one.value for key, one in state.status.items() if context.clock.age_s(one.stamp) < _FRESH_S}
            return status_telemetry(fresh, bool(state.gnss_time))
        if state.role == "counter":
            last, deadline = state.interval, Deadline(context.host, _PULSE_S)
            while state.interval is last and not deadline.passed and context.pause(_POLL_S):
                pass
            return interval_telemetry(new.value if (new := state.interval) and new is not last else None)
        if state.role not in ("standard", "sensor"):
            raise UsageError(f"A {state.role} has nothing to read; use `refsys device identify` or `send`.")
        with context.turn(state.name) as driver:
            return cast(Standard | Sensor, driver).telemetry()

    def _check(self, order: SteeringOrder) -> None:
        """Before anything is written down as intended."""
        name, clock = order.standard, self._context.clock
        if (role := self._connected(name).role) != "standard":
            raise UsageError(f"Only a standard can be steered, and {name} is a {role}.")
        driver = cast(type[Standard], self._context.station.config.standards[name].driver)
        what, size, limit = "phase step", order.advance_s, driver.phase_limit_s
        if order.frequency is not None:
            what, size, limit = "frequency offset", order.frequency, driver.frequency_limit
        if not limit:
            raise UsageError(f"{name} takes no {what}.")
        if not abs(size) <= limit:
            raise UsageError(f"{name}: a {what} of {size:g} is beyond its limit, ±{limit:g}.")
        if not clock.is_sure(clock.stamp()):
            raise RefsysError("The computer's date is in doubt, so a steer cannot be recorded. Nothing was sent.")

    def _steer_alone(self, order: SteeringOrder, warnings: list[str]) -> Steered:
        """A standard that no service steers. One may later, and must then know what was done."""
        context = self._context
        with context.turn(order.standard) as driver:
            standard = cast(Standard, driver)
            before = standard.frequency_offset() if standard.frequency_limit else 0.0
            if order.frequency is None:
                steered = Steered(before, before, standard.step_phase(order.advance_s))
            else:
                steered = Steered(before, standard.steer_frequency(order.frequency), 0.0)
        context.note(order.standard, "steered", {"setting": steered.setting, "step_s": steered.step_s})
        if self._has_the_logbook(order.standard):
            try:
                self._log(order, steered)
            except (RefsysError, OSError) as error:
                warnings.append(f"It was done, but the steering's logbook does not have it: {error}")
        return steered

    def _has_the_logbook(self, name: str) -> bool:
        """The logbook is the history of one clock."""
        config = self._context.station.config
        if config.steering and config.steering.standard:
            return config.steering.standard == name
        drivers = {key: cast(type[Standard], section.driver) for key, section in config.standards.items()}
        return [key for key, one in drivers.items() if one.frequency_limit or one.phase_limit_s] == [name]

    def _log(self, order: SteeringOrder, steered: Steered) -> None:
        folder, now = self._context.station.folder, self._context.clock.stamp().instant
        known = recall_from_logbook(folder, 1).history
        if not known.settings or known.frequency != steered.before:
            log_action(folder, now, "found", None, steered.before, 0.0, "The setting before a steer by hand.")
        if known.settings and known.frequency != steered.before:
            log_action(folder, now, UNDATED, None, steered.before, 0.0, "Earlier measurements no longer count.")
        action = "step" if order.frequency is None else "steer"
        log_action(folder, now, action, None, steered.setting, steered.step_s, order.remark)

    def _record(self, user: str, name: str, command: str, sentence: str, **more: object) -> None:
        self._context.note(name, "command", {"user": user, "command": command, **more})
        self._context.notify(name, "command", f"{user} {sentence}")
