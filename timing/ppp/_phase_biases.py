"""The satellites' biases and the antennas' offsets, as far as they stand between a carrier and its whole cycles."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Final

import numpy as np

from ...core.arrays import Floats
from ...core.constants import SPEED_OF_LIGHT
from ...core.time import SECOND
from ...gnss.precise.antennas import Antenna, satellite_antennas
from ...gnss.precise.biases import CodeBias, absolute_bias, wide_lane_bias
from ...gnss.precise.products import Products
from ..tracks.codes import TrackCode
from ._measurements import frequencies
from ._misfits import Misfits
from ._satellites import satellite_rows

_SINE_OF_LIMB: Final = 0.23  # the Earth's radius over that of an orbit


def without_biases(
    rows: Misfits, codes: Sequence[tuple[TrackCode, list[str]]], products: Products
) -> tuple[Misfits, list[str]]:
    """The wide lane is NaN where a bias lacks, and the phrases say which. Each code comes with its RINEX names."""
    phase, wide_lane = rows.phase.copy(), rows.wide_lane.copy()
    absolute, differences = _by_satellite(products.phase_biases), _by_satellite(products.biases)
    lacking: dict[str, list[str]] = defaultdict(list)
    for name, own in satellite_rows(rows.satellite):
        code, ranges = codes[rows.system[own[0]]]
        signals = [*ranges, *(f"L{one[1:]}" for one in ranges)]
        # The signal of a day's first epoch is of that day, even with a time tag a little before midnight.
        times = rows.time[own] + SECOND // 2
        edges = sorted({edge for bias in absolute[name] for edge in (bias.start, bias.end)})
        _, first, span = np.unique(np.searchsorted(edges, times, "right"), return_index=True, return_inverse=True)
        known = [
            [absolute_bias(absolute[name], differences[name], signal, instant) for signal in signals]
            for instant in times[first].tolist()
        ]
        code1, code2, phase1, phase2 = seconds = np.array(known, np.float64)[span].T
        if missing := [signal for signal, values in zip(signals, seconds, strict=True) if np.isnan(values).any()]:
            lacking["/".join(missing)].append(name)
        f1, f2 = frequencies(code)
        phase[own] -= SPEED_OF_LIGHT * np.nan_to_num(code.combine([phase1, phase2]))
        wide_lane[own] -= wide_lane_bias(f1, f2, code1, code2, phase1, phase2)
    phrases = [f"{signals} of {' '.join(names)}" for signals, names in lacking.items()]
    return replace(rows, phase=phase, wide_lane=wide_lane), phrases


def antenna_offsets(
    rows: Misfits, codes: Sequence[TrackCode], antennas: Sequence[Antenna], receiver: Antenna | None
) -> Floats:
    """The cycles to add to the wide lane for biases that were estimated with each frequency's own phase centre."""

    def apart(antenna: Antenna, code: TrackCode) -> Floats:
        first, second = (antenna.combination(code.system, [signal.band]).offset for signal in code.signals)
        f1, f2 = frequencies(code)
        return (first - second) * (2 * f1 * f2 / (f1 + f2) / SPEED_OF_LIGHT)

    cycles = np.zeros(len(rows.time))
    towards_nadir = np.sqrt(1 - _SINE_OF_LIMB**2 * (1 - rows.direction[:, 2] ** 2))
    for name, own in satellite_rows(rows.satellite):
        code = codes[rows.system[own[0]]]
        if receiver:
            cycles[own] = rows.direction[own] @ apart(receiver, code)[[1, 0, 2]]
        for antenna, then in satellite_antennas(antennas, name, rows.time[own]):
            cycles[own[then]] += apart(antenna, code)[2] * towards_nadir[own[then]]
    return cycles


def _by_satellite(biases: Sequence[CodeBias]) -> dict[str, list[CodeBias]]:
    found = defaultdict(list)
    for bias in biases:
        found[bias.satellite].append(bias)
    return found
