"""A station's side of calibration: its files as a source, new entries for its record, and the record's story."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Final

import numpy as np

from ..core.display import readable
from ..core.errors import DataError, UsageError
from ..formats.cggtts.codes import is_ionosphere_free
from ..formats.cggtts.reader import read_cggtts, signals_of
from ..formats.delay_values import KnownDelays, Value, instant_of
from ..gnss.codes import SYSTEM_WORDS
from ..station.folder.alarms import utc_text
from ..station.folder.delay_record import RECORD_NAME, Entry, append_entry
from ..station.folder.ledger import made_products
from ..station.folder.station import Station
from .pair.sources import ReceiverSource
from .steps import Step, find_steps

_SAME_CABLE_NS: Final = 1.0


@readable
@dataclass(frozen=True)
class Change:
    number: int
    entry: Entry
    withdrawn: bool
    total_ns: dict[str, float]
    """By code, how much it raised TOT DLY. REFSYS falls by as much, unless the equipment changed alike."""

    warnings: Sequence[str] = ()
    """The warnings that arose when it was added."""

    def text(self) -> str:
        entry = self.entry
        values = {f"{entry.form} DLY {code}": one for code, one in entry.per_code.items()}
        named = {**values, "CAB DLY": entry.cab_dly_ns, "REF DLY": entry.ref_dly_ns, "Skew": entry.skew_ns}
        facts = [entry.instrument, f"from {entry.valid_from:%Y-%m-%d %H:%M:%S} UTC", entry.method, entry.equipment]
        facts += [f"CAL_ID {entry.cal_id}"] * (entry.cal_id != "NA") + ["WITHDRAWN"] * self.withdrawn
        if entry.withdraws:
            facts = [f"withdraws entry {entry.withdraws}"]
        lines = [
            f"{name} = {one.value} " + f"± {one.u} " * (one.u is not None) + "ns" for name, one in named.items() if one
        ]
        for code, channels in entry.glonass_channel_ns.items():
            lines.append(f"{code} by channel (ns): " + ", ".join(f"{k}: {one.value:+}" for k, one in channels.items()))
        for code, slope in entry.temperature_ns_per_k.items():
            lines.append(f"{code} grows by {slope.value} ns/K from {entry.temperature_c} °C")
        if self.total_ns:
            lines.append("TOT DLY changes by " + ", ".join(f"{ns:+} ns ({code})" for code, ns in self.total_ns.items()))
        return "\n  ".join(
            filter(None, [f"Entry {self.number}: " + ", ".join(filter(None, facts)), *lines, entry.note])
        )

    __str__ = text


def station_source(folder: Path, receiver: str | None) -> ReceiverSource:
    station = Station.load(folder)
    name = station.receiver_name(receiver)
    if station.config.receivers[name].wiring == "none":
        raise DataError(f"{folder}: the receivers are not on one clock: {name} is wired to no reference.")
    history = station.history(name)
    markers = tuple(period.setup.marker for period in history.periods)
    rinex = [path for path in sorted((folder / "rinex").rglob("*")) if path.name.upper().startswith(markers)]

    def delays(instant: int) -> KnownDelays:
        known, entries = station.known_delays(name, instant), station.record.calibrations(name, instant)
        aged = {
            code: Value(value=delay.value, u=math.hypot(delay.u, entries[code].ageing_ns(instant)))
            for code, delay in known.per_code.items()
            if delay.u is not None and code in entries
        }
        lapsed = lapse.codes if (lapse := history.lapse(instant)) else []
        per_code = {code: one for code, one in {**known.per_code, **aged}.items() if code not in lapsed}
        return replace(known, per_code=per_code, cal_id=known.cal_id if per_code else "NA")

    return ReceiverSource([*rinex, *_cggtts_files(station, name)], delays, f"{folder} ({name})")


def add_entry(station: Station, entry: Entry) -> tuple[Change, list[str]]:
    """Check it against the station, and append it. Also returns warnings."""
    name, warnings = entry.instrument, []
    if name in station.config.receivers and not entry.withdraws:
        warnings += _doubt_cables(station, entry)
        entry = _without_known_cables(station, entry)
        form = station.known_delays(name, entry.start).updated(entry).form
        if (entry.cab_dly_ns and form != "INT") or (entry.ref_dly_ns and form == "TOT"):
            raise UsageError(f"{name} has {form} DLY, which holds that delay already; enter a new {form} DLY instead.")
        if later := [one for one in station.record.in_force(name) if one.start > entry.start]:
            warnings.append(
                f"The entry valid from {later[0].valid_from:%Y-%m-%d} still outranks this one from then on."
            )
    station.record_names()  # the entry goes by today's names
    now = datetime.datetime.now(datetime.UTC).replace(microsecond=0)
    number = append_entry(station.folder / RECORD_NAME, entry.model_copy(update={"recorded": now}))
    if name in station.config.receivers:
        known = station.known_delays(name, entry.start)
        if lacking := dict.fromkeys(delay for code in known.per_code for delay in known.lacking(code)):
            warnings.append(
                f"{name} still has no {' and no '.join(lacking)}, so its tracks stay marked as uncalibrated."
            )
        warnings += _still_lapsed(station, entry)
        warnings += station.unreached_by_delays(name, station.record.meant_by(entry).start)
    return changes(station)[number - 1], warnings


def changes(station: Station) -> list[Change]:
    record = station.record
    withdrawn, found = {entry.withdraws for entry in record.entries}, []
    for number, entry in enumerate(record.entries, 1):
        total_ns = {}
        if number not in withdrawn and entry.instrument in station.config.receivers:
            before = station.history(entry.instrument).period_at(entry.start).delays.known
            for earlier in record.in_force(entry.instrument, entry.start):
                if earlier is entry:
                    break
                before = before.updated(earlier)
            old, new = before.as_delays(True), before.updated(entry).as_delays(True)
            total_ns = {code: round(new.total_ns(code) - old.total_ns(code), 3) for code in new.per_code_ns}
        found.append(Change(number, entry, number in withdrawn, {code: ns for code, ns in total_ns.items() if ns}))
    return found


def delays_now(station: Station, name: str, instant: int) -> dict[str, dict[str, Any]]:
    """By delay: its value, its uncertainty with the share of age, and when it is due."""
    known, entries = station.known_delays(name, instant), station.record.calibrations(name, instant)
    listed = {f"{known.form} DLY {code}": (delay, entries.get(code)) for code, delay in known.per_code.items()}
    listed |= {"CAB DLY": (known.cable, None)} if known.cable and known.form == "INT" else {}
    listed |= {"REF DLY": (known.reference, None)} if known.reference and known.form != "TOT" else {}
    return {
        label: {
            "value_ns": delay.value,
            "uncertainty_ns": None
            if delay.u is None
            else math.hypot(delay.u, entry.ageing_ns(instant) if entry else 0),
            "overdue": bool(entry and entry.due < instant),
        }
        for label, (delay, entry) in listed.items()
    }


def track_steps(station: Station, name: str, least_ns: float, warnings: list[str]) -> tuple[str, list[Step]]:
    """The signal that was searched, which is the best one with most tracks, and its steps."""
    tables = []
    for path in _cggtts_files(station, name):
        try:
            tables.append(read_cggtts(path).tracks)
        except DataError as error:
            warnings.append(str(error))
    if not sum(map(len, tables)):
        return "", []
    tracks = np.concatenate(tables)
    rows = {signal: (tracks["system"] == signal[0]) & (tracks["code"] == signal[1]) for signal in signals_of(tracks)}
    system, frc = max(rows, key=lambda signal: (is_ionosphere_free(signal[1]), int(rows[signal].sum())))
    dated = [
        (one.number, one.entry.start)
        for one in changes(station)
        if one.entry.instrument == name and not one.withdrawn and not one.entry.withdraws
    ]
    return f"{SYSTEM_WORDS[system]}:{frc}", find_steps(tracks[rows[system, frc]], dated, least_ns)


def _still_lapsed(station: Station, entry: Entry) -> list[str]:
    history = station.history(entry.instrument)
    if not entry.per_code or not (lapse := history.lapse(max(history.periods[-1].first, entry.start))):
        return []
    return [
        f"{entry.instrument} has had another {', '.join(lapse.changes)} since {utc_text(lapse.since)}, and its delays "
        f"of {', '.join(lapse.codes)} are not from that equipment, so those tracks stay uncalibrated. Enter delays "
        "that are valid from then, or use 'refsys setup confirm'."
    ]


def _doubt_cables(station: Station, entry: Entry) -> list[str]:
    if not entry.cab_dly_ns:
        return []
    if entry.cab_dly_ns.value < 0:
        return ["CAB DLY is negative, but a cable makes the signal later; withdraw the entry if the sign is wrong."]
    then = station.known_delays(entry.instrument, instant_of(entry.measured)).cable if entry.measured else None
    if not (entry.per_code and then) or abs(then.value - entry.cab_dly_ns.value) < _SAME_CABLE_NS:
        return []
    return [
        f"These delays were found with CAB DLY = {entry.cab_dly_ns.value} ns, but {entry.instrument} had "
        f"{then.value} ns then; withdraw the entry if they are another receiver's."
    ]


def _without_known_cables(station: Station, entry: Entry) -> Entry:
    """A result names the cables that it was computed with. They must not undo a cable changed since."""
    if entry.measured is None or not entry.per_code:
        return entry
    then = station.known_delays(entry.instrument, instant_of(entry.measured))
    now = station.known_delays(entry.instrument, entry.start)
    pairs = {"cab_dly_ns": (then.cable, now.cable), "ref_dly_ns": (then.reference, now.reference)}
    changed = [key for key, (old, new) in pairs.items() if old and new and old.value != new.value]
    stale = [
        key for key in changed if (own := getattr(entry, key)) and (old := pairs[key][0]) and own.value == old.value
    ]
    return entry.model_copy(update=dict.fromkeys(stale))


def _cggtts_files(station: Station, name: str) -> list[Path]:
    """By today's name, and by the ledger for days that had another."""
    own, archive = station.setup(name).cggtts_name, station.archive_name(name)
    owners = {one.path: one.receiver for one in made_products(station.folder) if one.kind == "cggtts"}
    paths = sorted((station.folder / "cggtts").rglob("[!.]*"))
    return [path for path in paths if (owners[path] == archive if path in owners else path.name[2:6].upper() == own)]
