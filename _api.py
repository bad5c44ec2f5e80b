"""The functions that programs may rely on. Each takes plain values and calls the workflow of its command."""

import os
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .core.delays import Delays as Delays
from .core.errors import ConfigError as ConfigError
from .core.errors import DataError as DataError
from .core.errors import InstrumentError as InstrumentError
from .core.errors import RefsysError as RefsysError
from .core.errors import UsageError as UsageError
from .core.navigation import Navigation
from .core.observations import Observations, Position
from .core.series import Series
from .core.time import SECOND
from .formats.cggtts import reader as _cggtts
from .station.folder.archive.telemetry import LoggedQuantity
from .timing.links.transfer import Recipe
from .timing.ppp.inputs import PppSettings
from .timing.ppp.solution import Solution
from .timing.stability import deviations as _stability
from .timing.stability.record import PhaseRecord
from .workflows import series as _series
from .workflows.captures import records as _records
from .workflows.captures.convert import Conversion, convert_captures
from .workflows.device import Device, open_device
from .workflows.links import compare as _links
from .workflows.links.comparison import Comparison
from .workflows.links.days import Days
from .workflows.ppp.products import ProductFiles
from .workflows.ppp.solve import solve_files
from .workflows.station.logged_series import logged_series
from .workflows.time_conversion import convert_time as convert_time
from .workflows.tracks.files import CggttsFiles, FileFacts
from .workflows.tracks.rinex import cggtts_from_rinex

_File: TypeAlias = str | os.PathLike[str]
_Files: TypeAlias = _File | Iterable[_File]
_Result: TypeAlias = Series | Comparison | Solution | LoggedQuantity | CggttsFiles | _cggtts.CggttsFile


def read_observations(path: _File, *, systems: str | None = None, kinds: str | None = None) -> Observations:
    """A RINEX observation file, or a raw one. `systems` ("GE") and `kinds` ("CL") narrow what is read."""
    return _records.read_receiver_files([Path(path)], (), _records.Selection(systems, kinds)).parts[0][1]


def read_navigation(path: _File) -> Navigation:
    """A RINEX navigation file, or a raw one."""
    return _records.read_navigation_files([Path(path)])


def read_cggtts(path: _File, *, strict: bool = False) -> _cggtts.CggttsFile:
    """A CGGTTS file. With `strict`, any departure from the standard is an error."""
    return _cggtts.read_cggtts(Path(path), strict)


def read_series(path: _File, *, column: str | None = None, unit: str | None = None) -> Series:
    """Dated time differences from a table, a TFEX file or a RINEX clock file, with their `description`."""
    return _series.read_dated(Path(path), column, unit)


def write_series(path: _File, series: Series) -> None:
    """As TFEX if the name ends in .tfex, or else as CSV with the description in a file beside it."""
    _series.write_series(Path(path), series)


def read_logged(station: _File, name: str) -> LoggedQuantity:
    """From a station's archive: a counter's readings by its name, or telemetry as "instrument:quantity"."""
    return logged_series(Path(station), name)


def convert_capture(
    captures: _Files, out: _File, *, interval_s: float | None = None, daily: bool = False
) -> Conversion:
    """Write a receiver's raw data as RINEX, like `refsys rinex convert`."""
    interval = None if interval_s is None else round(interval_s * SECOND)
    return convert_captures(_paths(captures), Path(out), interval=interval, daily=daily)


def make_cggtts(
    observations: _Files,
    navigation: _Files = (),
    out: _File | None = None,
    *,
    position: Position | None = None,
    delays: Delays | None = None,
    codes: Sequence[str] = (),
    lab: str = "",
    receiver_id: str = "",
) -> CggttsFiles:
    """Tracks from RINEX or raw files, like `refsys cggtts make`. They are written only if `out` names a folder."""
    folder, facts = None if out is None else Path(out), FileFacts(lab=lab, receiver_id=receiver_id)
    delays = delays or Delays(uncalibrated=True)
    return cggtts_from_rinex(_paths(observations), _paths(navigation), folder, position, delays, facts, _codes(codes))


def compare(
    a: _Files | _Result,
    b: _Files | _Result,
    *,
    mode: Literal["cv", "av"] = "cv",
    codes: Sequence[str] = (),
    elevation_weights: bool = True,
    first: str | None = None,
    last: str | None = None,
) -> Comparison:
    """Clock A − clock B, like `refsys compare`. `first` and `last` are its --from and --to.

    Each end is files, a series, or the result of `compare`, `solve_ppp`, `make_cggtts`, `read_cggtts` or `read_logged`.
    """
    if mode not in ("cv", "av"):
        raise UsageError(f"The mode is 'cv' or 'av', not {mode!r}.")
    recipe, days = Recipe(elevation_weights=elevation_weights), Days.parse(first, last)
    return _links.compare(_end(a), _end(b), _links.LinkSettings(mode, recipe, days, ",".join(_codes(codes)) or None))


def solve_ppp(
    observations: _Files,
    *,
    orbits: _Files,
    antex: _Files,
    clocks: _Files = (),
    blq: _Files = (),
    erp: _Files = (),
    biases: _Files = (),
    delays: Delays | None = None,
    codes: Sequence[str] = (),
    ambiguities: Literal["float", "fixed"] = "float",
    attitude: _Files = (),
) -> Solution:
    """A receiver's clock and position from its carrier phase, like `refsys ppp`."""
    products = ProductFiles(*map(_paths, (orbits, clocks, antex, blq, erp, biases, (), attitude)))
    settings = PppSettings(_codes(codes), delays or Delays(uncalibrated=True), ambiguities=ambiguities)
    return solve_files(_paths(observations), products, settings)


def deviations(
    values: ArrayLike,
    tau0_s: float | None = None,
    *,
    times: ArrayLike | None = None,
    kind: _stability.Kind = "oadev",
    taus_s: Iterable[float] | None = None,
    frequency: bool = False,
) -> list[_stability.Point]:
    """The stability of phase in seconds, or of fractional frequency, with NaN for gaps.

    Give the values' spacing, or their `times` in whole nanoseconds.
    """
    samples, instants = np.asarray(values, np.float64), None if times is None else np.asarray(times)
    if kind not in _stability.KIND_NAMES:
        raise UsageError(f"The kind is one of {', '.join(_stability.KIND_NAMES)}, not {kind!r}.")
    if samples.ndim != 1 or (instants is not None and (instants.shape, instants.dtype.kind) != (samples.shape, "i")):
        raise UsageError("The values are one column, and their times as many integers of nanoseconds.")
    if not (instants is not None if tau0_s is None else tau0_s > 0):
        raise UsageError("Give the values' spacing as tau0_s, above zero, or their times.")
    record = PhaseRecord.of(samples, instants, tau0_s, frequency=frequency)
    return _stability.deviations(record, kind, None if taus_s is None else list(taus_s))


def open_instrument(model: str, address: str, *, line: str | None = None) -> AbstractContextManager[Any]:
    """The model's driver, for a `with` block. `line` is as "9600" or "4800,7E1"."""
    return open_device(Device(model, address, line))


def _end(given: _Files | _Result) -> _links.End:
    if isinstance(given, Series | Comparison):
        return given
    if isinstance(given, Solution):
        return given.clock
    if isinstance(given, LoggedQuantity):
        if given.unit != "s":
            raise UsageError(f"{given.series.name} is in {given.unit or 'no unit'}, so it is no time difference.")
        return given.series
    if isinstance(given, CggttsFiles):
        return [_cggtts.parse_cggtts(content, Path(name), []) for name, content in given.contents.items()]
    several: Iterable[Any] = [given] if isinstance(given, str | os.PathLike | _cggtts.CggttsFile) else given
    return [one if isinstance(one, _cggtts.CggttsFile) else Path(one) for one in several]


def _paths(files: _Files) -> list[Path]:
    return [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]


def _codes(codes: Sequence[str]) -> tuple[str, ...]:
    return tuple(codes.split(",") if isinstance(codes, str) else codes)
