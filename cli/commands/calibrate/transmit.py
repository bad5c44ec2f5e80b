from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, table
from ...parameters import Argument, Option
from ._shared import ReceiverOption
from ._varying import ResultOut, Vector, finish, plus_minus

EXAMPLE = "refsys calibrate transmit --ranges ranges.csv --against R11"


def command(
    against: Annotated[str, Option(metavar="SATELLITE", help="The reference satellite, such as R11.")],
    tracks: Annotated[
        list[Path] | None, Argument(help="One receiver's CGGTTS: files, a folder or a station folder.")
    ] = None,
    ranges: Annotated[
        Path | None, Option(metavar="FILE", help="Instead, a table of forward and reverse ranges.")
    ] = None,
    mhz: Annotated[
        Vector, Option(metavar="IONOSPHERE FORWARD REVERSE", help="The frequencies of those three columns.")
    ] = None,
    receiver: ReceiverOption = None,
    out: ResultOut = None,
    as_json: JsonFlag = False,
) -> None:
    """Find each satellite's transmit delay, less that of a reference satellite."""
    from .... import calibrate
    from ....core.constants import SPEED_OF_LIGHT

    result = calibrate.transmit(tracks, against=against, ranges=ranges, mhz=mhz, receiver=receiver, out=out)
    rows = [
        (f"{satellite} − {result.against}", code, plus_minus(one), plus_minus(one.times(SPEED_OF_LIGHT * 1e-9), 3))
        for code, delays in result.codes.items()
        for satellite, one in delays.items()
    ]
    finish(result.as_json(), [table(["Satellites", "Signal", "ns", "m"], rows)], out, as_json)
