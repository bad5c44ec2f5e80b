"""Rewrite CGGTTS in place of its old text, so that its version, layout and extra columns stay as they are."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Final

import numpy as np

from ...core.arrays import Flags, Table
from ...core.delays import Delays
from ...core.errors import UsageError
from ._checksums import CHECKSUM_KEY, checksum, header_checksum
from ._header_lines import key_and_value
from ._track_lines import realign
from .header import UNCALIBRATED
from .reader import Section
from .writer import coordinate_line, delay_lines, format_column, header_line

_TEXT_KEYS: Final = ("REV DATE", "RCVR", "CH", "IMS", "LAB", "FRAME", "COMMENTS", "REF")
_PATTERNS: Final = {"REV DATE": (r"\d{4}-\d\d-\d\d", "YYYY-MM-DD"), "CH": (r"\d{1,4}", "a whole number")}


def lines_for(values: Mapping[str, str]) -> dict[str, str]:
    """Header lines by key, for values as a user gives them."""
    lines = {}
    for given, value in values.items():
        key = key_and_value(given)[0]
        pattern, form = (r"[+-]?\d{1,8}(\.\d*)?", "metres") if key in ("X", "Y", "Z") else _PATTERNS.get(key, ("", ""))
        if not pattern and key not in _TEXT_KEYS:
            keys = ", ".join([*_TEXT_KEYS, *"XYZ"])
            raise UsageError(f"{given!r} cannot be set so: the keys are {keys}, and delays have their own options.")
        if pattern and not re.fullmatch(pattern, value.strip(), re.ASCII):
            raise UsageError(f"{key} is written as {form}, not as {value!r}.")
        lines[key] = header_line(key, value.strip()) if key in _TEXT_KEYS else coordinate_line(key, float(value))
    return lines


def lines_for_delays(section: Section, delays: Delays) -> dict[str, str]:
    """Header lines by key, for those delays that differ from the section's."""
    header = section.header

    def by_key(given: Delays) -> dict[str, str]:
        return {key_and_value(line)[0]: line for line in delay_lines(replace(given, uncalibrated=True), ())}

    old, new = by_key(header.delays), by_key(delays)
    newly_given = {
        f"{delays.form} DLY": delays.per_code_ns and not header.delays.per_code_ns,
        "CAB DLY": delays.cable_ns is not None and header.delays.cable_ns is None,
        "REF DLY": delays.reference_ns is not None and header.delays.reference_ns is None,
    }
    lines = {key: line for key, line in new.items() if line != old[key] or newly_given[key]}
    if header.version == "01":
        lines = {key: re.sub(r"(?<= ns).*", "", line) for key, line in lines.items()}
    if header.delays.uncalibrated and not delays.uncalibrated:
        # A comment may run on into the next line.
        kept = [part for part in " ".join(header.comments).split("; ") if UNCALIBRATED not in part]
        lines["COMMENTS"] = header_line("COMMENTS", "; ".join(kept) or "NO COMMENTS")
    return lines


def rewritten(section: Section, new_lines: Mapping[str, str], tracks: Table, kept: Flags) -> str:
    """The section with these header lines, the values of `tracks`, only the `kept` lines, and right checksums."""
    lines = _header(section, new_lines)
    spans = section.layout.spans
    changes = []
    for column in section.layout.numbers:
        if column.unit:
            old, new = section.tracks[column.name], tracks[column.name]
            if (changed := (old != new) & np.isfinite(old)).any():
                changes.append((spans[column.name], changed, format_column(new, column)))
    end = spans["checksum"]
    for row in np.flatnonzero(kept).tolist():
        written = section.track_lines[row]
        line = ((section.realigned[row] and realign(written, section.layout)) or written).decode("latin-1")
        for span, changed, texts in changes:
            if changed[row]:
                line = f"{line[: span.start - 1]} {texts[row]}{line[span.stop :]}"
        edited = f"{line[: end.start]}{checksum(line[: end.start], 'latin-1'):02X}{line[end.stop :]}"
        lines.append(edited.encode("latin-1").decode(errors="replace"))
    return "\n".join(lines) + "\n"


def _header(section: Section, new_lines: Mapping[str, str]) -> list[str]:
    old = [line.decode(errors="replace") for line in section.header_lines]
    last = max(index for index, line in enumerate(old) if "=" in line)
    lines, pending = [], dict(new_lines)
    for line in old[: last + 1]:
        key = key_and_value(line)[0]
        if key in pending:
            lines.append(pending.pop(key))
        elif key not in new_lines and key != "CKSUM":
            lines.append(line)
    lines += pending.values()
    return [*lines, f"{CHECKSUM_KEY}{header_checksum(lines):02X}", *old[last + 1 :]]
