"""The [receivers.NAME.files] table, of a receiver that logs by itself."""

import datetime
import os
from typing import Annotated, Final

from pydantic import Field

from .login import ServerLogin

FILE_SCHEMES: Final = ("ftp", "ftps", "sftp", "http", "https")


class FilesSection(ServerLogin):
    pattern: Annotated[str, Field(min_length=1)] = "*"
    """Of a file's path below the address."""
    since: datetime.date | None = None
    poll_s: Annotated[float, Field(ge=1, le=86_400)] = 120.0
    late_h: Annotated[float, Field(ge=1, le=8760)] = 30.0
    """How long after its end a day with a gap waits for more files."""


def scheme_of(address: str) -> str:
    return address.partition("://")[0].lower() if "://" in address else ""


def holds_files(address: str) -> bool:
    """A server's folder or a local one. A final slash says so of a folder that is relative, or not always mounted."""
    if scheme := scheme_of(address):
        return scheme in FILE_SCHEMES
    is_folder = address.endswith("/") or (address.startswith("/") and os.path.isdir(address))  # noqa: PTH112
    return is_folder and not address.startswith("/dev/")
