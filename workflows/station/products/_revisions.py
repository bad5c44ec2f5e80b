"""Tell whether a day's tracks would come out otherwise now, and keep the files that they replace."""

import hashlib
import json
from pathlib import Path

from ....core.utc import installed_leap_table
from ....formats.files import write_file
from ....station.folder.ledger import DayRecord
from ....station.folder.settings.instruments import ReceiverSection
from ....station.folder.station import Station
from ....timing.tracks.schedule import TRACK_LENGTH, scheduled_starts


def delays_fingerprint(station: Station, receiver: str, mjd: int) -> str:
    """Of the delays at each end of each track. It is stored: another recipe would have every day made again."""
    leaps = installed_leap_table()
    changes: list[object] = []
    before, looked_at = None, None
    entries = [entry.start for entry in station.record.in_force(receiver)]
    for start in scheduled_starts(int(leaps.instants(mjd)), int(leaps.instants(mjd + 1)), leaps).tolist():
        for instant in (start, start + TRACK_LENGTH - 1):
            # Each start goes through every day of the archive, and delays change only where an entry begins.
            if looked_at is not None and not any(looked_at < begins <= instant for begins in entries):
                continue
            looked_at = instant
            if (now := station.delays(receiver, instant)) != before:
                per_code = {code: float(delay_ns) for code, delay_ns in now.per_code_ns.items()}
                changes.append([instant, now.form, per_code, now.cable_ns, now.reference_ns, now.cal_id])
                changes += [now.glonass_channel_ns] if now.glonass_channel_ns else []
                before = now
    return _digest(changes)


def setup_fingerprint(section: ReceiverSection) -> str:
    """Of what station.toml says only for the present: after a move or a rewiring it is wrong for earlier days."""
    return _digest([section.position, section.wiring, section.counter, section.counter_start, section.receiver_id])


def keep_superseded(folder: Path, record: DayRecord) -> None:
    """They may have been sent, or have gone into a certificate."""
    for product in record.products(folder):
        kept = folder / "superseded" / record.delays / product.path.name
        if product.kind == "cggtts" and product.path.exists() and not kept.exists():
            write_file(kept, product.path.read_bytes())


def keep_unrecorded(folder: Path, path: Path, replacement: bytes) -> Path | None:
    """Keep a file whose day has lost its record, unless the new one only adds to it. Returns the copy."""
    if not path.exists() or replacement.startswith(content := path.read_bytes()):
        return None
    kept = folder / "superseded" / hashlib.sha256(content).hexdigest()[:12] / path.name
    write_file(kept, content)
    return kept


def _digest(facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:12]
