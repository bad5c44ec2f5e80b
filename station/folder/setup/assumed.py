"""The set-up of days whose journals record none: those of the first release, and those imported from OpenTTP.

It is taken to be today's, except where the day's own CGGTTS says otherwise. The daemon records what it assumed, so
later edits of station.toml no longer reach those days.
"""

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Final

from ....core.errors import DataError
from ....formats.cggtts.header import Header
from ....formats.cggtts.reader import read_cggtts
from ..ledger import DayRecord, first_setup_fingerprint, read_day
from ..settings.instruments import DelaysSection
from .model import Setup
from .record import Assumption

_HEADER_ROUNDING_M: Final = 0.01


def assume(folder: Path, archive: str, days: Iterable[int], today: Setup) -> Iterator[Assumption]:
    """One for each run of days with the same set-up."""
    by_day: dict[str, list[Path]] = {}
    for path in sorted((folder / "cggtts").glob("[!.]*")):
        by_day.setdefault(path.name[6:], []).append(path)
    records = {mjd: read_day(folder, archive, mjd) for mjd in sorted(days)}
    told = {mjd: _of_day(record, mjd, by_day, today) for mjd, record in records.items()}
    # A day without tracks is like another whose record has the same fingerprint.
    alike = {record.setup: told[mjd] for mjd, record in records.items() if record and record.setup and told[mjd]}
    found = ((mjd, told[mjd] or (record and alike.get(record.setup)) or today) for mjd, record in records.items())
    for setup, run in itertools.groupby(found, lambda pair: pair[1]):
        mjds = [mjd for mjd, _ in run]
        yield Assumption(archive=archive, first_mjd=mjds[0], last_mjd=mjds[-1], setup=setup)


def _of_day(record: DayRecord | None, mjd: int, by_day: dict[str, list[Path]], today: Setup) -> Setup | None:
    """None if nothing tells."""
    record = record if record and record.setup else None  # only a record of version 1 tells anything
    if record and record.awaits_position:
        return today
    for wired in _wirings(today) if record else ():
        if record and record.setup == first_setup_fingerprint(wired.receiver):
            return wired
    paths = by_day.get(f"{mjd // 1000:02d}.{mjd % 1000:03d}", [])
    own = [
        path
        for path in paths
        if (f"cggtts/{path.name}" in record.files if record else path.name[2:6] == today.cggtts_name)
    ]
    headers = []
    for path in own:
        with contextlib.suppress(DataError):
            headers.append(read_cggtts(path).header)
    if not headers:
        return None
    then: dict[str, Any] = {"receiver_id": own[0].name[4:6]} if own[0].name[2:6] != today.cggtts_name else {}
    position = today.receiver.position
    if not position or math.dist(position, headers[0].position_m) > _HEADER_ROUNDING_M:
        # The antenna may have had another cable then, so today's delays do not reach this day either.
        then |= {"position": headers[0].position_m, "delays": _delays(headers)}
    return today.amended(**then)


def _wirings(today: Setup) -> Iterator[Setup]:
    yield today
    for start in ("reference", "receiver") if today.receiver.counter else ():
        yield today.amended(counter_start=start)
    for wiring in ("external-clock", "none"):
        yield today.amended(wiring=wiring, counter=None, counter_start=None)


def _delays(headers: list[Header]) -> DelaysSection:
    delays = headers[0].delays
    per_code = {code: ns for header in headers for code, ns in header.delays.per_code_ns.items()}
    given = {
        f"{delays.form.lower()}_dly_ns": per_code,
        "cab_dly_ns": delays.cable_ns,
        "ref_dly_ns": delays.reference_ns,
        "cal_id": delays.cal_id,
    }
    try:
        return DelaysSection.model_validate({"uncalibrated": True} if delays.uncalibrated else given)
    except ValueError:
        return DelaysSection(uncalibrated=True)
