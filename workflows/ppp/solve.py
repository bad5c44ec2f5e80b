"""One receiver's files and the products in; a solution out. Arguments and results can be pickled."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...core.errors import DataError, UsageError
from ...core.observations import Observations
from ...core.time import DAY, SECOND, day_start
from ...timing.ppp.inputs import Model, PppSettings
from ...timing.ppp.solution import Solution
from ...timing.ppp.solve import needed_observations, observed_systems, solve
from ...timing.tracks.codes import TrackCode
from ..captures.records import Selection, read_receiver_files
from ..tracks.rinex import check_one_site
from .products import ProductFiles, read_products


def solve_files(
    observation_files: Sequence[Path], products: ProductFiles, settings: PppSettings, mjd: int | None = None
) -> Solution:
    """The files are joined into one arc, or cut to that GPS day. The same files and settings give the same solution."""
    codes = needed_observations(settings)
    systems = list(dict.fromkeys(code.system for code in codes))
    # With no codes asked for, Galileo is read only if GPS will not do.
    for letters in ["".join(systems)] if settings.codes or settings.fixing else systems:
        observations = read_carriers(observation_files, [code for code in codes if code.system in letters])
        observations = observations if mjd is None else of_day(observations, mjd)
        try:
            observed_systems(observations, settings)
        except DataError as error:
            refusal = DataError.at(observation_files[0], None, str(error)[0].lower() + str(error)[1:])
        else:
            return solve_observations(observations, products, settings)
    raise refusal


def solve_observations(observations: Observations, products: ProductFiles, settings: PppSettings) -> Solution:
    if not products.antex and Model.SATELLITE_ANTENNAS not in settings.without:
        raise UsageError("Precise orbits are those of the centres of mass: give --antex with the products' antennas.")
    systems, warnings = observed_systems(observations, settings), list(observations.warnings)
    span = int(observations.times[0]), int(observations.times[-1])
    antennas = [settings.antenna or observations.site.antenna_type]
    read = read_products(products, systems, span, antennas, warnings, fixing=settings.fixing)
    return solve(replace(observations, warnings=tuple(warnings)), read, settings)


def of_day(observations: Observations, mjd: int) -> Observations:
    """A time tag a little before midnight is of the day that follows."""
    start = day_start(mjd) - SECOND // 2
    return observations.between(start, start + DAY)


def read_carriers(paths: Sequence[Path], codes: Sequence[TrackCode]) -> Observations:
    """One receiver's codes and phases of these signals, from RINEX or raw files."""
    signals, systems = [signal for code in codes for signal in code.signals], "".join({code.system for code in codes})
    names = {
        f"{kind}{signal.band}{attribute}" for signal in signals for attribute in signal.attributes for kind in "CL"
    }
    parts = read_receiver_files(paths, (), Selection(systems, codes=names)).parts
    warnings = check_one_site(parts)
    (first_path, first), *others = parts
    for path, part in others:
        if (part.site.antenna_type, part.site.antenna_offset) != (first.site.antenna_type, first.site.antenna_offset):
            raise DataError.at(
                path, None, f"its antenna or antenna height is not that of {first_path}; solve them apart."
            )
    joined = Observations.join(sorted((part for _, part in parts), key=lambda part: part.times[:1].tolist()))
    return replace(joined, warnings=(*joined.warnings, *warnings))
