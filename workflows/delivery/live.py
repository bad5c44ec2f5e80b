"""Send a destination the station's status and today's growing CGGTTS, every few minutes.

These files are provisional, so they stay out of the record of what was sent, which would gain a line for each track.
A small file notes instead which of them the destination holds. The finished file may replace those without a cause.
That note can be out of date, as after a restoration from an older backup, so the destination's file is looked at too.
"""

import contextlib
import hashlib
import io
import json
import posixpath
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Final

from ...core.time import date_of_mjd
from ...formats.cggtts.names import mjd_in_name
from ...formats.files import sha256_of
from ...station.folder.gate import Gate
from ...station.folder.ledger import DayRecord
from ...station.folder.sent import Provisional, SentRecord
from ...station.folder.settings.urls import dated
from ...station.folder.station import Station
from .remotes.base import RefusedError, Remote
from .remotes.connect import FAILURES, cause_of, opened

STATUS_NAME: Final = "status.json"
STATUS_VERSION: Final = 1

_LATEST_DAYS: Final = 2


def send_live(station: Station, name: str, status: Mapping[str, Any]) -> list[str]:
    """Returns the errors. The status goes last, so a hub that hears from a station has its tracks too."""
    assert station.config.delivery
    destination, errors = station.config.delivery.to[name], []
    try:
        with opened(station.folder, destination) as (remote, base), Provisional.held(station.folder, name) as there:
            growing = dict(_growing(station)) if "cggtts" in destination.send else {}
            _forget_finished(there, growing, station, name)
            for file, mjd in growing.items():
                content = (station.folder / file).read_bytes()
                sha256 = hashlib.sha256(content).hexdigest()
                if there.files.get(file) == sha256 or (destination.since and date_of_mjd(mjd) < destination.since):
                    continue
                if file not in there.files and SentRecord(station.folder, name).of(file):
                    continue  # it was delivered as finished, and only the gate may replace that
                relative = posixpath.join(dated(destination.send["cggtts"], mjd), file.partition("/")[2])
                with unknown_version(station, remote, posixpath.join(base, relative), there.files.get(file)) as other:
                    if other and str(date_of_mjd(mjd)) != status.get("time", "")[:10]:
                        continue  # the file of a past day may be the finished one
                    if other:
                        Gate(station.folder, "Today's growing file took its place.").keep(file, other, at=name)
                there.note(station.folder, name, file, "")  # first, for the upload may break off half way
                try:
                    remote.put(base, relative, io.BytesIO(content), destination.rename)
                    there.note(station.folder, name, file, sha256)
                except RefusedError as error:
                    errors.append(f"{destination.place}: {file}: {cause_of(error)}.")
            report = json.dumps({"version": STATUS_VERSION, **status}).encode()
            remote.put(base, STATUS_NAME, io.BytesIO(report), destination.rename)
    except FAILURES as error:
        errors.append(f"{destination.place}: {cause_of(error)}.")
    return errors


@contextlib.contextmanager
def unknown_version(station: Station, remote: Remote, path: str, noted: str | None) -> Iterator[Path | None]:
    """A copy of the destination's file, unless it is the one noted, or an upload of ours that may have broken off."""
    with tempfile.TemporaryDirectory(dir=station.state, prefix=".") as scratch:
        copy = fetched(remote, path, Path(scratch)) if noted != "" else None
        yield copy if copy and sha256_of(copy) != noted else None


def fetched(remote: Remote, path: str, scratch: Path) -> Path | None:
    try:
        with (copy := scratch / posixpath.basename(path)).open("wb") as file:
            remote.fetch(path, file)
    except RefusedError:
        return None
    return copy


def _growing(station: Station) -> Iterator[tuple[str, int]]:
    """The CGGTTS files of each receiver's latest days that are not finished, with their MJD."""
    records = [
        record
        for archive in (station.state / "products").glob("*/")
        for path in sorted(archive.glob("[!.]*.json"))[-_LATEST_DAYS:]
        if (record := DayRecord.load_if_sound(path))
    ]
    open_days = {record.mjd for record in records if not record.final}
    finished = {file for record in records if record.final for file in record.files}
    for path in sorted((station.folder / "cggtts").glob("[!.]*")):
        if (mjd := mjd_in_name(path.name)) in open_days and mjd and f"cggtts/{path.name}" not in finished:
            yield f"cggtts/{path.name}", mjd


def _forget_finished(there: Provisional, growing: Mapping[str, int], station: Station, name: str) -> None:
    if ended := there.files.keys() - growing.keys():
        record = SentRecord(station.folder, name)
        for file in ended:
            if record.of(file) or not (station.folder / file).exists():
                there.note(station.folder, name, file, None)
