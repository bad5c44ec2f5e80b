"""From an address to a connection, and from its failures to words."""

from typing import Final
from urllib.parse import SplitResult, unquote

from ....core.errors import RefsysError
from ....station.folder.secrets import redact
from .base import Access, Remote

FAILURES: Final = (RefsysError, OSError, EOFError)


def connect(url: SplitResult, access: Access) -> Remote:
    if url.scheme == "sftp":
        from .sftp import SftpRemote

        return SftpRemote(url.hostname or "", url.port, access)
    from .ftp import FtpRemote

    return FtpRemote(url.hostname or "", url.port, access, tls=url.scheme == "ftps")


def remote_path(url: SplitResult) -> str:
    """Absolute, unless it starts with /~/ or is left out: it is then within the folder of the login."""
    path = unquote(url.path)
    return path[3:] if path.startswith("/~/") or path == "/~" else path


def cause_of(error: BaseException) -> str:
    """One short line with no secret in it, whatever a server replied."""
    if isinstance(error, TimeoutError):
        return "the server did not answer in time"
    if isinstance(error, EOFError):
        return "the server closed the connection"
    text = str(error)
    if isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return "".join(letter if letter.isprintable() else " " for letter in redact(text))[:400].rstrip(". ")
