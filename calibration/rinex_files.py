"""A calibration applied to a RINEX file: pseudorange − c·TOT DLY."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.delays import Delays
from ..core.display import readable
from ..core.errors import DataError, UsageError
from ..core.satellites import satellite_name
from ..core.utc import installed_leap_table
from ..formats.delay_values import KnownDelays
from ..formats.rinex.inventory import take_inventory
from ..formats.rinex.removed_delays import EVERY_SATELLITE, header_channels, put_back, take_off
from ..gnss.codes import SIGNALS
from ..station.folder.delay_record import Entry, channel_values
from .pair.result import NEVER_ZERO
from .pair.sources import Window
from .varying.channels import agreed_channels, channels_in
from .varying.fit import METRES_PER_NS


@readable
@dataclass(frozen=True)
class Rewritten:
    metres: Mapping[str, float]
    """By system or satellite and the file's own name of the code, such as `G C1C` and `R07 C1C`."""
    warnings: Sequence[str] = ()


def delays_of(entry: Entry) -> Delays:
    entry.check()
    delays = KnownDelays().updated(entry, entry.cal_id).as_delays()
    return replace(delays, glonass_channel_ns=channel_values(entry.glonass_channel_ns))


def apply_to_rinex(
    source: Path, target: Path, delays_during: Callable[[Window], Delays], navigation: Sequence[Path], overwrite: bool
) -> Rewritten:
    _check_target(target, overwrite)
    inventory = take_inventory(source)
    delays, warnings = delays_during((int(inventory.times[0]), int(inventory.times[-1]))), list[str]()
    totals_ns = {code: delays.total_ns(code) for code in delays.per_code_ns}
    channel_of = {}
    if delays.glonass_channel_ns:
        channel_of = agreed_channels(channels_in(navigation), warnings) | header_channels(source)
    untouched: dict[str, str] = {}

    def amounts(system: str, code: str) -> dict[int, int]:
        signals = (one for one in SIGNALS.values() if (one.system, one.band) == (system, code[1]))
        name = next((one.name for one in signals if code[2] in one.attributes), "")
        if name not in totals_ns:
            if code in inventory.codes[system]:
                untouched[f"{system} {code}"] = name
            return {}
        by_satellite_ns = {EVERY_SATELLITE: 0.0}
        if by_channel_ns := delays.glonass_channel_ns.get(name):
            by_satellite_ns = _by_slot(inventory.numbers[system], channel_of, by_channel_ns, name, source)
        return {number: round((totals_ns[name] + ns) * METRES_PER_NS * 1000) for number, ns in by_satellite_ns.items()}

    removed = take_off(source, target, inventory.numbers, amounts, f"TOT DLY, CAL_ID {delays.cal_id}", _now())
    if untouched:
        warnings.append(f"These have no delay, and are left as they were: {', '.join(untouched)}.")
    return Rewritten(_metres(removed), (*inventory.warnings, *warnings))


def undo_in_rinex(source: Path, target: Path, overwrite: bool) -> Rewritten:
    _check_target(target, overwrite)
    return Rewritten(_metres(put_back(source, target, _now())))


def _by_slot(
    slots: Sequence[int], channel_of: Mapping[int, int], by_channel_ns: Mapping[int, float], code: str, source: Path
) -> dict[int, float]:
    for slot in slots:
        name = satellite_name("R", slot)
        if slot not in channel_of:
            raise DataError.at(source, None, f"the frequency channel of {name} is not known; give --nav.")
        if channel_of[slot] not in by_channel_ns:
            raise DataError(
                f"{name} is on channel {channel_of[slot]}, for which {code} has no delay, and {NEVER_ZERO}."
            )
    return {slot: by_channel_ns[channel_of[slot]] for slot in slots}


def _check_target(target: Path, overwrite: bool) -> None:
    if target.is_dir():
        raise UsageError(f"{target} is a folder; name the file to write.")
    if target.suffix.lower() in (".z", ".bz2", ".xz", ".zip"):
        raise UsageError(f"{target.suffix} files are not written; end the name with .gz, or leave it uncompressed.")
    if (target.exists() or target.is_symlink()) and not overwrite:
        raise UsageError(f"{target} exists; choose another name, or give --overwrite.")


def _metres(removed: Mapping[tuple[str, str], Mapping[int, int]]) -> dict[str, float]:
    return {
        f"{satellite_name(system, number) if number else system} {name}": millimetres / 1000
        for (system, name), amounts in removed.items()
        for number, millimetres in amounts.items()
    }


def _now() -> int:
    return installed_leap_table().from_posix(time.time_ns())
