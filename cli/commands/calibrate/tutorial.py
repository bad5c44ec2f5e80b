from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, progress, show, table
from ...parameters import Option

EXAMPLE = "refsys calibrate tutorial --out trip"


def command(
    out: Annotated[Path, Option(metavar="DIR", help="A new folder for the stations and the result.")],
    hours: Annotated[float, Option(min=0.6, max=240, help="Simulated hours at each visit.")] = 1.0,
    seed: Annotated[int, Option(min=0, help="Decides the hidden delays and the noise.")] = 0,
    change: Annotated[
        float, Option(metavar="NS", min=-100, max=100, help="Let the traveller's delay change on the way.")
    ] = 0.0,
    as_json: JsonFlag = False,
) -> None:
    """Run a whole campaign on emulators, and compare its result with the hidden delays. It needs no hardware."""
    from .... import emulate

    with progress(f"Four visits of {hours:g} simulated hours") as advance:
        trip = emulate.trip(out, hours, seed=seed, change_ns=change, progress=advance)
    rows = [
        (f"{name} {code}", f"{true_ns:.2f}", f"{found.value_ns:.2f}", f"{found.value_ns - true_ns:+z.2f}")
        for name, new in trip.result.closure.visited.items()
        for code, found in new.by_form["INT"].items()
        if (true_ns := trip.true_ns[name].get(code)) is not None
    ]
    lines = [trip.result.text(), "", table(["INT DLY (ns)", "Hidden", "Found", "Error"], rows), ""]
    lines.append(
        f"The trip is described in {out / 'campaign.toml'}, and the report is {out / 'result' / 'report.html'}"
    )
    show(trip.result.as_json() | {"true_ns": trip.true_ns}, "\n".join(lines), as_json, trip.result.warnings)
