import datetime
from pathlib import Path
from typing import Annotated

from ...core.errors import DataError
from ..output import JsonFlag, progress, show
from ..parameters import Argument, Option

EXAMPLE = (
    "refsys download 'https://data.example.org/{year}/{doy}/BRDC00IGS_R_{year}{doy}0000_01D_MN.rnx.gz' "
    "--date 2024-01-10 --days 2"
)


def command(
    templates: Annotated[
        list[str],
        Argument(
            metavar="TEMPLATE...",
            help="An address with {year} {yy} {month} {day} {doy} {week} {dow} or {mjd}. Further ones are fallbacks.",
        ),
    ],
    date: Annotated[datetime.datetime, Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The first day.")],
    days: Annotated[int, Option(min=1, max=3660, metavar="N", help="How many days.")] = 1,
    cache: Annotated[Path | None, Option(metavar="DIR", help="By default ~/.cache/refsys.")] = None,
    refresh: Annotated[bool, Option("--refresh", help="Fetch what is in the cache too.")] = False,
    user: Annotated[str | None, Option(metavar="NAME", help="Without it, a secret is a bearer token.")] = None,
    secret_env: Annotated[
        str | None, Option(metavar="NAME", help="The variable that holds the password or token.")
    ] = None,
    secret_file: Annotated[Path | None, Option(metavar="FILE", help="Or the file that holds it.")] = None,
    host_key: Annotated[list[str] | None, Option(metavar="SHA256:...", help="An SFTP server's fingerprint.")] = None,
    ca_file: Annotated[Path | None, Option(metavar="FILE", help="Trust this certificate authority.")] = None,
    timeout: Annotated[float, Option(min=0.1, max=600, metavar="S", help="Of each wait for a server.")] = 60.0,
    as_json: JsonFlag = False,
) -> None:
    """Fetch navigation files or precise products into a cache, and print their paths.

    Only the servers that you name are contacted. If a day cannot be had the exit status is 1.
    """
    from ... import rinex

    with progress("Downloading") as advance:
        got = rinex.download(
            templates,
            date.date(),
            days,
            cache=cache,
            refresh=refresh,
            user=user,
            secret_env=secret_env,
            secret_file=secret_file,
            host_keys=host_key,
            ca_file=ca_file,
            timeout_s=timeout,
            progress=advance,
        )
    show({"files": got.files, "fetched": got.fetched, "errors": got.errors}, "\n".join(map(str, got.files)), as_json)
    if got.errors:
        raise DataError("\n".join(got.errors))
