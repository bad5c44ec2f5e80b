import datetime
import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

import click

from ...output import JsonFlag, show
from ...parameters import Argument, Option

EXAMPLE = "refsys rinex convert capture.ubx --out rinex --interval 30"


def command(
    captures: Annotated[
        list[Path], Argument(metavar="CAPTURE...", help="One receiver's raw files, or a folder such as raw/.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the RINEX files.")],
    interval: Annotated[
        float | None,
        Option(metavar="S", help="Put the epochs on multiples of this. Default: the receiver's own time tags."),
    ] = None,
    date: Annotated[
        datetime.datetime | None,
        Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="For data with no date, or one 1024 weeks out."),
    ] = None,
    rinex_version: Annotated[Literal["3.05", "2.11"], Option(help="The version to write.")] = "3.05",
    hatanaka: Annotated[bool, Option("--hatanaka", help="Compress the observations.")] = False,
    daily: Annotated[bool, Option("--daily", help="A pair of files for each day, named as daily.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Turn a receiver's raw output into RINEX.

    The protocol and any compression are found from the content. Damaged messages are skipped and counted.
    """
    from .... import convert_capture

    if interval is not None and not (math.isfinite(interval) and 0.001 <= interval <= 86_400):
        raise click.BadParameter("it must be from 0.001 to 86400 seconds.", param_hint="--interval")
    if date and not 1980 <= date.year < 2200:
        raise click.BadParameter("it must be from 1980 to 2199.", param_hint="--date")
    done = convert_capture(
        captures, out, interval_s=interval, daily=daily, date=date, version=rinex_version, hatanaka=hatanaka
    )
    span = f" from {done.first} to {done.last} (GPS time)" if done.epochs else ""
    lines = [
        f"{done.frames} valid frames; {done.skipped_bytes} bytes of damage or other protocols skipped",
        f"{done.epochs} epochs{span}, {done.ephemerides} ephemerides",
        *map(str, done.files),
    ]
    show(asdict(done), "\n".join(lines), as_json, done.warnings)
