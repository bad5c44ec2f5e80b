"""Carry out decisions on the instrument, so that a crash at any moment neither repeats nor forgets one."""

from collections.abc import Callable
from typing import Final, cast

from ....drivers.roles import Standard
from ....timing.steering.loop import Decision, Loop
from ...folder.steering import UNDATED, Intent, Memory, log_action
from ..context import Context

_LONG_AGO: Final = 1


class Actuator:
    """Its methods raise what the instrument or the disk raises."""

    def __init__(self, context: Context, standard: str, memory: Memory, save: Callable[[], None]) -> None:
        self._context, self._standard, self._memory, self._save = context, standard, memory, save

    def reconcile(self, now: int, watched: bool) -> bool:
        """Bring the history in line with the instrument. False if the clock changed in a way that cannot be dated.

        `watched` says that the setting was read within the hour, which dates a change well enough for bulletins.
        """
        with self._context.turn(self._standard) as driver:
            found = cast(Standard, driver).frequency_offset()
        history, intent = self._memory.history, self._memory.intent
        if history.settings and not intent and found == history.frequency:
            return True
        tolerance = 0.51 * cast(Standard, driver).frequency_resolution + 5e-6 * abs(found)
        time, certain, remark = now, True, "The setting when steering began."
        if intent and intent.step_s:
            certain, remark = False, "It is not known whether a step of phase was made; the clock is measured again."
        elif intent and found == history.frequency:
            remark, self._memory.corrected_at = "An interrupted correction was not made.", _LONG_AGO
        elif intent and abs(found - intent.setting) <= tolerance:
            time, remark = intent.time, "An interrupted correction was made."
        elif history.settings:
            certain, remark = (
                False,
                f"Something else changed the setting from {history.frequency:+.3e} to {found:+.3e}.",
            )
        log_action(self._context.station.folder, time, "found", None, found, 0.0, remark)
        if not (certain or watched):
            self._memory.measured_until = now
            log_action(
                self._context.station.folder, now, UNDATED, None, found, 0.0, "Earlier measurements no longer count."
            )
        if history.settings:
            self._context.notify("steering", "steering", remark)
        history.add(time, found)
        self._memory.intent = None
        return certain

    def carry_out(self, loop: Loop, decision: Decision, now: int) -> tuple[float, float]:
        """Returns the setting and the step, as the instrument reported them."""
        setting, step_s, memory = loop.history.frequency, 0.0, self._memory
        if decision.action == "step" or abs(decision.setting - setting) > loop.limits.resolution / 2:
            memory.intent = Intent(now, decision.setting, decision.step_s)
            self._save()
            with self._context.turn(self._standard) as driver:
                if decision.action == "step":
                    step_s = cast(Standard, driver).step_phase(decision.step_s)
                else:
                    setting = cast(Standard, driver).steer_frequency(decision.setting)
            now = self._context.clock.stamp().instant
            self._context.note(self._standard, "steered", {"setting": setting, "step_s": step_s})
            folder = self._context.station.folder
            log_action(folder, now, decision.action, decision.offset, setting, step_s, decision.reason)
        loop.done(now, decision, setting, step_s)
        memory.intent = None
        return setting, step_s
