"""Read RINEX navigation files, versions 2 to 4."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Final

import numpy as np

from ...core.arrays import Flags
from ...core.navigation import Navigation
from ...core.satellites import SYSTEM_NAMES
from ..text import check_line_count
from ._navigation import corrections, ephemerides
from ._navigation.layout import GROUP_DELAY_FIELDS, KEPLER_FIELDS
from ._navigation.records import Mark, Records
from ._text.columns import Lines
from ._text.documents import SIZE_LIMITS, Document, documents
from ._text.faults import Faults

_MODELLED: Final = {
    "EPH": {"G LNAV", "E INAV", "E FNAV", "C D1", "C D2", "J LNAV", "I LNAV", "R FDMA", "S SBAS"},
    "ION": {"G LNAV", "E IFNV", "C D1D2", "J LNAV", "I LNAV"},
}
_DAMAGED: Final = "a record is damaged or cut off and was left out"


def read_navigation(path: Path) -> Navigation:
    """A file's ephemerides and corrections, in order of satellite and time, each once.

    Damaged records, and version 4's messages that have no model here, are left out and counted in `warnings`.
    """
    faults = Faults(path)
    whole = Navigation.join(
        [part for document in documents(path, "navigation", faults) for part in _parts(document, faults)]
    )
    if not (len(whole) or whole.ionosphere or whole.time_offsets or len(whole.group_delays)):
        raise faults.fatal("the file has a header but no readable ephemeris")
    return replace(whole, warnings=faults.sentences())


def _parts(document: Document, faults: Faults) -> list[Navigation]:
    body = b"".join(document.body)
    check_line_count(body, faults.path, SIZE_LIMITS["navigation"])
    records = Records(Lines(body, document.first_line), document.header)
    is_ephemeris = np.ones(len(records.line), bool)
    parts = []
    if records.marks:
        is_ephemeris, is_correction = _modelled(records, faults)
        parts.append(corrections.from_records(records, np.flatnonzero(is_correction), faults))
        parts += _group_delays(records, faults)
    unread = is_ephemeris.copy()
    times = [np.empty(0, np.int64)]
    for system in SYSTEM_NAMES:
        chosen = np.flatnonzero(is_ephemeris & (records.system == system))
        if not len(chosen):
            continue
        is_kepler = system in KEPLER_FIELDS
        table, sound = (ephemerides.kepler if is_kepler else ephemerides.state_vectors)(records, chosen, system)
        if records.marks and system in "EC":
            table["message"] = [records.marks[index].message for index in chosen.tolist()]
        parts.append(Navigation(kepler=table[sound]) if is_kepler else Navigation(state_vectors=table[sound]))
        unread[chosen[sound]] = False
        times.append(table["toe"][sound])
    faults.add_each(records.lines.first_number + records.line[unread], _DAMAGED)
    toe = np.sort(np.concatenate(times))
    if len(toe):
        parts.append(corrections.from_header(document.header, records.own_system, int(toe[len(toe) // 2]), faults))
    return parts


def _group_delays(records: Records, faults: Faults) -> list[Navigation]:
    """The modernised messages serve for these alone: orbits and clocks come from those that every receiver has."""
    messages = np.array([_modern_message(mark) for mark in records.marks])
    parts = []
    for message in sorted(set(messages.tolist()) - {""}):
        chosen = np.flatnonzero(messages == message)
        table, sound = ephemerides.group_delays(records, chosen, message)
        parts.append(Navigation(group_delays=table))
        faults.add_each(records.lines.first_number + records.line[chosen[~sound]], _DAMAGED)
    return parts


def _modern_message(mark: Mark) -> str:
    message = f"{mark.system} {mark.message}"
    return message if mark.kind == "EPH" and message in GROUP_DELAY_FIELDS else ""


def _modelled(records: Records, faults: Faults) -> tuple[Flags, Flags]:
    """Which of version 4's records are ephemerides that we use, and which are corrections."""
    kinds = np.array([mark.kind if _is_modelled(mark) else "" for mark in records.marks])
    skipped = Counter(
        "EOP" if mark.kind == "EOP" else f"{mark.kind} {mark.system} {mark.message}"
        for mark, kind in zip(records.marks, kinds.tolist(), strict=True)
        if mark.kind and not kind and not _modern_message(mark)
    )
    if skipped:
        counts = ", ".join(f"{count} {name}" for name, count in sorted(skipped.items()))
        faults.add(None, f"messages of types that are not used were skipped: {counts}")
    faults.add_each(records.lines.first_number + records.line[[not mark.kind for mark in records.marks]], _DAMAGED)
    return kinds == "EPH", (kinds == "ION") | (kinds == "STO")


def _is_modelled(mark: Mark) -> bool:
    # QZSS sends one ionosphere for its whole region and another for Japan alone.
    known = f"{mark.system} {mark.message}" in _MODELLED.get(mark.kind, ()) and mark.subtype != "JAPN"
    return known or mark.kind == "STO"
