"""Do a service's slow work in a process of its own, so that its memory, hangs and crashes stay out of the daemon.

The daemon sends a line of JSON and gets one back. The first line gives the station; each further one names a job and
its arguments, and is answered with the result or with the error and its traceback. A job is "module:function", which
is called with the station first, or "module:Class.method", whose object is made from the station once and then kept.
In simulated time the same lines are answered within the daemon's process: the clock stands still during the work,
so another process would gain nothing.
"""

import contextlib
import json
import os
import pkgutil
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, Final, Self

from ...core.errors import RefsysError, describe, traceback_of
from ...core.host import Deadline, Host
from ..folder.station import Station

_DAEMONS_SIGNALS: Final = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


class WorkerError(RefsysError):
    """The job failed. If that was unexpected, the worker's traceback is among the exception's notes."""


class Worker:
    """Its process starts with the first job, and again after one that it did not survive."""

    def __init__(self, station: Station, host: Host) -> None:
        self._station, self._host = station, host
        self._process: subprocess.Popen[bytes] | None = None
        self._jobs = _Jobs(station) if host.simulated else None

    def run(self, job: str, *arguments: object, limit_s: float, wanted: Callable[[], bool] = lambda: True) -> Any:
        """Arguments and result must suit JSON. The work is killed after `limit_s`, or once it is not `wanted`."""
        request = json.dumps([job, arguments])
        reply = json.loads(self._jobs.answer(request) if self._jobs else self._exchange(request, limit_s, wanted))
        if "error" not in reply:
            return reply["result"]
        error = WorkerError(reply["error"])
        if reply["traceback"]:
            error.add_note(reply["traceback"])
        raise error

    def close(self) -> None:
        if self._jobs:
            self._jobs.close()
        process, self._process = self._process, None
        if process:
            process.kill()
            for pipe in filter(None, (process.stdin, process.stdout)):
                with contextlib.suppress(OSError):
                    pipe.close()
            with contextlib.suppress(subprocess.TimeoutExpired):  # a dead disk can hold even a killed process
                process.wait(2)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _exchange(self, request: str, limit_s: float, wanted: Callable[[], bool]) -> bytes:
        if not self._process:
            request = f"{json.dumps([str(self._station.folder), self._station.text])}\n{request}"
        try:
            process = self._process = self._process or start_process()
        except OSError as error:
            raise WorkerError(f"Its process cannot be started: {error}.") from None
        assert process.stdin
        assert process.stdout
        deadline, reply = Deadline(self._host, limit_s), b""
        with contextlib.suppress(OSError, ValueError):
            process.stdin.write(f"{request}\n".encode())
            process.stdin.flush()
            while not reply.endswith(b"\n") and not deadline.passed and wanted():
                if self._host.wait_readable(process.stdout.fileno(), 0.5):
                    if not (data := os.read(process.stdout.fileno(), 1 << 16)):
                        break
                    reply += data
        if reply.endswith(b"\n"):
            return reply
        self.close()
        raise WorkerError(f"It was not done after {limit_s:g} s." if deadline.passed else "Its process ended early.")


def start_process() -> "subprocess.Popen[bytes]":
    """Ctrl-C reaches it as well as the daemon, and must not end it, even while Python is still starting."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _DAEMONS_SIGNALS)
    try:
        return subprocess.Popen([sys.executable, "-P", "-m", __name__], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Jobs:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._objects: dict[str, Any] = {}

    def answer(self, request: str) -> str:
        job, arguments = json.loads(request)
        try:
            return json.dumps({"result": self._do(job, arguments)})
        except Exception as error:
            return json.dumps({"error": describe(error), "traceback": traceback_of(error)})

    def close(self) -> None:
        while self._objects:
            self._objects.popitem()[1].close()

    def _do(self, job: str, arguments: list[Any]) -> Any:
        if "." not in job.partition(":")[2]:
            return pkgutil.resolve_name(job)(self._station, *arguments)
        kind, _, method = job.rpartition(".")
        if kind not in self._objects:
            self._objects[kind] = pkgutil.resolve_name(kind)(self._station)
        return getattr(self._objects[kind], method)(*arguments)


def _listen(requests: "queue.SimpleQueue[str]") -> None:
    """The process ends when the daemon does, whatever it is doing."""
    for line in sys.stdin:
        requests.put(line)
    os._exit(0)


def _main() -> None:
    # The daemon gets the same signal, and needs this process for the last products.
    for number in _DAEMONS_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    os.nice(10)
    requests: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    replies, sys.stdout = sys.stdout, sys.stderr
    folder, text = json.loads(requests.get())
    jobs = _Jobs(Station.parse(Path(folder), text))
    while True:
        print(jobs.answer(requests.get()), file=replies, flush=True)


if __name__ == "__main__":
    _main()
