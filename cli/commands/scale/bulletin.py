from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...output import JsonFlag, show, table

EXAMPLE = "refsys scale bulletin cirt.464 --lab AUS"


def command(
    sources: Annotated[list[Path], Argument(help="Issues of Circular T and rapid UTC, or folders of them.")],
    lab: Annotated[str, Option(help="The laboratory's acronym.")],
    out: Annotated[Path | None, Option(help="Write the values as CSV.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """List a laboratory's UTC − UTC(k) from the BIPM's bulletins."""
    from ....formats.tables import write_csv
    from ....workflows.bulletins import read_published
    from ....workflows.links.comparison import protect_inputs

    record = read_published(sources, lab)
    headings = ("mjd", "utc_minus_utck_ns", "u_a_ns", "u_b_ns", "bulletin")
    rows = [
        (mjd, value_ns, *bulletin.entry(lab)[2:], bulletin.title) for mjd, (value_ns, bulletin) in record.values.items()
    ]
    if out:
        protect_inputs([out], record.inputs)
        write_csv(out, headings, rows)
    shown = [["-" if cell is None else cell for cell in row] for row in rows]
    text = table(("MJD", f"UTC − UTC({record.laboratory}) (ns)", "uA", "uB", "bulletin"), shown)
    values = [dict(zip(headings, row, strict=True)) for row in rows]
    show({"laboratory": record.laboratory, "values": values}, text, as_json, record.warnings)
