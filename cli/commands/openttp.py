from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from ...core.errors import DataError
from ..output import JsonFlag, progress, show
from ..parameters import Argument, Option

EXAMPLE = "refsys openttp etc/gpscv.conf lab --receiver-cable-ns 50"


def command(
    configuration: Annotated[Path, Argument(metavar="CONF", help="OpenTTP's gpscv.conf.")],
    folder: Annotated[Path, Argument(metavar="DIR", help="The station's folder.")],
    receiver_cable_ns: Annotated[
        float | None,
        Option(min=-32768, max=32767, metavar="NS", help="The cable delay set in a u-blox: 50 from the factory."),
    ] = None,
    logs: Annotated[
        Path | None, Option(metavar="DIR", help="Where MJD.rx and MJD.tic are. Default: as CONF says.")
    ] = None,
    first: Annotated[
        str | None, Option("--from", metavar="DAY", help="The first day to import: an MJD or YYYY-MM-DD.")
    ] = None,
    last: Annotated[str | None, Option("--to", metavar="DAY", help="The last day.")] = None,
    no_logs: Annotated[bool, Option("--no-logs", help="Import the configuration alone.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Move a station from OpenTTP: its configuration, and its u-blox and counter logs.

    Run it again to add newer logs. An existing station.toml, and OpenTTP's files, are never changed.
    """
    from ... import Station

    with progress("Importing") as advance:
        done = Station(folder).import_openttp(
            configuration,
            receiver_cable_ns=receiver_cable_ns,
            logs=logs,
            first=first,
            last=last,
            with_logs=not no_logs,
            progress=advance,
        )
    lines = [f"Wrote {done.configuration}. Read it, then: refsys check {folder}"] if done.configuration else []
    if done.days:
        lines.append(
            f"Archived MJD {done.days[0]} to {done.days[-1]}, with {done.readings} counter readings. "
            f"'refsys run {folder}' or 'refsys archive rebuild' makes their products."
        )
    show(asdict(done), "\n".join(lines) or "There was nothing new to import.", as_json, done.warnings)
    if done.errors:
        raise DataError("\n".join(done.errors))
