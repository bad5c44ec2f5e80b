"""UTC(1) − UTC(2) from the daily files of both ends, as the same kind of link as common view."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Final

import numpy as np

from ....core.arrays import Floats, Instants
from ....core.delays import ageing_ns
from ....core.display import facts_text, readable
from ....core.errors import DataError, UsageError
from ....core.series import Description, Series, Term
from ....core.time import DAY, SECOND
from ....core.utc import installed_leap_table
from ....formats.products.ionex import read_ionex
from ....timing.links.link import Link
from ..comparison import Comparison
from ..days import Days
from ..series_files import link_closure
from ..sources import condensed
from ..time_series import TimeSeries
from . import _terms
from ._pairing import Pair, Pairing, pair_lines
from .network import Network

_NAMED: Final = 5


@dataclass(frozen=True)
class TwoWayOptions:
    """By default a link is the equation of its switch S and nothing more."""

    days: Days = field(default_factory=Days)
    stations: Sequence[str] | None = None
    """One for each source. Needed only where the files leave a choice."""
    ionex: Sequence[Path] = ()
    tecu: tuple[float, float] | None = None
    """Along each end's path, in place of maps."""
    motion: bool = False
    with_calibration: bool = True
    """False leaves out CALR, and the Sagnac and transponder terms of switch 0."""


@readable
@dataclass(frozen=True)
class TwoWayLink:
    stations: tuple[str, str]
    comparison: Comparison
    terms: Mapping[str, Floats]
    """Their sum is the series."""
    not_applied: Mapping[str, str]
    """Why, by term."""
    unpaired: Mapping[str, Sequence[str]]
    """Every line that was left out, by reason."""
    calibrated: bool
    uncertainty_ns: float
    """Of the latest session's calibration, as the headers state it; NaN if they do not."""

    @property
    def series(self) -> TimeSeries:
        return TimeSeries.of(self.comparison.link.series)

    def text(self) -> str:
        terms = {name: f"{values.mean() * 1e9:+z.3f} ns" for name, values in self.terms.items()}
        for name, reason in self.not_applied.items():
            terms[name] = f"{terms[name]}; not applied: {reason}" if name in terms else f"not applied: {reason}"
        return f"{self.comparison.text()}\n{facts_text('Mean of each term', terms)}"

    __str__ = text

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.comparison.warnings


DEFAULTS: Final = TwoWayOptions()


def two_way_link(a: Path, b: Path, options: TwoWayOptions = DEFAULTS) -> TwoWayLink:
    """A − B. Each end is a daily file, a pattern, a folder or a station's folder."""
    return links_between([a, b], options)[0]


def links_between(sources: Sequence[Path], options: TwoWayOptions) -> list[TwoWayLink]:
    """A − B of two ends, or A − B, B − C, … − A of more."""
    network = Network(sources, options.days)
    sides = [(0, 1)] if len(sources) == 2 else [(end, (end + 1) % len(sources)) for end in range(len(sources))]
    names = network.stations(sides, options.stations)
    return [link_in(network, names[i], names[j], options) for i, j in sides]


def close_triangle(sources: Sequence[Path], options: TwoWayOptions = DEFAULTS) -> tuple[Comparison, list[TwoWayLink]]:
    """(A − B) + (B − C) + (C − A), and the three links."""
    links = links_between(sources, options)
    return link_closure([link.comparison for link in links]), links


def link_in(network: Network, first: str, second: str, options: TwoWayOptions) -> TwoWayLink:
    pairing = pair_lines(network.lines(first, second), network.lines(second, first), options.with_calibration)
    warnings, pairs = [*network.warnings, *_left_out(pairing)], pairing.pairs
    if not pairs:
        raise DataError(" ".join([f"No session of {first} pairs with one of {second}.", *warnings]))
    sessions = [pair.session for pair in pairs]
    middles = [one.start_s * SECOND + one.length_s * SECOND // 2 for one in sessions]
    times = installed_leap_table().instants([one.mjd for one in sessions], middles)
    calibrated = options.with_calibration and pairs[0].calibrated
    terms, not_applied = _terms.line_terms(pairs), dict[str, str]()
    if calibrated:
        _add_station_terms(pairs, terms, not_applied, warnings)
        warnings += condensed(_calibration_doubts(pairs))
    else:
        del terms["calr"]
        not_applied |= dict.fromkeys(("calr", "sagnac", "transponder"), "the link is uncalibrated")
        if options.with_calibration:
            warnings.append(f"{first} − {second} is uncalibrated, so it holds an unknown constant.")
    _add_path_terms(pairs, times, options, terms, not_applied, warnings)
    values, name = np.sum(list(terms.values()), axis=0), f"{first} − {second}"
    identifiers = dict.fromkeys(str(one.calibration) for one in sessions)
    uncertainty_ns = _stated_uncertainty_ns(pairs[-1]) if calibrated else np.nan
    about = Description(
        first,
        second,
        "two-way",
        corrections=tuple(term for term in ("ionosphere", "motion") if term in terms),
        calibrated=calibrated,
        calibration=f"CI {', '.join(identifiers)}" if calibrated else "",
        uncertainties=_calibration_terms(pairs, times) if calibrated else (),
    )
    series = Series(times, values, _terms.white_sigmas(pairs), name, tuple(warnings), description=about)
    switches = ", ".join(sorted({str(one.switch) for one in sessions}))
    method = f"two-way, S = {switches}" if calibrated else "two-way, uncalibrated"
    link = replace(
        Link.of_series(series, method), left_out={why: len(lines) for why, lines in pairing.left_out.items()}
    )
    inputs = (*dict.fromkeys(line.file.path for pair in pairs for line in pair.lines), *options.ionex)
    settings = {"Days": str(options.days), "Terms": ", ".join(terms)}
    settings |= {f"Not applied: {term}": why for term, why in not_applied.items()}
    unpaired = {why: [str(line) for line in lines] for why, lines in pairing.left_out.items()}
    comparison = Comparison(link, inputs, settings)
    return TwoWayLink((first, second), comparison, terms, not_applied, unpaired, calibrated, uncertainty_ns)


def _add_station_terms(
    pairs: Sequence[Pair], terms: dict[str, Floats], not_applied: dict[str, str], warnings: list[str]
) -> None:
    """Where each station was calibrated alone, CALR knows nothing of the path between them."""
    geometry = _terms.Geometry()
    alone = [geometry.ends(pair) if pair.session.switch == 0 else None for pair in pairs]
    if not any(alone):
        not_applied |= dict.fromkeys(("sagnac", "transponder"), "CALR holds it")
        return
    terms["sagnac"] = np.array([_terms.sagnac_of(ends) if ends else 0.0 for ends in alone])
    transponder = np.array([_terms.transponder_of(ends) if ends else 0.0 for ends in alone])
    terms["transponder"] = np.nan_to_num(transponder)
    if unknown := int(np.isnan(transponder).sum()):
        not_applied["transponder"] = f"XPNDR is unknown in {unknown} sessions"
        warnings.append(
            f"XPNDR is unknown in {unknown} sessions; they are right only if one transponder serves both ways."
        )


def _add_path_terms(
    pairs: Sequence[Pair],
    times: Instants,
    options: TwoWayOptions,
    terms: dict[str, Floats],
    not_applied: dict[str, str],
    warnings: list[str],
) -> None:
    if options.ionex and options.tecu:
        raise UsageError("Give either --ionex or --tecu, not both.")
    content = read_ionex(options.ionex, warnings) if options.ionex else options.tecu
    geometry = _terms.Geometry()
    ends = [geometry.ends(pair) for pair in pairs] if content or options.motion else []
    if content:
        terms["ionosphere"] = np.array(
            [_terms.ionosphere_of(*one, content) for one in zip(ends, times.tolist(), strict=True)]
        )
        if "calr" in terms and any(pair.session.switch for pair in pairs):
            warnings.append("A link's CALR holds the mean ionosphere, unless it was found with the same correction.")
    else:
        not_applied["ionosphere"] = "neither --ionex nor --tecu was given"
    if not options.motion:
        not_applied["motion"] = "--motion was not given"
        return
    motion = _terms.motion_of(ends, times)
    terms["motion"] = np.nan_to_num(motion)
    if unknown := int(np.isnan(motion).sum()):
        not_applied["motion"] = f"in {unknown} sessions: it takes four with separate readings within 13 hours"
        warnings.append(f"The satellite's motion was not applied {not_applied['motion']}.")


def _left_out(pairing: Pairing) -> Iterator[str]:
    for reason, lines in pairing.left_out.items():
        more = f"; and {len(lines) - _NAMED} more, which --json lists" if len(lines) > _NAMED else ""
        yield f"Left out ({reason}): {'; '.join(map(str, lines[:_NAMED]))}{more}."


def _calibration_doubts(pairs: Sequence[Pair]) -> Iterator[str]:
    for first, second in pairs:
        if first and second and first.session.switch != 0:
            ours, theirs = first.session, second.session
            if ours.calibration != theirs.calibration or abs(ours.calr_ns + theirs.calr_ns) > 0.0015:
                yield (
                    f"{first.place} and {second.place}: the ends disagree on the calibration, with CI "
                    f"{ours.calibration} and {theirs.calibration} and CALR {ours.calr_ns:.3f} and "
                    f"{theirs.calr_ns:.3f} ns, which should be opposite."
                )
    for end in zip(*pairs, strict=True):
        for before, after in itertools.pairwise(filter(None, end)):
            if (old := before.session.calr_ns) != (new := after.session.calr_ns):
                yield f"{after}: CALR changes from {old:.3f} to {new:.3f} ns."


def _calibration_terms(pairs: Sequence[Pair], times: Instants) -> tuple[Term, ...]:
    """Of the most uncertain calibration that was used, and the oldest. Empty if a header does not state it."""
    used = {(pair.session.calibration, pair.session.switch): pair for pair in pairs}.values()
    size_ns = float(np.max([_stated_uncertainty_ns(pair) for pair in used]))
    entries = [line.file.header.calibrations.get(line.session.calibration) for pair in used for line in pair.lines]
    if not size_ns > 0:
        return ()
    mjd = min(entry.mjd for entry in entries if entry)
    age = (int(installed_leap_table().days(times[-1:])[0][0]) - mjd) * DAY
    return (
        Term("calibration", "Calibration of the link", size_ns / 1e9, "the files' headers"),
        Term("calibration", "Age of the calibration", ageing_ns(age) / 1e9, f"since MJD {mjd}"),
    )


def _stated_uncertainty_ns(pair: Pair) -> float:
    entries = [line.file.header.calibrations.get(line.session.calibration) for line in pair.lines]
    stated = [entry.uncertainty_ns if entry else np.nan for entry in entries]
    return float(math.hypot(*stated) / 2 if pair.session.switch == 0 else np.fmax.reduce(stated))
