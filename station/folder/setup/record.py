"""raw/setup.jsonl: what the journals cannot say about the set-up. It is only ever added to.

It lies in raw/ so that a copy of the archive holds it. docs/reference/archive.md defines its lines.
"""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Final, Literal, TypeAlias, TypeVar

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from ....formats.stored import append_line, read_lines
from ..locks import holding
from .model import Setup

SETUP_RECORD: Final = "raw/setup.jsonl"


class _Line(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Listed(_Line):
    """An instrument as station.toml had it."""

    archive: str
    model: str = ""
    address: str = ""
    receiver_id: str = ""


class Listing(_Line):
    """The instruments by name, at a start after they had changed."""

    kind: Literal["instruments"] = "instruments"
    instruments: dict[str, Listed]
    entries: int
    """How many entries delays.toml had then. Later ones use these names."""


class Connection(_Line):
    """An instrument's dated data of one connection, within one part. The record keeps those of removed parts."""

    kind: Literal["connection"] = "connection"
    archive: str
    first: int
    last: int
    setup: dict[str, Any] | None
    """None if the release that logged it recorded none."""
    found: dict[str, Any]


class Assumption(_Line):
    """The set-up that is taken for connections without one, up to the last day given."""

    kind: Literal["assumed"] = "assumed"
    archive: str
    first_mjd: int
    last_mjd: int
    setup: Setup


class Declaration(_Line):
    """The set-up of a receiver that logs by itself, from `start` on. Each file that is taken gets that of its time."""

    kind: Literal["declared"] = "declared"
    archive: str
    start: int
    after: int = 0
    """The receiver was logged by cable up to here."""
    setup: Setup


class Request(_Line):
    """What a user asked for, about the data from `start` up to `end`."""

    kind: Literal["corrected", "confirmed", "remake"]
    archive: str
    start: int
    end: int
    latest: int
    """The end of the receiver's data when this was asked for."""
    open_ended: bool = False
    """It also covers the rest of the period that was running at `end`."""
    setup: Setup | None = None
    keys: tuple[str, ...] = ()
    """Of a correction: the receiver's keys that it corrects. With none, it replaces the whole set-up."""
    reason: str
    utc: str
    """When it was asked for, by the computer's clock. Nothing depends on it."""


SetupLine: TypeAlias = Listing | Connection | Assumption | Declaration | Request
_Kind = TypeVar("_Kind", Connection, Assumption, Declaration, Request)


def read_setup_record(folder: Path, damaged: list[int] | None = None) -> Sequence[SetupLine]:
    try:
        status = (folder / SETUP_RECORD).stat()
    except FileNotFoundError:
        return ()
    lines, faults = _read(folder / SETUP_RECORD, status.st_ino, status.st_size, status.st_mtime_ns)
    if damaged is not None:
        damaged += faults
    return lines


def lines_of(folder: Path, archive: str, kind: type[_Kind]) -> list[_Kind]:
    return [line for line in read_setup_record(folder) if isinstance(line, kind) and line.archive == archive]


def add_to_setup_record(folder: Path, line: SetupLine) -> None:
    path = folder / SETUP_RECORD
    path.parent.mkdir(exist_ok=True)
    with holding(path.parent, wait=True):
        append_line(path, line.model_dump(mode="json", exclude_none=not isinstance(line, Connection)))


@functools.lru_cache(8)
def _read(path: Path, *signature: int) -> tuple[list[SetupLine], list[int]]:
    damaged: list[int] = []
    return list(read_lines(path, _adapter().validate_python, damaged=damaged)), damaged


@functools.cache
def _adapter() -> TypeAdapter[SetupLine]:
    return TypeAdapter(Annotated[SetupLine, Field(discriminator="kind")])
