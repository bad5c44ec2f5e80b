"""Finished tracks moved from the broadcast orbits, clocks and ionosphere to precise ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Final

import numpy as np

from ...core.arrays import Flags, Floats, Instants, Table
from ...core.constants import EARTH_GM, SPEED_OF_LIGHT
from ...core.navigation import Navigation
from ...core.observations import Position
from ...core.satellites import satellite_name
from ...core.time import HOUR, SECOND
from ...gnss.geodesy import ground_place
from ...gnss.orbits import SatelliteStates, satellite_states
from ...gnss.precise.antennas import satellite_antennas
from ...gnss.precise.attitude import nominal_axes
from ...gnss.precise.biases import CLOCK_CODES, CodeBias, bias_against_clock
from ...gnss.precise.ionosphere_maps import IonosphereMaps
from ...gnss.precise.products import Products
from ...gnss.precise.sun_and_moon import sun_and_moon
from ...gnss.precise.tables import precise_states
from ...gnss.precise.tides import solid_earth_tide
from ...gnss.ranges import broadcast_orbits, sight, states_seen_at
from ...gnss.selection import ephemerides_of
from ...gnss.signals import carrier_frequencies, carrier_frequency, ionosphere_free_weights
from ._fits import fit_lines
from .codes import TrackCode

_POINTS: Final = np.arange(-360, 361, 60)  # seconds from the middle
_EPHEMERIS_REACH: Final = 5 * HOUR
_SAME_CLOCK_S: Final = 5e-9


def with_ionosphere_maps(
    tracks: Table, middles: Instants, code: TrackCode, position: Position, maps: IonosphereMaps
) -> Table:
    """Single-frequency tracks with the maps' delay at their middle as MDIO. It is NaN where the maps have none."""
    hertz = carrier_frequencies(code.system, code.signals[0].band, tracks["channel"])
    delay = maps.delay(ground_place(position), tracks["elevation"], tracks["azimuth"], middles, hertz) / SPEED_OF_LIGHT
    moved = tracks.copy()
    for name in ("refsv", "refsys"):
        moved[name] += tracks["mdio"] - delay
    moved["mdio"] = delay
    return moved


def without_code_biases(tracks: Table, middles: Instants, code: TrackCode, biases: Sequence[CodeBias]) -> Table:
    """GPS tracks of C1 or C2 as if of the P codes, which the broadcast clocks are for. NaN where a bias is lacking."""
    moved = tracks.copy()
    for number in np.unique(tracks["number"]).tolist():
        rows = tracks["number"] == number
        bias = _code_bias(biases, satellite_name(code.system, number), code, middles[rows])
        for name in ("refsv", "refsys"):
            moved[name][rows] -= bias
    return moved


def with_precise_products(
    tracks: Table,
    middles: Instants,
    code: TrackCode,
    position: Position,
    navigation: Navigation,
    products: Products,
    *,
    made_here: bool,
) -> tuple[Table, Mapping[str, int]]:
    """GPS or Galileo tracks of one code, with REFSYS against the products' time scale; and the failures by reason.

    REFSYS is NaN in those. Only refsys takes group delays off E1+E5a when it has to use I/NAV, hence `made_here`.
    """
    moved, failures = tracks.copy(), {"no ephemeris of that IOE and clock": 0, "not in the precise products": 0}
    moved["refsys"] = np.nan
    instants = middles[:, None] + _POINTS * SECOND
    sun, moon = sun_and_moon(instants.ravel())
    tide = solid_earth_tide(np.array(position), instants.ravel(), sun, moon).reshape(*instants.shape, 3)
    sun, ephemerides = sun.reshape(tide.shape), ephemerides_of(navigation, code.system)
    for number in np.unique(tracks["number"]).tolist():
        rows, name = np.flatnonzero(tracks["number"] == number), satellite_name(code.system, number)
        records, found = _records_used(tracks[rows], middles[rows], ephemerides[ephemerides["number"] == number])
        failures["no ephemeris of that IOE and clock"] += int(np.count_nonzero(~found))
        if not len(rows := rows[found]):
            continue
        broadcast = states_seen_at(broadcast_orbits(records[:, None]), position, instants[rows])
        before = sight(broadcast, position)
        precise = _at_phase_centre(products, name, instants[rows], -before.distance / SPEED_OF_LIGHT, sun[rows], code)
        after = sight(precise, position)
        radii = np.linalg.norm(precise.position, axis=-1) + np.linalg.norm(position)
        shapiro = 2 * EARTH_GM / SPEED_OF_LIGHT**2 * np.log((radii + after.distance) / (radii - after.distance))
        longer = after.distance + shapiro - (after.direction * tide[rows]).sum(axis=-1) - before.distance
        refsv = precise.relativity - broadcast.relativity - longer / SPEED_OF_LIGHT
        refsv -= _code_bias(products.biases, name, code, middles[rows])[:, None]
        if code.system == "E" and (made_here or [signal.band for signal in code.signals] != ["1", "5"]):
            refsv -= np.where(records["message"] == "INAV", records["tgd"] - records["tgd2"], 0.0)[:, None]
        x, present = np.broadcast_to(_POINTS.astype(float), refsv.shape), np.ones(refsv.shape, bool)
        for value, slope, change in (("refsv", "srsv", refsv), ("refsys", "srsys", refsv + precise.clock)):
            line = fit_lines(x, change, present)
            moved[value][rows], moved[slope][rows] = (
                tracks["refsv"][rows] + line.value,
                tracks["srsv"][rows] + line.slope,
            )
        failures["not in the precise products"] += int(np.count_nonzero(np.isnan(moved["refsys"][rows])))
    return moved, failures


def biased_pair(code: TrackCode) -> list[str] | None:
    """The RINEX codes of GPS tracks on L1 and L2 that are not the P codes of the precise clocks."""
    codes = {signal.band: f"C{signal.band}{signal.attributes[0]}" for signal in code.signals}
    pair = [codes.get(own[1], own) for own in CLOCK_CODES["G"]]
    return pair if code.system == "G" and set(codes) <= {"1", "2"} and pair != list(CLOCK_CODES["G"]) else None


def _code_bias(biases: Sequence[CodeBias], name: str, code: TrackCode, middles: Instants) -> Floats:
    """Zero with no biases at all; NaN where they lack this one. The broadcast group delay stays as applied."""
    if not biases or (pair := biased_pair(code)) is None:
        return np.zeros(len(middles))
    own = [bias for bias in biases if bias.satellite == name]
    combined = np.array([bias_against_clock(own, name, pair, middle) for middle in middles.tolist()], np.float64)
    if code.ionosphere_free:
        return combined
    weights = ionosphere_free_weights(carrier_frequency("G", "1"), carrier_frequency("G", "2"))
    return combined / weights[code.signals[0].band == "2"]


def _records_used(tracks: Table, middles: Instants, records: Table) -> tuple[Table, Flags]:
    """Of the records with a track's IOE, the one whose clock is the track's REFSYS − REFSV."""
    if not len(records):
        return records, np.zeros(len(tracks), bool)
    # IOE has three digits, and Galileo's issue of data runs to 1023.
    track, record = np.nonzero(
        (tracks["ioe"][:, None] % 1000 == records["iode"] % 1000)
        & (np.abs(middles[:, None] - records["toe"]) < _EPHEMERIS_REACH)
    )
    misfit = np.full((len(tracks), len(records)), np.inf)
    clock = satellite_states(records[record], middles[track]).clock
    misfit[track, record] = np.abs((tracks["refsys"] - tracks["refsv"])[track] - clock)
    found = misfit.min(axis=1) < _SAME_CLOCK_S
    return records[misfit.argmin(axis=1)[found]], found


def _at_phase_centre(
    products: Products, name: str, instants: Instants, offset_s: Floats, sun: Floats, code: TrackCode
) -> SatelliteStates:
    states = precise_states(products.orbits, products.clocks, name, instants, offset_s)
    position = np.full_like(states.position, np.nan)
    for antenna, then in satellite_antennas(products.antennas, name, instants):
        offset = antenna.combination(code.system, [signal.band for signal in code.signals]).offset
        position[then] = states.position[then] + nominal_axes(states.position[then], sun[then]).earth_fixed(offset)
    return replace(states, position=position)
