"""Send one destination what it is owed. The daemon and `refsys deliver` share this."""

import contextlib
import hashlib
import os
import posixpath
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...core.errors import ConfigError, RefsysError, UsageError
from ...core.host import Host
from ...core.time import SECOND
from ...core.utc import installed_leap_table
from ...station.folder.layout import CONFIG_NAME
from ...station.folder.locks import holding
from ...station.folder.sent import Sent
from ...station.folder.settings.delivery import SCHEMES, Destination
from ...station.folder.settings.urls import dated, split_url
from ...station.folder.station import Station
from ._packing import pack_rinex
from .outbox import Outbox, Parcel
from .remotes.base import Access, RefusedError, Remote
from .remotes.connect import FAILURES, cause_of, connect, remote_path
from .remotes.folder import FolderRemote


def destinations(station: Station, only: str | None = None) -> dict[str, Destination]:
    if not station.config.delivery:
        raise ConfigError(f"{station.folder / CONFIG_NAME} has no [delivery.to.NAME], so there is nowhere to send to.")
    known = station.config.delivery.to
    if only is not None and only not in known:
        raise UsageError(f"There is no destination {only!r}; there are {', '.join(known)}.")
    return {name: one for name, one in known.items() if only in (None, name)}


def send_pending(station: Station, name: str) -> dict[str, Any]:
    """The files that were `sent`, and the `errors`. A file that is refused does not hold up the others.

    It connects even with nothing to send, which tries the login.
    """
    destination = destinations(station)[name]
    place = (destination.url or destination.folder or "").rstrip("/")
    sent, errors = [], []
    try:
        with _locked(station, name), _opened(station.folder, destination) as (remote, base):
            outbox = Outbox(station, name, destination)
            for parcel in outbox.pending:
                try:
                    done = _send(station, parcel, destination, remote, base)
                except RefusedError as error:
                    errors.append(f"{place}: {parcel.file}: {cause_of(error)}.")
                    continue
                outbox.record.add(done._replace(to=f"{place}/{done.to}"))
                sent.append(parcel.file)
    except FAILURES as error:
        errors.append(f"{place}: {cause_of(error)}.")
    return {"sent": sent, "errors": errors}


def _send(station: Station, parcel: Parcel, destination: Destination, remote: Remote, base: str) -> Sent:
    path = station.folder / parcel.file
    # A product is replaced and never rewritten, so what is open here stays as it is.
    with path.open("rb", buffering=0) as source, tempfile.TemporaryFile(dir=station.state) as packed:
        status, sha256 = os.fstat(source.fileno()), hashlib.file_digest(source, "sha256").hexdigest()
        source.seek(0)
        packs = destination.compress and parcel.kind in ("observations", "navigation")
        name = pack_rinex(path.name, source, packed) if packs else parcel.file.partition("/")[2]
        relative = posixpath.join(dated(destination.send[parcel.kind], parcel.mjd), name)
        remote.put(base, relative, packed if packs else source, destination.rename)
    leaps = installed_leap_table()
    now = leaps.label(leaps.from_posix(Host().posix_ns()) // SECOND * SECOND).iso()
    return Sent(parcel.file, status.st_size, status.st_mtime_ns, sha256, relative, f"{now}Z")


@contextlib.contextmanager
def _locked(station: Station, name: str) -> Iterator[None]:
    (station.state / "delivery").mkdir(parents=True, exist_ok=True)
    with holding(station.state / "delivery" / f"{name}.lock") as held:
        if not held:
            raise RefsysError("another process is sending there now")
        yield


@contextlib.contextmanager
def _opened(folder: Path, destination: Destination) -> Iterator[tuple[Remote, str]]:
    def beside(file: str | None) -> Path | None:
        return folder / os.path.expandvars(file) if file else None

    if target := beside(destination.folder):
        if not target.is_dir():
            raise RefsysError("there is no such folder; make it, or mount it")
        if target.resolve() == folder.resolve():
            raise RefsysError("this is the station's own folder")
        yield FolderRemote(), str(target)
        return
    url = split_url(destination.url or "", SCHEMES)
    password = destination.password.read(folder) if destination.password else None
    if password and not password.isprintable():
        raise ConfigError("the password has more than one line")
    access = Access(
        destination.timeout_s,
        destination.user,
        password,
        key_file=beside(destination.key_file),
        host_keys=destination.host_key,
        known_hosts=beside(destination.known_hosts),
        ca_file=beside(destination.ca_file),
    )
    with contextlib.closing(connect(url, access)) as remote:
        yield remote, remote_path(url)
