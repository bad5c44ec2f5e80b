from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show, table
from ...parameters import Argument, Option

EXAMPLE = "refsys scale bulletin cirt.464 --lab AUS"


def command(
    sources: Annotated[list[Path], Argument(help="Issues of Circular T and rapid UTC, or folders of them.")],
    lab: Annotated[str, Option(help="The laboratory's acronym.")],
    out: Annotated[Path | None, Option(help="Write the values as CSV.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """List a laboratory's UTC − UTC(k) from the BIPM's bulletins."""
    from .... import scale

    record = scale.bulletin(sources, lab, out=out)
    shown = [["-" if cell is None else cell for cell in row.values()] for row in record.values]
    text = table(("MJD", f"UTC − UTC({record.laboratory}) (ns)", "uA", "uB", "bulletin"), shown)
    show({"laboratory": record.laboratory, "values": record.values}, text, as_json, record.warnings)
