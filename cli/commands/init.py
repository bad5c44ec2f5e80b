from pathlib import Path
from typing import Annotated

from ..output import JsonFlag, show
from ..parameters import Argument
from ._instrument import PasswordEnvOption, PasswordFileOption, UserOption, listed

EXAMPLE = "refsys init lab"


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The new station's folder.")],
    addresses: Annotated[
        list[str] | None, Argument(metavar="[ADDRESS]...", help="The ports of its instruments.")
    ] = None,
    user: UserOption = None,
    password_env: PasswordEnvOption = None,
    password_file: PasswordFileOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Start a station folder with a commented station.toml.

    Each address is searched as by `refsys device find`, and gets the table of the instrument that is there.
    """
    from ... import Station

    made = Station(folder).create(addresses, user=user, password_env=password_env, password_file=password_file)
    instruments, lines = listed(made.instruments)
    text = "\n".join([*lines, f"Wrote {made.path}. Edit it, then: refsys check {folder}"])
    show({"configuration": made.path, "instruments": instruments}, text, as_json, made.warnings)
