"""Files that refsys writes for itself. Each names the version of its format, and a newer one is never touched."""

import json
from pathlib import Path
from typing import Any, ClassVar, Self

import pydantic

from ..core.errors import DataError
from .files import write_file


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
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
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
