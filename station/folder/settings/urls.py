"""Addresses of servers, and dates in the names of their files and folders."""

import re
from typing import Final
from urllib.parse import SplitResult, unquote, urlsplit

from ....core.time import GPS_EPOCH_MJD, date_of_mjd

DOWNLOAD_SCHEMES: Final = ("https", "http", "ftps", "ftp", "sftp")


def dated(template: str, mjd: int) -> str:
    """Fill in {year}, {doy} and the like. Raises ValueError for any other brace."""
    date = date_of_mjd(mjd)
    week, day_of_week = divmod(mjd - GPS_EPOCH_MJD, 7)
    fields = {
        "{year}": f"{date:%Y}",
        "{yy}": f"{date:%y}",
        "{month}": f"{date:%m}",
        "{day}": f"{date:%d}",
        "{doy}": f"{date:%j}",
        "{week}": f"{week:04d}",
        "{dow}": str(day_of_week),
        "{mjd}": str(mjd),
        "{dd.ddd}": f"{mjd // 1000:02d}.{mjd % 1000:03d}",  # the end of the BIPM's names, XFLLmodd.ddd
    }

    def fill(found: re.Match[str]) -> str:
        if found[0] not in fields:
            raise ValueError(f"'{found[0]}' is not one of {', '.join(fields)}")
        return fields[found[0]]

    return re.sub(r"\{[\w.]*\}|[{}]", fill, template)


def split_url(url: str, schemes: tuple[str, ...]) -> SplitResult:
    """The ValueError never quotes it: it may hold a password."""
    try:
        parts = urlsplit(url)
        valid = parts.scheme in schemes and parts.hostname and parts.port != 0 and unquote(url).isprintable()
        (parts.hostname or "").encode("idna")  # as the resolver will
    except ValueError:
        valid = False
    if not valid:
        raise ValueError(f"this is not an address of the form SCHEME://HOST/PATH with one of {', '.join(schemes)}")
    if "@" in parts.netloc:
        raise ValueError("the address must hold no user or password; give them apart")
    return parts
