from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ...core.errors import UsageError
from ..output import JsonFlag, progress, show
from ._links import First, Last
from ._products import Ambiguities, Antex, AttitudeFolders, BiasFolders, Blq, ClockFolders, Erp, OrbitFolders

EXAMPLE = "refsys reprocess demo/a demo/b --out reprocessed"

_WARNINGS_SHOWN = 20


def command(
    sources: Annotated[list[Path], Argument(help="RINEX or raw files, folders of them, or station folders.")],
    out: Annotated[Path, Option(metavar="DIR", help="It gets a folder for each station.")],
    stations: Annotated[Path | None, Option(metavar="TOML", help="Each station's position, codes and delays.")] = None,
    nav: Annotated[list[Path] | None, Option(metavar="PATH", help="Default: navigation among the sources.")] = None,
    ppp: Annotated[bool, Option("--ppp", help="Make PPP solutions, not tracks.")] = False,
    orbits: OrbitFolders = None,
    clocks: ClockFolders = None,
    antex: Antex = None,
    blq: Blq = None,
    erp: Erp = None,
    biases: BiasFolders = None,
    attitude: AttitudeFolders = None,
    ambiguities: Ambiguities = "float",
    first: First = None,
    last: Last = None,
    jobs: Annotated[int | None, Option(min=1, metavar="N", help="Processes. Default: one for each core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Make tracks or PPP for many stations and days.

    A day that fails is named and costs no other. Run again, it makes only what is missing or whose inputs changed.
    """
    from ...workflows.links.days import Days
    from ...workflows.ppp.products import ProductFiles
    from ...workflows.reprocess.run import reprocess
    from ...workflows.reprocess.setups import find_setups

    products = ProductFiles(
        orbits or (), clocks or (), antex or (), blq or (), erp or (), biases or (), (), attitude or ()
    )
    if ppp and not (orbits and antex):
        raise UsageError("--ppp needs --orbits and --antex.")
    if ambiguities == "fixed" and not ppp:
        raise UsageError("--ambiguities goes with --ppp.")
    if products.paths and not ppp:
        raise UsageError("Precise products go with --ppp. For tracks, apply them with 'refsys cggtts correct'.")
    setups, days = find_setups(sources, stations), Days.parse(first, last)
    with progress("Reprocessing") as advance:
        summary = reprocess(
            sources,
            out,
            setups,
            navigation=nav or (),
            products=products if ppp else None,
            fixing=ambiguities == "fixed",
            days=range(days.first, days.last + 1),
            cores=jobs,
            scheduler=scheduler,
            progress=advance,
        )
    warnings = summary.warnings[:_WARNINGS_SHOWN]
    if more := len(summary.warnings) - len(warnings):
        warnings.append(f"{more} more are in the files of {out}/STATION/.done.")
    text = f"Days made: {summary.made}. Done before: {summary.done_before}. Failed: {len(summary.failed)}."
    show(asdict(summary), "\n".join([*summary.failed, text]), as_json, warnings)
    if summary.failed:
        raise typer.Exit(1)
