"""From the address that a user writes to an open link."""

import re
import sys
from pathlib import Path
from typing import Final

from ...core.errors import InstrumentError
from ...core.host import Host
from .base import Line, Transport
from .kernel_file import KernelFileTransport
from .network import DatagramTransport, SocketTransport

_PEER: Final = r"\[?(?P<name>[^\[\]/?]+?)\]?"
_TCP: Final = re.compile(rf"(?:socket|tcp)://{_PEER}:(?P<port>\d+)/?", re.IGNORECASE)
_UDP: Final = re.compile(rf"udp://{_PEER}:(?P<port>\d+)(?:\?local=(?P<local>\d+))?", re.IGNORECASE)
_RFC2217: Final = re.compile(rf"rfc2217://{_PEER}:(?P<port>\d+)(?:[/?].*)?", re.IGNORECASE)
_VISA_SOCKET: Final = re.compile(rf"TCPIP\d*::{_PEER}::(?P<port>\d+)::SOCKET", re.IGNORECASE)
_VISA_SERIAL: Final = re.compile(r"ASRL(?P<port>.*?)(?:::INSTR)?", re.IGNORECASE)


def open_transport(address: str, line: Line | None = None, host: Host | None = None) -> Transport:
    """Open a port (/dev/ttyUSB0, COM3), a socket://, rfc2217://, udp:// or ntrip:// address, VISA or a w1_slave."""
    host = host or Host()
    if is_ntrip(address):
        from .ntrip import NtripTransport

        return NtripTransport(address, host)
    port = _serial_port(found["port"], address) if (found := _VISA_SERIAL.fullmatch(address)) else address
    if found := _TCP.fullmatch(port) or _VISA_SOCKET.fullmatch(port):
        return SocketTransport(address, (found["name"], _port_number(found["port"], address)), host)
    if found := _UDP.fullmatch(port):
        peer = found["name"], _port_number(found["port"], address)
        return DatagramTransport(address, peer, _port_number(found["local"] or "0", address), host)
    if port.endswith("/w1_slave"):
        return KernelFileTransport(address, host)
    if "::" in port and "://" not in port:
        from .visa import VisaTransport

        return VisaTransport(address, host)
    if "://" in port and not port.lower().startswith("rfc2217://"):
        # pyserial's other schemes include one that scans the ports.
        raise InstrumentError(f"{address} is not an address of the form socket://, rfc2217:// or udp://HOST:PORT.")
    from .serial_port import SerialTransport

    return SerialTransport(port, line or Line(), host)


def is_ntrip(address: str) -> bool:
    return address.lower().startswith(("ntrip://", "ntrips://"))


def address_fault(address: str) -> str | None:
    """Why nothing could ever open it. It is not opened, and a port that is only absent is no fault."""
    try:
        if is_ntrip(address):
            from .ntrip import Mountpoint

            Mountpoint.parse(address)
            return None
        port = _serial_port(found["port"], address) if (found := _VISA_SERIAL.fullmatch(address)) else address
        if found := next(filter(None, (form.fullmatch(port) for form in (_TCP, _VISA_SOCKET, _UDP, _RFC2217))), None):
            _port_number(found["port"], address)
            return None
    except InstrumentError as error:
        return str(error)
    if "://" in port:
        return f"{address} is not an address of the form socket://, rfc2217:// or udp://HOST:PORT."
    if "::" in port:
        from pyvisa import rname

        try:
            rname.parse_resource_name(port)
        except ValueError:
            return f"{address} is not the name of a VISA resource."
    elif Path(port).is_dir() or (Path(port).is_file() and not port.endswith("/w1_slave")):
        return f"{address} is a {'folder' if Path(port).is_dir() else 'file'}, not a port."
    return None


def _serial_port(name: str, address: str) -> str:
    # Opened through VISA, a port would keep 9600 baud whatever the instrument needs.
    if name.isdecimal() and sys.platform == "win32":
        return f"COM{name}"
    if not name or name.isdecimal():
        raise InstrumentError(f"{address} cannot be opened: name the port itself, such as /dev/ttyS0.")
    return name


def _port_number(digits: str, address: str) -> int:
    if int(digits) > 0xFFFF:
        raise InstrumentError(f"{address} cannot be opened: there is no port number {digits}.")
    return int(digits)
