"""Which tracks enter a link, and with which ionosphere."""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, Final, Literal, TypeAlias

import numpy as np

from ...core.arrays import Flags, Floats, Table
from ...core.errors import DataError, UsageError

Ionosphere: TypeAlias = Literal["as-written", "modelled", "measured", "none"]

_ROUNDING: Final = 1e-9  # a value that stands exactly on a limit passes


@dataclass(frozen=True)
class TrackFilter:
    """Which tracks enter a link. An elevation or DSG that a file does not state is no reason to reject one."""

    min_elevation_deg: float = 10.0
    min_length_s: int = 750
    max_dsg_ns: float = 20.0
    satellites: tuple[str, ...] = ()
    """Only these, if any are named: "G05", or "G" for a whole constellation."""
    excluded: tuple[str, ...] = ()
    same_ephemeris: bool = False
    """In common view, both ends must have used the same IOE."""
    outlier_sigmas: float = 5.0

    def __post_init__(self) -> None:
        if any(map(math.isnan, (self.min_elevation_deg, self.min_length_s, self.max_dsg_ns, self.outlier_sigmas))):
            raise UsageError("A limit must be a number, not NaN.")
        for key in ("satellites", "excluded"):
            given = getattr(self, key)
            names = (given if isinstance(given, str) else " ".join(given)).upper().replace(",", " ").split()
            if odd := [name for name in names if not re.fullmatch(r"[GRECJIS][0-9]{0,2}", name)]:
                raise UsageError(f"A satellite is written like G05, and a constellation like G; {odd[0]!r} is neither.")
            object.__setattr__(self, key, tuple(names))

    @classmethod
    def only(cls, **limits: Any) -> "TrackFilter":
        """With no limit but those that are given."""
        return replace(NO_FILTER, **limits)


NO_FILTER: Final = TrackFilter(-math.inf, 0, math.inf, outlier_sigmas=math.inf)


def passing(tracks: Table, limits: TrackFilter, left_out: Counter[str]) -> Flags:
    """Which tracks pass. Each of the others is counted in `left_out`, under the first reason that applies."""
    unwanted = _named(tracks, limits.excluded)
    if limits.satellites:
        unwanted |= ~_named(tracks, limits.satellites)
    low = np.degrees(tracks["elevation"]) < limits.min_elevation_deg - _ROUNDING
    reasons = {
        "satellite not wanted": unwanted,
        f"shorter than {limits.min_length_s} s": tracks["length_s"] < limits.min_length_s,
        f"below {limits.min_elevation_deg:g}°": low,
        f"DSG above {limits.max_dsg_ns:g} ns": tracks["dsg"] * 1e9 > limits.max_dsg_ns + _ROUNDING,
    }
    kept = np.ones(len(tracks), bool)
    for reason, failing in reasons.items():
        left_out[reason] += int((kept & failing).sum())
        kept &= ~failing
    return kept


def refsys_with(tracks: Table, ionosphere: Ionosphere, ionosphere_free: bool, name: str) -> Floats:
    """REFSYS of one signal's tracks, as if this ionosphere had been removed.

    A single-frequency REFSYS has lost MDIO. An ionosphere-free one is the first frequency's, less MSIO.
    """
    removed = "measured" if ionosphere_free else "modelled"
    if ionosphere in ("as-written", removed):
        return np.array(tracks["refsys"])
    delays = {"modelled": tracks["mdio"], "measured": tracks["msio"], "none": np.zeros(len(tracks))}
    if "measured" in (ionosphere, removed) and not np.nan_to_num(tracks["msio"]).any():
        raise DataError(f"{name} has no measured ionosphere (MSIO), which --ionosphere {ionosphere} needs.")
    model = np.nan_to_num(tracks["mdio"])
    if ionosphere == "modelled" and (not model.any() or np.mean(model == tracks["msio"]) > 0.9):
        raise DataError(f"{name} has no modelled ionosphere: its MDIO is empty or repeats MSIO.")
    return np.asarray(tracks["refsys"] + delays[removed] - delays[ionosphere])


def _named(tracks: Table, names: tuple[str, ...]) -> Flags:
    found = np.zeros(len(tracks), bool)
    for name in names:
        found |= (tracks["system"] == name[0]) & (len(name) == 1 or tracks["number"] == int(name[1:]))
    return found
