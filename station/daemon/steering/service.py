"""Steer the station's reference clock, or only advise how to steer it.

Every ten seconds the service feeds the source's new measurements to the loop of `timing/steering/`, and asks it for a
decision. It leaves the clock alone while the date is in doubt, an instrument is unfit, or the measurements are old or
contradictory. Before each correction it reads the standard's setting back, since someone may have changed it by hand.
The actuator then carries the decision out; unless steering is enabled, the decision is only logged as advice. What a
restart must know is kept in state/steering.json.
"""

import contextlib
from collections.abc import Sequence
from typing import Final, Literal, NamedTuple

from ....core.errors import DataError, RefsysError
from ....core.time import SECOND
from ....timing.steering.loop import Decision, Loop
from ....timing.steering.tracker import Estimate
from ...folder.alarms import Problem
from ...folder.ledger import Product
from ...folder.settings.steering import SteeringSettings
from ...folder.steering import Memory, log_action
from ..context import Context
from ..health.steering_gate import steering_obstacles
from ..live import Stamped
from ..polled_lock import PolledLock
from ..service import Panel, Service, Steered, SteeringOrder
from ._actuator import Actuator
from ._bulletins import BulletinSource
from ._recall import recall
from ._sources import PulseSource, SteeringSource, TrackSource

_TICK_S: Final = 10.0
_READ_BACK: Final = 60 * SECOND
_UNWATCHED: Final = 3600 * SECOND
_RETRY: Final = 60 * SECOND
_MOST_REJECTED: Final = 8
_SOURCES: Final[dict[str, type[SteeringSource]]] = {
    "pulse": PulseSource,
    "tracks": TrackSource,
    "bulletins": BulletinSource,
}
_OF_MEASUREMENTS: Final = {"source", "receiver", "receiver_delay_ns", "remote", "broadcast_utc"}


class Status(NamedTuple):
    state: Literal["acquiring", "steering", "advising", "holdover", "refused"]
    reason: str = ""
    offset: Estimate | None = None
    """Clock − target, predicted for `time`."""
    time: int = 0


class SteeringService(Service):
    def __init__(self, context: Context, settings: SteeringSettings) -> None:
        self.status = Status("acquiring", "It has just started.")
        self._context, self._settings = context, settings
        self._path = context.station.state / "steering.json"
        self._unusable = ""
        self._memory = self._recalled()
        self._source: SteeringSource = _SOURCES[settings.source](context, settings, self._memory)
        self._loop: Loop = self._source.new_loop()
        self._actuator = Actuator(context, settings.standard, self._memory, self._save) if settings.standard else None
        self._deciding = PolledLock(context.host, "Steering", 60.0)
        self._read_back_at = 0
        self._failure: Status | None = None
        self._advice: tuple[int, Decision] | None = None
        self._acquiring_since: int | None = None

    def run(self) -> None:
        while self._context.pause(_TICK_S):
            stamp = self._context.clock.stamp()
            now = stamp.instant
            if self._context.clock.awaits_gnss(stamp):
                continue
            if not self._context.clock.is_sure(stamp):
                now = self._context.clock.rough(stamp)
                self._enter(self._waiting("The computer's date is in doubt.")._replace(time=now), logged=False)
                continue
            try:
                with self._deciding.held():
                    now = self._context.clock.stamp().instant
                    status = Status("refused", self._unusable) if self._unusable else self._tick(now)
            except (RefsysError, OSError) as error:
                status = self._failure = Status("refused", f"Steering failed: {error}", time=now)
            self._enter(status._replace(offset=self._loop.offset(now), time=now))

    def close(self) -> None:
        if not self._unusable:
            self._save()

    def on_interval(self, counter: str, interval: Stamped[float | None]) -> None:
        self._source.on_interval(counter, interval)

    def on_product(self, product: Product) -> None:
        self._source.on_product(product)

    def steer_by_hand(self, order: SteeringOrder) -> Steered | None:
        """The order is carried out like the loop's own corrections, and the loop then waits a whole interval."""
        if order.standard != self._settings.standard or not self._actuator or self._unusable:
            return None
        with self._deciding.held():
            now, loop = self._context.clock.stamp().instant, self._loop
            self._reconcile(self._actuator, now)
            before = loop.history.frequency
            if order.frequency is None:
                decision = Decision("step", loop.offset(now), before, order.advance_s, order.remark)
            else:
                decision = Decision("steer", loop.offset(now), order.frequency, reason=order.remark)
            self._memory.corrected_at, self._advice = now, None
            steered = Steered(before, *self._actuator.carry_out(loop, decision, now))
            self._save()
        return steered

    def problems(self) -> Sequence[Problem]:
        status = self.status
        if status.state == "refused":
            remedy = "Mend the cause, or correct the clock by hand; steering then resumes by itself."
            return [Problem("steering-refused", "critical", f"The clock is left as it is. {status.reason}", remedy)]
        if status.state == "holdover":
            text = f"The clock is in holdover, at {_offset(status.offset)}. {status.reason}"
            return [Problem("steering-holdover", "warning", text, "It ends by itself when good measurements return.")]
        since, patience_s = self._acquiring_since, 3 * min(self._settings.holdover_s, 7200)
        if since is not None and status.time - since > patience_s * SECOND:
            text = f"Steering has not begun. {status.reason}"
            return [Problem("steering-acquiring", "warning", text, "Check the source of its measurements.")]
        return []

    def panels(self) -> Sequence[Panel]:
        status, now = self.status, self._context.clock.stamp().instant

        def age(time: int | None) -> str:
            return f"{(now - time) / SECOND:.0f} s" if time else "–"

        rows = [
            ["State", f"{status.state.capitalize()}. {status.reason}".strip(), age(status.time)],
            ["Clock − target, predicted", _offset(status.offset), age(status.time)],
            ["Good measurements", str(self._loop.tracker.accepted), age(self._loop.tracker.time)],
        ]
        if self._read_back_at:
            rows.append(["Setting", f"{self._loop.history.frequency:+.3e}", age(self._read_back_at)])
        if advice := self._advice:
            rows.append(["Advice", self._worded(advice[1]), age(advice[0])])
        return [Panel("Steering", ["", "Value", "Age"], rows)]

    def _recalled(self) -> Memory:
        try:
            memory = recall(self._context, self._settings, self._path)
        except DataError as error:
            self._unusable = f"What was done to the clock is not known. {error} Restore it, and restart the station."
            return Memory()
        archive = self._settings.receiver and self._context.station.archive_name(self._settings.receiver)
        source = self._settings.model_copy(update={"receiver": archive}).model_dump_json(include=_OF_MEASUREMENTS)
        if memory.source != source:
            # For bulletins, measured_until is the last change that could not be dated.
            of_receiver = memory.source and "bulletins" not in memory.source and self._settings.source == "bulletins"
            memory.source, memory.measurements = source, []
            memory.measured_until *= not of_receiver
        memory.standard = self._settings.standard or ""
        return memory

    def _save(self) -> None:
        self._memory.save(self._path)

    def _tick(self, now: int) -> Status:
        memory, loop, source = self._memory, self._loop, self._source
        if self._failure and 0 <= now - self._failure.time < _RETRY:
            return self._failure
        if now < max(memory.corrected_at, memory.measured_until) - 5 * SECOND:
            return Status("refused", "The station's time is earlier than its last correction or measurement.")
        unread = self._read_back(now)
        # Until the setting is known, a measurement cannot be freed of it.
        if not (self._actuator and (memory.intent or not memory.history.settings)):
            source.feed(loop, now)
        if held := self._reason_to_hold(now, unread):
            return held
        decision = loop.decide(now)
        if decision.action == "refuse":
            return Status("refused", decision.reason)
        if decision.action == "wait":
            return self._waiting(decision.reason)
        if self._is_due(now):
            self._act(decision, now)
        return Status("steering" if self._settings.enabled else "advising")

    def _is_due(self, now: int) -> bool:
        return now - self._memory.corrected_at >= (self._loop.law.interval_s - _TICK_S / 2) * SECOND

    def _read_back(self, now: int) -> bool:
        """Returns whether the instrument could not be asked."""
        if not self._actuator:
            return False
        if not self._context.instruments[self._memory.standard].connected:
            return True
        acting = self._is_due(now) and self.status.state in ("steering", "advising")
        if acting or self._memory.intent or not 0 <= now - self._read_back_at < _READ_BACK:
            self._reconcile(self._actuator, now)
        return False

    def _reconcile(self, actuator: Actuator, now: int) -> None:
        known = len(self._memory.history.settings)
        if not actuator.reconcile(now, watched=0 <= now - self._read_back_at < _UNWATCHED):
            self._source.start_afresh(self._loop, now)
        self._read_back_at = now
        if len(self._memory.history.settings) != known:
            self._save()

    def _reason_to_hold(self, now: int, unread: bool) -> Status | None:
        source, tracker = self._source, self._loop.tracker
        if source.fault:
            return Status("refused", source.fault)
        if obstacles := steering_obstacles(self._context, source.instruments):
            return self._waiting(" ".join(obstacles))
        if unread:
            return self._waiting("The setting cannot be read.")
        if tracker.rejected >= _MOST_REJECTED:
            return Status("refused", f"The last {tracker.rejected} measurements fit neither the clock nor each other.")
        if tracker.time is None:
            return self._waiting(source.remark or "There is no measurement yet.")
        if (age_s := (now - tracker.time) / SECOND) > self._settings.holdover_s:
            return self._waiting(f"The last good measurement is {age_s / 3600:.1f} h old. {source.remark}".strip())
        return None

    def _waiting(self, reason: str) -> Status:
        return Status("holdover" if self._memory.corrected_at else "acquiring", reason)

    def _act(self, decision: Decision, now: int) -> None:
        if self._settings.enabled and self._actuator:
            if self._read_back_at != now:  # the next tick reads the setting first
                return
            self._memory.corrected_at = now
            self._actuator.carry_out(self._loop, decision, now)
            if decision.action == "step":
                self._context.notify(
                    "steering", "steering", f"The clock was advanced by {decision.step_s * 1e9:+.0f} ns."
                )
        else:
            self._memory.corrected_at, self._advice = now, (now, decision)
            self._log(now, "advice", decision.offset, decision.setting, decision.step_s, self._worded(decision))
        self._save()

    def _worded(self, decision: Decision) -> str:
        if decision.action == "step":
            return f"Advance the clock by {decision.step_s * 1e9:+.0f} ns."
        if self._actuator:
            return f"Set the steering to {decision.setting:+.3e}."
        return f"Change the frequency by {decision.setting:+.3e}, unless it was changed since the last measurement."

    def _enter(self, status: Status, logged: bool = True) -> None:
        before, self.status = self.status, status
        self._acquiring_since = (self._acquiring_since or status.time) if status.state == "acquiring" else None
        if status.state != before.state:
            text = f"{status.state.capitalize()}, at {_offset(status.offset)}. {status.reason}".strip()
            self._context.notify("steering", "steering", text)
            if not logged:
                return
            with contextlib.suppress(OSError):  # the notice has told it
                self._log(status.time, status.state, status.offset, self._loop.history.frequency, 0.0, status.reason)

    def _log(self, time: int, action: str, offset: Estimate | None, setting: float, step_s: float, text: str) -> None:
        log_action(self._context.station.folder, time, action, offset, setting, step_s, text)


def _offset(offset: Estimate | None) -> str:
    return f"{offset.phase_s * 1e9:+.1f} ns ± {offset.sigma_s * 1e9:.1f} ns" if offset else "an unknown offset"
