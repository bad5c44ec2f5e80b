"""A stream from an NTRIP caster, version 1 or 2: ntrip://HOST:PORT/MOUNTPOINT, or ntrips:// for TLS.

The request goes out at the first read, by when the driver has handed over its log-in. Only the stream itself is
passed on, so neither the password nor the framing of HTTP's chunks reaches an archive.
"""

import base64
import re
import socket
import ssl
from typing import Final, NamedTuple, Self
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from ...core.errors import InstrumentError, InstrumentTimeoutError, RefusedError
from ...core.host import Deadline, Host
from ...core.version import VERSION
from .base import OPEN_TIMEOUT_S, REPLY_LIMIT
from .network import SocketTransport

_PORTS: Final = {"ntrip": 2101, "ntrips": 443}
_FORM: Final = "ntrip://HOST[:PORT]/MOUNTPOINT or ntrips://…, with ?version=1 or ?ca=FILE if needed"
_HEAD: Final = re.compile(rb"(?s)ICY 200 OK\r?\n(?:\r?\n)?|.*?\r?\n\r?\n|(?:ERROR|SOURCETABLE)[^\n]*\n")
_CHUNK_HEAD: Final = re.compile(rb"(?:\r\n)?([0-9A-Fa-f]{1,8}) *(?:;[^\n]*)?\r\n")
_LONGEST_CHUNK_HEAD: Final = 256
_READ_SIZE: Final = 1 << 16


class Mountpoint(NamedTuple):
    peer: tuple[str, int]
    name: str
    version: int
    secure: bool
    authority: str | None
    """A file of certificates to trust in place of the system's."""

    @classmethod
    def parse(cls, address: str) -> Self:
        if "@" in address:  # the address is not repeated: it may hold the password
            raise InstrumentError("An NTRIP address must hold no user or password; give them apart.")
        wrong = InstrumentError(f"{address} is not of the form {_FORM}.")
        try:
            parts = urlsplit(address)
            options = dict(parse_qsl(parts.query, strict_parsing=True))
            peer = parts.hostname or "", parts.port or _PORTS[parts.scheme]
            version = int(options.pop("version", 2))
        except ValueError:
            raise wrong from None
        found = cls(peer, unquote(parts.path).strip("/"), version, parts.scheme == "ntrips", options.pop("ca", None))
        if options or version not in (1, 2) or not (peer[0] and found.name) or (found.authority and not found.secure):
            raise wrong
        return found


class NtripTransport(SocketTransport):
    def __init__(self, address: str, host: Host) -> None:
        self._mountpoint = Mountpoint.parse(address)
        self._credentials = ""
        self._streaming = False
        self._held = b""
        self._left_in_chunk: int | None = None
        """None unless the stream comes in chunks."""
        super().__init__(address, self._mountpoint.peer, host)

    def log_in(self, user: str, password: str) -> None:
        """Call it before the first read."""
        self._credentials = base64.b64encode(f"{user}:{password}".encode()).decode()

    def _connect(self) -> socket.socket:
        self._streaming, self._held = False, b""
        if not self._mountpoint.secure:
            return super()._connect()
        context = ssl.create_default_context(cafile=self._mountpoint.authority)
        try:
            return context.wrap_socket(super()._connect(), server_hostname=self._peer[0])
        except ssl.SSLCertVerificationError as error:
            raise OSError(f"its certificate is not trusted ({error.verify_message}); name yours by ?ca=FILE") from None

    def _send(self, data: bytes) -> None:
        raise InstrumentError(f"{self.address}: a caster passes no commands on to the receiver.")

    def _receive(self, timeout_s: float) -> bytes:
        if not self._streaming:
            self._request()
        deadline = Deadline(self.host, timeout_s)
        while not (data := self._payload()):
            if not (arrived := self._arrived(deadline.remaining_s)) and deadline.passed:
                break
            self._held += arrived
        return data

    def _arrived(self, timeout_s: float) -> bytes:
        try:
            waiting = isinstance(self._socket, ssl.SSLSocket) and self._socket.pending()
            if not (waiting or self.host.wait_readable(self._socket.fileno(), timeout_s)):
                return b""
            data = self._socket.recv(_READ_SIZE)
        except (ssl.SSLWantReadError, BlockingIOError):  # half a record, or one of TLS's own
            return b""
        except (OSError, ValueError) as error:
            raise self._lost(error) from None
        if not data:
            raise self._lost("the caster closed it")
        return data

    def _payload(self) -> bytes:
        if self._left_in_chunk is None:
            data, self._held = self._held, b""
            return data
        data = b""
        while self._held:
            if self._left_in_chunk:
                piece, self._held = self._held[: self._left_in_chunk], self._held[self._left_in_chunk :]
                data, self._left_in_chunk = data + piece, self._left_in_chunk - len(piece)
            elif (head := _CHUNK_HEAD.match(self._held)) and (size := int(head[1], 16)):
                self._held, self._left_in_chunk = self._held[head.end() :], size
            elif not data and (head or len(self._held) > _LONGEST_CHUNK_HEAD):
                raise self._lost("the caster ended the stream" if head else "the caster's chunks are garbled")
            else:
                break
        return data

    def _request(self) -> None:
        name, version = self._mountpoint.name, self._mountpoint.version
        lines = [f"GET /{quote(name)} HTTP/1.{version - 1}", f"Host: {urlsplit(self.address).netloc}"]
        lines += ["Ntrip-Version: Ntrip/2.0"] * (version == 2)
        lines += [f"User-Agent: NTRIP refsys/{VERSION}", "Connection: close"]
        lines += [f"Authorization: Basic {self._credentials}"] * bool(self._credentials)
        self._socket.settimeout(OPEN_TIMEOUT_S)
        super()._send("\r\n".join([*lines, "", ""]).encode())
        head = self._read_head().decode("latin-1").lower()
        status = "".join(filter(str.isprintable, head.partition("\n")[0]))[:80]
        code = int(found[1]) if (found := re.match(r"(?:icy|http/\S+) (\d{3})", status)) else None
        if code in (401, 403) or "bad password" in status:
            cause = "refused the user or password" if self._credentials else "wants a user and password"
            raise RefusedError(f"{self.address}: the caster {cause}.")
        if code == 404 or status.startswith("sourcetable") or "gnss/sourcetable" in head or "mountpoint" in status:
            raise RefusedError(f"{self.address}: the caster has no stream '{name}' at present.")
        if code != 200:
            raise RefusedError(f"{self.address}: the answer '{status}' does not open an NTRIP stream.")
        self._left_in_chunk = 0 if re.search(r"transfer-encoding:\s*chunked", head) else None
        self._streaming = True
        self._socket.setblocking(False)

    def _read_head(self) -> bytes:
        """Like the connecting, this waits on the socket's own time-out."""
        deadline = Deadline(self.host, 2 * OPEN_TIMEOUT_S)
        while not (head := _HEAD.match(self._held)):
            try:
                data = b"" if deadline.passed or len(self._held) > REPLY_LIMIT else self._socket.recv(_READ_SIZE)
            except TimeoutError:
                raise InstrumentTimeoutError(f"{self.address}: the caster does not answer.") from None
            except OSError as error:
                raise self._lost(error) from None
            if not data:
                if self._held:
                    return self._held.partition(b"200")[0]  # an answer with no end opens no stream
                raise self._lost("the caster closed it without an answer; it may want ntrips:// or ?version=1")
            self._held += data
        self._held = self._held[head.end() :]
        return head[0]
