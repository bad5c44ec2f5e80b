"""Alarms for what an operator has left undone: a paused instrument, and an edit that was refused."""

from collections.abc import Sequence
from typing import Final

from ..folder.alarms import Problem, duration_text
from ..folder.layout import CONFIG_NAME
from .context import Context
from .service import Service

_BENCH_WORK_S: Final = 2 * 3600.0


class Reminders(Service):
    def __init__(self, context: Context) -> None:
        self.refusal = ""
        """Why the last reload was refused."""
        self._context = context

    def problems(self) -> Sequence[Problem]:
        problems = [
            Problem(
                f"paused:{name}",
                "warning",
                f"{name} has been paused for {duration_text(age_s)}, and is not logged. {pause.value}".strip(),
                f"When the work is done, run 'refsys resume', or remove 'paused = true' from {CONFIG_NAME} and reload.",
                clear_after_s=0,
            )
            for name, state in self._context.instruments.items()
            if (pause := state.paused) and (age_s := self._context.clock.age_s(pause.stamp)) > _BENCH_WORK_S
        ]
        if self.refusal:
            text = f"The station runs on under its old settings. {self.refusal}"
            remedy = "Correct the file and run 'refsys reload'. As it is, the station may not start again."
            problems.append(Problem("reload-refused", "warning", text, remedy, clear_after_s=0))
        return problems
