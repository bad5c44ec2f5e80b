"""udev rules that give the configured USB instruments stable names. Only their own entries in sysfs are read."""

import re
from collections import Counter
from pathlib import Path
from typing import Final, NamedTuple

from ...station.folder.settings.station import StationConfig

_TTY_CLASS: Final = Path("/sys/class/tty")
_VISA_USB: Final = re.compile(r"USB\d*::(0x[0-9a-f]{1,4}|\d{1,5})::(0x[0-9a-f]{1,4}|\d{1,5})::.*", re.IGNORECASE)
_PLAIN: Final = re.compile(r"[A-Za-z0-9_.: -]+")
_ACCESS: Final = 'GROUP="dialout", MODE="0660"'


class _UsbPort(NamedTuple):
    vendor: str
    product: str
    serial: str
    """Empty if it has none, as a u-blox receiver has not."""
    interface: str
    socket: str = ""
    """The kernel's name for where it is plugged in."""


def udev_rules(config: StationConfig, station: str, warnings: list[str]) -> tuple[str, dict[str, str]]:
    """The file's text, and the port that it gives each instrument."""
    lines, ports = ["# Written by refsys service."], {}
    for name, section in config.instruments.items():
        if visa := _VISA_USB.fullmatch(section.address):
            vendor, product = (int(word, 16 if "x" in word.lower() else 10) for word in visa.groups())
            match = f'ATTR{{idVendor}}=="{vendor:04x}", ATTR{{idProduct}}=="{product:04x}"'
            lines += [f"# {name}", f'SUBSYSTEM=="usb", {match}, {_ACCESS}']
        elif section.address.startswith("/") and not Path(section.address).exists():
            warnings.append(f"{name} gets no udev rule: there is no port {section.address}; plug it in and repeat.")
        elif port := _usb_port(Path(section.address)):
            ports[name] = port
    alike = Counter(port._replace(socket="") for port in ports.values())
    addresses = {}
    for name, port in ports.items():
        which = f'ATTRS{{serial}}=="{port.serial}"'
        if not port.serial or alike[port._replace(socket="")] > 1:
            which = f'KERNELS=="{port.socket}"'
            warnings.append(f"{name} has no USB serial number of its own, so it must stay in the same USB socket.")
        addresses[name] = f"/dev/refsys/{station}/{name}"
        lines += [
            f"# {name}",
            f'SUBSYSTEM=="tty", ATTRS{{idVendor}}=="{port.vendor}", ATTRS{{idProduct}}=="{port.product}", {which}, '
            f'ENV{{ID_USB_INTERFACE_NUM}}=="{port.interface}", SYMLINK+="refsys/{station}/{name}", {_ACCESS}, '
            'ENV{ID_MM_DEVICE_IGNORE}="1"',  # ModemManager would send it AT commands
        ]
    return "\n".join(lines) + "\n", addresses


def _usb_port(address: Path) -> _UsbPort | None:
    entry = (_TTY_CLASS / address.resolve().name / "device").resolve()
    for folder in (entry, *entry.parents) if address.is_absolute() else ():
        if interface := _attribute(folder / "bInterfaceNumber"):
            vendor, product, serial = (_attribute(folder.parent / key) for key in ("idVendor", "idProduct", "serial"))
            return _UsbPort(vendor, product, serial, interface, folder.parent.name)
    return None


def _attribute(path: Path) -> str:
    """Empty unless it can stand in a rule as it is."""
    try:
        text = path.read_text("ascii", "replace").rstrip()
    except OSError:
        return ""
    return text if _PLAIN.fullmatch(text) else ""
