"""The places where clients reach an emulator. None of them blocks, and all are local."""

import contextlib
import functools
import os
import select
import socket
import struct
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Final

from ...core.errors import UsageError

_LOOPBACK: Final = "127.0.0.1"
_READ_SIZE: Final = 1 << 16
_ONE_READ: Final = 4095  # the most that Linux gives of a terminal at once
_FLUSH_WAIT_S: Final = 0.5


class Port(ABC):
    address: str
    """As `open_transport` takes it."""
    on_connect: Callable[[], None]
    on_data: Callable[[bytes], None]

    @abstractmethod
    def plug(self) -> None:
        """Open, or open again at the same address."""

    @abstractmethod
    def unplug(self) -> None: ...

    @abstractmethod
    def write(self, data: bytes) -> int:
        """How many bytes are done with: taken by the client, or lost for want of one."""

    def descriptors(self) -> list[int]:
        """Those to wait on now."""
        return []

    def serve(self, descriptor: int) -> None:  # noqa: B027
        """One of them is readable."""

    def client_baud(self) -> int | None:
        """The speed that the client has set. None where there is none, or it is not a standard one."""
        return None


class PseudoTerminal(Port):
    """A link to a pseudo-terminal. After an unplugging it points to a new one, as a USB port's link does."""

    def __init__(self, link: Path) -> None:
        if os.name != "posix":
            raise UsageError("This system has no pseudo-terminals; serve the emulator on a TCP port.")
        if link.exists() and not os.path.realpath(link).startswith(("/dev/pts/", "/dev/ttys")):
            raise UsageError(f"{link} exists and is not a link to a pseudo-terminal; choose another name.")
        self.address = str(link)
        self._link = link
        self._master = -1
        self._opened_at: float | None = None
        self._connected = False
        self.device: int | None = None
        """The number of the terminal that clients open."""
        self.taken: bytearray | None = None
        """While it is set, a client waits at the empty terminal, and is given what one read would have given it."""

    def plug(self) -> None:
        import fcntl
        import termios
        import tty

        self._master, slave = os.openpty()
        tty.setraw(slave)
        terminal = os.ttyname(slave)
        self.device = os.fstat(slave).st_rdev
        os.close(slave)
        os.set_blocking(self._master, False)
        # In packet mode we learn when a client flushes its input, which serial libraries do as they open.
        fcntl.ioctl(self._master, termios.TIOCPKT, struct.pack("i", 1))
        self._hang_up = select.poll()
        self._hang_up.register(self._master, 0)
        self._link.parent.mkdir(parents=True, exist_ok=True)
        self._link.unlink(missing_ok=True)
        self._link.symlink_to(terminal)

    def unplug(self) -> None:
        if self._master >= 0:
            self._link.unlink(missing_ok=True)
            os.close(self._master)
        self._master, self._opened_at, self._connected, self.device = -1, None, False, None

    def descriptors(self) -> list[int]:
        if not self._connected:
            # With no client the master reports a hang-up without end, so it cannot be waited on.
            if self._master < 0 or self._hang_up.poll(0):
                self._opened_at = None
                return []
            self._opened_at = self._opened_at or time.monotonic()
            if time.monotonic() - self._opened_at > _FLUSH_WAIT_S:
                self._connect()
        return [self._master]

    def serve(self, descriptor: int) -> None:
        import termios

        try:
            packet = os.read(self._master, _READ_SIZE)
        except BlockingIOError:
            return
        except OSError:
            packet = b""
        if not packet:
            self._opened_at, self._connected = None, False
        elif packet[0] & termios.TIOCPKT_FLUSHREAD:
            self._connect()
        elif packet[0] == termios.TIOCPKT_DATA:
            if not self._connected:
                self._connect()
            self.on_data(packet[1:])

    def write(self, data: bytes) -> int:
        if self.taken is not None and self._connected:
            if len(self.taken) + len(data) <= _ONE_READ:
                self.taken += data
                return len(data)
            if self.taken:
                os.write(self._master, self.taken)
                self.taken.clear()
            self.taken = None
        try:
            return os.write(self._master, data) if self._connected else len(data)
        except BlockingIOError:
            return 0

    def client_baud(self) -> int | None:
        import termios

        return _speeds().get(termios.tcgetattr(self._master)[5]) if self._connected else None

    def _connect(self) -> None:
        self._connected = True
        self.on_connect()


@functools.cache
def _speeds() -> dict[int, int]:
    import termios

    return {code: int(name[1:]) for name, code in vars(termios).items() if name[0] == "B" and name[1:].isdecimal()}


class TcpServer(Port):
    """One client at a time: a new one replaces the old."""

    def __init__(self, number: int) -> None:
        self._number = number
        self._listener: socket.socket | None = None
        self._client: socket.socket | None = None

    def plug(self) -> None:
        try:
            self._listener = socket.create_server((_LOOPBACK, self._number))
        except OSError as error:
            raise UsageError(f"TCP port {self._number} cannot be served: {os.strerror(error.errno or 0)}.") from None
        self._listener.setblocking(False)
        self._number = self._listener.getsockname()[1]
        self.address = f"socket://{_LOOPBACK}:{self._number}"

    def unplug(self) -> None:
        self._drop_client()
        if self._listener:
            self._listener.close()
        self._listener = None

    def descriptors(self) -> list[int]:
        return [end.fileno() for end in (self._client, self._listener) if end]

    def serve(self, descriptor: int) -> None:
        with contextlib.suppress(BlockingIOError, ConnectionAbortedError):
            if self._client and descriptor == self._client.fileno():
                self._read(self._client)
            elif self._listener and descriptor == self._listener.fileno():
                client, _ = self._listener.accept()
                self._drop_client()
                client.setblocking(False)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._client = client
                self.on_connect()

    def write(self, data: bytes) -> int:
        try:
            return self._client.send(data) if self._client else len(data)
        except BlockingIOError:
            return 0
        except OSError:
            return len(data)

    def _read(self, client: socket.socket) -> None:
        try:
            data = client.recv(_READ_SIZE)
        except ConnectionError:
            data = b""
        if data:
            self.on_data(data)
        else:
            self._drop_client()

    def _drop_client(self) -> None:
        if self._client:
            self._client.close()
        self._client = None


class UdpServer(Port):
    """Replies go to whoever asked last."""

    def __init__(self, number: int) -> None:
        self._number = number
        self._socket: socket.socket | None = None
        self._asker: tuple[str, int] | None = None

    def plug(self) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((_LOOPBACK, self._number))
        self._socket.setblocking(False)
        self._number = self._socket.getsockname()[1]
        self.address = f"udp://{_LOOPBACK}:{self._number}"

    def unplug(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def descriptors(self) -> list[int]:
        return [self._socket.fileno()] if self._socket else []

    def serve(self, descriptor: int) -> None:
        if self._socket:
            with contextlib.suppress(BlockingIOError, ConnectionError):
                data, self._asker = self._socket.recvfrom(_READ_SIZE)
                self.on_data(data)

    def write(self, data: bytes) -> int:
        if self._socket and self._asker:
            with contextlib.suppress(OSError):
                self._socket.sendto(data, self._asker)
        return len(data)


class DeviceFile(Port):
    """A file that holds the latest message, as those of sysfs do."""

    def __init__(self, path: Path) -> None:
        if path.exists():
            raise UsageError(f"{path} exists; choose another name.")
        self.address = str(path)
        self._path = path
        self._plugged = False

    def plug(self) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._path.touch()
        self._plugged = True

    def unplug(self) -> None:
        self._path.unlink(missing_ok=True)
        self._plugged = False

    def write(self, data: bytes) -> int:
        if self._plugged:
            unfinished = self._path.with_name(f".{self._path.name}")
            unfinished.write_bytes(data)
            unfinished.replace(self._path)
        return len(data)
