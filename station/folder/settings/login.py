"""How a server is logged in to, wherever station.toml names one."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, Final

from pydantic import AfterValidator, Field, field_validator

from ....formats.settings import Section, shaped
from ..secrets import Secret

_ANY: Final = ("ftp", "ftps", "sftp", "http", "https")
_SCHEMES_OF_KEY: Final = {
    "user": _ANY,
    "password": _ANY,
    "ca_file": ("ftps", "https"),
    "key_file": ("sftp",),
    "host_key": ("sftp",),
    "known_hosts": ("sftp",),
}


def _fingerprint(text: str) -> str:
    if not re.fullmatch(r"SHA256:[A-Za-z0-9+/]{43}=?", text):
        raise ValueError("give the fingerprint as ssh-keygen -l prints it: SHA256: and 43 characters")
    return text.rstrip("=")


class ServerLogin(Section):
    user: Annotated[str, shaped(r"[^\x00-\x1f]+", "a name on one line")] | None = None
    password: Secret | None = None
    key_file: str | None = None
    host_key: tuple[Annotated[str, AfterValidator(_fingerprint)], ...] = ()
    known_hosts: str | None = None
    ca_file: str | None = None
    timeout_s: Annotated[float, Field(gt=0, le=600)] = 60.0

    @field_validator("host_key", mode="before")
    @classmethod
    def _one_or_several(cls, keys: Any) -> Any:
        return (keys,) if isinstance(keys, str) else keys

    def check_login(self, used: Iterable[str], possible: tuple[str, ...]) -> None:
        """`used` are the schemes of this table's addresses, and `possible` those that it could have."""
        used = set(used)
        for key, schemes in _SCHEMES_OF_KEY.items():
            if getattr(self, key) and used.isdisjoint(schemes):
                raise ValueError(
                    f"{key} is only for a url with {' or '.join(one for one in schemes if one in possible)}"
                )
        if self.password and not self.user:
            raise ValueError("a password needs a user")
        if "sftp" in used and not (self.user and (self.password or self.key_file)):
            raise ValueError("SFTP needs user, and password or key_file")
        if "sftp" in used and not (self.host_key or self.known_hosts):
            raise ValueError('SFTP needs host_key = "SHA256:..." or known_hosts = "FILE", to know the server by')
