"""The [delivery] table of station.toml."""

import datetime
import re
from typing import Annotated, Any, Final, Literal, Self, TypeAlias

from pydantic import AfterValidator, Field, field_validator, model_validator

from ....core.time import GPS_EPOCH_MJD
from ....formats.settings import Section
from ..secrets import Secret
from .urls import dated, split_url

FileKind: TypeAlias = Literal["cggtts", "twoway", "observations", "navigation", "raw", "backup"]
SCHEMES: Final = ("ftp", "ftps", "sftp")

_SERVER_KEYS: Final = {
    "user": SCHEMES,
    "password": SCHEMES,
    "ca_file": ("ftps",),
    "key_file": ("sftp",),
    "host_key": ("sftp",),
    "known_hosts": ("sftp",),
}


def _inner_folder(template: str) -> str:
    dated(template, GPS_EPOCH_MJD)
    if template.startswith("/") or ".." in template.split("/") or not template.isprintable():
        raise ValueError("give a folder within the destination, such as rinex/{year}")
    return "/".join(part for part in template.split("/") if part not in ("", "."))


def _fingerprint(text: str) -> str:
    if not re.fullmatch(r"SHA256:[A-Za-z0-9+/]{43}=?", text):
        raise ValueError("give the fingerprint as ssh-keygen -l prints it: SHA256: and 43 characters")
    return text.rstrip("=")


class Destination(Section):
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
    user: Annotated[str, Field(pattern=r"^[^\x00-\x1f]+$")] | None = None
    password: Secret | None = None
    key_file: str | None = None
    host_key: tuple[Annotated[str, AfterValidator(_fingerprint)], ...] = ()
    known_hosts: str | None = None
    ca_file: str | None = None
    timeout_s: Annotated[float, Field(gt=0, le=600)] = 60.0
    overdue_h: Annotated[float, Field(gt=0, le=8760)] = 6.0

    @field_validator("url")
    @classmethod
    def _is_address(cls, url: str) -> str:
        parts = split_url(url, SCHEMES)
        if parts.query or parts.fragment or re.search(r"[{}]|%[01]", url):
            raise ValueError("give a plain folder on the server; dates belong in send")
        return url

    @field_validator("host_key", mode="before")
    @classmethod
    def _one_or_several(cls, keys: Any) -> Any:
        return (keys,) if isinstance(keys, str) else keys

    @model_validator(mode="after")
    def _suits_its_protocol(self) -> Self:
        if "backup" in self.send and (len(self.send) > 1 or "{" in self.send["backup"]):
            raise ValueError(
                "a backup holds every other kind, in the station's own folders: give it alone, with no date"
            )
        if (self.url is None) == (self.folder is None):
            raise ValueError("give either url or folder")
        scheme = split_url(self.url, SCHEMES).scheme if self.url else ""
        for key, schemes in _SERVER_KEYS.items():
            if getattr(self, key) and scheme not in schemes:
                raise ValueError(f"{key} is only for a url with {' or '.join(schemes)}")
        if self.password and not self.user:
            raise ValueError("a password needs a user")
        if scheme == "sftp" and not (self.user and (self.password or self.key_file)):
            raise ValueError("SFTP needs user, and password or key_file")
        if scheme == "sftp" and not (self.host_key or self.known_hosts):
            raise ValueError('SFTP needs host_key = "SHA256:..." or known_hosts = "FILE", to know the server by')
        return self


class DeliverySettings(Section):
    to: Annotated[dict[Annotated[str, Field(pattern=r"^[a-z0-9_-]{1,32}$")], Destination], Field(min_length=1)]
