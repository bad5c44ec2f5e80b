"""The place where a receiver offers its files: a folder, or a folder on an FTP, SFTP or web server."""

import contextlib
import posixpath
from collections.abc import Callable, Iterator
from typing import IO, NamedTuple
from urllib.parse import quote

from ....core.errors import RefsysError
from ....station.folder.settings.log_files import FILE_SCHEMES, FilesSection, scheme_of
from ....station.folder.settings.urls import split_url
from ....station.folder.station import Station
from ...delivery.remotes.base import Listed, Remote
from ...delivery.remotes.connect import access_of, connect, remote_path
from ...delivery.remotes.folder import FolderRemote
from ...delivery.remotes.web import fetch_from_web, web_entries, web_mark


class FileSource(NamedTuple):
    """Paths are below the address, and that of a folder is empty or ends in a slash. Nothing is ever written there."""

    entries: Callable[[str], list[Listed]]
    fetch: Callable[[str, IO[bytes]], None]
    mark: Callable[[str], str] = lambda path: ""
    """For a file that is listed without one."""


@contextlib.contextmanager
def open_source(station: Station, address: str, settings: FilesSection) -> Iterator[FileSource]:
    access = access_of(settings, station.folder)
    if scheme_of(address).startswith("http"):
        base = address.removesuffix("/") + "/"
        yield FileSource(
            lambda folder: web_entries(base + quote(folder), access),
            lambda path, into: fetch_from_web(base + quote(path), access, into),
            lambda path: web_mark(base + quote(path), access),
        )
    elif scheme_of(address):
        url = split_url(address, FILE_SCHEMES)
        with contextlib.closing(connect(url, access)) as remote:
            yield _below(remote, remote_path(url))
    elif station.folder.resolve().is_relative_to(folder := (station.folder / address).resolve()):
        raise RefsysError("this folder holds the station's own; give the receiver one apart")
    else:
        yield _below(FolderRemote(), str(folder))


def _below(remote: Remote, base: str) -> FileSource:
    return FileSource(
        lambda folder: remote.entries(posixpath.join(base, folder)),
        lambda path, into: remote.fetch(posixpath.join(base, path), into),
    )
