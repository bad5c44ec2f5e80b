"""FTP in passive mode, plain or with explicit TLS."""

import contextlib
import ftplib
import io
import re
import socket
import ssl
from collections.abc import Iterator
from typing import IO, Final

from ....core.errors import RefsysError
from .base import Access, Listed, RefusedError, Remote

_FAREWELL_S: Final = 5.0
_UNIX_LINE: Final = re.compile(
    r"(?P<kind>[-d])\S{9,}\s.*?(?P<size>\d+)\s+\S+\s+\d{1,2}\s+(?:\d{1,2}:\d\d|\d{4}) +(?P<name>.+)"
)
_DOS_LINE: Final = re.compile(
    r"\d\d-\d\d-\d{2,4}\s+\d\d:\d\d(?:[AP]M)?\s+(?:<(?P<kind>D)IR>|(?P<size>\d+))\s+(?P<name>.+)"
)


@contextlib.contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except (ftplib.error_perm, ftplib.error_temp) as error:
        # 421 ends the connection.
        raise (RefsysError if str(error).startswith("421") else RefusedError)(str(error).rstrip(".")) from None
    except (ftplib.Error, UnicodeError) as error:
        raise RefsysError(f"this is not the answer of an FTP server: {str(error)[:80]}") from None


class _AnyLanguage(ftplib.FTP):
    """ftplib fails on a reply that is not UTF-8, such as a greeting in Latin-1."""

    def getline(self) -> str:
        if isinstance(self.file, io.TextIOWrapper) and self.file.errors != "replace":
            self.file.reconfigure(errors="replace")
        return super().getline()


class _TlsSocket(ssl.SSLSocket):
    def unwrap(self) -> socket.socket:
        """Not every server answers the end of TLS on a data connection. Its reply tells how the transfer went."""
        self.settimeout(min(self.gettimeout() or _FAREWELL_S, _FAREWELL_S))
        with contextlib.suppress(OSError):
            return super().unwrap()
        return self


class _ResumingTls(_AnyLanguage, ftplib.FTP_TLS):
    """vsftpd and FileZilla accept a data connection only if it resumes the control connection's TLS session."""

    def ntransfercmd(self, cmd: str, rest: int | str | None = None) -> tuple[socket.socket, int | None]:
        connection, size = ftplib.FTP.ntransfercmd(self, cmd, rest)
        assert isinstance(self.sock, ssl.SSLSocket)
        return self.context.wrap_socket(connection, server_hostname=self.host, session=self.sock.session), size


class FtpRemote(Remote):
    def __init__(self, host: str, port: int | None, access: Access, tls: bool) -> None:
        self._ftp = _AnyLanguage()
        if tls:
            context = ssl.create_default_context(cafile=access.ca_file)
            context.sslsocket_class = _TlsSocket
            self._ftp = _ResumingTls(context=context)
        with contextlib.ExitStack() as undo, _refusals():
            undo.callback(self.close)
            self._ftp.connect(host, port or ftplib.FTP_PORT, access.timeout_s)
            self._ftp.login(access.user or "", access.password or "")
            if isinstance(self._ftp, ftplib.FTP_TLS):
                self._ftp.prot_p()
            undo.pop_all()

    @_refusals()
    def store(self, path: str, content: IO[bytes]) -> None:
        try:
            self._ftp.storbinary(f"STOR {path}", content, 1 << 16)
        except (ConnectionError, ssl.SSLError):
            # A server that is full drops the data connection, and says why on the other.
            self._ftp.voidresp()
            raise

    @_refusals()
    def fetch(self, path: str, into: IO[bytes]) -> None:
        self._ftp.retrbinary(f"RETR {path}", into.write, 1 << 16)

    def size(self, path: str) -> int | None:
        with contextlib.suppress(RefusedError, ValueError), _refusals():
            self._ftp.voidcmd("TYPE I")  # servers tell no size in the text mode that a session starts in
            return self._ftp.size(path)
        return None

    @_refusals()
    def entries(self, folder: str) -> list[Listed]:
        with contextlib.suppress(ftplib.error_perm):  # the small servers in receivers know only LIST
            return [
                Listed(name, kind == "dir", f"{facts.get('size')} {facts.get('modify')}")
                for name, facts in self._ftp.mlsd(folder)
                if (kind := facts.get("type", "").lower()) in ("file", "dir")
            ]
        # Many answer LIST for a folder that is not there with an empty list.
        home, lines = self._ftp.pwd(), list[str]()
        self._ftp.cwd(folder or home)
        self._ftp.retrlines("LIST", lines.append)
        self._ftp.cwd(home)
        rows = filter(None, (_UNIX_LINE.fullmatch(line) or _DOS_LINE.fullmatch(line) for line in lines))
        return [Listed(row["name"], row["kind"] in ("d", "D"), row["size"] or "") for row in rows]

    @_refusals()
    def rename(self, path: str, new: str) -> None:
        self._ftp.rename(path, new)

    @_refusals()
    def remove(self, path: str) -> None:
        self._ftp.delete(path)

    @_refusals()
    def make_folder(self, path: str) -> None:
        self._ftp.mkd(path)

    def close(self) -> None:
        self._ftp.close()  # QUIT would wait for a server that may be dead
