import contextlib
import json
import sys
from pathlib import Path
from typing import Annotated

from ..output import JsonFlag, show
from ..parameters import Argument, Option

EXAMPLE = "refsys status lab --watch"


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The station's folder.")],
    watch: Annotated[bool, Option("--watch", help="Repeat until Ctrl-C; with --json, one object a line.")] = False,
    interval: Annotated[float, Option(metavar="S", min=0.1, max=86_400, help="Seconds between repeats.")] = 5.0,
    as_json: JsonFlag = False,
) -> None:
    """Say what is wrong at a station, since when, and what to do.

    The exit status is that of a monitoring plug-in: 0 ok, 1 warning, 2 critical or not running, 3 unknown.
    """
    from ... import Station
    from ...core.host import Host

    with contextlib.suppress(*[KeyboardInterrupt] * watch):
        while True:
            status = Station(folder).status()
            if not watch:
                show(status, str(status), as_json)
                break
            new_screen = "\x1b[H\x1b[2J" if sys.stdout.isatty() else ""
            print(json.dumps(status) if as_json else f"{new_screen}{status}\n", flush=True)
            Host().sleep(interval)
    raise SystemExit(status.level)
