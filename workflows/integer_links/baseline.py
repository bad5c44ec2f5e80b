"""Two receivers on one site: their files in, the vector between them and a continuous link out."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final

import numpy as np

from ...core.display import readable
from ...core.errors import DataError
from ...core.observations import Position
from ...core.time import date_of_mjd
from ...formats.products.antex import read_antex
from ...gnss.precise.antennas import Antenna
from ...timing.ppp.baseline import Baseline, BaselineSettings, needed_codes, solve_baseline
from ...timing.ppp.continuous import continuous_link, joined
from ..captures.records import read_navigation_files
from ..ppp.solve import of_day, read_carriers
from ..reprocess.catalogue import Catalogue
from .fixed_link import EVERY_DAY, FixedLink, LinkEnd, once_each

_DEFAULT: Final = BaselineSettings()
_MOVED_M: Final = 0.01
_LEAST_SIGMA_M: Final = 1e-4


@readable
@dataclass(frozen=True)
class ShortBaseline:
    link: FixedLink
    vector: Position
    """First antenna − second, Earth-fixed, in metres: the weighted mean of the days."""
    east_north_up: Position
    sigma: Position
    fixed_share: float
    phase_rms: float
    left_out: Mapping[str, int]

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.link.warnings

    def text(self) -> str:
        east, north, up = self.east_north_up
        return (
            f"{self.link.text()}\nAntenna A − B: {east:.4f} m east, {north:.4f} m north, {up:.4f} m up\n"
            f"Fixed for {self.fixed_share:.0%} of the phases, which fit to {self.phase_rms * 1000:.1f} mm (RMS)"
        )

    __str__ = text


def short_baseline(
    first: LinkEnd,
    second: LinkEnd,
    navigation: Sequence[Path] = (),
    antex: Sequence[Path] = (),
    settings: BaselineSettings = _DEFAULT,
    *,
    days: range = EVERY_DAY,
    progress: Callable[[float], None] = lambda fraction: None,
) -> ShortBaseline:
    """First − second, a day at a time. Without `navigation`, files or folders, it is looked for among the sources."""
    ends, codes, warnings = (first, second), needed_codes(settings), list[str]()
    observed, setups = [end.observed_days(warnings) for end in ends], [end.setups() for end in ends]
    common = sorted(mjd for mjd in observed[0][1] if mjd in observed[1][1] and mjd in days)
    if not common:
        raise DataError(" ".join(["The two receivers have no observations of the same day.", *warnings[:2]]))
    broadcast = Catalogue.of(navigation or [*first.sources, *second.sources])
    antennas: dict[tuple[str, ...], list[Antenna]] = {}
    # A short record that crosses midnight is better solved whole.
    batches = (
        [common]
        if len(common) == 2 and all(own[common[0]] == own[common[1]] for _, own in observed)
        else [[mjd] for mjd in common]
    )
    found, by_day, inputs = [], list[str](), dict[Path, None]()
    for done, batch in enumerate(batches, 1):
        files = [own[batch[0]] for _, own in observed]
        ephemerides = broadcast.files("navigation", range(batch[0] - 1, batch[-1] + 2))
        inputs |= dict.fromkeys([*files[0], *files[1], *ephemerides, *antex])
        try:
            if not ephemerides:
                raise DataError("No navigation file is of that day; give one with --nav.")
            pair = [read_carriers(own, codes) for own in files]
            pair = pair if len(batch) > 1 else [of_day(one, batch[0]) for one in pair]
            models = tuple(one.site.antenna_type for one in pair)
            if models not in antennas:
                antennas[models] = [antenna for path in antex for antenna in read_antex(path, warnings, models)]
            delays = [setup_of(name, batch[0]).delays for setup_of, (name, _) in zip(setups, observed, strict=True)]
            found.append(solve_baseline(pair, read_navigation_files(ephemerides), delays, antennas[models], settings))
            by_day += [f"{date_of_mjd(batch[0])}: {warning}" for warning in found[-1].warnings]
        except DataError as error:
            by_day.append(f"{date_of_mjd(batch[0])}: {error}")
        progress(done / len(batches))
    warnings += once_each(by_day)
    if not found:
        raise DataError(" ".join(warnings))
    return _joined_days(found, list(inputs), warnings)


def _joined_days(days: Sequence[Baseline], inputs: Sequence[Path], warnings: list[str]) -> ShortBaseline:
    abouts = [day.clock.series.description for day in days]
    about = replace(abouts[-1], calibrated=all(one.calibrated for one in abouts))
    vectors, local, sigmas = (
        np.array([getattr(day, name) for day in days]) for name in ("vector", "east_north_up", "sigma")
    )
    weights = np.maximum(np.linalg.norm(sigmas, axis=1), _LEAST_SIGMA_M) ** -2
    weights /= weights.sum()
    departures = np.linalg.norm(vectors - weights @ vectors, axis=1)
    if (departures > _MOVED_M + 5 * np.linalg.norm(sigmas, axis=1)).any():
        warnings.append(
            f"The days' vectors are up to {departures.max() * 1000:.0f} mm from their mean: an antenna may have moved."
        )
    epochs = [len(day.clock.series) for day in days]
    return ShortBaseline(
        FixedLink.of(continuous_link([joined([day.clock for day in days], about)], about), inputs, warnings),
        tuple((weights @ vectors).tolist()),
        tuple((weights @ local).tolist()),
        tuple(np.sqrt(weights**2 @ sigmas**2).tolist()),
        float(np.average([day.fixed_share for day in days], weights=epochs)),
        float(np.sqrt(np.average([day.phase_rms**2 for day in days], weights=epochs))),
        dict(sum((Counter(day.left_out) for day in days), Counter())),
    )
