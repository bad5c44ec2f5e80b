"""The sky's orbits, clocks and biases, as the files that an analysis centre would publish: true, or a day at a time."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.satellites import satellite_name
from ...core.time import DAY, HOUR, MINUTE, SECOND, day_start, seconds_between
from ...formats.files import write_file
from ...formats.products.biases import wide_lane_comments, write_biases
from ...formats.products.clock import ClockFile, Clocks, write_clock
from ...formats.products.sp3 import PreciseOrbits, write_sp3
from ...gnss.precise.biases import CLOCK_CODES, CodeBias
from ...gnss.signals import carrier_frequency, ionosphere_free_weights
from ..laboratory.truth import Laboratory
from .sky import Sky

ABSENT_MODELS: Final = ("receiver-antenna", "wind-up", "attitude", "solid-tide", "pole-tide", "ocean-tide")
"""What the sky does not have, by the names that `refsys ppp --without` takes."""

_ORBIT_STEP: Final = 15 * MINUTE
_CLOCK_STEP: Final = 30 * SECOND
_ORBIT_MARGIN: Final = 2 * HOUR
_ORBIT_ERROR_M: Final = 0.015
_SCALE_JUMP_S: Final = 2e-9
_SCALE_RATE: Final = 1e-14
# The block, its bands, and the metres by which its antenna is nearer to the Earth than its centre of mass.
_ANTENNAS: Final = {"G": ("BLOCK IIF", "125", 1.5), "E": ("GALILEO-2", "157", 0.75)}


class TrueProducts(NamedTuple):
    orbits: Path
    clocks: Path
    antex: Path


class DailyProducts(NamedTuple):
    orbits: Path
    clocks: Path
    antex: Path
    biases: Path | None
    """None where the clock file holds them."""


def write_true_products(laboratory: Laboratory, folder: Path, start: int, end: int) -> TrueProducts:
    """Those of GPS and Galileo, for observations from `start` to `end`. The clocks are against GPS time."""
    sky, files = laboratory.shared(Sky), TrueProducts(folder / "true.sp3", folder / "true.clk", folder / "true.atx")
    orbits = _true_orbits(sky, np.arange(start - start % _ORBIT_STEP - _ORBIT_MARGIN, end + _ORBIT_MARGIN, _ORBIT_STEP))
    write_sp3(files.orbits, orbits)
    times = np.arange(start - start % _CLOCK_STEP, end + 2 * _CLOCK_STEP, _CLOCK_STEP)
    clocks = Clocks(times, orbits.satellites, _true_clocks(sky, times))
    write_clock(files.clocks, ClockFile(clocks, antenna_model=files.antex.name))
    _write_antex(files.antex, orbits.satellites)
    return files


def write_daily_products(
    laboratory: Laboratory, folder: Path, mjd: int, *, clock_step: int = _CLOCK_STEP, like_cnes: bool = False
) -> DailyProducts:
    """One GPS day's, with phase biases, and with what changes at a real analysis centre's midnight.

    Each day has its own time scale and orbit errors, and each satellite's clock and wide lane are off by their own
    whole cycles. The biases are a Bias-SINEX file; or, `like_cnes`, lines of the clock file and a part of its clocks.
    """
    sky, start, random = laboratory.shared(Sky), day_start(mjd), laboratory.random(f"products {mjd}")
    files = DailyProducts(*(folder / name for name in (f"{mjd}.sp3", f"{mjd}.clk", "true.atx", f"{mjd}.bia")))
    orbits = _true_orbits(sky, np.arange(start, start + DAY + 1, _ORBIT_STEP))
    names, outward = orbits.satellites, orbits.positions / np.linalg.norm(orbits.positions, axis=-1, keepdims=True)
    # An error in height would go into the clocks, so only the rest is left.
    errors = np.cross(outward, random.normal(0, _ORBIT_ERROR_M, (len(names), 3)))
    scale = random.normal(0, _SCALE_JUMP_S), random.normal(0, _SCALE_RATE)
    found = [_satellite_biases(sky, system, start, random, like_cnes) for system in _systems(sky)]
    jumps = np.concatenate([jumps for jumps, _ in found])

    def published(times: Instants, true: Floats) -> Floats:
        return np.asarray(true + jumps + (scale[0] + scale[1] * seconds_between(start, times))[:, None])

    write_sp3(
        files.orbits,
        replace(orbits, positions=orbits.positions + errors, clocks=published(orbits.times, orbits.clocks)),
    )
    times, biases = np.arange(start, start + DAY, clock_step), [bias for _, own in found for bias in own]
    clocks = ClockFile(Clocks(times, names, published(times, _true_clocks(sky, times))), antenna_model=files.antex.name)
    write_clock(files.clocks, clocks, comments=list(wide_lane_comments(biases)) if like_cnes else ())
    if not files.antex.exists():
        _write_antex(files.antex, names)
    if like_cnes:
        return files._replace(biases=None)
    write_biases(folder / f"{mjd}.bia", biases)
    return files


def _satellite_biases(
    sky: Sky, system: str, start: int, random: np.random.Generator, in_clocks: bool
) -> tuple[Floats, list[CodeBias]]:
    """What one day's clocks hold beyond the truth, in seconds, and the biases that go with them."""
    constellation, codes = sky.constellation(system), CLOCK_CODES[system]
    f1, f2 = hertz = np.array([carrier_frequency(system, code[1]) for code in codes])
    ranges = np.array([constellation.clocks.signal_delay(code[1]) for code in codes])
    cycles = ranges * hertz[:, None] + [sky.phase_biases(system, code[1]) for code in codes]
    phases = (cycles % 1 + random.integers(-1, 1, cycles.shape)) / hertz[:, None]
    jumps = random.integers(-1, 2, cycles.shape[1]) / (f1 + f2)
    if in_clocks:
        jumps -= np.dot(ionosphere_free_weights(f1, f2), phases)
        jumps -= np.rint(jumps * (f1 + f2) / 3) * 3 / (f1 + f2)  # they still follow the codes to two cycles
    return jumps, [
        CodeBias(satellite_name(system, number), kind + code[1:], "", seconds, start, start + DAY)
        for kind, table in (("C", ranges), ("L", phases))
        for code, row in zip(codes, table.tolist(), strict=True)
        for number, seconds in zip(constellation.orbits.numbers.tolist(), row, strict=True)
    ]


def _systems(sky: Sky) -> list[str]:
    return [system for system in _ANTENNAS if system in sky.systems] or ["G"]


def _true_orbits(sky: Sky, times: Instants) -> PreciseOrbits:
    states = {system: sky.true_states(system, times) for system in _systems(sky)}
    names = tuple(satellite_name(system, n) for system, part in states.items() for n in part.numbers.tolist())
    antennas = np.concatenate([part.position for part in states.values()], axis=1)
    offsets = np.array([_ANTENNAS[name[0]][2] for name in names])[:, None]
    centres = antennas * (1 + offsets / np.linalg.norm(antennas, axis=-1, keepdims=True))
    clocks = np.concatenate([part.clock for part in states.values()], axis=1)
    return PreciseOrbits(times, names, centres, clocks, np.zeros(clocks.shape, bool), "WGS84", ())


def _true_clocks(sky: Sky, times: Instants) -> Floats:
    return np.concatenate([sky.true_states(system, times).clock for system in _systems(sky)], axis=1)


def _write_antex(path: Path, names: tuple[str, ...]) -> None:
    write_file(path, "".join(f"{text:60}{label}\n" for text, label in _antex_lines(names)))


def _antex_lines(names: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    yield from [("     1.4            M", "ANTEX VERSION / SYST"), ("A", "PCV TYPE / REFANT"), ("", "END OF HEADER")]
    for name in names:
        block, bands, offset_m = _ANTENNAS[name[0]]
        yield from [("", "START OF ANTENNA"), (f"{block:20}{name}", "TYPE / SERIAL NO"), ("     0.0", "DAZI")]
        yield from [("     0.0  14.0  14.0", "ZEN1 / ZEN2 / DZEN"), (f"{len(bands):6d}", "# OF FREQUENCIES")]
        for band in bands:
            yield f"   {name[0]}0{band}", "START OF FREQUENCY"
            yield f"{0:10.2f}{0:10.2f}{offset_m * 1000:10.2f}", "NORTH / EAST / UP"
            yield from [("   NOAZI    0.00    0.00", ""), (f"   {name[0]}0{band}", "END OF FREQUENCY")]
        yield "", "END OF ANTENNA"
