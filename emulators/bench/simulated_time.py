"""A computer whose clock is the laboratory's, so that drivers and daemons run as fast as they can compute.

Its threads run one at a time, so they are greenlets of the thread that uses the host: to switch between the system's
own is a large part of the cost. When the running one waits or ends, the scheduler picks one whose port has data or
whose time has come; when there is none, time leaps to the next event. A run repeats exactly, however busy the
machine is.

Ports are real pseudo-terminals and sockets. There is one short cut: bytes for a thread that already waits at an empty
pseudo-terminal are handed to it, since the way through the kernel costs more than making them.
"""

import functools
import operator
import os
from collections.abc import Callable, Container, Mapping
from typing import Final, Self

from greenlet import getcurrent, greenlet

from ...core.host import Host, Task
from ...core.time import DAY, SECOND
from ..laboratory.faults import FOR_EVER
from ._ports import PseudoTerminal
from .bench import Bench

_UPTIME_AT_START: Final = 1000 * SECOND
_READ_SIZE: Final = 1 << 16
_DUE: Final = operator.attrgetter("due")


class _Ended(BaseException):
    """Unwinds the threads that outlive the simulation."""


class _Thread:
    def __init__(self, host: "SimulatedHost", work: Callable[[], None] | None = None) -> None:
        self._host = host
        self.greenlet = greenlet(functools.partial(host._live, self, work)) if work else getcurrent()
        self.due = 0
        self.descriptor: int | None = None
        self.readable = False
        self.terminal: PseudoTerminal | None = None
        self.handed = bytearray()
        self.awaited: _Thread | None = None
        self.alive = True

    def is_alive(self) -> bool:
        return self.alive

    def join(self, timeout: float | None = None) -> None:
        if self.alive:
            self._host._wait(timeout, awaited=self)


class SimulatedHost(Host):
    """The thread that makes it takes part too. Leaving its `with` block raises what any other thread raised."""

    simulated = True

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.wall_error_ns = 0
        """Wall clock − UTC. Change it to step the clock."""
        self.has_time_service = True
        """If so, it vouches for the wall clock whenever that is right to a second, as NTP would."""
        self._running = self._main = _Thread(self)
        self._scheduler: greenlet | None = None
        self._waiting: list[_Thread] = []
        self._failures: list[BaseException] = []
        self._ended = False
        self._posix_span = (0, 0, 0)
        self._switched_on = bench.laboratory.start - _UPTIME_AT_START

    def posix_ns(self) -> int:
        now = self.bench.now
        start, end, offset = self._posix_span
        if not start <= now < end:
            leaps = self.bench.laboratory.leaps
            mjd = int(leaps.days(now)[0])
            start, end = leaps.instants([mjd, mjd + 1]).tolist()
            offset = leaps.to_posix(start) - start
            self._posix_span = start, min(end, start + DAY), offset
        return now + offset + self.wall_error_ns

    def vouches_for_date(self) -> bool:
        return self.has_time_service and abs(self.wall_error_ns) < SECOND

    def monotonic_ns(self) -> int:
        return self.bench.now - self._switched_on

    def sleep(self, seconds: float) -> None:
        self._wait(seconds)

    def wait_readable(self, descriptor: int, timeout_s: float) -> bool:
        if descriptor < 0:
            raise ValueError("the descriptor is closed")
        return self._wait(timeout_s, descriptor)

    def receive(self, descriptor: int, timeout_s: float) -> bytes | None:
        me = self._running
        me.terminal = terminal = self.bench.terminal(os.fstat(descriptor).st_rdev)
        try:
            readable = self.wait_readable(descriptor, timeout_s)
            return bytes(me.handed) or (os.read(descriptor, _READ_SIZE) if readable else None)
        finally:
            me.terminal = None
            me.handed.clear()
            if terminal:
                terminal.taken = None

    def start(self, work: Callable[[], None], name: str) -> Task:
        thread = _Thread(self, work)
        thread.greenlet.parent = self._live_scheduler()
        self._waiting.append(thread)
        return thread

    def close(self) -> None:
        """Unwind the threads that still wait."""
        self._ended = True
        self._live_scheduler().switch()
        self._running, self._scheduler, self._ended = self._main, None, False
        if self._failures:
            raise self._failures.pop(0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _live(self, thread: _Thread, work: Callable[[], None]) -> None:
        try:
            if not self._ended:
                work()
        except _Ended:
            pass
        except Exception as failure:
            self._failures.append(failure)
        finally:
            thread.alive = False
            for other in self._waiting:
                if other.awaited is thread:
                    other.due = 0

    def _live_scheduler(self) -> greenlet:
        if self._scheduler is None:
            self._scheduler = greenlet(self._schedule, self._main.greenlet)
        return self._scheduler

    def _schedule(self) -> None:
        """It returns to the main thread once the others have been unwound."""
        while self._waiting or not self._ended:
            try:
                self._running = self._waiting.pop() if self._ended else self._next()
                self._running.greenlet.switch()
            except BaseException as interruption:
                # Ctrl-C, or a test's time limit, strikes whatever is running, and is meant for the main thread.
                if self._main in self._waiting:
                    self._waiting.remove(self._main)
                self._running = self._main
                self._main.greenlet.throw(interruption)

    def _wait(self, seconds: float | None, descriptor: int | None = None, awaited: _Thread | None = None) -> bool:
        if self._ended:
            raise _Ended
        me = self._running
        me.due = FOR_EVER if seconds is None else self.bench.now + max(round(seconds * SECOND), 0)
        me.descriptor, me.awaited, me.readable = descriptor, awaited, False
        self._waiting.append(me)
        self._live_scheduler().switch()
        if self._ended:
            raise _Ended
        return me.readable

    def _next(self) -> _Thread:
        try:
            chosen = self._run_until_one_is_ready()
        except Exception as failure:
            # An emulator failed. Blame no driver: let time pass without it, and raise at the end.
            self._failures.append(failure)
            chosen = min(self._waiting, key=_DUE)
            self.bench.now = max(self.bench.now, min(chosen.due, self.bench.now + DAY))
        self._waiting.remove(chosen)
        return chosen

    def _run_until_one_is_ready(self) -> _Thread:
        bench = self.bench
        listeners = {thread.descriptor: thread for thread in self._waiting if thread.descriptor is not None}
        first, stirred = min(self._waiting, key=_DUE), True
        while True:
            # The kernel is asked only after a thread or a port has done something.
            if stirred:
                if handed := _first_ready(listeners, ()):
                    return handed
                if readable := bench.wait(listeners, 0):
                    if ready := _first_ready(listeners, readable):
                        return ready
                    if bench.serve(readable):
                        continue
                for thread in listeners.values():
                    if thread.terminal:
                        thread.terminal.taken = thread.handed
            event = bench.next_event()
            if first.due <= bench.now < event:
                return first
            if min(event, first.due) == FOR_EVER:
                raise RuntimeError("Every thread waits for another.")
            if bench.now < first.due < event:
                bench.now = first.due
                return first
            stirred = bench.advance(event)


def _first_ready(listeners: Mapping[int, _Thread], readable: Container[int]) -> _Thread | None:
    for descriptor, thread in listeners.items():
        if thread.handed or descriptor in readable:
            thread.readable = True
            return thread
    return None
