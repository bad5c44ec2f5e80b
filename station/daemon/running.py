"""The thread of one service or instrument, which can be stopped while the others run on."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Final

from ...core.host import Deadline, Task
from .context import Context
from .stop import Stop

_RESTART_S: Final = 60.0


class Running:
    def __init__(self, daemons: Context) -> None:
        self.context = replace(daemons, stop=Stop(daemons.host), started=daemons.clock.stamp())
        self._task: Task | None = None

    @property
    def is_alive(self) -> bool:
        return bool(self._task and self._task.is_alive())

    def start(self, name: str, work: Callable[[], None]) -> None:
        self._task = keep_running(self.context, name, work)

    def join(self, seconds: float) -> None:
        if self._task:
            self._task.join(seconds)


def keep_running(context: Context, name: str, work: Callable[[], None]) -> Task:
    """After an exception the work begins again."""

    def run() -> None:
        while True:
            try:
                return work()
            except Exception as error:
                context.report_failure(name, error)
            if not context.pause(_RESTART_S):
                return None

    return context.host.start(run, name)


def stop_all(threads: Iterable[Running], deadline: Deadline) -> None:
    """A thread that has not ended by the deadline is abandoned."""
    threads = list(threads)
    for thread in threads:
        thread.context.stop.request()
    for thread in threads:
        thread.join(deadline.remaining_s)
        thread.context.stop.close()
