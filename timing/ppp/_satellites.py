"""The satellites' side of the model: where each phase centre was, what its clock read, and how it was turned."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from ...core.arrays import Flags, Floats, Instants, Integers, Strings
from ...core.constants import SPEED_OF_LIGHT
from ...core.errors import DataError
from ...core.time import DAY, iso
from ...gnss.orbits import SatelliteStates
from ...gnss.precise.antennas import satellite_antennas
from ...gnss.precise.attitude import attitude_unknown, body_axes
from ...gnss.precise.biases import bias_against_clock
from ...gnss.precise.products import Products
from ..tracks.codes import TrackCode
from ._measurements import Measurements
from ._rows import Notes, Rows
from ._station import borrowed_bands
from .inputs import Model

_NO_ORBIT: Final = "no precise orbit"
_NO_CLOCK: Final = "no precise clock"
_NO_ANTENNA: Final = "no antenna in the ANTEX file"


@dataclass(frozen=True)
class Emissions(Rows):
    position: Floats
    """Of the centre of mass."""
    offset: Floats
    """From there to the phase centre."""
    clock_m: Floats
    """With the periodic relativistic term."""
    clock_sigma_m: Floats
    code_bias_m: Floats
    attitude_unknown: Flags
    x_axis: Floats
    """From the products' attitude. NaN where it is nominal."""

    def states(self) -> SatelliteStates:
        """As far as `sight` needs them."""
        return SatelliteStates(self.position + self.offset, self.offset, self.clock_m, self.clock_m, self.clock_m)


def satellite_rows(names: Strings) -> list[tuple[str, Integers]]:
    starts = np.flatnonzero(names[1:] != names[:-1]) + 1
    return [(str(names[own[0]]), own) for own in np.split(np.arange(len(names)), starts) if len(own)]


def emissions(
    rows: Measurements,
    sun: Floats,
    codes: Sequence[tuple[TrackCode, list[str]]],
    products: Products,
    notes: Notes,
) -> tuple[Measurements, Emissions]:
    """The rows that the products cover. `sun` is by epoch, and each code comes with its RINEX names."""
    parts, kept = [], []
    lacking: dict[str, list[str]] = defaultdict(list)
    for name, own in satellite_rows(rows.satellite):
        (code, rinex_codes), times, sunward = codes[rows.system[own[0]]], rows.time[own], sun[rows.epoch[own]]
        # tag − pseudorange/c is what the satellite's clock read, whatever the receiver's clock does.
        flight_s = rows.code[own] / SPEED_OF_LIGHT
        clock = products.clocks.at(name, times, -flight_s)
        position, velocity = products.orbits.at(name, times, -flight_s - np.nan_to_num(clock.offset))
        clock_m = SPEED_OF_LIGHT * clock.offset - 2 * np.einsum("ix,ix->i", position, velocity) / SPEED_OF_LIGHT
        offset, unknown = np.zeros_like(position), np.zeros(len(own), bool)
        x_axis, too_fast = np.full_like(position, np.nan), np.zeros(len(own), bool)
        if products.attitude and Model.ATTITUDE not in notes.not_applied:
            x_axis, too_fast = products.attitude.at(name, times)
        if Model.ATTITUDE not in notes.not_applied and Model.SATELLITE_ANTENNAS in notes.not_applied:
            unknown = attitude_unknown("", position, velocity, sunward)  # there may be no ANTEX file to name the block
        covered = np.full(len(own), Model.SATELLITE_ANTENNAS in notes.not_applied)
        for antenna, then in satellite_antennas(products.antennas, name, times):
            covered |= then
            if Model.SATELLITE_ANTENNAS not in notes.not_applied:
                centre = antenna.combination(code.system, [signal.band for signal in code.signals])
                notes.warnings += borrowed_bands(antenna, code)
                offset[then] = body_axes(position[then], sunward[then], x_axis[then]).earth_fixed(centre.offset)
            if Model.ATTITUDE not in notes.not_applied:
                unknown[then] = attitude_unknown(antenna.model, position[then], velocity[then], sunward[then])
        unknown = too_fast | (unknown & np.isnan(x_axis[:, 0]))
        bias_m = _code_biases(name, times, rinex_codes, products, notes)
        faults = {_NO_ORBIT: np.isnan(position[:, 0]), _NO_CLOCK: np.isnan(clock.offset), _NO_ANTENNA: ~covered}
        keep = notes.keep(faults)
        if not keep.any():
            lacking[next((reason for reason, fault in faults.items() if fault.all()), _NO_CLOCK)].append(name)
        elif np.isnan(bias_m[keep]).any():
            lacking["/".join(rinex_codes)].append(name)
        part = Emissions(
            position, offset, clock_m, SPEED_OF_LIGHT * clock.sigma, np.nan_to_num(bias_m), unknown, x_axis
        )
        parts.append(part.rows(keep))
        kept.append(own[keep])
    _name_what_lacks(lacking, any(map(len, kept)), bool(products.biases), notes)
    covered_rows = rows.rows(np.concatenate(kept))
    _name_uncovered_epochs(rows.time, covered_rows.time, notes)
    return covered_rows, Emissions.join(parts)


def _code_biases(name: str, times: Instants, rinex_codes: list[str], products: Products, notes: Notes) -> Floats:
    """A value for each day. NaN where it is needed and not known."""
    if Model.CODE_BIASES in notes.not_applied:
        return np.zeros(len(times))
    _, first, day = np.unique(times // DAY, return_index=True, return_inverse=True)
    middles = times[(first + np.append(first[1:], len(times)) - 1) // 2].tolist()
    seconds = [bias_against_clock(products.biases, name, rinex_codes, middle) for middle in middles]
    return np.asarray(SPEED_OF_LIGHT * np.array(seconds, np.float64)[day])


def _name_what_lacks(lacking: dict[str, list[str]], any_left: bool, biases_given: bool, notes: Notes) -> None:
    reasons = [
        f"{reason} for {' '.join(lacking.pop(reason))}"
        for reason in (_NO_ORBIT, _NO_CLOCK, _NO_ANTENNA)
        if reason in lacking
    ]
    if not any_left:
        raise DataError(f"No satellite can be used: there is {'; '.join(reasons) or 'no whole observation'}.")
    notes.warnings += [f"There is {reason}: those observations are left out." for reason in reasons]
    if lacking:
        whose = [f"{pair} of {' '.join(names)}" if biases_given else pair for pair, names in lacking.items()]
        source = "the bias files have no value at that date for" if biases_given else "no bias file is given for"
        notes.not_applied[Model.CODE_BIASES] = f"{source} {'; '.join(whose)}"


def _name_uncovered_epochs(observed: Instants, covered: Instants, notes: Notes) -> None:
    if len(lost := np.setdiff1d(observed, covered)):
        notes.warnings.append(
            f"The products do not cover {len(lost)} epochs between {iso(lost[0])} and {iso(lost[-1])}. They are not "
            "extrapolated: a day's last minutes need the next day's orbits and clocks."
        )
