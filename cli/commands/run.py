import contextlib
import os
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ..output import JsonFlag, counted, show
from ..parameters import Argument

if TYPE_CHECKING:
    from ...station.daemon.live import Notice

EXAMPLE = "refsys run lab"


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The station's folder.")],
    as_json: JsonFlag = False,
) -> None:
    """Log a station's instruments and make RINEX and CGGTTS.

    It runs until Ctrl-C or SIGTERM, and reports what happens on standard error. SIGHUP reloads station.toml.
    """
    if hasattr(signal, "SIGHUP"):  # also while it starts, and while it prints its totals
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    from ... import Station

    states = Station(folder).run(_print_notice)
    totals = {name: {"bytes": state.received_bytes, "outages": state.outages} for name, state in states.items()}
    text = "\n".join(
        f"{name}: {state.received_bytes} bytes, {counted(state.outages, 'outage')}" for name, state in states.items()
    )
    with contextlib.suppress(OSError):  # the terminal may have been closed long ago
        show({"instruments": totals}, text, as_json)


def _print_notice(notice: "Notice") -> None:
    """Bypass the buffer of sys.stderr: a thread that waits for a stopped terminal would hold its lock for ever."""
    line = f"{notice}\n".encode(sys.stderr.encoding, "backslashreplace")
    while line:
        line = line[os.write(2, line) :]
