import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...core.errors import UsageError
from ..output import JsonFlag, show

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
    from ...core.plugins import EMULATORS, load_plugin, plugin_names

    if list_models:
        show({"models": plugin_names(EMULATORS)}, "\n".join(plugin_names(EMULATORS)), as_json)
        return
    if model is None and (laboratory is None or replay or link or baud or tcp is not None):
        raise UsageError("Name a model (refsys emulate --list), or give --laboratory alone.")
    if model is not None and (tcp is None) == (link is None):
        load_plugin(EMULATORS, model)  # a mistyped name is the first thing to hear of
        raise UsageError(f"Give either --tcp PORT, or --link PATH for a serial port, as in: {EXAMPLE}")

    from ...emulators import serving

    warnings: list[str] = []
    description = serving.read_laboratory(laboratory, seed)
    if awkward:
        description = description.model_copy(update={"awkward": True})
    if model is not None:
        port = {"tcp": tcp, "link": link and str(link.absolute()), "baud": baud}
        description = serving.with_instrument(description, model, **port)
    if not description.instruments:
        raise UsageError(f"{laboratory} describes no instrument.")
    stand_in = serving.replay_of(replay, model, warnings) if replay and model else None
    pace = serving.set_up(description, speed, laboratory.parent if laboratory else Path(), stand_in)

    def announce() -> None:
        addresses = {name: pace.bench.address(name) for name in description.instruments}
        text = "\n".join(f"{name} is at {address}" for name, address in addresses.items())
        show({"addresses": addresses}, text, as_json, warnings)
        sys.stdout.flush()

    serving.serve_until_stopped(pace, announce)
