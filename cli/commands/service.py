from pathlib import Path
from typing import Annotated

from ..output import JsonFlag, show
from ..parameters import Argument, Option

EXAMPLE = "refsys service lab"


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The station's folder.")],
    out: Annotated[Path | None, Option(metavar="DIR2", help="Where to write; by default DIR/service.")] = None,
    user: Annotated[str, Option(help="The system user that runs the station.")] = "refsys",
    writable: Annotated[
        list[Path] | None, Option(metavar="DIR3", help="Another folder that it may write to; can be repeated.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a systemd unit and udev rules for a station.

    It installs nothing, and prints the commands that do. Have the USB instruments plugged in.
    """
    from ... import Station

    made = Station(folder).write_service(out, user=user, writable=writable)
    lines = [f"Wrote {made.unit} and {made.rules}. To install them, as root:", *(f"  {one}" for one in made.commands)]
    if made.addresses:
        lines.append("Then station.toml can use these addresses, which survive unplugging:")
        lines += [f"  {name}: {address}" for name, address in made.addresses.items()]
    result = {"unit": made.unit, "rules": made.rules, "addresses": made.addresses, "commands": made.commands}
    show(result, "\n".join(lines), as_json, made.warnings)
