"""What the commands for a running station share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ..output import show
from ..parameters import Argument

if TYPE_CHECKING:
    from ...workflows.station.control import Applied

Folder = Annotated[Path, Argument(metavar="DIR", help="The running station's folder.")]
Instrument = Annotated[str, Argument(metavar="NAME", help="The instrument, as station.toml names it.")]


def show_applied(applied: "Applied", as_json: bool) -> None:
    keys = {"changes": [change._asdict() for change in applied.changes], "warnings": applied.warnings}
    text = "\n".join(change.text for change in applied.changes) or "Nothing has changed."
    show(keys, text, as_json, applied.warnings)
