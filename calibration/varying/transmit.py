"""Each satellite's transmit delay less a reference satellite's. A later signal has the greater delay."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.display import readable
from ...core.errors import DataError, UsageError
from ...core.satellites import satellite_name
from ...core.time import DAY, MINUTE, SECOND
from ...core.utc import installed_leap_table
from ...formats.cggtts.reader import signals_of
from ...gnss.codes import SYSTEM_WORDS
from ...workflows.samples import read_ranges
from ..pair.differences import Differences
from ..pair.sources import ALL_TIME, ReceiverSource, find_files, read_tracks
from .fit import FEWEST_POINTS, METRES_PER_NS, Fit, Measured, fit_points, indicators, linked
from .tables import table_points


@readable
@dataclass(frozen=True)
class TransmitResult:
    against: str
    codes: Mapping[str, Mapping[str, Measured]]
    """In ns, by signal and satellite."""
    warnings: Sequence[str]

    def as_json(self) -> dict[str, Any]:
        codes = {
            code: {
                name: one.as_json("delay", "ns") | one.times(METRES_PER_NS).as_json("delay", "m")
                for name, one in delays.items()
            }
            for code, delays in self.codes.items()
        }
        return {"against": self.against, "codes": codes, "warnings": self.warnings}


def scaled_ionosphere(delay: Floats, from_mhz: float, to_mhz: float) -> Floats:
    return delay * (from_mhz / to_mhz) ** 2


def from_two_way_ranges(path: Path, against: str, megahertz: tuple[float, float, float] | None) -> TransmitResult:
    """Both clocks cancel in forward + reverse. `megahertz` are those of the ionosphere's column and of the two."""
    table = read_ranges(path, ["forward_m", "reverse_m", "distance_m"], ["ionosphere_m", "elevation_deg"])
    columns = table.columns
    metres = columns["forward_m"] + columns["reverse_m"] - 2 * columns["distance_m"]
    if ("ionosphere_m" in columns) != (megahertz is not None):
        raise UsageError("The column ionosphere_m and the three frequencies of --mhz go together.")
    if megahertz:
        metres -= sum(scaled_ionosphere(columns["ionosphere_m"], megahertz[0], link) for link in megahertz[1:])
    points, names = table_points(table, metres, path)
    if against not in names or len(names) < 2:
        raise DataError.at(path, None, f"{against} and another satellite are needed, and it has {', '.join(names)}.")
    # A dish follows one satellite at a time, so the station's own delay is taken to be a line.
    design = np.column_stack([indicators(points.numbers)[1], (points.times - points.times.mean()) / DAY])
    fit = fit_points(points, design, by_satellite=False)
    return TransmitResult(against, {"range": _against(fit, names, against)}, table.warnings)


def from_tracks(source: ReceiverSource, against: str) -> TransmitResult:
    """Satellites seen together measure one clock. What sets them apart includes their broadcast clocks' errors."""
    warnings: list[str] = []
    files = read_tracks(find_files(source).cggtts, ALL_TIME, warnings)
    if len({(file.header.lab, file.header.receiver.partition(" refsys")[0]) for file in files}) != 1:
        raise DataError(f"{source}: give the CGGTTS files of one receiver.")
    tracks, codes = np.concatenate([file.tracks for file in files]), {}
    tracks = tracks[(tracks["system"] == against[0]) & (tracks["length_s"] >= 750) & np.isfinite(tracks["refsys"])]
    for system, frc in signals_of(tracks):
        own = tracks[tracks["code"] == frc]
        own = own[np.unique(own[["mjd", "start_s", "number"]], return_index=True)[1]]
        times = installed_leap_table().instants(own["mjd"], own["start_s"].astype(np.int64) * SECOND)
        points = Differences(times, own["number"].astype(np.int64), own["refsys"] * 1e9, own["elevation"], 16 * MINUTE)
        if int(against[1:]) in points.numbers:
            points = points.rows(linked(points, points.numbers, int(against[1:])))
        if int(against[1:]) in points.numbers and len(points) >= FEWEST_POINTS:
            numbers, design = indicators(points.numbers)
            fit = fit_points(points, design, free_epochs=True, by_satellite=False)
            names = [satellite_name(system, number) for number in numbers]
            codes[f"{SYSTEM_WORDS[system]}:{frc}"] = _against(fit, names, against)
    if not codes:
        raise DataError(f"{source}: there are too few tracks of {against} together with other satellites.")
    return TransmitResult(against, codes, warnings)


def _against(fit: Fit, names: list[str], reference: str) -> dict[str, Measured]:
    rows = dict(zip(names, np.eye(len(fit.parameters)), strict=False))
    return {name: fit.of(row - rows[reference]) for name, row in rows.items() if name != reference}
