"""Relativistic corrections for clocks and signals, and coordinates. `refsys.convert_time` converts between time scales.

A place is degrees north, degrees east, and metres above the WGS 84 ellipsoid.
"""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from .core.errors import UsageError
from .gnss import relativity as terms
from .gnss.geodesy import local_frame, to_cartesian, to_geodetic

__all__ = ["coordinates", "orbit", "path", "transport"]

_Three: TypeAlias = tuple[float, float, float]
_SPACE_M = 100e3


class Coordinates(NamedTuple):
    position_m: _Three
    latitude_deg: float
    longitude_deg: float
    height_m: float


class Orbit(NamedTuple):
    rate_correction: float
    gain_per_day_ns: float
    eccentricity_ns: float


class Flight(NamedTuple):
    sagnac_ns: float
    gravitational_ns: float
    gravitational_on_geoid_ns: float
    warnings: tuple[str, ...]


class Gain(NamedTuple):
    height_ns: float
    speed_ns: float
    rotation_ns: float
    total_ns: float


def coordinates(*, geodetic: _Three | None = None, cartesian: _Three | None = None) -> Coordinates:
    """A place both ways: `position_m` from the Earth's centre, and `latitude_deg`, `longitude_deg` and `height_m`."""
    if geodetic and not cartesian:
        cartesian = to_cartesian(*_in_radians(geodetic))
    elif geodetic or not cartesian or not 6e6 < math.hypot(*cartesian) < 1e9:
        raise UsageError("Give either --geodetic LAT LON H, or --cartesian X Y Z in metres from the Earth's centre.")
    place = to_geodetic(cartesian)
    return Coordinates(cartesian, math.degrees(place.latitude), math.degrees(place.longitude), place.height)


def orbit(semi_major_axis_km: float, eccentricity: float = 0.0) -> Orbit:
    """A satellite clock's `rate_correction` and `gain_per_day_ns`, and the amplitude `eccentricity_ns`."""
    if not (6378 < semi_major_axis_km < 1e6 and 0 <= eccentricity < 1):
        raise UsageError("An orbit has a semi-major axis from 6378 to a million km and an eccentricity from 0 to 1.")
    rate = terms.orbit_rate(semi_major_axis_km * 1e3)
    return Orbit(-rate, rate * 86_400e9, terms.eccentricity_amplitude(semi_major_axis_km * 1e3, eccentricity) * 1e9)


def path(start: _Three, end: _Three) -> Flight:
    """What rotation and gravity add to a flight: `sagnac_ns`, `gravitational_ns`, `gravitational_on_geoid_ns`."""
    ends = to_cartesian(*_in_radians(start)), to_cartesian(*_in_radians(end))
    sagnac, gravity, geoid = (
        float(term(*ends)) * 1e9 for term in (terms.sagnac_delay, terms.gravitational_delay, terms.geoid_delay)
    )
    low, high = ends if start[2] <= end[2] else ends[::-1]
    up = local_frame(low)[2]
    hidden = min(start[2], end[2]) < _SPACE_M < max(start[2], end[2]) and up @ high < up @ low
    warnings = ("The satellite is below the horizon; longitudes are degrees east.",) if hidden else ()
    return Flight(sagnac, gravity, geoid, warnings)


def transport(waypoints: Iterable[tuple[float, float, float, float]]) -> Gain:
    """What a carried clock gains on one at sea level: `height_ns`, `speed_ns`, `rotation_ns` and `total_ns`.

    A waypoint is hours, degrees north, degrees east, and metres above sea level. Great circles join them.
    """
    route = [(hours * 3600, *_in_radians((north, east, height))) for hours, north, east, height in waypoints]
    if any(point[3] > 24_000 for point in route):
        raise UsageError("Gravity is taken as constant, which holds up to 24 km; for more, see 'refsys time orbit'.")
    if len(route) < 2 or not all(0 < later[0] - earlier[0] < 1e9 for earlier, later in pairwise(route)):
        raise UsageError("Give --at twice or more, in order of time.")
    gain = terms.transported_clock(*np.array(route).T)
    return Gain(*(float(term) * 1e9 for term in (*gain, gain.total_s)))


def _in_radians(place: _Three) -> _Three:
    """From latitude and longitude in degrees; the height stays in metres."""
    latitude, longitude, height = place
    if not (abs(latitude) <= 90 and abs(longitude) <= 360 and -12_000 < height < 1e9):
        raise UsageError(f"{latitude:g} {longitude:g} {height:g} is not degrees north, degrees east and metres up.")
    return math.radians(latitude), math.radians(longitude), height
