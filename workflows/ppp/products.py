"""Files of precise products, of any number of days, read as one."""

import re
from collections.abc import Collection, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.errors import DataError, UsageError
from ...core.satellites import SYSTEM_NAMES
from ...core.time import DAY, HOUR, SECOND, gps_day, iso
from ...formats.products.antex import read_antex
from ...formats.products.biases import BiasFile, read_bias_file, wide_lane_biases
from ...formats.products.blq import read_blq
from ...formats.products.clock import read_clock
from ...formats.products.erp import installed_pole, read_erp
from ...formats.products.orbex import read_orbex
from ...formats.products.sp3 import PreciseOrbits, is_sp3, read_sp3
from ...gnss.precise.attitude import AttitudeTable
from ...gnss.precise.biases import DIFFERENCES_LAST, CodeBias
from ...gnss.precise.products import Products
from ...gnss.precise.tables import ClockTable, OrbitTable
from ...gnss.precise.tides import Pole

_NEIGHBOURING: Final = DAY + HOUR
# Another name may be a second spelling of one of these, so it proves no mixture.
_CENTRES: Final = {
    "CAS",
    "COD",
    "EMR",
    "ESA",
    "GFZ",
    "GRG",
    "IGR",
    "IGS",
    "IGU",
    "JAX",
    "JPL",
    "MIT",
    "SHA",
    "TUG",
    "WHU",
}


@dataclass(frozen=True)
class ProductFiles:
    orbits: Sequence[Path] = ()
    clocks: Sequence[Path] = ()
    """RINEX clock or SP3. With none, the orbit files' clocks are used."""
    antex: Sequence[Path] = ()
    blq: Sequence[Path] = ()
    erp: Sequence[Path] = ()
    biases: Sequence[Path] = ()
    ionex: Sequence[Path] = ()
    attitude: Sequence[Path] = ()

    @property
    def paths(self) -> list[Path]:
        return [path for paths in astuple(self) for path in paths]


class _ClockPart(NamedTuple):
    table: ClockTable
    centre: str
    wide_lanes: BiasFile


def read_products(
    files: ProductFiles,
    systems: str,
    span: tuple[int, int],
    antenna_models: Collection[str],
    warnings: list[str],
    *,
    fixing: bool = False,
) -> Products:
    """For these constellations and receiver antennas. Files that are not of the span's days are named.

    With `fixing`, the phase biases are read too, and the products must be of one centre.
    """
    if not files.orbits:
        raise UsageError("Precise orbits are needed: give --orbits with an SP3 file.")
    orbits = {path: read_sp3(path) for path in files.orbits}
    warnings += [warning for part in orbits.values() for warning in part.warnings]
    orbits = {
        path: orbits[path] for path in _of_the_days("orbits", {p: o.times for p, o in orbits.items()}, span, warnings)
    }
    frame = next(iter(orbits.values())).frame
    if len(frames := sorted({part.frame for part in orbits.values()})) > 1:
        warnings.append(f"The orbit files are in different frames: {', '.join(frames)}.")
    antennas = [antenna for path in files.antex for antenna in read_antex(path, warnings, antenna_models)]
    releases = {antenna.release for antenna in antennas if antenna.is_satellite}
    clocks = {path: _clocks(path, systems, orbits, releases, warnings) for path in files.clocks or orbits}
    kept = _of_the_days("clocks", {path: part.table.times for path, part in clocks.items()}, span, warnings)
    if len(centres := tuple(dict.fromkeys(clocks[path].centre for path in kept if clocks[path].centre))) > 1:
        warnings.append(f"The clocks are of {' and '.join(centres)}: the time scale steps where they meet.")
    bias_files = {path: _biases(path, span, fixing, warnings) for path in files.biases}
    phase_biases = []
    if fixing:
        centre = _one_centre({path: part.centre for path, part in orbits.items()} | {p: clocks[p].centre for p in kept})
        phase_biases = _phase_biases(centre, bias_files, [clocks[path].wide_lanes for path in kept], span, warnings)
    return Products(
        _joined_orbits(list(orbits.values()), systems),
        _joined_clocks([clocks[path].table for path in kept], systems),
        antennas,
        [bias for part in bias_files.values() for bias in part.codes if bias.satellite[0] in systems],
        [station for path in files.blq for station in read_blq(path, warnings)],
        _pole(files.erp, span, warnings),
        frame,
        centres,
        tuple(dict.fromkeys(re.sub(r"(?i)\.(gz|bz2|xz|z|zip)$", "", path.name) for path in (*orbits, *kept))),
        _attitude(files.attitude, systems, span, warnings),
        [
            bias
            for part in phase_biases
            for bias in (*part.codes, *part.phases)
            if bias.satellite[0] in systems and not bias.other
        ],
        next((part.with_antennas for part in phase_biases), None),
    )


def _clocks(
    path: Path, systems: str, orbits: dict[Path, PreciseOrbits], releases: set[str], warnings: list[str]
) -> _ClockPart:
    if path in orbits or is_sp3(path):
        sp3 = orbits.get(path) or read_sp3(path)
        _check_antennas(sp3.frame, releases, warnings)
        return _ClockPart(ClockTable(sp3.times, sp3.satellites, sp3.clocks), sp3.centre, BiasFile([], []))
    file = read_clock(path, systems=systems, stations=False)
    if not file.satellites.names:
        raise DataError.at(
            path, None, f"it has no clock of a {' or '.join(map(SYSTEM_NAMES.__getitem__, systems))} satellite."
        )
    warnings += file.warnings
    _check_antennas(file.antenna_model, releases, warnings)
    table = ClockTable(file.satellites.times, file.satellites.names, file.satellites.offsets)
    return _ClockPart(table, file.centre, wide_lane_biases(file.comments))


def _biases(path: Path, span: tuple[int, int], fixing: bool, warnings: list[str]) -> BiasFile:
    file = read_bias_file(path, warnings)
    biases = [*file.codes, *file.phases]
    start, end = min(bias.start for bias in biases), max(bias.end for bias in biases)
    if end <= span[0] or start > span[1]:
        when = f"end at {iso(end)}" if end <= span[0] else f"begin at {iso(start)}"
        recent = fixing and not file.phases and end + DIFFERENCES_LAST > span[0] and start - DIFFERENCES_LAST <= span[1]
        warnings.append(f"{path} {'serves only the wide lanes' if recent else 'is not used'}: its biases {when}.")
    return file


def _one_centre(centres: dict[Path, str]) -> str:
    known = {centre: path for path, centre in centres.items() if centre in _CENTRES}
    if len(known) > 1:
        named = ", and ".join(f"{path} is of {centre}" for centre, path in known.items())
        raise DataError(f"Ambiguities can be fixed only with the orbits and clocks of one centre, but {named}.")
    return next(iter(known), "")


def _phase_biases(
    centre: str, files: dict[Path, BiasFile], in_clocks: list[BiasFile], span: tuple[int, int], warnings: list[str]
) -> list[BiasFile]:
    """Those of the bias files, and for the days that these leave, those in the headers of the clock files."""
    chosen = []
    for path, file in files.items():
        if file.phases and centre and file.centre in _CENTRES - {centre}:
            warnings.append(
                f"The phase biases of {path} are not used: they are of {file.centre}, and the clocks of {centre}."
            )
        elif _any_within(file.phases, *span):
            chosen.append(file)
    for part in in_clocks:
        if _any_within(part.phases, *span):
            noon = part.phases[0].start + DAY // 2
            chosen += [] if any(_any_within(file.phases, noon, noon) for file in chosen) else [part]
    return chosen


def _any_within(biases: Sequence[CodeBias], first: int, last: int) -> bool:
    return any(bias.start <= last and bias.end > first + SECOND for bias in biases)


def _attitude(paths: Sequence[Path], systems: str, span: tuple[int, int], warnings: list[str]) -> AttitudeTable | None:
    if not paths:
        return None
    tables = {path: read_orbex(path, systems, warnings) for path in paths}
    kept = _of_the_days("attitudes", {path: table.times for path, table in tables.items()}, span, warnings)
    return AttitudeTable(*_joined([(tables[p].times, tables[p].names, tables[p].x_axes) for p in kept], systems))


def _check_antennas(of_clocks: str, releases: set[str], warnings: list[str]) -> None:
    """The satellites' offsets change with each frame, and the clocks take up the difference."""
    made_with, *given = (re.search(r"(?i)IG[SBC](\d\d)", name) for name in (of_clocks, *releases))
    years = sorted({found[1] for found in given if found})
    if made_with and years and made_with[1] not in years:
        warnings.append(
            f"The clocks were made with the antennas of IGS{made_with[1]}, but the ANTEX file has those of "
            f"IGS{years[0]}: the clock and the height take up the difference."
        )


def _of_the_days(kind: str, epochs: dict[Path, Instants], span: tuple[int, int], warnings: list[str]) -> list[Path]:
    """The files of the span's days and of those next to them, in order of time."""

    def within(path: Path, margin: int) -> bool:
        return bool(epochs[path][0] < span[1] + margin and epochs[path][-1] > span[0] - margin)

    def cover(path: Path) -> str:
        return f"its {kind} cover {iso(epochs[path][0])} to {iso(epochs[path][-1])}"

    if not any(within(path, -SECOND if span[1] > span[0] else SECOND) for path in epochs):
        nearest = min(epochs, key=lambda path: abs(int(epochs[path][0]) - span[0]))
        raise DataError.at(nearest, None, f"{cover(nearest)}, but the observations {iso(span[0])} to {iso(span[1])}.")
    warnings += [f"{path} is not used: {cover(path)}." for path in epochs if not within(path, _NEIGHBOURING)]
    return sorted((path for path in epochs if within(path, _NEIGHBOURING)), key=lambda path: int(epochs[path][0]))


def _joined_orbits(parts: list[PreciseOrbits], systems: str) -> OrbitTable:
    times, names, positions = _joined([(part.times, part.satellites, part.positions) for part in parts], systems)
    manoeuvres = _joined([(part.times, part.satellites, part.manoeuvres.astype(float)) for part in parts], systems)[2]
    return OrbitTable(times, names, positions, manoeuvres == 1)


def _joined_clocks(parts: list[ClockTable], systems: str) -> ClockTable:
    """Clocks of two files for the same hours may be on different time scales, so the denser file has them all."""
    claimed: list[tuple[int, int]] = []
    tables = []
    for part in sorted(parts, key=lambda part: (np.diff(part.times).min(initial=DAY), -part.times[0])):
        free = np.ones(len(part.times), bool)
        for first, last in claimed:
            free &= (part.times < first) | (part.times > last)
        claimed.append((int(part.times[0]), int(part.times[-1])))
        tables.append((part.times[free], part.names, part.offsets[free]))
    return ClockTable(*_joined(tables, systems))


def _joined(
    parts: Sequence[tuple[Instants, Sequence[str], Floats]], systems: str
) -> tuple[Instants, list[str], Floats]:
    """Where parts share an epoch and a satellite, the last has it."""
    times = np.unique(np.concatenate([epochs for epochs, _, _ in parts]))
    names = sorted({name for _, own, _ in parts for name in own if name[0] in systems})
    table = np.full((len(times), len(names), *parts[0][2].shape[2:]), np.nan)
    for epochs, own, values in parts:
        wanted = [index for index, name in enumerate(own) if name[0] in systems]
        columns = np.array([names.index(own[index]) for index in wanted], np.int64)
        table[np.ix_(np.searchsorted(times, epochs), columns)] = values[:, wanted]
    return times, names, table


def _pole(paths: Sequence[Path], span: tuple[int, int], warnings: list[str]) -> Pole:
    if not paths:
        return installed_pole(gps_day(span[0]), gps_day(span[1]))
    parts = [read_erp(path, warnings) for path in paths]
    times, x, y = map(np.concatenate, zip(*((part.times, part.x_arcsec, part.y_arcsec) for part in parts), strict=True))
    times, rows = np.unique(times, return_index=True)
    return Pole(times, x[rows], y[rows])
