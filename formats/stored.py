"""Files that refsys writes for itself. Each names the version of its format, and a newer one is never touched."""

import contextlib
import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar, Final, Self, TypeVar

import pydantic

from ..core.errors import DataError
from .files import write_file

_Item = TypeVar("_Item")
_UNREADABLE: Final = (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError)


class NewerFormatError(DataError, ValueError):
    """A later release wrote the file. It is a ValueError too, so that a model's validator may raise it."""


class DamagedFileError(DataError):
    pass


def check_version(found: object, known: int, path: Path | None = None) -> None:
    if isinstance(found, int) and found > known:
        cause = f"it has version {found}, and this release reads up to {known}; upgrade refsys."
        raise NewerFormatError.at(path, None, cause) if path else NewerFormatError(cause)


class Stored(pydantic.BaseModel):
    """A JSON object. A subclass that changes its format raises VERSION, and still accepts the earlier keys."""

    VERSION: ClassVar[int] = 1
    model_config = pydantic.ConfigDict(allow_inf_nan=False, defer_build=True)

    @classmethod
    def load(cls, path: Path) -> Self | None:
        """None if there is no such file."""
        try:
            content: dict[str, Any] = json.loads(path.read_bytes())
            check_version(int(content.pop("version")), cls.VERSION, path)
            return cls.model_validate(content)
        except FileNotFoundError:
            return None
        except NewerFormatError:
            raise
        except OSError as error:
            raise DamagedFileError.at(path, None, f"cannot be read ({error.strerror}).") from None
        except _UNREADABLE:
            raise DamagedFileError.at(path, None, "the file is damaged.") from None

    @classmethod
    def load_if_sound(cls, path: Path) -> Self | None:
        """For a file that can be done without: None also if it is damaged."""
        try:
            return cls.load(path)
        except DamagedFileError:
            return None

    def as_json(self) -> str:
        return json.dumps({"version": self.VERSION, **self.model_dump(mode="json")})

    def save(self, path: Path) -> None:
        write_file(path, self.as_json())


def append_line(path: Path, content: Mapping[str, Any], version: int = 1) -> None:
    """Add to a file of JSON lines, whose first line is its version. The line is on disk when this returns."""
    append_lines(path, [content], version)


def append_lines(path: Path, contents: Iterable[Mapping[str, Any]], version: int = 1) -> None:
    if not path.exists():
        write_file(path, json.dumps({"version": version}) + "\n")
    with path.open("a+b") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
        after_torn_line = b"" if file.read() == b"\n" else b"\n"
        file.write(after_torn_line + "".join(f"{json.dumps(one)}\n" for one in contents).encode())
        file.flush()
        os.fsync(file.fileno())


def read_lines(
    path: Path, parse: Callable[[Any], _Item], version: int = 1, damaged: list[int] | None = None
) -> Iterator[_Item]:
    """What `append_line` wrote. A line that does not parse is passed over, and its number is added to `damaged`."""
    with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
        for number, line in enumerate(file, 1):
            try:
                if (content := json.loads(line)).keys() == {"version"}:
                    check_version(content["version"], version, path)
                else:
                    yield parse(content)
            except NewerFormatError:
                raise
            except _UNREADABLE:
                if damaged is not None and line.strip():
                    damaged.append(number)
