from pathlib import Path
from typing import Annotated, Any

from ...output import JsonFlag, show
from ...parameters import Argument, Option
from .._links import facts_text

EXAMPLE = "refsys sbas messages capture.ubx"


def command(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Captures, or .sbs or .ems logs.")],
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the messages as RTKLIB's .sbs log.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Say what each GEO sent: its orbit, corrections, ionospheric grid and offset to UTC."""
    from .... import sbas

    sent = sbas.messages(files, out=out)
    geos, warnings = sent.satellites, sent.warnings
    text = "\n".join(facts_text(f"{name} (PRN {geo['prn']})", _facts(geo)) for name, geo in geos.items())
    show({"satellites": geos, "warnings": warnings}, text, as_json, warnings)


def _facts(geo: dict[str, Any]) -> dict[str, str]:
    orbit, utc = geo["orbit"], geo["utc"]
    facts = {
        "Messages": f"{geo['messages']}, from {geo['first']} to {geo['last']} GPS time",
        "Types": ", ".join(f"{kind} ({count})" for kind, count in geo["types"].items()),
        "Orbit": "no message 9",
        "Corrections": f"{len(geo['monitored_prns'])} satellites in the mask; "
        + ("the GEO is corrected too" if geo["corrects_itself"] else "none for the GEO itself"),
        "Grid": f"{geo['grid_points']} monitored points",
        "UTC": "no message 12",
    }
    if orbit:
        facts["Orbit"] = f"at {orbit['longitude_deg']:.1f}° east; {'for' if orbit['ranging'] else 'not for'} ranging"
    if utc and utc["leap_s"] is None:
        facts["UTC"] = f"message 12 gives no offset (identifier {utc['identifier']})"
    elif utc:
        facts["UTC"] = f"network time − {utc['standard']} = {utc['leap_s']} s {utc['network_minus_utc_ns']:+.2f} ns"
    return facts | ({"State": "under test (message 0)"} if geo["under_test"] else {})
