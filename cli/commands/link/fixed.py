from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, progress, show
from ...parameters import Argument, Option
from .. import _links as shared
from .._products import Antex, AttitudeFolders, BiasFolders, Blq, ClockFolders, Erp, OrbitFolders, Without
from ._fixed import MarkerA, MarkerB, Stations, fixed_json

EXAMPLE = "refsys link fixed a b --orbits products --clocks products --antex igs20.atx --keep a-b --series link.csv"


def command(
    a: Annotated[Path, Argument(help="With --keep, observations: a file or a folder. Without, fixed solutions.")],
    b: Annotated[Path, Argument(help="The other end, which is subtracted.")],
    keep: Annotated[Path | None, Option(metavar="DIR", help="Solve new days, and keep them all here.")] = None,
    orbits: OrbitFolders = None,
    clocks: ClockFolders = None,
    biases: BiasFolders = None,
    attitude: AttitudeFolders = None,
    antex: Antex = None,
    blq: Blq = None,
    erp: Erp = None,
    without: Without = None,
    stations: Stations = None,
    marker_a: MarkerA = "",
    marker_b: MarkerB = "",
    first: shared.First = None,
    last: shared.Last = None,
    jobs: Annotated[int | None, Option(min=1, metavar="N", help="Processes. Default: one for each core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    series: shared.SeriesOut = None,
    plot: shared.PlotOut = None,
    report: shared.ReportOut = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare two clocks by integer-ambiguity PPP, continuously through midnights and breaks.

    Run again with the same --keep, it solves only the new days. If a day fails, the exit status is 1.
    """
    from ....link import fixed

    with progress("Solving") as advance:
        link = fixed(
            a,
            b,
            keep=keep,
            orbits=orbits,
            clocks=clocks,
            biases=biases,
            attitude=attitude,
            antex=antex,
            blq=blq,
            erp=erp,
            without=without,
            stations=stations,
            markers=(marker_a, marker_b),
            first=first,
            last=last,
            jobs=jobs,
            scheduler=scheduler,
            progress=advance,
        )
    link.comparison.save(series, plot, report)
    solved = {name: value for name, value in asdict(link.solved).items() if name != "warnings"}
    counts = f"\nStation-days solved: {link.solved.made}. Done before: {link.solved.done_before}." if keep else ""
    show(
        fixed_json(link) | solved | {"waiting_mjd": link.waiting},
        link.text() + counts,
        as_json,
        link.comparison.warnings,
    )
    if link.solved.failed:
        raise SystemExit(1)
