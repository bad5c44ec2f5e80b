"""The satellites' attitude from ORBEX files. Records other than ATT are passed over."""

import re
from pathlib import Path
from typing import Final

import numpy as np

from ...core.errors import DataError
from ...gnss.precise.attitude import AttitudeTable
from ..text import read_columned
from ._labels import instant, known_time_system

_SIZE_LIMIT: Final = 512 << 20
_MOST_CELLS: Final = 10_000_000  # epochs × satellites


def read_orbex(path: Path, systems: str, warnings: list[str]) -> AttitudeTable:
    """Of the constellations with these letters. Damaged lines are named in `warnings`."""
    header, _, body = read_columned(path, warnings, _SIZE_LIMIT).decode().partition("+EPHEMERIS/DATA")
    if "%=ORBEX" not in header:
        raise DataError.at(path, None, "this is not an ORBEX file.")
    stated = dict(re.findall(r"(?m)^ *(TIME_SYSTEM|FRAME_TYPE) +(\S+)", header))
    if stated.get("FRAME_TYPE", "ECEF") != "ECEF":
        raise DataError.at(path, None, f"its frame is {stated['FRAME_TYPE']}, and only Earth-fixed attitude is read.")
    time_system = known_time_system(stated.get("TIME_SYSTEM", "GPS"), path)
    if "-EPHEMERIS/DATA" not in body:
        warnings.append(f"{path}: the file is cut off.")
    record = re.compile(rf"(?m)^ *ATT +([{re.escape(systems)}]\d\d)(.*)\n")
    epochs, names, quaternions, damaged = [], [], [], 0
    for block in body.split("\n##")[1:]:
        records = record.findall(block + "\n")
        try:
            time = instant(" ".join(block[:80].split()[:6]), time_system)
        except ValueError:
            damaged += len(records)
            continue
        for name, rest in records:
            try:
                w, x, y, z = map(float, rest.split()[-4:])
            except ValueError:
                w = x = y = z = 0.0
            if abs(w * w + x * x + y * y + z * z - 1) < 1e-4:
                epochs.append(time)
                names.append(name)
                quaternions.append((w, x, y, z))
            else:
                damaged += 1
    if damaged:
        warnings.append(f"{path}: {damaged} unreadable attitude records were left out.")
    if not epochs:
        raise DataError.at(path, None, "it holds no attitude of the satellites that are used.")
    times, rows = np.unique(np.array(epochs, np.int64), return_inverse=True)
    satellites, columns = np.unique(names, return_inverse=True)
    if len(times) * len(satellites) > _MOST_CELLS:
        raise DataError.at(path, None, f"epochs × satellites exceeds the limit of {_MOST_CELLS}.")
    # A quaternion turns Earth-fixed coordinates into the body's, so its matrix's first row is the body's X axis.
    q0, q1, q2, q3 = np.array(quaternions).T
    axes = np.full((len(times), len(satellites), 3), np.nan)
    axes[rows, columns] = np.stack([1 - 2 * (q2**2 + q3**2), 2 * (q1 * q2 - q0 * q3), 2 * (q1 * q3 + q0 * q2)], axis=-1)
    return AttitudeTable(times, satellites.tolist(), axes)
