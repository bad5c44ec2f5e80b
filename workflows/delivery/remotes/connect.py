"""From an address to a connection, and from its failures to words."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Final
from urllib.parse import SplitResult, unquote

from ....core.errors import ConfigError, RefsysError
from ....station.folder.secrets import redact
from ....station.folder.settings.delivery import SCHEMES, Destination
from ....station.folder.settings.login import ServerLogin
from ....station.folder.settings.urls import split_url
from .base import Access, Remote
from .folder import FolderRemote

FAILURES: Final = (RefsysError, OSError, EOFError)


def connect(url: SplitResult, access: Access) -> Remote:
    if url.scheme == "sftp":
        from .sftp import SftpRemote

        return SftpRemote(url.hostname or "", url.port, access)
    from .ftp import FtpRemote

    return FtpRemote(url.hostname or "", url.port, access, tls=url.scheme == "ftps")


@contextlib.contextmanager
def opened(folder: Path, destination: Destination) -> Iterator[tuple[Remote, str]]:
    """A connection to a destination of the station in that folder, and the destination's path."""
    if target := _beside(folder, destination.folder):
        if not target.is_dir():
            raise RefsysError("there is no such folder; make it, or mount it")
        if target.resolve() == folder.resolve():
            raise RefsysError("this is the station's own folder")
        yield FolderRemote(), str(target)
        return
    url = split_url(destination.url or "", SCHEMES)
    with contextlib.closing(connect(url, access_of(destination, folder))) as remote:
        yield remote, remote_path(url)


def access_of(login: ServerLogin, folder: Path) -> Access:
    password = login.password.read(folder) if login.password else None
    if password and not password.isprintable():
        raise ConfigError("the password has more than one line")
    return Access(
        login.timeout_s,
        login.user,
        password,
        key_file=_beside(folder, login.key_file),
        host_keys=login.host_key,
        known_hosts=_beside(folder, login.known_hosts),
        ca_file=_beside(folder, login.ca_file),
    )


def _beside(folder: Path, file: str | None) -> Path | None:
    return folder / os.path.expandvars(file) if file else None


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
