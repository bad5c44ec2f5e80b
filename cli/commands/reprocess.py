from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from ..output import JsonFlag, progress, show
from ..parameters import Argument, Option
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
    from ... import rinex

    with progress("Reprocessing") as advance:
        summary = rinex.reprocess(
            sources,
            out,
            stations=stations,
            navigation=nav,
            ppp=ppp,
            orbits=orbits,
            clocks=clocks,
            antex=antex,
            blq=blq,
            erp=erp,
            biases=biases,
            attitude=attitude,
            ambiguities=ambiguities,
            first=first,
            last=last,
            jobs=jobs,
            scheduler=scheduler,
            progress=advance,
        )
    warnings = summary.warnings[:_WARNINGS_SHOWN]
    if more := len(summary.warnings) - len(warnings):
        warnings.append(f"{more} more are in the files of {out}/STATION/.done.")
    text = f"Days made: {summary.made}. Done before: {summary.done_before}. Failed: {len(summary.failed)}."
    show(asdict(summary), "\n".join([*summary.failed, text]), as_json, warnings)
    if summary.failed:
        raise SystemExit(1)
