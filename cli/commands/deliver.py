from pathlib import Path
from typing import Annotated

from ...core.errors import RefsysError
from ..output import JsonFlag, show
from ..parameters import Argument, Option

EXAMPLE = "refsys deliver lab --list"


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The station's folder.")],
    to: Annotated[str | None, Option(metavar="NAME", help="Only this destination.")] = None,
    only_list: Annotated[bool, Option("--list", help="List what waits, and contact nobody.")] = False,
    replace: Annotated[
        str, Option(metavar="REASON", help="Replace delivered files that differ, or send ones edited by hand.")
    ] = "",
    as_json: JsonFlag = False,
) -> None:
    """Send a station's finished files now, or list those that wait.

    The daemon does this by itself, and may be running. If anything cannot be sent the exit status is 1.
    """
    from ... import Station

    done, lines = Station(folder).deliver(to, only_list=only_list, replace=replace), []
    for name, result in (results := done.destinations).items():
        lines.append(f"{name}: {len(result['sent'])} sent now, {len(result['pending'])} waiting.")
        lines += [f"  sent     {file}" for file in result["sent"]]
        lines += [f"  {'changed' if file in done.changed[name] else 'waiting'}  {file}" for file in result["pending"]]
    if dates := ", ".join(map(str, done.unfinished)):
        lines.append(f"Not finished yet: {dates}. The daemon finishes a day once GNSS time has passed its end.")
    show({"destinations": results}, "\n".join(lines), as_json)
    if errors := [error for result in results.values() for error in result["errors"]]:
        raise RefsysError("\n".join(errors))
