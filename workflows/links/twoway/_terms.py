"""Each session's terms of UTC(1) − UTC(2), in seconds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Instants
from ....core.errors import DataError
from ....gnss.precise.ionosphere_maps import IonosphereMaps
from ....timing.twoway.fit import fitted_noise
from ....timing.twoway.terms import Sight, ionosphere_share, motion_term, path_rates, sagnac
from ._pairing import Pair
from .network import SessionLine


class Ends(NamedTuple):
    first: SessionLine
    second: SessionLine
    sights: tuple[Sight, Sight]


class Geometry:
    """Headers repeat from day to day, so each distinct one is worked out once."""

    def __init__(self) -> None:
        self._sights: dict[tuple[float, ...], Sight] = {}

    def ends(self, pair: Pair) -> Ends:
        if not (pair.first and pair.second):
            raise DataError(f"{pair.lines[0]} has switch 6, and says nothing of the other end's path.")
        one, other = pair.first.link.longitude_deg, pair.second.link.longitude_deg
        if abs((one - other + 180) % 360 - 180) > 0.1:
            raise DataError(f"{pair.first} has the satellite at {one:g}° east, and {pair.second} at {other:g}°.")
        return Ends(pair.first, pair.second, (self._sight(pair.first), self._sight(pair.second)))

    def _sight(self, line: SessionLine) -> Sight:
        if (key := line.geometry()) not in self._sights:
            self._sights[key] = line.sight()
        return self._sights[key]


def line_terms(pairs: Sequence[Pair]) -> dict[str, Floats]:
    """Those that the lines themselves hold. A missing ESDVAR or CALR adds nothing."""

    def difference(key: str, weight: float, weight_alone: float) -> Floats:
        ends = np.array([[getattr(line.session, key) if line else 0.0 for line in pair] for pair in pairs])
        weights = np.array([weight if all(pair) else weight_alone for pair in pairs])
        return np.asarray(weights * (np.nan_to_num(ends) @ [1, -1]))

    return {
        "readings": difference("tw_s", 0.5, 1.0),
        "refdelay": difference("refdelay_s", 1.0, 1.0),
        "esdvar": difference("esdvar_ns", 0.5e-9, 0.5e-9),
        "calr": difference("calr_ns", 0.5e-9, 1e-9),
    }


def white_sigmas(pairs: Sequence[Pair]) -> Floats | None:
    """From DRMS and SMP. None if a line lacks them, or holds combined readings."""
    sessions = [line.session for pair in pairs for line in pair.lines]
    if not all(one.drms_ns >= 0 and one.samples >= 1 and one.switch not in (5, 6) for one in sessions):
        return None
    noise = np.array([fitted_noise(one.drms_ns / 1e9, int(one.samples)) for one in sessions])
    return np.asarray(np.hypot(noise[::2], noise[1::2]) / 2)


def sagnac_of(ends: Ends) -> float:
    return sagnac(*ends.sights).total_s


def transponder_of(ends: Ends) -> float:
    """NaN if neither header knows."""
    ours, theirs = ends.first.link.transponder_ns, ends.second.link.transponder_ns
    return (-theirs if math.isnan(ours) else ours) / 2e9


def ionosphere_of(ends: Ends, time: int, content: IonosphereMaps | tuple[float, float]) -> float:
    """`content` is maps, or the TECU along each end's path."""
    shares = []
    for end, (line, sight) in enumerate(zip(ends[:2], ends.sights, strict=True)):
        tecu = content[end] if isinstance(content, tuple) else float(sight.slant_tecu(content, np.array([time]))[0])
        if math.isnan(tecu):
            raise DataError(f"The ionosphere maps do not cover {line}; give that day's maps, or --from and --to.")
        if not (line.link.uplink_mhz > 0 and line.link.downlink_mhz > 0):
            raise DataError(f"{line.place}: the ionosphere needs SAT-NTX and SAT-NRX, and the header lacks them.")
        shares.append(ionosphere_share(tecu, line.link.uplink_mhz * 1e6, line.link.downlink_mhz * 1e6))
    return shares[0] - shares[1]


def motion_of(sessions: Sequence[Ends], times: Instants) -> Floats:
    """NaN where the readings cannot tell how the satellite moves."""
    readings = np.array([[ends.first.session.tw_s, ends.second.session.tw_s] for ends in sessions])
    readings[[ends.first.session.switch == 5 for ends in sessions]] = np.nan
    rates, leads = np.full(len(times), np.nan), (readings[:, 0] - readings[:, 1]) / 2
    links = np.array([ends.first.session.link for ends in sessions])
    for rows in (links == link for link in np.unique(links)):
        rates[rows] = path_rates(times[rows], readings[rows].mean(axis=1))
    return np.array(
        [motion_term(*ends.sights, rate, lead) for ends, rate, lead in zip(sessions, rates, leads, strict=True)]
    )
