"""A lock that may be held across a wait. A thread that blocked on an ordinary one would halt a simulated host."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Final

from ...core.errors import RefsysError
from ...core.host import Deadline, Host

_POLL_S: Final = 0.05


class PolledLock:
    def __init__(self, host: Host, name: str, patience_s: float) -> None:
        self._host, self._name, self._patience_s = host, name, patience_s
        self._lock = threading.Lock()

    def acquire(self) -> None:
        deadline = Deadline(self._host, self._patience_s)
        while not self._lock.acquire(blocking=False):
            if deadline.passed:
                raise RefsysError(f"{self._name} has been busy for {self._patience_s:g} s, so nothing was done.")
            self._host.sleep(_POLL_S)

    def release(self) -> None:
        self._lock.release()

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        self.acquire()
        try:
            yield
        finally:
            self.release()
