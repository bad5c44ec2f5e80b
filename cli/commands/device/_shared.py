"""The options that device commands share, and the look of a reading."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ...parameters import Option

if TYPE_CHECKING:
    from ....workflows.device import Reading

RecordOption = Annotated[
    Path | None, Option("--record", metavar="FILE", help="Write every byte of the dialogue to this file.")
]
ConfigureFlag = Annotated[
    bool, Option("--configure", help="Start a receiver's output first. This changes its working settings.")
]


def reading_keys(reading: "Reading") -> dict[str, Any]:
    telemetry = reading.telemetry
    return {
        "time": reading.time,
        **({"gps_time": reading.gps_time} if reading.gps_time else {}),
        "locked": telemetry.locked,
        "values": {name: quantity._asdict() for name, quantity in telemetry.values.items()},
        "alarms": telemetry.alarms,
    }


def reading_cells(reading: "Reading") -> list[tuple[str, str]]:
    telemetry = reading.telemetry
    cells = [("gps_time", reading.gps_time)] if reading.gps_time else []
    if telemetry.locked is not None:
        cells.append(("locked", "yes" if telemetry.locked else "no"))
    cells += [(name, f"{value:.13g} {unit}".rstrip()) for name, (value, unit) in telemetry.values.items()]
    return cells + [("alarm", alarm) for alarm in telemetry.alarms]
