"""Two-way satellite time transfer, with the files of ITU-R TF.1153.

An end is a daily file, a pattern, a folder or a station. The options of a link are `stations`, the earth stations'
names where the files leave a choice; `first` and `last`; `ionex` maps or each end's `tecu`; and `motion`, to correct
for the satellite's. A calibration's `calibration.calr` has a `value` and an `uncertainty`, in seconds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias, TypedDict, Unpack

from . import _arguments as take
from ._arguments import Clock, Day, File, Files
from .core.display import facts_text, readable
from .core.errors import UsageError
from .timing.twoway import terms
from .timing.twoway.budget import Hop, white_noise
from .timing.twoway.calibration import Calibration, Measured, by_simulator
from .workflows.links.comparison import Comparison
from .workflows.links.days import Days
from .workflows.links.twoway.calibrate import (
    LinkCalibration,
    from_reference_link,
    from_travelling_station,
    from_triangle,
)
from .workflows.links.twoway.link import TwoWayLink, TwoWayOptions, close_triangle, two_way_link
from .workflows.links.twoway.reduce import Reduction, read_description, reduce_files

__all__ = [
    "budget",
    "calibrate_gnss",
    "calibrate_simulator",
    "calibrate_travelling",
    "calibrate_triangle",
    "closure",
    "link",
    "reduce",
    "sagnac",
]

_Three: TypeAlias = tuple[float, float, float]
_Two: TypeAlias = tuple[float, float]


class LinkOptions(TypedDict, total=False):
    stations: Sequence[str] | None
    first: Day | None
    last: Day | None
    ionex: Files | None
    tecu: _Two | None
    motion: bool


@readable
@dataclass(frozen=True)
class Triangle:
    comparison: Comparison
    links: list[TwoWayLink]

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.comparison.warnings

    def text(self) -> str:
        means = {side.series.name: f"{side.comparison.summary.mean * 1e9:+.3f} ns" for side in self.links}
        return f"{self.comparison.text()}\n{facts_text('Links', means)}"

    __str__ = text


@readable
@dataclass(frozen=True)
class WhiteNoise:
    uplink_dbhz: float
    downlink_dbhz: float
    total_dbhz: float
    reading_ns: float
    session_ns: float


def reduce(readings: Files, station: File, out: File) -> Reduction:
    """Fit each session's one-second readings, and write the daily `files`. `station` may be TOML with [twoway]."""
    return reduce_files(take.some_paths(readings, "readings"), read_description(Path(station)), Path(out))


def link(a: File, b: File, *, uncalibrated: bool = False, **options: Unpack[LinkOptions]) -> TwoWayLink:
    """Clock A − clock B: its `series` and `comparison`, the equation's `terms`, and what was `not_applied`."""
    return two_way_link(Path(a), Path(b), _options(with_calibration=not uncalibrated, **options))


def closure(a: File, b: File, c: File, **options: Unpack[LinkOptions]) -> Triangle:
    """The `comparison` that is the sum of the `links` A − B, B − C and C − A, and should be zero."""
    return Triangle(*close_triangle(take.paths([a, b, c]), _options(**options)))


def calibrate_gnss(
    a: File,
    b: File,
    reference: Clock,
    uncertainty_ns: float,
    *,
    unit: str | None = None,
    **options: Unpack[LinkOptions],
) -> LinkCalibration:
    """Align A − B with a calibrated GNSS link of the same clocks, whose standard uncertainty is given."""
    known, uncertainty_s = take.path_or_series(reference), _uncertainty("--uncertainty", uncertainty_ns)
    return from_reference_link(Path(a), Path(b), known, uncertainty_s, _options(**options), unit)


def calibrate_travelling(
    a: File,
    b: File,
    mobile: File,
    uncertainty_ns: float,
    *,
    transponder_ns: float | None = None,
    **options: Unpack[LinkOptions],
) -> LinkCalibration:
    """Calibrate A − B with an earth station that shared the clock of each in turn."""
    transponder_s = None if transponder_ns is None else _seconds("--transponder", transponder_ns)
    sources, uncertainty_s = take.paths([a, b, mobile]), _uncertainty("--uncertainty", uncertainty_ns)
    return from_travelling_station(sources, uncertainty_s, transponder_s, _options(**options))


def calibrate_triangle(a: File, b: File, c: File, **options: Unpack[LinkOptions]) -> LinkCalibration:
    """Calibrate A − B from the calibrated links of both with C."""
    return from_triangle(take.paths([a, b, c]), _options(**options))


def calibrate_simulator(loop_ns: _Two, loop_path_ns: _Two, receive_ns: _Two, receive_path_ns: _Two) -> Calibration:
    """One earth station's TX − RX as `calr`, from a satellite simulator. Each delay comes with its uncertainty."""
    given = loop_ns, loop_path_ns, receive_ns, receive_path_ns
    return by_simulator(*(Measured(_seconds("A delay", x), _uncertainty("An uncertainty", u)) for x, u in given))


def sagnac(start: _Three, end: _Three, satellite_deg: float) -> terms.Sagnac:
    """What the Earth's rotation adds: `uplink_s`, `downlink_s` and `total_s`.

    A place is degrees north, degrees east, and metres above the ellipsoid.
    """
    return terms.sagnac(terms.Sight.of(*start, satellite_deg), terms.Sight.of(*end, satellite_deg))


def budget(
    uplink: _Three,
    downlink: _Three,
    signal_mhz: float,
    *,
    bandwidth_hz: float = 1.0,
    range_km: _Two = (38_500.0, 38_500.0),
    readings: int = 120,
) -> WhiteNoise:
    """The least white noise, `reading_ns` and `session_ns`.

    Each hop is its EIRP in dBW, its G/T in dB/K, and its carrier in MHz.
    """
    if not all(1e-6 <= value <= 1e9 for value in (uplink[2], downlink[2], signal_mhz, bandwidth_hz, *range_km)):
        raise UsageError("Frequencies, the bandwidth and the ranges must lie from 1e-6 to 1e9 of their units.")
    if not all(abs(value) <= 200 for value in (*uplink[:2], *downlink[:2])):
        raise UsageError("EIRP and G/T are in decibels, within ±200.")
    up, down = (Hop(*hop[:2], hop[2] * 1e6, km * 1e3) for hop, km in zip((uplink, downlink), range_km, strict=True))
    noise = white_noise(up, down, signal_mhz * 1e6, bandwidth_hz, readings)
    up_db, down_db, total_db = (10 * math.log10(part.carrier_to_noise_hz) for part in (up, down, noise))
    return WhiteNoise(up_db, down_db, total_db, noise.reading_s * 1e9, noise.session_s * 1e9)


def _options(
    *,
    stations: Sequence[str] | None = None,
    first: Day | None = None,
    last: Day | None = None,
    ionex: Files | None = None,
    tecu: _Two | None = None,
    motion: bool = False,
    with_calibration: bool = True,
) -> TwoWayOptions:
    if tecu and not all(0 <= value < 10_000 for value in tecu):
        raise UsageError("--tecu takes two numbers from 0 to 10000, in units of 1e16 electrons/m².")
    names = take.words(stations) or None
    return TwoWayOptions(Days.parse(first, last), names, take.paths(ionex), tecu, motion, with_calibration)


def _seconds(option: str, nanoseconds: float) -> float:
    if not math.isfinite(nanoseconds):
        raise UsageError(f"{option} must be a number of nanoseconds, not {nanoseconds}.")
    return nanoseconds / 1e9


def _uncertainty(option: str, nanoseconds: float) -> float:
    if nanoseconds < 0:
        raise UsageError("An uncertainty cannot be negative.")
    return _seconds(option, nanoseconds)
