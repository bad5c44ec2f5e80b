"""Passwords and tokens. station.toml says where each is kept, and never holds one."""

import os
import re
from pathlib import Path
from typing import Any, Final, Self
from urllib.parse import quote

from pydantic import model_validator

from ...core.errors import ConfigError, DataError
from ...formats.settings import Section
from ...formats.text import read_verbatim

_FORMS: Final = '{ env = "NAME" } or { file = "PATH" }'
_MASK: Final = "***"
_SHORTEST_MASKED: Final = 4
"""Masking a shorter one would garble every sentence, and so give it away."""
_PASSWORD_IN_URL: Final = re.compile(r"(://[^/\s:@]*:)[^/\s]+@")

_read_so_far: set[str] = set()


class Secret(Section):
    env: str | None = None
    file: str | None = None
    """Relative to the station's folder."""

    @model_validator(mode="before")
    @classmethod
    def _is_not_written_out(cls, table: Any) -> Any:
        if not isinstance(table, dict | Secret):
            raise ValueError(f"a secret does not belong in this file; write {_FORMS}")
        return table

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if bool(self.env) == bool(self.file):
            raise ValueError(f"write either {_FORMS}")
        return self

    def read(self, folder: Path) -> str:
        """Call it at each use, so that a new file needs no restart. From then on `redact` hides the value."""
        if self.env:
            place, value = f"The environment variable {self.env}", os.environ.get(self.env, "")
        else:
            path = folder / os.path.expandvars(self.file or "")
            try:
                place, value = str(path), read_verbatim(path, 1 << 16).strip()
            except DataError as error:
                raise ConfigError(str(error)) from None
        if not (value := value.strip("\r\n")):
            raise ConfigError(f"{place} holds no secret.")
        hide(value)
        return value


def hide(value: str) -> None:
    """Have `redact` mask this too, such as a part of a secret."""
    if len(value) >= _SHORTEST_MASKED:
        _read_so_far.update((value, quote(value, safe=""), repr(value)[1:-1]))


def redact(text: str) -> str:
    """Without the secrets that this process has read, nor the password of any URL. For all that others will see."""
    for value in sorted(_read_so_far.copy(), key=len, reverse=True):
        text = text.replace(value, _MASK)
    return _PASSWORD_IN_URL.sub(rf"\1{_MASK}@", text) if "@" in text else text
