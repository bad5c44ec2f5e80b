"""Send one destination what it is owed. The daemon and `refsys deliver` share this."""

import contextlib
import hashlib
import os
import posixpath
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Any, Final

from ...core.errors import ConfigError, RefsysError, UsageError
from ...core.time import GPS_EPOCH_MJD
from ...station.folder.archive.parts import Part
from ...station.folder.archive.verify import damage_of
from ...station.folder.gate import Gate, Revision, now_text, revisions
from ...station.folder.layout import CONFIG_NAME
from ...station.folder.ledger import day_records
from ...station.folder.locks import holding
from ...station.folder.sent import Provisional, Sent
from ...station.folder.settings.delivery import Destination
from ...station.folder.settings.urls import dated
from ...station.folder.station import Station
from .live import fetched, unknown_version
from .outbox import Outbox, Parcel
from .packing import pack_rinex, same_when_unpacked
from .remotes.base import RefusedError, Remote
from .remotes.connect import FAILURES, cause_of, opened

_REPLACE: Final = "'refsys deliver --replace REASON' sends it all the same"


def destinations(station: Station, only: str | None = None) -> dict[str, Destination]:
    if not station.config.delivery:
        raise ConfigError(f"{station.folder / CONFIG_NAME} has no [delivery.to.NAME], so there is nowhere to send to.")
    known = station.config.delivery.to
    if only is not None and only not in known:
        raise UsageError(f"There is no destination {only!r}; there are {', '.join(known)}.")
    return {name: one for name, one in known.items() if only in (None, name)}


def send_pending(station: Station, name: str, cause: str = "") -> dict[str, Any]:
    """The files that were `sent`, the `errors`, and the files `held_back`. One file never holds up the others.

    A finished file replaces another at the destination only if it has passed the gate here, or for the `cause` that
    the user now gives. It connects even with nothing to send, which tries the login.
    """
    destination = destinations(station)[name]
    place = destination.place
    sent, errors, held_back = [], [], list[str]()
    try:
        with _locked(station, name), opened(station.folder, destination) as (remote, base):
            outbox = Outbox(station, name, destination)
            sender = _Sender(station, name, destination, remote, base, cause)
            for parcel in outbox.pending:
                if any(file in held_back for file in parcel.describes):
                    held_back.append(parcel.file)
                    continue
                try:
                    done = sender.send(parcel, outbox.record.of(parcel.file))
                except RefusedError as error:
                    errors.append(f"{place}: {parcel.file}: {cause_of(error)}.")
                    held_back += [parcel.file] * isinstance(error, _HeldBackError)
                    continue
                outbox.record.add(done._replace(to=f"{place}/{done.to}"))
                sent.append(parcel.file)
    except FAILURES as error:
        errors.append(f"{place}: {cause_of(error)}.")
    return {"sent": sent, "errors": errors, "held_back": held_back}


class _HeldBackError(RefusedError):
    """The file is damaged, or would replace another without a cause."""


@dataclass
class _Sender:
    station: Station
    name: str
    destination: Destination
    remote: Remote
    base: str
    cause: str
    _damage: dict[Part, str | None] = field(default_factory=dict)

    def send(self, parcel: Parcel, before: Sent | None) -> Sent:
        if parcel.kind != "cggtts":
            return self._send(parcel, before, provisional=None)
        with Provisional.held(self.station.folder, self.name) as there:
            return self._send(parcel, before, provisional=None if before else there.files.get(parcel.file))

    def _send(self, parcel: Parcel, before: Sent | None, provisional: str | None) -> Sent:
        """`provisional` is the checksum of what was sent while it grew. The finished file takes the place of that."""
        path, destination = self.station.folder / parcel.file, self.destination
        # A product is replaced and never rewritten, so what is open here stays as it is.
        with path.open("rb", buffering=0) as source, tempfile.TemporaryFile(dir=self.station.state) as packed:
            status, sha256 = os.fstat(source.fileno()), hashlib.file_digest(source, "sha256").hexdigest()
            self._check(parcel, sha256)
            source.seek(0)
            packs = destination.compress and parcel.kind in ("observations", "navigation")
            name = parcel.file if parcel.kind == "backup" else parcel.file.partition("/")[2]
            name = pack_rinex(path.name, source, packed) if packs else name
            relative = posixpath.join(dated(destination.send[parcel.kind], parcel.mjd or GPS_EPOCH_MJD), name)
            content: IO[bytes] = packed if packs else source
            if self._holds(relative, provisional) or self._is_wanted_there(parcel, before, relative, content, packs):
                self.remote.put(self.base, relative, content, destination.rename)
        if parcel.checksum not in (None, sha256):
            _accept(self.station, parcel, sha256)
        return Sent(parcel.file, status.st_size, status.st_mtime_ns, sha256, relative, now_text())

    def _holds(self, relative: str, provisional: str | None) -> bool:
        if provisional is None:
            return False
        with unknown_version(self.station, self.remote, posixpath.join(self.base, relative), provisional) as other:
            return not other

    def _check(self, parcel: Parcel, sha256: str) -> None:
        if parcel.part:
            if parcel.part not in self._damage:
                self._damage[parcel.part] = damage_of(parcel.part)
            if damage := self._damage[parcel.part]:
                raise _HeldBackError(f"damaged data are not sent. {damage}")
        if parcel.checksum not in (None, sha256) and not self.cause:
            raise _HeldBackError(f"it is not as it was made. 'refsys archive remake' mends damage, and {_REPLACE}")

    def _is_wanted_there(
        self, parcel: Parcel, before: Sent | None, relative: str, content: IO[bytes], packs: bool
    ) -> bool:
        """False if the destination has this content already. What it has instead is kept here first."""
        passed = [one for one in self._revisions if one.file == parcel.file and not one.at]
        if before and (not parcel.finished or any(one.was == before.sha256 for one in passed)):
            return True
        path = posixpath.join(self.base, relative)
        with tempfile.TemporaryDirectory(dir=self.station.state, prefix=".") as scratch:
            size, there = self.remote.size(path), fetched(self.remote, path, Path(scratch))
            if not (there or before) and size == content.seek(0, os.SEEK_END):  # a server may take files and give none
                return False
            content.seek(0)
            if there and packs and same_when_unpacked(there, content):
                return False
            if there and _begins_with(content, there):
                return bool(content.read(1))
            if size is None and not (there or before):
                return True
            cause = self.cause or (
                passed[-1].cause if passed else "" if parcel.finished else "The station's record changed."
            )
            if not cause:
                raise _HeldBackError(
                    f"another version was delivered before, and stays. If this one is right, {_REPLACE}"
                )
            if there and not parcel.file.startswith("state/"):
                Gate(self.station.folder, cause).keep(parcel.file, there, at=self.name)
        return True

    @cached_property
    def _revisions(self) -> list[Revision]:
        return [one for one in revisions(self.station.folder) if one.action == "replaced"]


def _begins_with(content: IO[bytes], start: Path) -> bool:
    """As after an upload that broke off, or for a file that has grown."""
    content.seek(0)
    with start.open("rb") as file:
        return all(block == content.read(len(block)) for block in iter(lambda: file.read(1 << 20), b""))


def _accept(station: Station, parcel: Parcel, sha256: str) -> None:
    """The user has vouched for a product that was edited by hand."""
    for record in day_records(station.folder):
        if parcel.file in record.checksums:
            record.checksums[parcel.file] = sha256
            record.keep(station.folder)


@contextlib.contextmanager
def _locked(station: Station, name: str) -> Iterator[None]:
    (station.state / "delivery").mkdir(parents=True, exist_ok=True)
    with holding(station.state / "delivery" / f"{name}.lock") as held:
        if not held:
            raise RefsysError("another process is sending there now")
        yield
