"""A recorded dialogue with an instrument: every byte in both directions, as text that a person can read.

    refsys dialogue 1
    model: prs10
    # a remark
    0.000012 > "ID?\\r"
    0.031000 < "PRS10_3.24_SN_19957\\r"

A line gives the seconds since the link was opened, `>` for bytes to the instrument or `<` for bytes from it,
and the bytes in quotes.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Final, Literal, NamedTuple

from ..core.errors import DataError
from .files import read_bytes, read_chunks, write_file
from .text import as_utf8, header_text

_VERSION: Final = 1
_SIZE_LIMIT: Final = 256 << 20
_FIRST_LINE: Final = re.compile(r"refsys dialogue (\d{1,9})", re.ASCII)
_FACT: Final = re.compile(r"([a-z]+):\s*(.*)")
_TRANSFER: Final = re.compile(
    r'(\d{1,9}(?:\.\d+)?)\s+([<>])\s+"((?:[ !#-\[\]-~]|\\[rnt"\\]|\\x[0-9a-fA-F]{2})++)"', re.ASCII
)


class Transfer(NamedTuple):
    time_s: float
    direction: Literal["in", "out"]
    """As the computer sees it: "out" goes to the instrument."""
    data: bytes


@dataclass
class Recording:
    facts: dict[str, str] = field(default_factory=dict)
    """Such as model, address and started."""
    remarks: list[str] = field(default_factory=list)
    transfers: list[Transfer] = field(default_factory=list)


def write_dialogue(path: Path, recording: Recording) -> None:
    write_file(path, (f"{line}\n".encode() for line in _lines(recording)))


def read_dialogue(path: Path, warnings: list[str]) -> Recording:
    numbered = enumerate(as_utf8(read_bytes(path, warnings, _SIZE_LIMIT), path).decode().split("\n"), 1)
    lines = [(number, line.strip()) for number, line in numbered if line.strip()]
    first = _FIRST_LINE.fullmatch(lines[0][1]) if lines else None
    if not first:
        raise DataError.at(path, None, "it is not a recorded dialogue, which starts with 'refsys dialogue'.")
    if int(first[1]) > _VERSION:
        raise DataError.at(path, None, f"it is a dialogue of version {first[1]}, which needs a newer refsys.")
    recording = Recording()
    for number, line in lines[1:]:
        if line.startswith("#"):
            recording.remarks.append(line[1:].strip())
        elif found := _FACT.fullmatch(line):
            recording.facts[found[1]] = found[2]
        elif found := _TRANSFER.fullmatch(line):
            if recording.transfers and float(found[1]) < recording.transfers[-1].time_s:
                raise DataError.at(path, number, "its time is earlier than that of the line before.")
            data = found[3].encode().decode("unicode_escape").encode("latin-1")
            recording.transfers.append(Transfer(float(found[1]), "out" if found[2] == ">" else "in", data))
        else:
            raise DataError.at(path, number, "expected a time, < or >, and bytes in quotes.")
    return recording


def is_dialogue(start: bytes) -> bool:
    """From a file's first bytes, in any encoding."""
    return b"refsys dialogue" in start[:80].replace(b"\0", b"")


def captured_chunks(path: Path, warnings: list[str], chunk_size: int = 1 << 20) -> Iterator[bytes]:
    """What an instrument sent, from a plain capture or a recorded dialogue."""
    chunks = read_chunks(path, warnings, chunk_size)
    if not is_dialogue(first := next(chunks, b"")):
        yield from filter(None, chain([first], chunks))
        return
    sent = b"".join(data for _, direction, data in read_dialogue(path, warnings).transfers if direction == "in")
    yield from (sent[start : start + chunk_size] for start in range(0, len(sent), chunk_size))


def _lines(recording: Recording) -> Iterator[str]:
    yield f"refsys dialogue {_VERSION}"
    yield from (f"{name}: {header_text(value)}" for name, value in recording.facts.items())
    yield from (f"# {' '.join(remark.split())}" for remark in recording.remarks)
    for time_s, direction, data in recording.transfers:
        quoted = data.decode("latin-1").encode("unicode_escape").decode().replace('"', '\\"')
        yield f'{time_s:.6f} {">" if direction == "out" else "<"} "{quoted}"'
