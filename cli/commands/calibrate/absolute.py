from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, table
from ...parameters import Argument, Option
from ._shared import CabDly, PerCode, ReceiverOption, RefDly, stated
from ._varying import End, ResultOut, Start, finish, plus_minus

EXAMPLE = (
    "refsys calibrate absolute simulated.rnx receiver_MO.rnx --simulator-dly GPS:C1=12.4 --antenna-dly GPS:C1=20.5 "
    "--cab-dly 5.1 --ref-dly 9.8 --out absolute"
)


def command(
    simulated: Annotated[Path, Argument(help="The ranges that the simulator sent: RINEX or a table.")],
    observed: Annotated[Path, Argument(help="The receiver's RINEX: a file, pattern, folder or station folder.")],
    simulator_dly: PerCode = None,
    antenna_dly: PerCode = None,
    cab_dly: CabDly = None,
    ref_dly: RefDly = None,
    start: Start = None,
    end: End = None,
    receiver: ReceiverOption = None,
    cal_id: Annotated[str, Option(help="This calibration's identifier.")] = "NA",
    out: ResultOut = None,
    as_json: JsonFlag = False,
) -> None:
    """Calibrate a receiver against the known ranges of a signal simulator on its clock.

    --simulator-dly is how much later each code leaves the simulator than its 1 PPS says. --cab-dly and --ref-dly are
    those of the bench's signal and 1 PPS cables. INT DLY also needs the antenna's delay.
    """
    from .... import calibrate

    bench = stated(simulator_dly=simulator_dly, antenna_dly=antenna_dly, cab_dly=cab_dly, ref_dly=ref_dly)
    result = calibrate.absolute(
        simulated, observed, bench, first=start, until=end, receiver=receiver, cal_id=cal_id, out=out
    )
    rows = [
        (code, *map(plus_minus, (one.raw_ns, one.receiver_ns, one.int_dly_ns))) for code, one in result.codes.items()
    ]
    lines = [table(["Code", "Measured − simulated (ns)", "Receiver (ns)", "INT DLY (ns)"], rows)]
    for code, one in result.channels.items():
        lines.append(
            f"{code} by channel: " + ", ".join(f"{k}: {ns.value:+z.2f}" for k, ns in one.by_channel_ns.items())
        )
    finish(result.as_json(), lines, out, as_json)
