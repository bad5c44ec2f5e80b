"""TFEX 0.2, the BIPM's proposed format for time and frequency links.

The header is the opening lines that start with #, and is TOML without that sign. It names each column's unit, the
scale of the time tags, and the reference points that a value joins: the trip AB is point A − point B. The BIPM's
reader refuses keys that it does not know, so the rest of a series' description travels in COMMENT.
"""

import contextlib
import json
import re
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any, Final, TypeAlias

import numpy as np

from ..core.arrays import Floats, Instants
from ..core.errors import DataError, UsageError
from ..core.series import Description, Series
from ..core.time import DAY, GPS_EPOCH_MJD, SECOND, TAI_MINUS_GPS, day_start
from ..core.utc import installed_leap_table
from ..core.version import VERSION
from .descriptions import FORMAT, format_description, parse_description

_Table: TypeAlias = dict[str, Any]

_UNITS_S: Final = {
    f"{prefix}second": 10.0 ** (-3 * power)
    for power, prefix in enumerate(("", "milli", "micro", "nano", "pico", "femto"))
}
_TO_GPS: Final = {"gpstime": 0, "gpst": 0, "gps": 0, "tai": -TAI_MINUS_GPS}
_HEADER: Final = re.compile(r"(?:[ \t]*(?:#.*)?\n)*")
_UNCERTAINTY: Final = re.compile(r"sigma|uncertainty|^u(_|$)", re.IGNORECASE)


def is_tfex(start: bytes) -> bool:
    return bool(re.search(rb"(?im)^[ \t]*#[ \t]*TFEXVER[ \t]*=", start[:4096]))


def parse_tfex(text: str, path: Path, column: str | None = None, *, fractional: bool = False) -> Series:
    """One column of time differences, by its label, in seconds; or with `fractional`, one that has no unit of time."""
    head = found[0] if (found := _HEADER.match(text + "\n")) else ""
    header = _header(re.sub(r"(?m)^[ \t]*#", "", head))
    columns = _tables(header, "COLUMNS")
    if not columns:
        raise DataError.at(path, None, "its header has no readable COLUMNS.")
    first_line, warnings = head.count("\n") + 1, list[str]()
    rows = _rows(text[len(head) :], first_line, columns, path, warnings)
    chosen = _value_column(columns, column, path)
    scale = _UNITS_S.get(_unit(columns[chosen]))
    if (scale is None) != fractional:
        kind = "a time" if scale else f"{_unit(columns[chosen])!r}, which is no unit of time"
        raise DataError.at(path, None, f"the unit of {columns[chosen].get('label')} is {kind}.")
    times, values = _times(rows, columns, path), _numbers(rows, chosen, path) * (scale or 1.0)
    if len(backwards := np.flatnonzero(np.diff(times) <= 0)):
        raise DataError.at(path, list(rows)[backwards[0] + 1], "its time is not later than that of the line before.")
    if not (known := np.isfinite(values)).any():
        raise DataError.at(path, None, "it holds no value.")
    sigmas = None
    if (after := columns[chosen + 1 : chosen + 2]) and _UNCERTAINTY.search(str(after[0].get("label"))):
        sigmas = (_numbers(rows, chosen + 1, path) * _UNITS_S.get(_unit(after[0]), np.nan))[known]
    if isinstance(stated := header.get("NDATA"), int) and stated > len(rows):
        warnings.append(f"{path}: its header announces {stated} lines of data, but it has {len(rows)}.")
    if header.get("CONSTANT_DELAYS"):
        warnings.append(f"{path}: the values are taken as written; its CONSTANT_DELAYS are not applied.")
    description = _points_joined(_tables(header, "REFPOINTS"), columns[chosen].get("trip"))
    if FORMAT in head:
        try:
            description = parse_description(str(header.get("COMMENT")), path, times, values)
        except DataError as error:
            warnings.append(f"{error} Only its REFPOINTS are used.")
    return Series(times[known], values[known], sigmas, description.name, tuple(warnings), description=description)


def format_tfex(series: Series) -> str:
    """With UTC time tags and nanoseconds."""
    mjd, time_of_day = installed_leap_table().days(series.times)
    decimals = 9 if (time_of_day % SECOND).any() else 0
    cells = {"MJD": (mjd, 0), "SoD": (time_of_day / SECOND if decimals else time_of_day // SECOND, decimals)}
    cells["delta_t"] = (series.values * 1e9, 4)
    if series.sigmas is not None:
        cells["sigma"] = (series.sigmas * 1e9, 4)
    texts, formats = [], []
    for numbers, places in cells.values():
        words = [f"{number:.{places}f}" if np.isfinite(number) else "*" for number in numbers.tolist()]
        width = max(map(len, words))
        texts.append([word.rjust(width) for word in words])
        formats.append(f"{width}.{places}f" if places else f"{width}d")
    about = series.description if series.description.name else replace(series.description, clock=series.name)
    kinds = [f'timetag = true, scale = "utc", unit = "si:{unit}"' for unit in ("day", "second")]
    kinds += ['trip = ["AB"], ' * bool(about.reference) + 'unit = "si:nanosecond"'] * (len(cells) - 2)
    written_s = np.array([float(word.replace("*", "nan")) for word in texts[2]]) * _UNITS_S["nanosecond"]
    spacings = np.diff(series.times)
    header = [
        'TFEXVER = "0.2"',
        f"MJDSTART = {mjd[0] + time_of_day[0] / DAY:.8f}",
        f"MJDSTOP = {mjd[-1] + time_of_day[-1] / DAY:.8f}",
        f"NDATA = {len(series)}",
        'PREFIX = {si = "https://si-digital-framework.org/SI/units/"}',
        *([f"SAMPLING_INTERVAL_s = {np.median(spacings) / SECOND}"] if len(spacings) else []),
        f"MISSING_EPOCHS = {'true' if len(np.unique(spacings)) > 1 else 'false'}",
        f'AUTHOR = "refsys {VERSION}"',
        "REFPOINTS = [",
        *(
            f'  {{id = "{letter}", ts = {_quoted(name)}, type = {_quoted(about.technique or "Unknown")}}},'
            for letter, name in zip("AB", (about.clock, about.reference), strict=True)
            if about.reference
        ),
        "]",
        "COLUMNS = [",
        *(
            f'  {{label = "{label}", {kind}, format = "{form}"}},'
            for label, kind, form in zip(cells, kinds, formats, strict=True)
        ),
        "]",
        "COMMENT = '''",
        *re.sub("['#]", _escaped, format_description(about, series.times, written_s)).splitlines(),
        "'''",
    ]
    return "".join([*(f"# {line}\n" for line in header), *(" ".join(row) + "\n" for row in zip(*texts, strict=True))])


def _quoted(text: str) -> str:
    """The BIPM's reader drops every #, wherever it stands."""
    return re.sub(r"[#\x7f-\uffff]", _escaped, json.dumps(text, ensure_ascii=False))


def _escaped(letter: re.Match[str]) -> str:
    return f"\\u{ord(letter[0]):04x}"


def _header(text: str) -> _Table:
    with contextlib.suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    # The BIPM's own example is not quite TOML: it has a bare word, an empty value and a key given twice.
    _, *parts = re.split(r"(?m)^[ \t]*([A-Z_]{5,}) *=", text)
    return {
        key: [_inline_table(table) for table in re.findall(r"\{([^{}]*)\}", value)]
        for key, value in zip(parts[::2], parts[1::2], strict=True)
    }


def _inline_table(text: str) -> _Table:
    table: _Table = {}
    for pair in re.findall(r"""\b\w+ *= *(?:"[^"]*"|'[^']*'|\[[^\]]*\]|\w+)""", text):
        with contextlib.suppress(ValueError, RecursionError):
            table = tomllib.loads(pair) | table
    return table


def _tables(header: _Table, key: str) -> list[_Table]:
    given = header.get(key)
    return given if isinstance(given, list) and all(isinstance(item, dict) for item in given) else []


def _unit(column: _Table) -> str:
    return str(column.get("unit", "")).rpartition(":")[2].lower()


def _rows(body: str, first_line: int, columns: list[_Table], path: Path, warnings: list[str]) -> dict[int, list[str]]:
    """The cells of each line of data, by its number."""
    lines = body.split("\n")
    rows = {number: cells for number, line in enumerate(lines, first_line) if (cells := line.partition("#")[0].split())}
    numbers = list(rows)
    # Columns have a fixed width, so a last line that is shorter than the others was cut.
    unended = len(numbers) > 1 and numbers[-1] == first_line + len(lines) - 1
    if unended and len(lines[-1]) < len(lines[numbers[-2] - first_line].rstrip()):
        del rows[numbers[-1]]
        warnings.append(f"{path}, line {numbers[-1]}: it is cut off, and is left out.")
    if not rows:
        raise DataError.at(path, None, "it holds no value.")
    for number, cells in rows.items():
        if len(cells) != len(columns):
            raise DataError.at(path, number, f"it has {len(cells)} columns, but the header lists {len(columns)}.")
    return rows


def _numbers(rows: dict[int, list[str]], index: int, path: Path) -> Floats:
    numbers = []
    for line, cells in rows.items():
        try:
            numbers.append(float(cells[index].replace(",", ".")) if cells[index].strip("*") else np.nan)
        except ValueError:
            raise DataError.at(path, line, f"{cells[index][:40]!r} is not a number.") from None
    return np.array(numbers)


def _value_column(columns: list[_Table], wanted: str | None, path: Path) -> int:
    labels = {index: str(one.get("label")) for index, one in enumerate(columns) if not one.get("timetag")}
    if wanted is None:
        chosen = [index for index, label in labels.items() if not _UNCERTAINTY.search(label) and label != "flag"]
        chosen = [index for index in chosen if _unit(columns[index]) in _UNITS_S] or chosen
    else:
        chosen = [index for index, label in labels.items() if wanted.casefold() in (label.casefold(), str(index + 1))]
    if len(chosen) != 1:
        raise UsageError(f"Choose one column of {path} with --column: {', '.join(labels.values())}.")
    return chosen[0]


def _times(rows: dict[int, list[str]], columns: list[_Table], path: Path) -> Instants:
    tags = {str(one.get("label")).lower(): index for index, one in enumerate(columns) if one.get("timetag")}
    if "mjd" not in tags or not set(tags) <= {"mjd", "sod"}:
        raise DataError.at(path, None, "its time tags are not MJD and SoD.")
    scales = {str(columns[index].get("scale", "")).lower() for index in tags.values()} - {""} or {"utc"}
    if len(scales) > 1 or not scales <= {"utc", *_TO_GPS}:
        raise DataError.at(path, None, f"its time tags are in {' and '.join(sorted(scales))}, not utc, tai or gpstime.")
    days = _numbers(rows, tags["mjd"], path)
    seconds = _numbers(rows, tags["sod"], path) if "sod" in tags else np.zeros(len(days))
    if not (valid := (days >= GPS_EPOCH_MJD) & (days < 100_000) & (seconds >= 0) & (seconds < 86_401)).all():
        raise DataError.at(path, list(rows)[valid.argmin()], "its time is missing or out of range.")
    mjd = days.astype(np.int64)
    time_of_day = np.rint((np.round(days % 1 * 86_400, 3) + seconds) * SECOND).astype(np.int64)
    if (scale := scales.pop()) == "utc":
        return installed_leap_table().instants(mjd, time_of_day)
    return np.asarray(day_start(mjd) + time_of_day + _TO_GPS[scale])


def _points_joined(points: list[_Table], trips: object) -> Description:
    by_id = {str(point.get("id")): point for point in points}
    legs = [str(trip) for trip in (trips if isinstance(trips, list) else [trips])]
    if not legs or not all(len(leg) == 2 and set(leg) <= set(by_id) for leg in legs):
        return Description()
    ends = [[by_id[letter] for letter in leg] for leg in legs]
    names = [[_point_name(point) for point in pair] for pair in ends]
    kinds = dict.fromkeys(str(point.get("type", "Unknown")) for pair in ends for point in pair)
    technique = ", ".join(kind for kind in kinds if kind not in ("Unknown", "REFPOINT"))
    if len(names) > 1:
        return Description(" + ".join(f"({first} − {second})" for first, second in names), technique=technique)
    return Description(names[0][0], names[0][1], technique)


def _point_name(point: _Table) -> str:
    return next(str(point[key]) for key in ("ts", "dev", "id") if key == "id" or point.get(key, "Unknown") != "Unknown")
