from dataclasses import asdict
from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Argument, Option

EXAMPLE = "refsys time convert 2016-12-31T23:59:60 --from utc --to gps"


def command(
    time: Annotated[str, Argument(help="ISO 8601, 'MJD 60340.5' or 'week 2299:302400'.")],
    source: Annotated[str, Option("--from", help="The scale of TIME.")],
    target: Annotated[str, Option("--to", help="The scale wanted.")],
    dut1: Annotated[float | None, Option(help="UT1 − UTC in seconds. By default the IERS's value.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Give a time on another scale, with its MJD and week.

    The scales are utc, tai, tt, tcg, tcb, tdb, ut1, gps, galileo, beidou, glonass, qzss and navic.
    """
    from .... import convert_time

    result = convert_time(time, source, target, dut1)
    text = f"{result.iso} {result.scale.upper()}\nMJD {result.mjd:.10f}, day {result.day_of_year} of the year"
    if result.week is not None:
        text += f"\nWeek {result.week}, second {result.time_of_week_s:.9f}".rstrip("0").rstrip(".")
    show(asdict(result), text, as_json, result.warnings)
