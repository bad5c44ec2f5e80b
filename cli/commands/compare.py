from pathlib import Path
from typing import Annotated

import typer

from ..output import JsonFlag
from . import _links as shared

EXAMPLE = "refsys compare demo/a demo/b --report link.html"


def command(
    a: Annotated[
        Path, typer.Argument(help="A CGGTTS or two-way file, quoted pattern, folder or station folder; or a series.")
    ],
    b: Annotated[Path, typer.Argument(help="The same for the other clock.")],
    mode: shared.Mode = "cv",
    first: shared.First = None,
    last: shared.Last = None,
    code: shared.Code = None,
    code_b: shared.CodeB = None,
    weights: shared.Weights = "elevation",
    ionosphere: shared.Ionosphere = "as-written",
    no_filter: shared.NoFilter = False,
    min_elevation: shared.MinElevation = None,
    min_length: shared.MinLength = None,
    max_dsg: shared.MaxDsg = None,
    satellites: shared.Satellites = None,
    exclude: shared.Exclude = None,
    same_ephemeris: Annotated[bool, typer.Option("--same-ephemeris", help="Both ends must have the same IOE.")] = False,
    outliers: shared.Outliers = None,
    unit: shared.Unit = None,
    column: shared.Column = None,
    column_b: Annotated[str | None, typer.Option(help="B's column, if it differs.")] = None,
    series: shared.SeriesOut = None,
    plot: shared.PlotOut = None,
    report: shared.ReportOut = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure clock A − clock B.

    Unless told otherwise, it joins every constellation that both ends have, and leaves out tracks below 10°,
    shorter than 750 s, with a DSG above 20 ns, or more than 5 sigmas from the rest.
    """
    from ...workflows.links.compare import compare
    from ...workflows.links.comparison import write_products

    limits = shared.track_filter(
        no_filter, min_elevation, min_length, max_dsg, satellites, exclude, outliers, same_ephemeris
    )
    settings = shared.link_settings(
        limits, first, last, code, weights, ionosphere, mode, code_b, unit, (column, column_b)
    )
    comparison = compare([a], [b], settings)
    write_products(comparison, series, plot, report)
    shared.show_link(comparison, as_json)
