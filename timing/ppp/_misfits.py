"""Observed − computed, with everything modelled that is not estimated."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Instants, Integers, Strings
from ...core.constants import EARTH_GM, SPEED_OF_LIGHT
from ...gnss.atmosphere import saastamoinen_zenith
from ...gnss.geodesy import local_frame, to_geodetic
from ...gnss.precise.antennas import Antenna, PhaseCentre, satellite_antennas
from ...gnss.precise.attitude import body_axes, wind_up
from ...gnss.precise.mapping import niell_mapping
from ...gnss.ranges import sight
from ..tracks.codes import TrackCode
from ._measurements import Measurements, frequencies
from ._rows import Notes, Rows
from ._satellites import Emissions, satellite_rows
from .inputs import Model


@dataclass(frozen=True)
class Misfits(Rows):
    """In order of satellite, then time. Each holds c × the receiver's clock, and a phase its ambiguity too."""

    satellite: Strings
    system: Integers
    epoch: Integers
    time: Instants
    code: Floats
    phase: Floats
    lock: Integers
    direction: Floats
    """To the satellite: east, north and up."""
    wet_mapping: Floats
    clock_sigma_m: Floats
    wide_lane: Floats
    wind_up: Floats
    """These two are in cycles. The wind-up is already taken from the phase."""


@dataclass(frozen=True)
class AntennaModel:
    reference_point: Floats
    """Of the antenna; the solution corrects it."""
    centres: Sequence[PhaseCentre]
    delays_s: Sequence[float]
    """These two are by code."""
    tides: Floats
    sun: Floats
    """These two are by epoch."""


def misfits(
    rows: Measurements,
    sent: Emissions,
    station: AntennaModel,
    codes: Sequence[TrackCode],
    antennas: Sequence[Antenna],
    mask: float,
    notes: Notes,
) -> Misfits:
    position = station.reference_point
    place, frame = to_geodetic(position), local_frame(position)
    path = sight(sent.states(), position)
    local, elevation = path.direction @ frame.T, np.maximum(path.elevation, 0.01)
    dry_mapping, wet_mapping = niell_mapping(place, elevation, rows.time)
    dry, wet = saastamoinen_zenith(place)
    radius = np.linalg.norm(sent.position, axis=-1)
    radii = radius + np.linalg.norm(position)
    computed = path.distance - sent.clock_m + dry * dry_mapping + wet * wet_mapping
    computed += 2 * EARTH_GM / SPEED_OF_LIGHT**2 * np.log((radii + path.distance) / (radii - path.distance))
    computed -= np.einsum("ix,ix->i", path.direction, station.tides[rows.epoch])
    wound, narrow_lane = np.zeros((2, len(computed)))
    for name, own in satellite_rows(rows.satellite):
        system = int(rows.system[own[0]])
        code, centre, direction = codes[system], station.centres[system], path.direction[own]
        bands = [signal.band for signal in code.signals]
        computed[own] += centre.variation(np.pi / 2 - elevation[own], path.azimuth[own])
        computed[own] += SPEED_OF_LIGHT * station.delays_s[system] - local[own] @ centre.offset[[1, 0, 2]]
        axes = body_axes(sent.position[own], station.sun[rows.epoch[own]], sent.x_axis[own])
        if Model.SATELLITE_ANTENNAS not in notes.not_applied:
            x, y, z = (np.einsum("ix,ix->i", axis, -direction) for axis in axes)
            for antenna, then in satellite_antennas(antennas, name, rows.time[own]):
                pattern = antenna.combination(code.system, bands)
                computed[own[then]] += pattern.variation(np.arccos(np.minimum(z, 1))[then], np.arctan2(x, y)[then])
        if Model.WIND_UP not in notes.not_applied:
            wound[own], narrow_lane[own] = wind_up(axes, direction, frame), SPEED_OF_LIGHT / sum(frequencies(code))
    code_m, phase_m = rows.code - sent.code_bias_m - computed, rows.phase - wound * narrow_lane - computed
    found = Misfits(
        rows.satellite, rows.system, rows.epoch, rows.time, code_m, phase_m, rows.lock, local, wet_mapping,
        sent.clock_sigma_m, rows.wide_lane, wound,
    )  # fmt: skip
    keep = notes.keep({"below the mask": path.elevation < mask, "eclipse or fast yaw": sent.attitude_unknown})
    return found.rows(keep)
