import sys
from pathlib import Path
from typing import Annotated

from ..output import JsonFlag, show
from ..parameters import Argument, Option

EXAMPLE = "refsys emulate zed-f9t --link /tmp/receiver"


def command(
    model: Annotated[str | None, Argument(help="The instrument to emulate; see --list.")] = None,
    tcp: Annotated[int | None, Option(min=0, max=65535, help="Serve on this loopback port; 0 picks one.")] = None,
    link: Annotated[Path | None, Option(help="Serve on a pseudo-terminal with a link of this name.")] = None,
    laboratory: Annotated[Path | None, Option(help="A laboratory file. Its instruments are served too.")] = None,
    replay: Annotated[Path | None, Option(help="Play back this capture or recorded dialogue instead.")] = None,
    speed: Annotated[float, Option(help="Times real time.")] = 1.0,
    seed: Annotated[int | None, Option(min=0, help="Of all noise.")] = None,
    awkward: Annotated[
        bool, Option("--awkward", help="Start in the factory's state, and mind the line speed.")
    ] = False,
    baud: Annotated[int | None, Option(min=1, help="In place of the model's line speed.")] = None,
    list_models: Annotated[bool, Option("--list", help="List the models and stop.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Emulate an instrument, or a whole laboratory, until stopped."""
    from ... import emulate

    def announce(addresses: dict[str, str], warnings: list[str]) -> None:
        text = "\n".join(f"{name} is at {address}" for name, address in addresses.items())
        show({"addresses": addresses}, text, as_json, warnings)
        sys.stdout.flush()

    if list_models:
        models = emulate.models()
        show({"models": models}, "\n".join(models), as_json)
    else:
        emulate.serve(
            model,
            tcp=tcp,
            link=link,
            laboratory=laboratory,
            replay=replay,
            speed=speed,
            seed=seed,
            awkward=awkward,
            baud=baud,
            ready=announce,
        )
