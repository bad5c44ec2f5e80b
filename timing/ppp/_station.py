"""The station's side of the model: its rough position, its antenna, its tides and its delays."""

import math
from collections.abc import Sequence
from typing import Final

import numpy as np

from ...core.arrays import Floats, Instants, Integers
from ...core.constants import EARTH_ROTATION_RATE, NANOSECOND, SPEED_OF_LIGHT
from ...core.delays import Delays
from ...core.errors import DataError
from ...core.observations import Site
from ...core.robust import own_group_medians, sd_about_zero
from ...core.time import DAY, iso
from ...gnss.geodesy import to_cartesian, to_geodetic
from ...gnss.precise.antennas import Antenna, PhaseCentre, model_name, receiver_antenna
from ...gnss.precise.products import Products
from ...gnss.precise.tides import OceanLoading, ocean_tide_loading, pole_tide, solid_earth_tide
from ..tracks.codes import TrackCode, delays_for
from ._rows import Notes
from .inputs import Model

_POINT: Final = PhaseCentre(np.zeros(3), np.array([0.0, 1.0]), np.zeros((1, 2)))
_ROUGH_EPOCHS: Final = 200
_SAME_LOADING_M: Final = 10e3
_SAME_NAME_LOADING_M: Final = 100e3
_POLE_REACH: Final = 2 * DAY


def rough_position(satellites: Floats, ranges: Floats, clock: Integers) -> Floats:
    """From the codes alone, to some metres. Rows with the same `clock` share a receiver clock."""
    clock = np.unique(clock, return_inverse=True)[1]
    some = clock % (clock.max() // _ROUGH_EPOCHS | 1) == 0
    satellites, ranges, clock = satellites[some], ranges[some], clock[some]
    position = satellites.mean(axis=0)
    position *= 6.37e6 / np.linalg.norm(position)
    for _ in range(20):
        lines = satellites - position
        distance = np.linalg.norm(lines, axis=-1)
        design = -lines / distance[:, None]
        sagnac = EARTH_ROTATION_RATE / SPEED_OF_LIGHT * np.cross(satellites, position)[:, 2]
        misfit = ranges - distance - sagnac - 2.4 / np.maximum(design @ position / -6.37e6, 0.05)
        misfit -= own_group_medians(clock, misfit)
        good = np.abs(misfit) <= 5 * sd_about_zero(misfit) + 5.0
        counts = np.maximum(np.bincount(clock, good), 1)
        design -= np.stack([np.bincount(clock, column * good) / counts for column in design.T], axis=-1)[clock]
        step, _, rank, _ = np.linalg.lstsq(design[good], misfit[good], rcond=1e-4)
        position = position + step
        if np.linalg.norm(step) < 0.1:
            break
    if rank < 3 or not -1_000 < to_geodetic(position).height < 10_000:
        raise DataError("The codes give no position on the ground: they are too few, or not of the products' date.")
    return np.asarray(position)


def phase_centres(
    site: Site, model: str, codes: Sequence[TrackCode], antennas: Sequence[Antenna], notes: Notes
) -> list[PhaseCentre]:
    """The receiver antenna's, for each code."""
    model = model or site.antenna_type
    antenna = receiver_antenna(antennas, model, site.antenna_serial)
    if antenna is None:
        cause = f"{_spaced(model)} is not in the ANTEX file" if model.strip() else "the observations name no antenna"
        notes.not_applied.setdefault(Model.RECEIVER_ANTENNA, f"{cause}, so the height is off by its phase centre's")
    if antenna is None or Model.RECEIVER_ANTENNA in notes.not_applied:
        return [_POINT] * len(codes)
    if antenna.model != model_name(model):
        notes.warnings.append(f"{_spaced(model)} is not in the ANTEX file; {_spaced(antenna.model)} is used.")
    notes.warnings += [warning for code in codes for warning in borrowed_bands(antenna, code)]
    return [antenna.combination(code.system, [signal.band for signal in code.signals]) for code in codes]


def borrowed_bands(antenna: Antenna, code: TrackCode) -> list[str]:
    return [
        f"{' '.join(antenna.model.split())} has no calibration for {signal.name}; that of {key[0]}0{key[1]} is used."
        for signal in code.signals
        if (key := antenna.nearest_band(code.system, signal.band))[1] != signal.band
    ]


def tides(
    position: Floats, marker: str, times: Instants, bodies: tuple[Floats, Floats], products: Products, notes: Notes
) -> Floats:
    """How far the station is moved at each epoch."""
    total, off, pole = np.zeros((len(times), 3)), notes.not_applied, products.pole
    if Model.SOLID_TIDE not in off:
        total += solid_earth_tide(position, times, *bodies)
    if pole is None or not len(pole.times):
        off.setdefault(Model.POLE_TIDE, "the installed table of the pole does not reach this date; give an ERP file")
    elif times[0] < pole.times[0] - _POLE_REACH or times[-1] > pole.times[-1] + _POLE_REACH:
        off.setdefault(Model.POLE_TIDE, f"the ERP data cover {iso(pole.times[0])[:10]} to {iso(pole.times[-1])[:10]}")
    elif Model.POLE_TIDE not in off:
        total += pole_tide(position, times, pole)
    if (loading := _loading(position, marker, products.loading)) is None:
        missing = f"the BLQ file has no station {marker} at this place, and no other within 10 km"
        off.setdefault(Model.OCEAN_TIDE, missing if products.loading else "no BLQ file is given")
    elif Model.OCEAN_TIDE not in off:
        total += ocean_tide_loading(position, times, loading)
    return total


def total_delay(code: TrackCode, delays: Delays, notes: Notes) -> float:
    """TOT DLY of the combination, in seconds."""
    own = delays_for([code], delays)
    lacking = [signal.name for signal in code.signals if signal.name not in own.per_code_ns]
    if 0 < len(lacking) < len(code.signals):
        raise DataError(f"{code.name} has {own.form} DLY for {next(iter(own.per_code_ns))} but not for {lacking[0]}.")
    total_ns = code.combine([np.array(own.total_ns(signal.name)) for signal in code.signals])
    missing = [f"{own.form} DLY of {code.name}"] * bool(lacking)
    missing += ["CAB DLY"] * (own.form == "INT" and own.cable_ns is None)
    missing += ["REF DLY"] * (own.form != "TOT" and own.reference_ns is None)
    if missing:
        notes.not_applied.setdefault(Model.DELAYS, f"zero is used for {', '.join(missing)}, so it is uncalibrated")
    return float(total_ns) * NANOSECOND


def _loading(position: Floats, marker: str, stations: Sequence[OceanLoading]) -> OceanLoading | None:
    """The station of that name, unless it is elsewhere; else the nearest."""
    here = to_cartesian(*to_geodetic(position)[:2], 0.0)

    def distance(station: OceanLoading, unknown: float) -> float:
        return math.dist(here, to_cartesian(*station.place, 0.0)) if station.place else unknown

    names = (marker.upper(), marker.upper()[:4])
    named = [one for one in stations if one.station.upper() in names and distance(one, 0) < _SAME_NAME_LOADING_M]
    near = [one for one in stations if distance(one, math.inf) < _SAME_LOADING_M]
    return min(named or near, key=lambda one: distance(one, 0), default=None)


def _spaced(model: str) -> str:
    return " ".join(model_name(model).split())
