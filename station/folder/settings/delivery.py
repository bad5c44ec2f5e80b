"""The [delivery] table of station.toml."""

import datetime
import re
from typing import Annotated, Final, Literal, Self, TypeAlias

from pydantic import AfterValidator, Field, field_validator, model_validator

from ....core.time import GPS_EPOCH_MJD
from ....formats.settings import Section, shaped
from .login import ServerLogin
from .urls import dated, split_url

FileKind: TypeAlias = Literal["cggtts", "twoway", "observations", "navigation", "raw", "backup"]
SCHEMES: Final = ("ftp", "ftps", "sftp")


def _inner_folder(template: str) -> str:
    dated(template, GPS_EPOCH_MJD)
    if template.startswith("/") or ".." in template.split("/") or not template.isprintable():
        raise ValueError("give a folder within the destination, such as rinex/{year}")
    return "/".join(part for part in template.split("/") if part not in ("", "."))


class Destination(ServerLogin):
    url: str | None = None
    folder: Annotated[str, Field(min_length=1)] | None = None
    send: Annotated[dict[FileKind, Annotated[str, AfterValidator(_inner_folder)]], Field(min_length=1)] = {  # noqa: RUF012
        "cggtts": "cggtts",
        "observations": "rinex",
    }
    """Each kind of file that is sent, and its folder within the destination."""
    since: datetime.date | None = None
    compress: bool = True
    rename: bool = True
    overdue_h: Annotated[float, Field(gt=0, le=8760)] = 6.0
    live: bool = False
    """The status goes too, and today's CGGTTS as it grows."""
    live_min: Annotated[float, Field(ge=1, le=60)] = 2.0

    @field_validator("url")
    @classmethod
    def _is_address(cls, url: str) -> str:
        parts = split_url(url, SCHEMES)
        if parts.query or parts.fragment or re.search(r"[{}]|%[01]", url):
            raise ValueError("give a plain folder on the server; dates belong in send")
        return url

    @model_validator(mode="after")
    def _suits_its_protocol(self) -> Self:
        if "backup" in self.send and (len(self.send) > 1 or "{" in self.send["backup"]):
            raise ValueError(
                "a backup holds every other kind, in the station's own folders: give it alone, with no date"
            )
        if (self.url is None) == (self.folder is None):
            raise ValueError("give either url or folder")
        if self.live and "backup" in self.send:
            raise ValueError("a backup is not live; give the hub a destination of its own")
        self.check_login([split_url(self.url, SCHEMES).scheme] if self.url else [], SCHEMES)
        return self

    @property
    def place(self) -> str:
        return (self.url or self.folder or "").rstrip("/")


class DeliverySettings(Section):
    to: Annotated[
        dict[Annotated[str, shaped(r"[a-z0-9_-]{1,32}", "up to 32 small letters, digits, _ or -")], Destination],
        Field(min_length=1),
    ]

    @property
    def is_live(self) -> bool:
        return any(destination.live for destination in self.to.values())
