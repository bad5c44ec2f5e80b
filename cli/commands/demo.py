import contextlib
import sys
from pathlib import Path
from typing import Annotated

from ...core.errors import UsageError
from ..output import JsonFlag, progress, show, table
from ..parameters import Option

EXAMPLE = "refsys demo --out demo"

_LIVE_SPEED = 30.0


def command(
    out: Annotated[Path, Option(metavar="DIR", help="A new folder, or that of an earlier demo.")],
    hours: Annotated[
        float | None, Option(help="Of simulated time, from 0.5 to 240. By default 3, or 1 for a network.")
    ] = None,
    seed: Annotated[int, Option(min=0, help="Chooses the clocks and all noise.")] = 0,
    as_json: JsonFlag = False,
    network: Annotated[bool, Option("--network", help="Run five stations and their hub instead.")] = False,
    port: Annotated[
        int | None, Option(min=0, max=0xFFFF, help="Serve the hub's page on this loopback port until Ctrl-C.")
    ] = None,
) -> None:
    """Run two emulated stations and compare their clocks.

    Each has a GNSS receiver, a counter and a real daemon. It needs no hardware and no network.
    """
    from ... import emulate

    hours = (1.0 if network else 3.0) if hours is None else hours
    if port is not None and not network:
        raise UsageError("--port is for the hub's page, and needs --network.")
    if network:
        _show_network(out, hours, seed, port, as_json)
        return
    with progress(f"Logging {hours:g} simulated hours") as advance:
        demo = emulate.demo(out, hours, seed=seed, progress=advance)
    result = {
        "true_ns": demo.true_ns,
        "measured_ns": demo.measured_ns,
        "tracks": demo.tracks,
        "simulated_s": demo.simulated_s,
        "report": demo.report,
    }
    lines = [
        f"Clock A − clock B, 1700 km apart, from {demo.tracks} tracks in common view:",
        f"  measured  {demo.measured_ns:9.2f} ns",
        f"  true      {demo.true_ns:9.2f} ns",
        f"The stations are in {out / 'a'} and {out / 'b'}, each with station.toml, raw/, rinex/ and cggtts/.",
        f"Open {demo.report}, or try: refsys compare {out / 'a'} {out / 'b'}",
    ]
    show(result, "\n".join(lines), as_json, demo.warnings)


def _show_network(out: Path, hours: float, seed: int, port: int | None, as_json: bool) -> None:
    from ... import emulate

    with contextlib.ExitStack() as running:
        with progress(f"Logging {hours:g} simulated hours at five stations") as advance:
            network = running.enter_context(emulate.network(out, hours, seed=seed, port=port, progress=advance))
        grid, url = network.grid(), None if port is None else network.url
        worst_ns = max(abs(measured - true) for measured, true in grid.values())
        links = [{"a": a, "b": b, "measured_ns": one[0], "true_ns": one[1]} for (a, b), one in grid.items() if a < b]
        sites = list(dict.fromkeys(a for a, _ in grid))
        rows = [[a, *(f"{grid[a, b][0]:+.1f}" if (a, b) in grid else "" for b in sites)] for a in sites]
        lines = [
            f"The hub's grid, row − column in ns. No value is further than {worst_ns:.1f} ns from the truth.",
            table(["", *sites], rows),
            f"The stations and the hub are in {out}.",
            f"The hub's page is at {url} and goes on at {_LIVE_SPEED:g} times real time, until Ctrl-C."
            if url
            else "To see the hub's page, add --port 8080.",
        ]
        show(
            {"links": links, "worst_error_ns": worst_ns, "simulated_s": hours * 3600, "url": url},
            "\n".join(lines),
            as_json,
        )
        if url:
            sys.stdout.flush()
            network.go_on(_LIVE_SPEED)
