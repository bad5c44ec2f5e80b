from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Argument, Option
from .. import _links as shared

EXAMPLE = "refsys link closure ab.csv bc.csv ac.csv --reverse ac.csv"


def command(
    sources: Annotated[list[Path], Argument(help="Stations A, B, C…; or series of A − B, B − C, … − A.")],
    reverse: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A series that runs the other way. Repeatable.")
    ] = None,
    mode: shared.Mode = "cv",
    first: shared.First = None,
    last: shared.Last = None,
    code: shared.Code = None,
    weights: shared.Weights = "elevation",
    no_filter: shared.NoFilter = False,
    unit: shared.Unit = None,
    series: shared.SeriesOut = None,
    plot: shared.PlotOut = None,
    report: shared.ReportOut = None,
    as_json: JsonFlag = False,
) -> None:
    """Sum the links round a loop, which should give zero."""
    from .... import link

    closure = link.closure(
        sources,
        reverse=reverse,
        mode=mode,
        codes=code,
        elevation_weights=weights == "elevation",
        limits=shared.track_filter(no_filter),
        first=first,
        last=last,
        unit=unit,
    )
    closure.save(series, plot, report)
    links = closure.parts
    result = shared.link_json(closure) | {"links": [shared.link_json(one) for one in links]}
    means = {f"{n}. {one.link.series.name}": f"{one.summary.mean * 1e9:+.3f} ns" for n, one in enumerate(links, 1)}
    show(result, f"{closure.text()}\n{shared.facts_text('Links', means)}", as_json, closure.warnings)
