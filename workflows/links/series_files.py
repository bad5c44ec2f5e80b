"""Links that arrive as series, from any technique: their summary, difference and closure."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import DataError
from ...core.series import Series
from ...core.time import SECOND
from ...core.utc import installed_leap_table
from ...formats.cggtts.reader import is_cggtts
from ...formats.text import read_start
from ...timing.links.arithmetic import closure, difference, negated
from ...timing.links.link import Link
from .comparison import Comparison
from .days import Days


def are_series(sources: Sequence[Path]) -> bool:
    """Whether none of them can be CGGTTS."""
    return all(path.is_file() for path in sources) and not any(is_cggtts(read_start(path)) for path in sources)


def read_link(path: Path, days: Days, unit: str | None = None, column: str | None = None) -> Comparison:
    """A table, TFEX or RINEX clock file. Its values are in seconds unless the file or `unit` says otherwise."""
    from ..series import read_dated  # the readers of tables are slow to load, and most comparisons need none

    return replace(series_link(read_dated(path, column, unit), days, str(path)), inputs=(path,))


def series_link(series: Series, days: Days, place: str) -> Comparison:
    """The part of a series that lies in those days. `place` names it in an error."""
    mjd, time_of_day = installed_leap_table().days(series.times)
    kept = np.isfinite(series.values) & days.hold(mjd, time_of_day // SECOND)
    if not kept.any():
        raise DataError(f"{place}: it has no value in {days}.")
    sigmas = None if series.sigmas is None else series.sigmas[kept]
    series = replace(series, times=series.times[kept], values=series.values[kept], sigmas=sigmas)
    technique = series.description.technique
    return Comparison(
        Link.of_series(series, f"{technique}, as read" if technique else "as read"), (), {"Days": str(days)}
    )


def link_difference(first: Comparison, second: Comparison) -> Comparison:
    return _combined(difference(*_told_apart([first, second])), "difference of two series", [first, second])


def link_closure(links: Sequence[Comparison]) -> Comparison:
    """The links go round the loop in one direction: A − B, B − C, C − A."""
    return _combined(closure(_told_apart(links)), f"closure of {len(links)} links", links)


def reversed_link(comparison: Comparison) -> Comparison:
    """B − A from A − B."""
    link = Link.of_series(negated(comparison.link.series), comparison.link.method)
    return replace(comparison, link=link, ends=(), parts=(comparison,))


def _told_apart(parts: Sequence[Comparison]) -> list[Series]:
    """Files whose series have the same name go by their own names."""
    names = [part.with_steps.name for part in parts]
    return [
        replace(part.with_steps, name=part.inputs[0].stem)
        if names.count(name) > 1 and len(part.inputs) == 1
        else part.with_steps
        for part, name in zip(parts, names, strict=True)
    ]


def _combined(series: Series, method: str, parts: Sequence[Comparison]) -> Comparison:
    inputs = tuple(dict.fromkeys(path for part in parts for path in part.inputs))
    stations = {heading: header for part in parts for heading, header in part.stations.items()}
    return Comparison(Link.of_series(series, method), inputs, parts[0].settings, stations, parts=tuple(parts))
