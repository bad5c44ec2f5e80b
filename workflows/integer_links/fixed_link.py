"""Integer-ambiguity links: from two ends' fixed solutions, or from their observations, kept in a folder."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Final

from ...core.display import readable, table
from ...core.errors import DataError, UsageError
from ...core.series import Description
from ...core.time import DAY, SECOND, date_of_mjd, day_start, iso
from ...timing.links.likeness import describe_difference, describe_sum
from ...timing.links.link import Link
from ...timing.ppp.continuous import Boundary, ContinuousLink, Piece, continuous_link, joined
from ...timing.ppp.inputs import Model
from ...timing.ppp.integers import IntegerClock
from ...timing.ppp.solution import Solution
from ...timing.tracks.codes import possible_codes
from ..links.comparison import Comparison
from ..ppp.integer_files import SUFFIX, integers_beside, read_integers
from ..ppp.products import ProductFiles
from ..reprocess.catalogue import Catalogue, station_name
from ..reprocess.jobs import Job, Setup
from ..reprocess.run import SetupFinder, Summary, run_jobs
from ..reprocess.setups import find_setups
from ..reprocess.shelf import NoProductsError, ProductShelf

TECHNIQUE: Final = "integer-ambiguity PPP"
EVERY_DAY: Final = range(100_000)
_DAYS_NAMED: Final = 5


@dataclass(frozen=True)
class LinkEnd:
    """One receiver's observations."""

    sources: Sequence[Path]
    """RINEX files, folders of them, or a station's folder."""
    marker: str = ""
    """Needed where the sources hold several receivers."""
    setup_of: SetupFinder | None = None
    """Its codes and delays on each day. By default a station folder's own, and otherwise none."""

    def observed_days(self, warnings: list[str]) -> tuple[str, dict[int, tuple[Path, ...]]]:
        """The receiver's name, and its files by day."""
        found = Catalogue.of(self.sources)
        warnings += found.unreadable
        names = sorted({name for name, _ in found.station_days()})
        if len(names) > 1 and not self.marker:
            places = ", ".join(map(str, self.sources))
            raise UsageError(f"{places} holds observations of {' and '.join(names)}; name the marker of one.")
        name = station_name(self.marker) if self.marker else "".join(names)
        return name, {mjd: found.files("observation", [mjd], name) for own, mjd in found.station_days() if own == name}

    def setups(self) -> SetupFinder:
        return self.setup_of or find_setups(self.sources, None)


@readable
@dataclass(frozen=True)
class FixedLink:
    comparison: Comparison
    """The first end − the second, as for any other technique."""
    boundaries: tuple[Boundary, ...]
    pieces: tuple[Piece, ...]
    solved: Summary = field(default_factory=Summary)
    """The station-days of this call."""
    waiting: tuple[int, ...] = ()
    """The MJDs that have observations and no products yet."""

    @classmethod
    def of(cls, link: ContinuousLink, inputs: Sequence[Path], warnings: Sequence[str]) -> "FixedLink":
        series = replace(link.series, warnings=tuple(dict.fromkeys([*warnings, *link.series.warnings])))
        resolved = f"{sum(one.resolved for one in link.boundaries)} of {len(link.boundaries)}"
        comparison = Comparison(
            Link.of_series(series, series.description.technique), tuple(inputs), {"Boundaries resolved": resolved}
        )
        return cls(comparison, link.boundaries, link.pieces)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.comparison.warnings

    def text(self) -> str:
        headings = ["Boundary (GPS time)", "Resolved by", "Cycles", "Wide lane", "Margin", "Sigma", "Code step (ns)"]
        rows = [
            [
                iso(one.time),
                *((one.method, one.cycles, one.wide_lane_cycles) if one.resolved else ("nothing", "", "")),
                f"{one.margin:.2f}",
                f"{one.sigma:.2f}",
                f"{one.code_step_s * 1e9:+.3f}" if one.resolved else "",
            ]
            for one in self.boundaries
        ]
        return "\n".join([self.comparison.text(), table(headings, rows) if rows else "There is no boundary."])

    __str__ = text


def link_solutions(
    first: Sequence[Path | Solution],
    second: Sequence[Path | Solution],
    days: range = EVERY_DAY,
    warnings: Sequence[str] = (),
) -> FixedLink:
    """Each end is fixed solutions, their tables, or folders of those. `days` are MJDs in GPS time."""
    notes = list(warnings)
    files = [
        [path for source in sources if isinstance(source, Path) for path in _integer_files(source)]
        for sources in (first, second)
    ]
    ends = [_end(own, sources, days, notes) for own, sources in zip(files, (first, second), strict=True)]
    one, other = (end.series.description for end in ends)
    # The link checks day by day that both ends have the same clocks, so other days' names do not matter.
    names = tuple(dict.fromkeys(one.products + other.products))
    about = describe_difference(
        replace(one, products=names), replace(other, products=names), TECHNIQUE, f"({one.name}) − ({other.name})"
    )
    tables = [path.with_name(path.name.removesuffix(SUFFIX)) for own in files for path in own]
    return FixedLink.of(continuous_link(ends, about), [path for path in tables if path.exists()], notes)


def extend_fixed_link(
    folder: Path,
    first: LinkEnd,
    second: LinkEnd,
    products: ProductFiles,
    *,
    days: range = EVERY_DAY,
    without: tuple[Model, ...] = (),
    cores: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> FixedLink:
    """Solve the days that have observations and products and are not yet in `folder`, and link all that are.

    A day is solved again only if its inputs changed, and stays if they are removed. Orbits, clocks, biases and attitude
    may be folders. With `cores` of 0 no process is started. A NoProductsError says that no day has its products yet.
    """
    if not (products.orbits and products.antex):
        raise UsageError("A fixed link needs --orbits and --antex.")
    shelf, summary, jobs = ProductShelf(products), Summary(), []
    warnings, waiting = list(shelf.unreadable), set()
    for place, end in (("a", first), ("b", second)):
        (name, observed), setup_of = end.observed_days(warnings), end.setups()
        for mjd in (mjd for mjd in observed if mjd in days):
            try:
                own = shelf.of_day(mjd, alone=True)
                jobs.append(
                    Job(
                        place,
                        mjd,
                        _for_ppp(setup_of(name, mjd)),
                        observed[mjd],
                        products=own,
                        fixing=True,
                        without=without,
                    )
                )
            except NoProductsError:
                waiting |= set() if any((folder / place).glob(f"*_{mjd}.csv{SUFFIX}")) else {mjd}
            except DataError as error:
                summary.failed.append(f"{place} {date_of_mjd(mjd)}: {error}")
    summary = run_jobs(jobs, folder, summary, cores, scheduler, progress)
    warnings += [*summary.failed, *once_each(summary.warnings)]
    if waiting:
        warnings.append(f"There are no products yet for {_listed([str(date_of_mjd(mjd)) for mjd in sorted(waiting)])}.")
    for place in "ab":
        if not any((folder / place).glob(f"*{SUFFIX}")):
            cause = " ".join([*summary.failed[:3], *warnings[-1:] * bool(waiting)]) or "It has no observations."
            kind = NoProductsError if waiting and not summary.failed else DataError
            raise kind(f"No day of end {place} is solved. {cause}")
    try:
        link = link_solutions([folder / "a"], [folder / "b"], days, warnings)
    except DataError as error:
        raise DataError("\n".join([str(error), *warnings])) from None
    return replace(link, solved=summary, waiting=tuple(sorted(waiting)))


def _for_ppp(setup: Setup) -> Setup:
    """Without what only tracks need, so that a change to it solves no day again. That includes their other codes."""
    usable: dict[str, str] = {}
    for request in setup.codes:
        if pairs := [code for code in possible_codes(request) if code.ionosphere_free and code.system in "GE"]:
            usable.setdefault(pairs[0].system, request)
    # A lone L3P is the default, and lets Galileo's carriers join.
    return Setup(codes=() if list(usable.values()) == ["L3P"] else tuple(usable.values()), delays=setup.delays)


def _integer_files(source: Path) -> list[Path]:
    if source.is_dir():
        return sorted(source.glob(f"*{SUFFIX}"))
    return [source if source.name.endswith(SUFFIX) else integers_beside(source)]


def _end(files: Sequence[Path], sources: Sequence[Path | Solution], days: range, warnings: list[str]) -> IntegerClock:
    read = [(path.name.removesuffix(SUFFIX), read_integers(path)) for path in files]
    read += [(iso(one.clock.times[0])[:10], one.integer_clock) for one in sources if isinstance(one, Solution)]
    place = ", ".join(dict.fromkeys(one.marker if isinstance(one, Solution) else str(one) for one in sources))
    if floating := [name for name, clock in read if clock is None]:
        warnings.append(f"{place}: left out because the clock is float: {_listed(floating)}.")
    start, end = day_start(days.start) - SECOND // 2, day_start(days.stop - 1) + DAY - SECOND // 2
    clocks = [one.only((one.series.times >= start) & (one.series.times < end)) for _, one in read if one]
    clocks = [clock for clock in clocks if len(clock.series)]
    if not clocks:
        state = (
            "its solutions are float" if floating and len(floating) == len(read) else "none is of the days asked for"
        )
        raise DataError(f"{place} has no fixed solution: {state if read else 'there is none in it'}.")
    return joined(clocks, _one_description([clock.series.description for clock in clocks], place))


def _one_description(parts: Sequence[Description], place: str) -> Description:
    if len(names := dict.fromkeys(station_name(part.clock) for part in parts)) > 1:
        raise DataError(f"{place} holds solutions of {' and '.join(names)}, but an end is one receiver.")
    scale, *others = dict.fromkeys(part.time_scale for part in parts)
    if others:
        raise DataError(
            f"{place} holds solutions against {scale} and against {others[0]}. A fixed link does not mix analysis "
            "centres: keep each to a folder of its own."
        )
    return replace(describe_sum(parts, parts[0].technique, parts[-1].clock), reference=scale, time_scale=scale)


def once_each(warnings: Sequence[str]) -> list[str]:
    """Many days say the same. That each loses its last minutes to the next day's products is as it should be."""
    days: dict[str, list[str]] = {}
    for warning in warnings:
        day, _, sentence = warning.partition(": ")
        if not sentence.startswith("The products do not cover"):
            days.setdefault(sentence, []).append(day)
    return [f"{_listed(names)}: {sentence}" for sentence, names in days.items()]


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _DAYS_NAMED
    return ", ".join(names[:_DAYS_NAMED]) + (f" and {more} more" if more > 0 else "")
