from pathlib import Path
from typing import Annotated

import typer

from ....core.errors import UsageError
from ...output import JsonFlag, show
from ._shared import change_json, change_text, dated

EXAMPLE = "refsys calibrate withdraw station 3 --note 'The date was wrong.'"


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The station folder.")],
    number: Annotated[int, typer.Argument(help="The entry's number, as 'calibrate history' shows it.")],
    note: Annotated[str, typer.Option(help="Why.")],
    as_json: JsonFlag = False,
) -> None:
    """Declare an entry of the record a mistake. It stays in the file, and counts at no date."""
    from ....calibration.station import add_entry, changes
    from ....station.folder.delay_record import Entry
    from ....station.folder.station import Station

    station = Station.load(folder)
    standing = {one.number: one.entry for one in changes(station) if not (one.withdrawn or one.entry.withdraws)}
    if number not in standing:
        raise UsageError(f"The entries that can be withdrawn are: {', '.join(map(str, standing)) or 'none'}.")
    given = {"instrument": standing[number].instrument, "valid_from": dated("now"), "withdraws": number, "note": note}
    change, warnings = add_entry(station, Entry.model_validate(given))
    show(change_json(change), change_text(change), as_json, warnings)
