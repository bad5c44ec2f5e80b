"""Hand the notices to a terminal or a log that may stop taking them."""

import contextlib
import queue
from collections.abc import Callable
from typing import Final

from ...core.host import Host
from .live import Notice
from .service import Service

_MOST_WAITING: Final = 10_000
_FAREWELL_S: Final = 2.0


class Teller(Service):
    """It tells from a thread of its own. What overflows is still among the station's events."""

    def __init__(self, tell: Callable[[Notice], None]) -> None:
        self._tell = tell
        self._waiting: queue.Queue[Notice | None] = queue.Queue(_MOST_WAITING)
        self._task = Host().start(self._keep_telling, "log")

    def on_notice(self, notice: Notice | None) -> None:
        with contextlib.suppress(queue.Full):
            self._waiting.put_nowait(notice)

    def close(self) -> None:
        self.on_notice(None)
        self._task.join(_FAREWELL_S)

    def _keep_telling(self) -> None:
        while notice := self._waiting.get():
            with contextlib.suppress(OSError):  # the terminal was closed
                self._tell(notice)
