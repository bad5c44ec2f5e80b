"""How a satellite is turned, when that is not known, and what it does to the carrier's phase."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Instants
from ...core.time import MINUTE
from .tables import spin

_EARTH_RADIUS: Final = 6_378_137.0
_PENUMBRA: Final = np.radians(0.5)
_LONGEST_STEP: Final = 15 * MINUTE
_LARGEST_TURN: Final = np.radians(45.0)  # between two epochs of a table, for a straight line to follow it


class Axes(NamedTuple):
    """Earth-fixed unit vectors of the body frame as the IGS defines it: Z to the Earth, X on the Sun's side."""

    x: Floats
    y: Floats
    z: Floats

    def earth_fixed(self, offset: Floats) -> Floats:
        return np.asarray(offset[0] * self.x + offset[1] * self.y + offset[2] * self.z)


@dataclass(frozen=True)
class AttitudeTable:
    """The attitude that an analysis centre assumed: Earth-fixed X axes, as epochs × satellites × 3."""

    times: Instants
    names: Sequence[str]
    x_axes: Floats

    def at(self, name: str, instants: Instants) -> tuple[Floats, Flags]:
        """The X axis, NaN where the table does not tell it; and where that is for a turn too fast for its epochs."""
        if name not in self.names or len(self.times) < 2:
            return np.full((len(instants), 3), np.nan), np.zeros(len(instants), bool)
        step = np.clip(np.searchsorted(self.times, instants, "right") - 1, 0, len(self.times) - 2)
        before, after = (self.x_axes[index, self.names.index(name)] for index in (step, step + 1))
        length = self.times[step + 1] - self.times[step]
        share = (instants - self.times[step]) / length
        covered = (share >= 0) & (share <= 1) & (length <= _LONGEST_STEP)
        too_fast = covered & (_dot(before, after) < np.cos(_LARGEST_TURN))
        return np.where((covered & ~too_fast)[:, None], before + share[:, None] * (after - before), np.nan), too_fast


class _Yaw(NamedTuple):
    """Where a block leaves the nominal attitude, in degrees along the orbit. The spans are generous."""

    beta: float
    """It cannot follow the turns at noon and midnight while the Sun is nearer than this to its orbit's plane."""
    before: float
    after: float
    after_shadow: float | None
    """How long it takes to recover from the Earth's shadow. None if the shadow does not disturb it."""


_YAW: Final = {
    "BLOCK IIR": _Yaw(2.4, 3.0, 8.0, None),
    "BLOCK IIF": _Yaw(4.4, 4.0, 14.0, 0.0),
    "BLOCK III": _Yaw(5.8, 15.0, 15.0, None),
    "GALILEO-1": _Yaw(2.0, 15.0, 15.0, None),
    "GALILEO-2": _Yaw(4.1, 10.0, 15.0, None),
    "BLOCK II": _Yaw(4.9, 4.0, 15.0, 15.0),
}
_UNKNOWN_YAW: Final = _Yaw(5.8, 15.0, 15.0, 15.0)


def nominal_axes(position: Floats, sun: Floats) -> Axes:
    return body_axes(position, sun, np.array(np.nan))


def body_axes(position: Floats, sun: Floats, x_axis: Floats) -> Axes:
    """Yawed as `x_axis` says, and nominal where that is NaN."""
    z = -_unit(position)
    y = _unit(np.cross(z, np.where(np.isnan(x_axis), sun - position, x_axis)))
    return Axes(np.cross(y, z), y, z)


def attitude_unknown(block: str, position: Floats, velocity: Floats, sun: Floats) -> Flags:
    """Whether a satellite of that ANTEX block may be off its nominal yaw: in eclipse, or in a fast turn."""
    yaw = next((yaw for name, yaw in _YAW.items() if block.startswith(name)), _UNKNOWN_YAW)
    outward, sunward = _unit(position), _unit(sun)
    normal = _unit(np.cross(position, velocity + spin(position)))
    beta = np.arcsin(_dot(normal, sunward))
    past_midnight = np.degrees(np.arctan2(_dot(np.cross(normal, outward), sunward), -_dot(outward, sunward)))
    past_turn = (past_midnight + 90) % 180 - 90
    unknown = (np.abs(np.degrees(beta)) < yaw.beta) & (past_turn > -yaw.before) & (past_turn < yaw.after)
    if yaw.after_shadow is not None:
        shadow = np.arcsin(_EARTH_RADIUS / np.sqrt(_dot(position, position))) + _PENUMBRA
        half = np.degrees(np.arccos(np.minimum(np.cos(shadow) / np.cos(beta), 1.0)))
        unknown |= (half > 0) & (past_midnight > -half) & (past_midnight < half + yaw.after_shadow)
    return np.asarray(unknown)


def wind_up(axes: Axes, direction: Floats, frame: Floats) -> Floats:
    """The cycles that add to one satellite's phase, continuous from row to row (Wu and others, 1993).

    `direction` points from the receiver to the satellite, and `frame` holds the receiver's east, north and up.
    """
    k, north, west = -direction, frame[1], -frame[0]
    sent = axes.x - k * _dot(k, axes.x)[..., None] - np.cross(k, axes.y)
    received = north - k * _dot(k, north)[..., None] + np.cross(k, west)
    return np.asarray(np.unwrap(np.arctan2(_dot(k, np.cross(sent, received)), _dot(sent, received))) / (2 * np.pi))


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("...x,...x->...", first, second))


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.sqrt(_dot(vectors, vectors))[..., None])
