"""The computer's clock and every way of waiting for it.

Drivers and the daemon take a `Host` and never call `time` or start threads themselves, so that an emulated
laboratory can run them unchanged in simulated time.
"""

import os
import select
import sys
import threading
import time
from collections.abc import Callable
from typing import Final, Protocol

_SELECT_LIMIT: Final = 1024
_READ_SIZE: Final = 1 << 16


class Task(Protocol):
    """A thread started by `Host.start`."""

    def is_alive(self) -> bool: ...

    def join(self, timeout: float | None = None) -> None: ...


class Host:
    """The real computer."""

    simulated = False

    def posix_ns(self) -> int:
        """The wall clock. It can be wrong and it can step: never time anything with it."""
        return time.time_ns()

    def vouches_for_date(self) -> bool:
        """Whether a time service, such as chrony, has told the kernel that the wall clock is synchronised."""
        if sys.platform != "linux":
            return False
        import ctypes

        # With no mode set, adjtimex(2) changes nothing. It returns TIME_ERROR, 5, for a clock that nothing keeps.
        return 0 <= int(ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512))) < 5

    def monotonic_ns(self) -> int:
        return time.monotonic_ns()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))

    def wait_readable(self, descriptor: int, timeout_s: float) -> bool:
        """Wait until a read would not block: for data, or for the error of a broken link."""
        # poll only where select cannot serve: Windows lacks it, and macOS's does not work on serial ports.
        if descriptor >= _SELECT_LIMIT and hasattr(select, "poll"):
            watch = select.poll()
            watch.register(descriptor, select.POLLIN)
            return bool(watch.poll(min(max(timeout_s, 0.0) * 1e3, 2**31 - 1)))
        return bool(select.select([descriptor], [], [], max(timeout_s, 0.0))[0])

    def receive(self, descriptor: int, timeout_s: float) -> bytes | None:
        """Wait for a serial port, and read what has come: None if nothing has, empty if the port has ended."""
        return os.read(descriptor, _READ_SIZE) if self.wait_readable(descriptor, timeout_s) else None

    def start(self, work: Callable[[], None], name: str) -> Task:
        """Run `work` in a thread that does not keep the process alive."""
        thread = threading.Thread(target=work, name=name, daemon=True)
        thread.start()
        return thread


class Deadline:
    """A moment on the monotonic clock, for work made of several waits."""

    def __init__(self, host: Host, seconds: float) -> None:
        self._host = host
        self._end_ns = host.monotonic_ns() + round(seconds * 1e9)

    @property
    def remaining_s(self) -> float:
        return max(self._end_ns - self._host.monotonic_ns(), 0) / 1e9

    @property
    def passed(self) -> bool:
        return self._host.monotonic_ns() >= self._end_ns
