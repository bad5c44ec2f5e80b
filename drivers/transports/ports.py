"""The computer's serial ports, as the system lists them. None is opened."""

import os
from pathlib import Path
from typing import Final, NamedTuple

from serial.tools.list_ports import comports

_STABLE_NAMES: Final = Path("/dev/serial/by-id")


class Port(NamedTuple):
    address: str
    """The name to use: one that survives unplugging, where there is one."""
    device: str
    description: str
    usb_id: str | None
    """Vendor and product, such as 1546:01a9."""
    serial: str | None
    """Of the USB device, which may be an adapter and not the instrument."""
    permitted: bool
    """This user may open it."""


def serial_ports() -> list[Port]:
    return [
        Port(
            stable_name(port.device),
            port.device,
            "" if port.description == "n/a" else port.description,
            None if port.vid is None else f"{port.vid:04x}:{port.pid:04x}",
            port.serial_number,
            os.name != "posix" or os.access(port.device, os.R_OK | os.W_OK),
        )
        for port in sorted(comports())
    ]


def stable_name(address: str) -> str:
    """A name for the same port that holds from any folder and, if the system has one, after unplugging."""
    path = Path(address)
    if not path.exists():
        return address
    if path.is_symlink():  # somebody chose it
        return str(path.absolute())
    links = (link for link in sorted(_STABLE_NAMES.glob("*")) if link.exists() and link.samefile(path))
    return str(next(links, path.absolute()))
