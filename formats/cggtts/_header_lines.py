"""Read the KEY = value lines of a header."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from typing import Final, Literal

from ...core.delays import Delays
from ._checksums import header_checksum_fault
from .codes import SYSTEM_WORDS, delay_key, delay_keys, system_word
from .header import NO_IMS, UNCALIBRATED, Header

Faults = list[tuple[int, str]]
"""A line's index, and what is wrong there."""

_NUMBER: Final = r"[+-]? ?(?:\d{1,12}(?:[.,]\d{1,12}|\.)?|\.\d{1,12})"
_ENTRY: Final = re.compile(
    rf"\s*({_NUMBER})\s*(?i:ns(?:ec)?)?\s*(?:\(([^()]*)\)|([A-Za-z][\w /]*))?\s*(?:[,;]|$|(?<=[)\s]))"
)
_TABULATED: Final = re.compile(rf"([A-Za-z]+):\s*(?=[A-Za-z])|([A-Za-z]\w+):\s*({_NUMBER})")
_THOUSANDS: Final = re.compile(r"(?<![\w.])[1-9]\d?\d?,\d{3}(?!\d)")  # or three decimals
_FORMS: Final[tuple[Literal["INT", "SYS", "TOT"], ...]] = ("INT", "SYS", "TOT")
_REQUIRED: Final = ("RCVR", "LAB", "X", "Y", "Z", "REF", "CKSUM")


def key_and_value(line: str) -> tuple[str, str]:
    key, _, value = line.partition("=")
    return " ".join(key.upper().replace("_", " ").split()), value.strip()


def parse_header(lines: Sequence[str], version: str, signals: Collection[tuple[str, str]], faults: Faults) -> Header:
    """`signals` are the system letters and FRC of the file's tracks: a delay with no label is theirs."""
    entries: dict[str, list[tuple[int, str]]] = {}
    for index, line in enumerate(lines):
        key, value = key_and_value(line)
        entries.setdefault(key, []).append((index, value))
    if missing := [key for key in _REQUIRED if key not in entries]:
        faults.append((0, f"the header has no {', '.join(missing)}."))
    for index, written in entries.get("CKSUM", [])[:1]:
        if fault := header_checksum_fault(lines[:index], written):
            faults.append((index, fault))

    def text(key: str) -> str:
        return " ".join(entries[key][0][1].split()) if key in entries else ""

    comments = tuple(value for _, value in entries.get("COMMENTS", []))
    x, y, z = (_coordinate(axis, *entries[axis][0], faults) if axis in entries else math.nan for axis in "XYZ")
    channels = re.match(r"\d{1,4}", text("CH"))
    return Header(
        lab=text("LAB"),
        receiver=text("RCVR"),
        position_m=(x, y, z),
        delays=_delays(entries, signals, any(UNCALIBRATED in comment for comment in comments), faults),
        reference=text("REF"),
        revision_date=text("REV DATE"),
        channels=int(channels[0]) if channels else 0,
        ims=text("IMS") or NO_IMS,
        frame=text("FRAME"),
        comments=comments,
        version=version,
    )


def _number(text: str) -> float:
    return float(text.replace(",", ".").replace(" ", ""))


def _coordinate(axis: str, index: int, value: str, faults: Faults) -> float:
    if found := re.match(rf"({_NUMBER})\s*(?:m\b|\(|$)", value, re.IGNORECASE):
        return _number(found[1])
    faults.append((index, f"{axis} is not a number of metres."))
    return math.nan


def _delays(
    entries: dict[str, list[tuple[int, str]]], signals: Collection[tuple[str, str]], uncalibrated: bool, faults: Faults
) -> Delays:
    form = next((form for form in _FORMS if f"{form} DLY" in entries), None)
    if form is None:
        faults.append((0, "the header has no INT DLY, SYS DLY or TOT DLY."))
    cal_ids = [value for _, value in entries.get("CAL ID", [])]
    per_code_ns: dict[str, float] = {}
    for index, value in entries.get(f"{form} DLY", []):
        listed, *cal_id = re.split(r"CAL[_ ]ID\s*=?", value, maxsplit=1, flags=re.IGNORECASE)
        cal_ids += cal_id
        for label, delay_ns in _labelled(listed, f"{form} DLY", index, faults):
            for key in _keys_of(label, signals):
                if per_code_ns.setdefault(key, delay_ns) != delay_ns:
                    faults.append((index, f"{form} DLY has two values for {key}; the first was taken."))
    delays = Delays(
        form=form or "INT",
        per_code_ns=per_code_ns,
        cable_ns=_single("CAB DLY", entries, signals, faults),
        reference_ns=_single("REF DLY", entries, signals, faults),
        cal_id=next((cal_id.strip() for cal_id in cal_ids if cal_id.strip()), "NA"),
        uncalibrated=uncalibrated,
        as_found=True,
    )
    for key, fault in delays.faults.items():
        faults.append((entries[key if key in entries else f"{form} DLY"][0][0], f"{fault}."))
    return delays


def _single(
    key: str, entries: dict[str, list[tuple[int, str]]], signals: Collection[tuple[str, str]], faults: Faults
) -> float | None:
    """CAB DLY or REF DLY. Version 02 may give one for each constellation."""
    given = [pair for index, value in entries.get(key, []) for pair in _labelled(value, key, index, faults)]
    used = {SYSTEM_WORDS[system] for system, _ in signals}
    values = [delay_ns for label, delay_ns in given if system_word(label.strip()) in used] or [ns for _, ns in given]
    if len(set(values)) > 1:
        faults.append((entries[key][0][0], f"{key} has several values; the first was taken."))
    return values[0] if values else None


def _labelled(text: str, key: str, index: int, faults: Faults) -> list[tuple[str, float]]:
    """From "32.9 ns (GPS P1), 25.8 ns (GPS P2)", or from "[ns] GPS: L1C:32.9 L2P:25.8" as TTS receivers write it."""
    text = " ".join(text.split())
    if "ns]" in text.lower() and (tabulated := list(_tabulated(text))):
        return tabulated
    pairs, end = [], 0
    while entry := _ENTRY.match(text, end):
        pairs.append((entry[2] or entry[3] or "", _number(entry[1])))
        end = entry.end()
    other_unit = any(label.strip().lower() in ("ps", "us", "ms", "s", "m") for label, _ in pairs)
    if other_unit or _THOUSANDS.search(text) or not pairs or text[end:].strip(" ,;"):
        faults.append((index, f"{key} cannot be read as delays in ns."))
        return []
    return pairs


def _tabulated(text: str) -> Iterator[tuple[str, float]]:
    system = "GPS"
    for found in _TABULATED.finditer(text):
        if found[1]:
            system = found[1]
        else:
            yield f"{system} {'C1' if found[2] == 'L1C' else found[2]}", _number(found[3])


def _keys_of(label: str, signals: Collection[tuple[str, str]]) -> list[str]:
    words = re.findall(r"[A-Za-z0-9/]+", label)
    systems = [system for word in words if (system := system_word(word))]
    codes = [word for word in words if not system_word(word)]
    if codes:
        systems = systems or sorted({SYSTEM_WORDS[system] for system, _ in signals}) or ["GPS"]
        return [delay_key(system, code) for system in systems for code in codes]
    keys = [key for signal in signals for key in delay_keys(*signal) if not systems or key[:3] in systems]
    return keys or [f"{system}:C1" for system in systems or ["GPS"]]
