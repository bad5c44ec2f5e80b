"""Take commands from the local socket, and a reload from SIGHUP. workflows/station/control.py is the other end."""

import contextlib
import functools
import inspect
import json
import socket
import struct
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Final

from ...core.errors import RefsysError, UsageError, describe
from ...core.host import Task
from ...workflows.station.control import CONTROL_SOCKET, PROTOCOL_VERSION, socket_address
from ..folder.alarms import Problem
from ..folder.secrets import redact
from .context import Context
from .service import Service

_LOOK_S: Final = 0.25
_PATIENCE_S: Final = 10.0
_LONGEST_REQUEST: Final = 1 << 16
_MOST_CALLERS: Final = 16


class Control(Service):
    """Each command is called with the user's name and the request's arguments, in a thread of its own."""

    def __init__(self, context: Context, commands: Mapping[str, Callable[..., object]]) -> None:
        self.hung_up = False
        """The signal handler sets it."""
        self._context, self._commands = context, commands
        self._path = context.station.folder / CONTROL_SOCKET
        self._listener: socket.socket | None = None
        self._callers: list[Task] = []
        self._failure = ""

    def listen(self) -> None:
        """The daemon holds the folder's lock, so a socket that is there was left by a crash."""
        listener = socket.socket(socket.AF_UNIX)
        try:
            self._path.unlink(missing_ok=True)
            with socket_address(self._context.station.folder) as address:
                listener.bind(address)
            self._path.chmod(0o660)  # nobody can connect before it listens
            listener.listen(_MOST_CALLERS)
        except OSError as error:
            listener.close()
            self._failure = f"The station takes no commands: {self._path} cannot be made ({error.strerror or error})."
        else:
            listener.setblocking(False)
            self._listener = listener

    def run(self) -> None:
        context = self._context
        while context.pause(0.0 if self._listener else _LOOK_S):
            if self.hung_up:
                self.hung_up = False
                with contextlib.suppress(RefsysError):  # a refusal is among the notices
                    self._commands["reload"]("SIGHUP")
            self._callers = [task for task in self._callers if task.is_alive()]
            if len(self._callers) >= _MOST_CALLERS:
                context.pause(_LOOK_S)
            elif self._listener and context.host.wait_readable(self._listener.fileno(), _LOOK_S):
                with contextlib.suppress(BlockingIOError, ConnectionError):
                    serve = functools.partial(self._serve, self._listener.accept()[0])
                    self._callers.append(context.host.start(serve, "command"))
        self.close()
        for task in self._callers:
            task.join(_PATIENCE_S)

    def close(self) -> None:
        listener, self._listener = self._listener, None
        if listener:
            listener.close()
            with contextlib.suppress(OSError):
                self._path.unlink()

    def problems(self) -> Sequence[Problem]:
        remedy = "Mend that, and restart the station. SIGHUP still reloads it."
        return [Problem("control-socket", "warning", self._failure, remedy)] if self._failure else ()

    def _serve(self, link: socket.socket) -> None:
        with contextlib.suppress(OSError), link, link.makefile("rb") as requests:
            link.settimeout(_PATIENCE_S)
            reply = self._answer(requests.readline(_LONGEST_REQUEST), _user_of(link))
            link.sendall(f"{reply}\n".encode())

    def _answer(self, line: bytes, user: str) -> str:
        try:
            return json.dumps({"result": self._understood(line, user)()}, default=lambda number: number.item())
        except RefsysError as error:
            return json.dumps({"error": redact(str(error)), "status": error.exit_status})
        except Exception as error:
            self._context.report_failure("control", error)
            return json.dumps({"error": redact(describe(error)), "status": 1})

    def _understood(self, line: bytes, user: str) -> Callable[[], Any]:
        with contextlib.suppress(ValueError, LookupError, TypeError, RecursionError):
            request = json.loads(line)
            command, arguments = self._commands[request["command"]], request["arguments"]
            inspect.signature(command).bind(user, **arguments)
            if request["version"] == PROTOCOL_VERSION:
                return functools.partial(command, user, **arguments)
        raise UsageError("The station does not understand this request. If refsys was upgraded, restart the station.")


def _user_of(link: socket.socket) -> str:
    """As the kernel tells it."""
    if not hasattr(socket, "SO_PEERCRED"):
        return "a local user"
    _, user, _ = struct.unpack("iII", link.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
    import pwd  # Windows lacks it, and must still import this module

    try:
        return pwd.getpwuid(user).pw_name
    except KeyError:
        return f"user {user}"
