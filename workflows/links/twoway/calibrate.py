"""A link's CALR, from a travelling station, from another link, or from the rest of a triangle."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final

import numpy as np

from ....core.display import readable
from ....core.errors import DataError
from ....core.series import Series
from ....core.utc import installed_leap_table
from ....timing.links.arithmetic import closure, difference
from ....timing.twoway.calibration import Calibration, Measured, by_travelling_station, mean_of
from ....timing.twoway.terms import sagnac
from ..series_files import read_link, series_link
from .link import TwoWayOptions, link_in, two_way_link
from .network import Network

_TRIANGLE: Final = ((0, 1), (1, 2), (2, 0))


@readable
@dataclass(frozen=True)
class LinkCalibration:
    stations: tuple[str, str]
    """CALR is for the first one's lines. The second's take its negative."""
    kind: str
    """As a CAL line names it."""
    mjd: int
    calibration: Calibration
    warnings: tuple[str, ...]

    @property
    def advice(self) -> str:
        (first, second), calr_ns = self.stations, self.calibration.calr.value * 1e9
        return (
            f"With switch = 1, {first} takes calr_ns = {calr_ns:z.3f} and {second} takes calr_ns = {-calr_ns:z.3f}. "
            f'The calibration has type = "{self.kind}" and mjd = {self.mjd}.'
        )

    def __str__(self) -> str:
        return f"{self.calibration}\n{self.advice}"


def from_reference_link(
    a: Path, b: Path, reference: Path | Series, uncertainty_s: float, options: TwoWayOptions, unit: str | None = None
) -> LinkCalibration:
    """`reference` is a series of the same A − B from a calibrated GNSS link."""
    link = two_way_link(a, b, replace(options, with_calibration=False))
    if isinstance(reference, Series):
        known, reference = series_link(reference, options.days, reference.name).link.series, Path(reference.name)
    else:
        known = read_link(reference, options.days, unit).link.series
    if known.description.calibrated is False:
        raise DataError.at(
            reference, None, "its description says that it is uncalibrated, so it can calibrate nothing."
        )
    # That the two-way link is uncalibrated is the point here, and needs no warning.
    offsets = difference(known, replace(link.series, description=replace(link.series.description, calibrated=None)))
    terms = {offsets.name: mean_of(offsets), "The reference link": Measured(0.0, uncertainty_s)}
    return _result(link.stations, "GPS", terms, [offsets], _drift_doubts(offsets, link.series))


def from_travelling_station(
    sources: Sequence[Path], uncertainty_s: float, transponder_s: float | None, options: TwoWayOptions
) -> LinkCalibration:
    """The sources are A, B and the travelling station, which shared the clock of each in turn."""
    network, raw = Network(sources, options.days), replace(options, with_calibration=False)
    first, second, mobile = network.stations([(0, 2), (1, 2)], options.stations)
    visits = [link_in(network, name, mobile, raw).series for name in (first, second)]
    if np.intersect1d(visits[0].times, visits[1].times).size or _interleaved(*visits):
        raise DataError(
            f"The sessions of {mobile} with {first} and with {second} alternate, so some lack a common clock."
        )
    sights = [(network.lines(name, mobile) or network.lines(mobile, name))[-1].sight() for name in (first, second)]
    if math.dist(sights[0].satellite, sights[1].satellite) > 1e5:
        raise DataError(f"{first} and {second} used different satellites with {mobile}, so the Sagnac term is unknown.")
    terms = dict(by_travelling_station(visits[0], visits[1], sagnac(*sights).total_s).terms)
    doubts = [] if "Closure of the trip" in terms else [f"{mobile} did not return, so a change in it would go unseen."]
    if transponder_s is None:
        doubts.append("This CALR is right only if one transponder serves both ways; if not, give --transponder.")
    else:
        terms["Transponder"] = Measured(transponder_s / 2, 0.0)
    terms["Systematic"] = Measured(0.0, uncertainty_s)
    return _result((first, second), "PORT ES REL", terms, visits, doubts)


def from_triangle(sources: Sequence[Path], options: TwoWayOptions) -> LinkCalibration:
    """Of A − B, from the calibrated links of both with C."""
    network = Network(sources, options.days)
    names = network.stations(_TRIANGLE, options.stations)
    sides = [link_in(network, names[i], names[j], replace(options, with_calibration=i > 0)) for i, j in _TRIANGLE]
    for side in sides[1:]:
        if math.isnan(side.uncertainty_ns):
            lack = "a CAL line with its uncertainty" if side.calibrated else "a calibration"
            raise DataError(f"{side.series.name} lacks {lack}, so it cannot calibrate {sides[0].series.name}.")
    loop = closure([side.series for side in sides])
    terms = {"−Closure without CALR": mean_of(loop, -1)}
    terms |= {f"Calibration of {side.series.name}": Measured(0.0, side.uncertainty_ns / 1e9) for side in sides[1:]}
    return _result(sides[0].stations, "TRIANGLE CLOSURE", terms, [loop], [])


def _interleaved(one: Series, other: Series) -> bool:
    """More changes of site than a few trips have."""
    sites = np.argsort(np.concatenate([one.times, other.times])) < len(one)
    return int(np.count_nonzero(np.diff(sites))) > 4


def _drift_doubts(offsets: Series, link: Series) -> list[str]:
    if offsets.values.std() > max(1.5 * link.values.std(), 2e-9):
        return [
            "The two links differ by more than the two-way link varies; is the reference B − A, or of other clocks?"
        ]
    return []


def _result(
    stations: tuple[str, str], kind: str, terms: Mapping[str, Measured], data: Sequence[Series], doubts: Sequence[str]
) -> LinkCalibration:
    mjd = int(installed_leap_table().days(max(int(series.times[-1]) for series in data))[0])
    warnings = dict.fromkeys([*(warning for series in data for warning in series.warnings), *doubts])
    return LinkCalibration(stations, kind, mjd, Calibration(terms), tuple(warnings))
