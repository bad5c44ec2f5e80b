"""Ask a running station to do something: reload, pause, resume, or talk to an instrument.

The daemon listens on a Unix socket in its folder, whose permissions say who may ask. A connection carries one line of
JSON each way: {"version", "command", "arguments"}, answered with {"result"} or with {"error", "status"}.
"""

import contextlib
import json
import os
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Final, Literal, NamedTuple

from ...core.errors import ConfigError, RefsysError, UsageError
from ...station.folder.layout import CONFIG_NAME, is_station

CONTROL_SOCKET: Final = "state/control.sock"
PROTOCOL_VERSION: Final = 1

_LONGEST_ADDRESS: Final = 100
_PATIENCE_S: Final = 180.0
_ERRORS: Final = {kind.exit_status: kind for kind in (UsageError, ConfigError)}


class Change(NamedTuple):
    name: str
    """An instrument's or a table's."""
    change: Literal["added", "removed", "renamed", "changed", "reconnected", "paused", "resumed"]
    text: str


class Applied(NamedTuple):
    changes: list[Change]
    warnings: list[str]


def reload_station(folder: Path) -> Applied:
    """Apply the edited station.toml. A ConfigError says that it was refused, and that nothing has changed."""
    return _applied(*ask_daemon(folder, "reload"))


def pause_instrument(folder: Path, name: str, reason: str = "") -> Applied:
    """Stop logging it, and release its port. The pause outlasts a restart."""
    return _applied(*ask_daemon(folder, "pause", name=name, reason=reason))


def resume_instrument(folder: Path, name: str) -> Applied:
    return _applied(*ask_daemon(folder, "resume", name=name))


def ask_daemon(folder: Path, command: str, **arguments: object) -> Any:
    if not is_station(folder):
        raise ConfigError(f"{folder} has no {CONFIG_NAME}; give the station's folder.")
    if not hasattr(socket, "AF_UNIX"):
        raise RefsysError("A station takes commands only on the computer that it runs on.")
    request = json.dumps({"version": PROTOCOL_VERSION, "command": command, "arguments": arguments})
    with socket.socket(socket.AF_UNIX) as link:
        link.settimeout(_PATIENCE_S)
        _connect(link, folder)
        try:
            link.sendall(f"{request}\n".encode())
            with link.makefile("rb") as replies:
                reply = json.loads(replies.readline())
        except (OSError, ValueError):
            raise RefsysError(
                f"{folder}: the station did not answer. Read its events to see whether it did what was asked."
            ) from None
    if "error" in reply:
        raise _ERRORS.get(reply["status"], RefsysError)(reply["error"])
    return reply["result"]


@contextlib.contextmanager
def socket_address(folder: Path) -> Iterator[str]:
    """An address holds about 100 bytes, so a deep folder is reached through a descriptor of it."""
    path = folder / CONTROL_SOCKET
    if len(os.fsencode(path)) <= _LONGEST_ADDRESS:
        yield str(path)
        return
    descriptor = os.open(path.parent, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{descriptor}/{path.name}"
    finally:
        os.close(descriptor)


def _connect(link: socket.socket, folder: Path) -> None:
    try:
        with socket_address(folder) as address:
            link.connect(address)
    except (FileNotFoundError, ConnectionRefusedError):
        raise RefsysError(
            f"{folder}: no station is listening there; 'refsys status {folder}' tells whether it runs. "
            f"An edit of {CONFIG_NAME} takes effect at its next start."
        ) from None
    except PermissionError:
        raise RefsysError(
            f"{folder}: only the station's user and the group of {CONTROL_SOCKET} may give it commands."
        ) from None


def _applied(changes: list[Any], warnings: list[str]) -> Applied:
    return Applied([Change(*one) for one in changes], warnings)
