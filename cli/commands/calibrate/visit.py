from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Argument, Option
from ._shared import ReceiverOption

EXAMPLE = "refsys calibrate visit nord/station nord/traveller --campaign campaign.toml --out nord"


def command(
    visited: Annotated[Path, Argument(help="The visited receiver's station folder.")],
    traveller: Annotated[Path, Argument(help="The traveller's station folder.")],
    out: Annotated[Path, Option(metavar="DIR", help="Write visit.toml and visit.html here.")],
    campaign: Annotated[Path | None, Option(metavar="TOML", help="The campaign file that the entry is for.")] = None,
    name: Annotated[str | None, Option(help="The receiver's name in it. Default: the laboratory's.")] = None,
    receiver: ReceiverOption = None,
    traveller_receiver: Annotated[str | None, Option(metavar="NAME", help="The same for the traveller.")] = None,
    until: Annotated[str | None, Option(metavar="UTC", help="The visit's end, if both logged on.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a visit's entry for the campaign file, and its printable sheet."""
    from .... import calibrate
    from ....core.utc import utc_iso

    made = calibrate.visit(
        visited,
        traveller,
        out,
        campaign=campaign,
        name=name,
        receiver=receiver,
        traveller_receiver=traveller_receiver,
        until=until,
    )
    first, last = (utc_iso(one) for one in made.span)
    files = {"entry_file": out / "visit.toml", "sheet": out / "visit.html"}
    result = {
        "receiver": made.name,
        "first_utc": first,
        "last_utc": last,
        "entry": made.entry,
        "warnings": made.warnings,
    }
    show(
        result | files,
        f"{made.entry}\n# Written to {files['entry_file']}, with the sheet {files['sheet']}.",
        as_json,
        made.warnings,
    )
