"""A static solution of the whole arc at once, so that its first epoch is as good as any other.

The stages are modules of this folder. `_measurements` forms the ionosphere-free codes and phases. `_satellites` and
`_station` model the two ends, and `_misfits` subtracts the model from the measurements. `_screening` repeats the
least-squares fit of `_fit` while it removes outliers and slips. On request, `_fixing` then sets the ambiguities to
whole numbers. One `Notes` object passes through the stages, and collects what was left out and which models were not
applied.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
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
from ...gnss.precise.antennas import receiver_antenna
from ...gnss.precise.products import Products
from ...gnss.precise.sun_and_moon import sun_and_moon
from ..tracks.codes import TrackCode
from ._fit import elevation_factor
from ._fixed_clock import fixing_of
from ._fixing import Fixed, fix_ambiguities
from ._jumps import carrier_breaks, clock_jumps, day_boundary_jumps
from ._measurements import candidates, choose_codes, measurements, rinex_codes
from ._misfits import AntennaModel, Misfits, misfits
from ._phase_biases import antenna_offsets, without_biases
from ._rows import Notes
from ._satellites import emissions
from ._screening import Screened, screened_fit
from ._station import phase_centres, rough_position, tides, total_delay
from ._uncertainty import level_variances
from .inputs import Model, PppSettings
from .solution import Fixing, Jump, Residuals, Solution, Troposphere

_SUSPECT_PHASE_M: Final = 0.02  # at the zenith
_SHORT_ARC: Final = 50 * MINUTE


def needed_observations(settings: PppSettings) -> list[TrackCode]:
    """The pairs of signals that these settings can use. A UsageError if the settings are wrong."""
    if not 0 <= settings.mask_deg < 60 or not 1 <= settings.interval_s <= 900:
        raise UsageError("The mask is from 0 to 60 degrees, and the interval from 1 to 900 seconds.")
    if settings.ambiguities not in ("float", "fixed"):
        raise UsageError(f"The ambiguities are float or fixed, not {settings.ambiguities!r}.")
    return [code for pairs in candidates(settings.codes) for code in pairs]


def observed_systems(observations: Observations, settings: PppSettings) -> str:
    """The letters of the constellations that a solution would use."""
    return "".join(code.system for code in choose_codes(observations, settings))


def solve(observations: Observations, products: Products, settings: PppSettings) -> Solution:
    needed_observations(settings)
    notes = Notes(not_applied=dict.fromkeys(settings.without, "switched off"), warnings=list(observations.warnings))
    codes = choose_codes(observations, settings)
    codes = [code for code in codes if settings.codes or code is codes[0] or _can_be_fixed(code, products)]
    station, rows = _modelled(observations, codes, products, settings, notes)
    floating = screened_fit(rows, notes)
    fixed = _fixed(floating, observations, codes, products, settings, notes) if settings.fixing else None
    result = fixed.solution if fixed else floating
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
    jumps = clock_jumps(found.times, clock_s)
    about = _description(site.marker, codes, products, settings, notes, jumps)
    clock, fixing = Series(found.times, clock_s, _clock_sigma(result) / SPEED_OF_LIGHT, name, description=about), None
    if fixed:
        clock = replace(clock, description=replace(about, technique="PPP with fixed ambiguities"))
        fixing = fixing_of(fixed, codes[0], clock, station.delays_s[0], products.clocks)
        clock = clock if fixing.clock else replace(clock, description=about)
        notes.warnings += _where_float(fixing, clock)
    return Solution(
        marker=site.marker,
        codes=tuple(one.name for one in codes),
        clock=clock,
        position=_three(reference_point - np.array(site.antenna_offset)[[1, 2, 0]] @ frame),
        position_sigma=_three(found.shift_sigma),
        phase_centre=_three(reference_point + station.centres[0].offset[[1, 0, 2]] @ frame),
        frame=products.frame,
        troposphere=Troposphere(zenith, found.zenith_sigma, found.north, found.east),
        system_biases={
            one.name: float(found.system_bias.mean()) / SPEED_OF_LIGHT for one in codes[1:] if settings.codes
        },
        residuals=Residuals(
            used.time, used.satellite, np.arcsin(up), np.arctan2(east, north) % math.tau, found.phase_residuals, code
        ),
        phase_rms=float(np.sqrt(np.mean(found.phase_residuals**2))),
        code_rms=float(np.sqrt(np.nanmean(code**2))),
        cycle_slips=int(slipped.sum()),
        left_out={reason: count for reason, count in notes.left_out.most_common() if count},
        clock_jumps=jumps,
        day_boundary_jumps=day_boundary_jumps(floating),
        not_applied={model.value: notes.not_applied[model] for model in Model if model in notes.not_applied},
        warnings=tuple(dict.fromkeys(notes.warnings)),
        fixing=fixing,
    )


def _modelled(
    observations: Observations, codes: list[TrackCode], products: Products, settings: PppSettings, notes: Notes
) -> tuple[AntennaModel, Misfits]:
    site, times = observations.site, observations.times
    # A constellation that was not asked for adds only its carriers, and needs no calibration.
    unasked = [] if settings.codes else codes[1:]
    delays = [
        0.0 if Model.DELAYS in settings.without or one in unasked else total_delay(one, settings.delays, notes)
        for one in codes
    ]
    sun, moon = sun_and_moon(times)
    named = [(code, rinex_codes(observations.systems[code.system], code)) for code in codes]
    rows, sent = emissions(measurements(observations, codes, settings, notes), sun, named, products, notes)
    for index, code in enumerate(codes):
        if not (rows.system == index).any():
            raise DataError(f"No satellite is left for {code.name}. {' '.join(notes.warnings[-3:])}")
    position = rough_position(sent.position + sent.offset, rows.code + sent.clock_m, rows.epoch * 2 + rows.system)
    centres = phase_centres(site, settings.antenna, codes, products.antennas, notes)
    station = AntennaModel(
        position, centres, delays, tides(position, site.marker, times, (sun, moon), products, notes), sun
    )
    found = misfits(rows, sent, station, codes, products.antennas, math.radians(settings.mask_deg), notes)
    if settings.fixing:
        found, lacking = without_biases(found, named, products)
        if not products.phase_biases:
            notes.warnings.append(
                "There are no phase biases for these clocks: give their centre's Bias-SINEX file of that day with "
                "--biases, or use CNES's clock files, which hold their own."
            )
        elif lacking:
            notes.warnings.append(f"The biases do not cover {'; '.join(lacking)}: those ambiguities stay float.")
    return station, found


def _clock_sigma(result: Screened) -> Floats:
    rows = result.rows
    weights = (result.good_code & (rows.system == 0)) / elevation_factor(rows.direction) ** 2
    breaks = carrier_breaks(rows.time, rows.lock)
    variances = level_variances(rows.time, rows.satellite, weights, result.fit.code_residuals, breaks)
    return np.asarray(np.sqrt(result.fit.clock_sigma**2 + variances))


def _can_be_fixed(code: TrackCode, products: Products) -> bool:
    """Whether the products have all that a constellation needs."""
    bands = {bias.code[:2] for bias in products.phase_biases if bias.satellite[0] == code.system}
    antennas = [antenna.serial for antenna in products.antennas if antenna.is_satellite]
    return all(f"L{signal.band}" in bands for signal in code.signals) and all(
        any(name[0] == code.system for name in names)
        for names in (products.orbits.names, products.clocks.names, antennas)
    )


def _fixed(
    floating: Screened,
    observations: Observations,
    codes: list[TrackCode],
    products: Products,
    settings: PppSettings,
    notes: Notes,
) -> Fixed:
    site, receiver = observations.site, None
    if Model.RECEIVER_ANTENNA not in notes.not_applied:
        receiver = receiver_antenna(products.antennas, settings.antenna or site.antenna_type, site.antenna_serial)
    offsets = antenna_offsets(floating.rows, codes, products.antennas, receiver)
    fixed = fix_ambiguities(floating, codes, offsets, products.biases_with_antennas)
    notes.warnings += fixed.doubts
    return fixed


def _where_float(fixing: Fixing, clock: Series) -> list[str]:
    if fixing.clock is None:
        return [f"The clock is float: no ambiguity of {clock.description.codes[0]} could be fixed."]
    times = np.setdiff1d(clock.times, fixing.clock.series.times)
    if not len(times):
        return []
    return [f"The clock is float at {len(times)} of {len(clock)} epochs, between {iso(times[0])} and {iso(times[-1])}."]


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
    if len(breaks := carrier_breaks(result.rows.time, result.rows.lock)):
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
