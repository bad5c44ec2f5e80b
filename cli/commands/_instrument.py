"""The arguments that name an instrument and its port."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ..parameters import Argument, Option

if TYPE_CHECKING:
    from ...station.folder.settings.instruments import InstrumentSection

Model = Annotated[str, Argument(help="The model, as `refsys emulate --list` names it.")]
Address = Annotated[str, Argument(help="A port, socket://HOST:PORT, udp://HOST:PORT or a VISA resource.")]
ModelOrStation = Annotated[
    str, Argument(help="The model, as `refsys emulate --list` names it. Or a running station's folder.")
]
AddressOrName = Annotated[
    str,
    Argument(help="A port, socket://HOST:PORT, udp://HOST:PORT or a VISA resource. Or its name in the station."),
]
LineOption = Annotated[
    str | None,
    Option("--line", metavar="BAUD[,8N1]", help="Serial settings, if not those of the factory."),
]
UserOption = Annotated[str | None, Option("--user", help="For a receiver that wants a log-in.")]
PasswordEnvOption = Annotated[
    str | None, Option("--password-env", metavar="NAME", help="The environment variable that holds its password.")
]
PasswordFileOption = Annotated[
    Path | None, Option("--password-file", metavar="FILE", help="The file that holds its password.")
]


def listed(sections: "Mapping[str, InstrumentSection]") -> tuple[dict[str, dict[str, str]], list[str]]:
    """A station's instruments, for JSON and as lines."""
    keys = {name: {"role": one.role, "model": one.model, "address": one.address} for name, one in sections.items()}
    return keys, [f"  {name}: {one.role} {one.model} at {one.address}" for name, one in sections.items()]
