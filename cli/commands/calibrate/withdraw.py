from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Argument, Option
from ._shared import change_json

EXAMPLE = "refsys calibrate withdraw station 3 --note 'The date was wrong.'"


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The station folder.")],
    number: Annotated[int, Argument(help="The entry's number, as 'calibrate history' shows it.")],
    note: Annotated[str, Option(help="Why.")],
    as_json: JsonFlag = False,
) -> None:
    """Declare an entry of the record a mistake. It stays in the file, and counts at no date."""
    from .... import calibrate

    change = calibrate.withdraw(folder, number, note)
    show(change_json(change), change.text(), as_json, change.warnings)
