"""A series' description as JSON: in a file beside a table, or in the comment of a TFEX file.

It holds a digest of the times and values as they are read, not of the file's bytes. So a table that was only saved
again, with other line ends or separators, keeps its description, and one whose data were changed loses it.
"""

import dataclasses
import hashlib
import json
import math
from pathlib import Path
from typing import Any, Final

import numpy as np

from ..core.arrays import Floats, Instants
from ..core.errors import DataError
from ..core.series import Description
from ..core.steps import Step
from ..core.time import MILLISECOND, SECOND
from ..core.utc import utc_iso
from .stored import check_version
from .text import read_verbatim

SUFFIX: Final = ".about.json"
FORMAT: Final = "refsys series description"
_VERSION: Final = 1
_SIZE_LIMIT: Final = 16 << 20
_PER_SECOND: Final = 1e13  # tables give four decimals of a nanosecond
_OFF_THE_MARK: Final = 317 * MILLISECOND  # so that no usual time tag lies where its rounding could go either way


def path_beside(table: Path) -> Path:
    return table.with_name(table.name + SUFFIX)


def format_description(description: Description, times: Instants, values_s: Floats) -> str:
    """In ASCII. `times` and `values_s` are the data as a reader will find them."""
    steps = [
        {
            "time": utc_iso(step.time),
            "size_ns": None if math.isnan(step.size_s) else round(step.size_s * 1e9, 4),
            "gps_ns": step.time,
            "since_gps_ns": step.since,
        }
        for step in description.steps
    ]
    heading = {"format": FORMAT, "version": _VERSION, "data_sha256": _digest(times, values_s)}
    return json.dumps(heading | dataclasses.asdict(description) | {"steps": steps}, indent=1) + "\n"


def read_beside(table: Path, times: Instants, values_s: Floats, warnings: list[str]) -> Description:
    """Empty if the table has no description, or one that cannot be trusted."""
    if not (path := path_beside(table)).exists():
        return Description()
    try:
        return parse_description(read_verbatim(path, _SIZE_LIMIT), path, times, values_s)
    except DataError as error:
        warnings.append(f"{error} {table.name} is read without it.")
        return Description()


def parse_description(text: str, source: Path, times: Instants, values_s: Floats) -> Description:
    from pydantic import TypeAdapter

    try:
        stored: dict[str, Any] = json.loads(text)
        check_version(int(stored["version"]), _VERSION, source)
        if stored["data_sha256"] != _digest(times, values_s):
            raise DataError.at(source, None, "the data have changed, and no longer match the description.")
        return TypeAdapter(Description).validate_python(stored | {"steps": list(map(_step, stored["steps"]))})
    except DataError:
        raise
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        raise DataError.at(source, None, "the description is damaged.") from None


def _step(stored: dict[str, Any]) -> Step:
    size_s = math.nan if stored["size_ns"] is None else stored["size_ns"] / 1e9
    since = stored["since_gps_ns"]
    return Step(int(np.int64(stored["gps_ns"])), size_s, None if since is None else int(np.int64(since)))


def _digest(times: Instants, values_s: Floats) -> str:
    known = np.isfinite(values_s)
    seconds = (times[known] + _OFF_THE_MARK) // SECOND
    units = np.rint(values_s[known] * _PER_SECOND) + 0.0  # adding zero makes −0 and 0 alike
    return hashlib.sha256(seconds.astype("<i8").tobytes() + units.astype("<f8").tobytes()).hexdigest()
