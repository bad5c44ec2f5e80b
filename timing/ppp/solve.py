"""A static solution of the whole arc at once, so that its first epoch is as good as any other."""

import math
from collections.abc import Sequence
from typing import Final

import numpy as np

from ...core.arrays import Floats
from ...core.constants import SPEED_OF_LIGHT
from ...core.errors import DataError, UsageError
from ...core.observations import Observations, Position
from ...core.series import Description, Series, products_time_scale
from ...core.steps import Step
from ...core.time import HOUR, MINUTE, iso
from ...gnss.atmosphere import saastamoinen_zenith
from ...gnss.geodesy import local_frame, to_geodetic
from ...gnss.precise.sun_and_moon import sun_and_moon
from ..tracks.codes import TrackCode
from ._jumps import carrier_breaks, clock_jumps, day_boundary_jumps
from ._measurements import candidates, choose_codes, measurements, rinex_codes
from ._misfits import Misfits, Station, misfits
from ._rows import Notes
from ._satellites import emissions
from ._screening import Screened, screened_fit
from ._station import phase_centres, rough_position, tides, total_delay
from ._uncertainty import clock_uncertainty
from .inputs import Model, PppSettings, Products
from .solution import Jump, Residuals, Solution, Troposphere

_SUSPECT_PHASE_M: Final = 0.02  # at the zenith
_SHORT_ARC: Final = 50 * MINUTE


def needed_observations(settings: PppSettings) -> list[TrackCode]:
    """The pairs of signals that these settings can use. A UsageError if the settings are wrong."""
    if not 0 <= settings.mask_deg < 60 or not 1 <= settings.interval_s <= 900:
        raise UsageError("The mask is from 0 to 60 degrees, and the interval from 1 to 900 seconds.")
    return [code for pairs in candidates(settings.codes) for code in pairs]


def observed_systems(observations: Observations, settings: PppSettings) -> str:
    """The letters of the constellations that a solution would use."""
    return "".join(code.system for code in choose_codes(observations, settings))


def solve(observations: Observations, products: Products, settings: PppSettings) -> Solution:
    needed_observations(settings)
    notes = Notes(not_applied=dict.fromkeys(settings.without, "switched off"), warnings=list(observations.warnings))
    codes = choose_codes(observations, settings)
    station, rows = _modelled(observations, codes, products, settings, notes)
    result = screened_fit(rows, notes)
    found, used, site = result.fit, result.rows, observations.site
    _doubt(result, notes)

    frame = local_frame(station.reference_point)
    reference_point = station.reference_point + found.shift @ frame
    clock_s, name = found.clock / SPEED_OF_LIGHT, f"{site.marker or 'receiver'} − the products' time scale"
    zenith = found.zenith + sum(saastamoinen_zenith(to_geodetic(station.reference_point)))
    east, north, up = used.direction.T
    code = np.where(result.good_code, found.code_residuals, np.nan)
    slipped = (
        (np.diff(used.lock) != 0) & (used.satellite[1:] == used.satellite[:-1]) & (np.diff(used.time) < HOUR // 12)
    )
    sigma_s = clock_uncertainty(used, result.good_code, found, carrier_breaks(used)) / SPEED_OF_LIGHT
    jumps = clock_jumps(found.times, clock_s)
    about = _description(site.marker, codes, products, settings, notes, jumps)
    return Solution(
        marker=site.marker,
        codes=tuple(one.name for one in codes),
        clock=Series(found.times, clock_s, sigma_s, name, description=about),
        position=_three(reference_point - np.array(site.antenna_offset)[[1, 2, 0]] @ frame),
        position_sigma=_three(found.shift_sigma),
        phase_centre=_three(reference_point + station.centres[0].offset[[1, 0, 2]] @ frame),
        frame=products.frame,
        troposphere=Troposphere(zenith, found.zenith_sigma, found.north, found.east),
        system_biases={one.name: found.system_bias / SPEED_OF_LIGHT for one in codes[1:]},
        residuals=Residuals(
            used.time, used.satellite, np.arcsin(up), np.arctan2(east, north) % math.tau, found.phase_residuals, code
        ),
        phase_rms=float(np.sqrt(np.mean(found.phase_residuals**2))),
        code_rms=float(np.sqrt(np.nanmean(code**2))),
        cycle_slips=int(slipped.sum()),
        left_out={reason: count for reason, count in notes.left_out.most_common() if count},
        clock_jumps=jumps,
        day_boundary_jumps=day_boundary_jumps(result),
        not_applied={model.value: notes.not_applied[model] for model in Model if model in notes.not_applied},
        warnings=tuple(dict.fromkeys(notes.warnings)),
    )


def _modelled(
    observations: Observations, codes: list[TrackCode], products: Products, settings: PppSettings, notes: Notes
) -> tuple[Station, Misfits]:
    site, times = observations.site, observations.times
    delays = [0.0 if Model.DELAYS in settings.without else total_delay(one, settings.delays, notes) for one in codes]
    sun, moon = sun_and_moon(times)
    named = [(code, rinex_codes(observations.systems[code.system], code)) for code in codes]
    rows, sent = emissions(measurements(observations, codes, settings.interval_s, notes), sun, named, products, notes)
    for index, code in enumerate(codes):
        if not (rows.system == index).any():
            raise DataError(f"No satellite is left for {code.name}. {' '.join(notes.warnings[-3:])}")
    position = rough_position(sent.position + sent.offset, rows.code + sent.clock_m, rows.epoch * 2 + rows.system)
    centres = phase_centres(site, settings.antenna, codes, products.antennas, notes)
    station = Station(position, centres, delays, tides(position, site.marker, times, (sun, moon), products, notes), sun)
    return station, misfits(rows, sent, station, codes, products.antennas, math.radians(settings.mask_deg), notes)


def _description(
    marker: str, codes: list[TrackCode], products: Products, settings: PppSettings, notes: Notes, jumps: Sequence[Jump]
) -> Description:
    scale, calibrated = products_time_scale(" and ".join(products.centres)), Model.DELAYS not in notes.not_applied
    return Description(
        clock=marker or "receiver",
        reference=scale,
        technique="PPP",
        time_scale=scale,
        products=products.names,
        codes=tuple(one.name for one in codes),
        corrections=tuple(model.value for model in Model if model not in (*notes.not_applied, Model.DELAYS)),
        calibrated=calibrated,
        calibration=f"CAL_ID {settings.delays.cal_id}" if calibrated else "",
        steps=tuple(Step(*jump) for jump in jumps),
    )


def _doubt(result: Screened, notes: Notes) -> None:
    if result.noise.phase > _SUSPECT_PHASE_M:
        notes.warnings.append(
            f"The phases fit only to {result.noise.phase * 1000:.0f} mm at the zenith: the antenna may have moved, "
            "or the orbits, clocks and antennas may not belong together."
        )
    if len(breaks := carrier_breaks(result.rows)):
        more = f" and {len(breaks) - 3} more times" if len(breaks) > 3 else ""
        notes.warnings.append(
            f"The carriers break off before {', '.join(map(iso, breaks[:3]))}{more}: the clock may step there by "
            "the codes' error, some tenths of a nanosecond."
        )
    if (span := int(np.ptp(result.fit.times))) < _SHORT_ARC:
        notes.warnings.append(f"In {span // MINUTE} minutes the carrier adds little to the codes' position.")


def _three(vector: Floats) -> Position:
    x, y, z = vector.tolist()
    return x, y, z
