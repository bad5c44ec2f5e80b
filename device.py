"""Bench work with one instrument. `refsys.open_instrument` gives its bare driver instead.

`line` is as "9600" or "4800,7E1", and `record` is a file for the whole dialogue. A receiver that wants a log-in gets
a `user`, and the environment variable or the file that holds the password.
"""

import os
from collections.abc import Iterable
from typing import TypedDict, Unpack

from . import _arguments as take
from ._arguments import File
from .drivers.contracts import Check
from .drivers.finding import Found
from .drivers.leeway import Adjustments
from .drivers.roles import Login
from .drivers.transports.ports import Port, serial_ports
from .workflows import device as work
from .workflows.device import Device, find_device, login_from
from .workflows.station.instrument import LoggedInstrument, PortInstrument, reach, require_port

__all__ = ["examine", "find", "instrument", "ports"]


class LogIn(TypedDict, total=False):
    user: str | None
    password_env: str | None
    password_file: File | None


def ports() -> list[Port]:
    """The computer's serial ports, each with its `address` and `description`. None is opened."""
    return serial_ports()


def find(address: str, *, record: File | None = None, **login: Unpack[LogIn]) -> Found:
    """What is on one port: the `models` that it may be, its `line` and its `identity`. Nothing in it is changed."""
    return find_device(address, _login(**login), take.path_or_none(record))


def instrument(
    model: File, address: str, *, line: str | None = None, record: File | None = None, **login: Unpack[LogIn]
) -> PortInstrument | LoggedInstrument:
    """An instrument by its model and port, or by a running station's folder and its name there.

    It has `identify()`, `read()`, `readings(interval_s)`, `send(text)`, `steer_frequency(offset)` and
    `step_phase(advance_s)`, and collects `warnings`. The port is open only during each of them.
    """
    return reach(Device(os.fspath(model), address, line, take.path_or_none(record), login=_login(**login)))


def examine(
    model: str,
    address: str,
    *,
    steer: bool = False,
    channels: Iterable[int] = (),
    counter: tuple[str, str] | None = None,
    counter_line: str | None = None,
    device_starts: bool = False,
    skip_commands: Iterable[str] = (),
    setup_commands: Iterable[str] = (),
    line: str | None = None,
    record: File | None = None,
    **login: Unpack[LogIn],
) -> list[Check]:
    """Test an instrument against its role, like `refsys device test`. Each check has a `name`, `outcome` and `detail`.

    It changes the working settings of a receiver or counter, and steers or switches only if asked to.
    `counter` is the model and address of one that checks the signs.
    """
    require_port(model, address)
    skip, setup = ((given,) if isinstance(given, str) else tuple(given) for given in (skip_commands, setup_commands))
    device = Device(
        model, address, line, take.path_or_none(record), login=_login(**login), adjustments=Adjustments(skip, setup)
    )
    witness = Device(*counter, counter_line) if counter else None
    return work.examine(device, steer=steer, channels=list(channels), counter=witness, device_starts=device_starts)


def _login(
    *, user: str | None = None, password_env: str | None = None, password_file: File | None = None
) -> Login | None:
    return login_from(user, password_env, take.path_or_none(password_file))
