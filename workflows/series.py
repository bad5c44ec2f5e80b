"""The one door for series in files: tables with their description beside them, TFEX, and RINEX clock files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Final

import numpy as np

from ..core.arrays import Floats
from ..core.errors import DataError, UsageError
from ..core.series import Description, Series, products_time_scale
from ..core.time import DAY
from ..core.utc import installed_leap_table
from ..formats.cggtts.reader import is_cggtts
from ..formats.descriptions import SUFFIX, format_description, path_beside, read_beside
from ..formats.files import write_file
from ..formats.products.clock import ClockFile, read_clock
from ..formats.series.reader import Samples, TimeUnit, parse_series
from ..formats.tables import format_csv
from ..formats.text import read_start, read_utf8
from ..formats.tfex import format_tfex, is_tfex, parse_tfex
from ..formats.twoway.reader import is_daily_file
from .samples import as_phase, chosen_column, read_samples

_CODES: Final = "PPP with "
_CENTRE: Final = "Time scale: "
_PRODUCT: Final = "Product: "
_CORRECTION: Final = "Applied: "
_CALIBRATION: Final = "Calibrated: "
_NO_DELAYS: Final = "Not applied: delays"


@dataclass(frozen=True)
class Recorded:
    """What a file holds, dated or not, in the file's own unit."""

    samples: Samples
    description: Description = field(default_factory=Description)
    sigmas_s: Floats | None = None


def read_recorded(
    path: Path,
    column: str | None = None,
    time_unit: TimeUnit | None = None,
    *,
    frequency: bool = False,
    needs_dates: bool = False,
) -> Recorded:
    """`column` is a heading, a column's number, or a clock of a RINEX clock file."""
    start, warnings, column = read_start(path), list[str](), chosen_column(column)
    if b"RINEX VERSION" in start[:200].upper():
        series = _product_clock(path, column)
    elif is_tfex(start):
        series = parse_tfex(read_utf8(path, warnings).decode(), path, column, fractional=frequency)
    else:
        return _table(path, column, time_unit, needs_dates)
    notes = (*warnings, *series.warnings, *series.description.caveats)
    samples = Samples(series.values, series.times, True, None if frequency else "s", notes, frequency=frequency)
    return _described(samples, series.description, series.sigmas)


def read_dated(path: Path, column: str | None = None, unit: str | None = None) -> Series:
    """Time differences with their dates. They are in seconds unless the file or `unit` says otherwise."""
    recorded = _with_dates(path, column)
    samples = recorded.samples
    if samples.times is None or not samples.dated:
        cause = "it is neither CGGTTS nor a series with dates, such as MJD, in its first column (see --time-unit)."
        raise DataError.at(path, None, cause)
    phase = as_phase(samples, unit, path)
    values, warnings = phase.values, phase.warnings
    known = np.isfinite(values)
    if not phase.unit and np.abs(values[known]).max(initial=0) > 1:
        warnings += (f"{path}: its values are taken as seconds, though some exceed 1; --unit says otherwise.",)
    sigmas = None if recorded.sigmas_s is None else recorded.sigmas_s[known]
    about = recorded.description
    if about.steps and not np.array_equal(values, samples.in_seconds(unit, path), equal_nan=True):
        about = replace(about, steps=())  # unwrapping may have undone them
    return Series(samples.times[known], values[known], sigmas, about.name or path.stem, warnings, description=about)


def write_series(path: Path, series: Series) -> None:
    """As TFEX if the name ends in .tfex. Otherwise as CSV, with the description in a file beside it."""
    if not len(series):
        raise DataError.at(path, None, "the series is empty, so nothing is written.")
    if path.suffix.lower() in (".png", ".svg", ".pdf", ".html", ".xlsx"):
        raise UsageError(f"{path}: a series is written as CSV, or as TFEX if its name ends in .tfex.")
    if path.suffix.lower() == ".tfex":
        write_file(path, format_tfex(series))
        return
    mjd, time_of_day = installed_leap_table().days(series.times)
    columns = {"mjd": (mjd + time_of_day / DAY).round(10), "difference_ns": (series.values * 1e9).round(4)}
    if series.sigmas is not None:
        columns["sigma_ns"] = (series.sigmas * 1e9).round(4)
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    write_table(path, format_csv(list(columns), rows), series)


def write_table(path: Path, table: str, series: Series, column: str | None = None) -> None:
    """Write a table that holds this series, and its description. `column` is the series' heading."""
    for name, content in described_table(path.name, table, series, column).items():
        write_file(path.with_name(name), content)


def described_table(name: str, table: str, series: Series, column: str | None = None) -> dict[str, bytes]:
    """The contents of the two files, by name."""
    samples = parse_series(table.encode(), Path(name), [], column)
    times = series.times if samples.times is None else samples.times
    description = series.description if series.description.name else replace(series.description, clock=series.name)
    about = format_description(description, times, samples.in_seconds(None, Path(name)))
    return {name: table.encode(), name + SUFFIX: about.encode()}


def clock_comments(description: Description) -> list[str]:
    """The comments by which a RINEX clock file of a PPP solution describes itself."""
    return [
        _CODES + ", ".join(description.codes),
        _CENTRE + description.time_scale,
        *(_PRODUCT + name for name in description.products),
        *(_CORRECTION + name for name in description.corrections),
        *([_CALIBRATION + description.calibration] if description.calibrated else []),
    ]


def one_clock(names: Sequence[str], wanted: str | None, path: Path) -> str:
    """The only name that starts with `wanted`."""
    chosen = [name for name in names if wanted is None or name.upper().startswith(wanted.upper())]
    if len(chosen) != 1:
        raise UsageError(f"Choose one clock of {path} with --column: {', '.join(chosen or names)}.")
    return chosen[0]


def _table(path: Path, column: str | None, time_unit: TimeUnit | None, needs_dates: bool) -> Recorded:
    samples = read_samples(path, column, time_unit, needs_dates=needs_dates)
    if not path_beside(path).exists():
        return Recorded(samples)
    headings = re.split(r"[,;\t]", read_start(path).partition(b"\n")[0].decode(errors="replace"))
    heading = headings[int(column) - 1] if column and column.isdecimal() and int(column) <= len(headings) else column
    if heading and ("sigma" in heading.lower() or not samples.unit):  # the description is of another column
        return Recorded(samples)
    warnings = list(samples.warnings)
    times = np.zeros(len(samples.values), np.int64) if samples.times is None else samples.times
    description = read_beside(path, times, samples.in_seconds(samples.unit or "s", path), warnings)
    sigmas = None
    if description != Description() and any("sigma_ns" in one for one in headings):
        sigmas = parse_series(read_utf8(path, []), path, [], "sigma_ns", time_unit).in_seconds(None, path)
    return _described(replace(samples, warnings=(*warnings, *description.caveats)), description, sigmas)


def _described(samples: Samples, description: Description, sigmas_s: Floats | None) -> Recorded:
    """What was computed from satellites' signals has no counter that could wrap, though its receiver may jump."""
    by_satellite = bool(description.codes) or description.technique == "precise clock product"
    return Recorded(replace(samples, may_wrap=not by_satellite), description, sigmas_s)


def _with_dates(path: Path, column: str | None) -> Recorded:
    """Bare numbers that could be MJD are taken as such, with a warning."""
    try:
        return read_recorded(path, column, needs_dates=True)
    except DataError as error:
        start = read_start(path)
        if is_tfex(start) or b"RINEX VERSION" in start[:200].upper():
            raise
        if is_cggtts(start):
            raise DataError.at(path, None, "it is CGGTTS, which holds tracks and no series.") from None
        if is_daily_file(start.decode()):
            raise DataError.at(path, None, "it is one end of a two-way link, and needs the other end's file.") from None
        raise DataError(f"{error} It is not CGGTTS either, so it cannot be compared.") from None


def _product_clock(path: Path, wanted: str | None) -> Series:
    file = read_clock(path)
    owners = {known: clocks for clocks in (file.satellites, file.stations) for known in clocks.names}
    name = one_clock(list(owners), wanted, path)
    clocks = owners[name]
    index = clocks.names.index(name)
    sigmas = None if clocks.sigmas is None else clocks.sigmas[np.isfinite(clocks.offsets[:, index]), index]
    sigmas = sigmas if sigmas is not None and np.isfinite(sigmas).all() else None
    return Series(*clocks.of(name), sigmas, warnings=file.warnings, description=_clock_description(file, name))


def _clock_description(file: ClockFile, name: str) -> Description:
    def stated(opening: str) -> tuple[str, ...]:
        return tuple(line.removeprefix(opening) for line in file.comments if line.startswith(opening))

    scale = products_time_scale(file.centre)
    if not (codes := stated(_CODES)):
        return Description(name, scale, "precise clock product", scale)
    scale = "".join(stated(_CENTRE)) or scale
    calibrated, calibration = _NO_DELAYS not in file.comments, "".join(stated(_CALIBRATION))
    signals = tuple(codes[0].split(", "))
    return Description(
        name, scale, "PPP", scale, stated(_PRODUCT), signals, stated(_CORRECTION), calibrated, calibration
    )
