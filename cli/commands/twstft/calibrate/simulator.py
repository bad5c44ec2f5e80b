import math
from typing import Annotated

from .....core.errors import UsageError
from ....output import JsonFlag
from ....parameters import Option
from .. import _shared as shared

EXAMPLE = (
    "refsys twstft calibrate simulator --loop 1530.2 0.1 --loop-path 12.0 0.2 --receive 905.1 0.1 "
    "--receive-path 215.0 0.2"
)


def command(
    loop: Annotated[tuple[float, float], Option(metavar="NS 1σ", help="TX + the loop's path + RX.")],
    loop_path: Annotated[
        tuple[float, float], Option(metavar="NS 1σ", help="The simulator's own delay, air gaps included.")
    ],
    receive: Annotated[tuple[float, float], Option(metavar="NS 1σ", help="The reference path + RX.")],
    receive_path: Annotated[
        tuple[float, float], Option(metavar="NS 1σ", help="The calibrated cable and the simulator after it.")
    ],
    previous: Annotated[float | None, Option(metavar="NS", help="TX − RX at the calibration in force.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """One earth station's TX − RX, from a satellite simulator in front of its dish."""
    from ..... import twstft

    if not math.isfinite(previous or 0):
        raise UsageError(f"--previous must be a number of nanoseconds, not {previous}.")
    found = twstft.calibrate_simulator(loop, loop_path, receive, receive_path)
    calr_ns = found.calr.value * 1e9
    advice, facts = f"With switch = 0, this station takes calr_ns = {calr_ns:z.3f}.", {}
    if previous is not None:
        facts = {"esdvar_ns": calr_ns - previous}
        advice += f" To keep the calibration in force, it takes esdvar_ns = {facts['esdvar_ns']:z.3f} instead."
    shared.show_calibration(found, facts, advice, as_json)
