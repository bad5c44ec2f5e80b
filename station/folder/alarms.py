"""The records of health. The command, the page, the metrics and the alerts all show these."""

from collections.abc import Mapping
from typing import Final, Literal, NamedTuple, TypeAlias

from ...core.time import SECOND
from ...core.utc import utc_iso
from .secrets import redact

Severity: TypeAlias = Literal["warning", "critical"]

LEVELS: Final = ("ok", "warning", "critical", "unknown")
"""In the order of a monitoring plug-in's exit status."""
_LONGEST_TEXT: Final = 1000


class Problem(NamedTuple):
    """Something that is wrong now. Health notes since when, alerts once, and clears it when it is no longer listed."""

    key: str
    """The same for as long as it lasts, such as "upload-overdue:bipm"."""
    severity: Severity
    text: str
    remedy: str
    raise_after_s: float = 0.0
    """Neither a blip nor a wavering value should send mail."""
    clear_after_s: float = 30.0


class Quiet(NamedTuple):
    """Why an alarm stands, yet sends no alert and does not count for the station's status."""

    by: str
    note: str
    until: int | None
    """If it was put off. None if it was acknowledged."""


class Alarm(NamedTuple):
    key: str
    severity: Severity
    text: str
    remedy: str
    since: int
    """The instant at which it was first seen."""
    clear_after_s: float
    cause: str | None = None
    """The key of the standing alarm that explains this one, and has no cause itself."""
    quiet: Quiet | None = None


class Event(NamedTuple):
    time: int
    source: str
    kind: str
    text: str
    by: str = ""
    """Who wrote it, if a person did."""


def quiet_alarms(alarms: Mapping[str, Alarm]) -> dict[str, Quiet]:
    return {key: alarm.quiet for key, alarm in alarms.items() if alarm.quiet}


def one_line(text: str) -> str:
    """Fit for a terminal, a mail header or a database, whatever an instrument put into it."""
    text = redact(text)[:_LONGEST_TEXT]
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)


def utc_text(instant: int) -> str:
    return utc_iso(instant // SECOND * SECOND) + "Z"


def duration_text(seconds: float) -> str:
    for unit, size in (("d", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"


def value_text(value: float | str | None, unit: str) -> str:
    if value is None or isinstance(value, bool):
        return {None: "invalid", True: "yes", False: "no"}[value]
    if isinstance(value, str):
        return value
    if unit == "s" and abs(value) < 1e-3:
        return f"{value * 1e9:.2f} ns"
    return f"{value:.12g} {unit}" if unit in ("s", "Hz") else f"{value:.6g} {unit}".rstrip()
