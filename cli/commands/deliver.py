from pathlib import Path
from typing import Annotated, Any

import typer

from ...core.errors import RefsysError
from ..output import JsonFlag, show

EXAMPLE = "refsys deliver lab --list"


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The station's folder.")],
    to: Annotated[str | None, typer.Option(metavar="NAME", help="Only this destination.")] = None,
    only_list: Annotated[bool, typer.Option("--list", help="List what waits, and contact nobody.")] = False,
    replace: Annotated[
        str, typer.Option(metavar="REASON", help="Replace delivered files that differ, or send ones edited by hand.")
    ] = "",
    as_json: JsonFlag = False,
) -> None:
    """Send a station's finished files now, or list those that wait.

    The daemon does this by itself, and may be running. If anything cannot be sent the exit status is 1.
    """
    from ...core.time import date_of_mjd
    from ...station.folder.ledger import made_products
    from ...station.folder.station import Station
    from ...workflows.delivery.outbox import Outbox
    from ...workflows.delivery.sending import destinations, send_pending

    station = Station.load(folder)
    results: dict[str, dict[str, Any]] = {}
    lines = []
    for name, destination in destinations(station, to).items():
        result = results[name] = (
            {"sent": [], "errors": []} if only_list else send_pending(station, name, replace.strip())
        )
        result.pop("held_back", None)  # the errors name them
        outbox = Outbox(station, name, destination)
        result["pending"] = [parcel.file for parcel in outbox.pending]
        lines.append(f"{name}: {len(result['sent'])} sent now, {len(outbox.pending)} waiting.")
        lines += [f"  sent     {file}" for file in result["sent"]]
        lines += [f"  {'changed' if outbox.record.of(file) else 'waiting'}  {file}" for file in result["pending"]]
    if days := sorted({product.mjd for product in made_products(folder) if not product.final}):
        dates = ", ".join(str(date_of_mjd(mjd)) for mjd in days)
        lines.append(f"Not finished yet: {dates}. The daemon finishes a day once GNSS time has passed its end.")
    show({"destinations": results}, "\n".join(lines), as_json)
    if errors := [error for result in results.values() for error in result["errors"]]:
        raise RefsysError("\n".join(errors))
