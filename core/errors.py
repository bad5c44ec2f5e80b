"""Errors that a user can act on. Each message is one sentence that names the place and the cause."""

import re
import traceback
from os import PathLike
from typing import Self


class RefsysError(Exception):
    """Base of every error raised on purpose."""

    exit_status = 1


class DataError(RefsysError):
    """The data are damaged, of the wrong kind, or too few for what was asked."""

    @classmethod
    def at(cls, path: str | PathLike[str], line: int | None, cause: str) -> Self:
        """An error in a file; `line` counts from 1."""
        return cls(f"{path}: {cause}" if line is None else f"{path}, line {line}: {cause}")


class UsageError(RefsysError):
    """The arguments are wrong or contradict each other."""

    exit_status = 2


class ConfigError(RefsysError):
    """A configuration file is wrong. Restarting will not help (EX_CONFIG of sysexits.h)."""

    exit_status = 78


class InstrumentError(RefsysError):
    """An instrument cannot be reached, or it refused or garbled something."""


class InstrumentTimeoutError(InstrumentError):
    """An instrument did not answer in time."""


class WrongInstrumentError(InstrumentError):
    """Something answered, but not the configured model."""


class LineSpeedError(WrongInstrumentError):
    """Bytes came that are no reply at all, as they do at a wrong line speed or framing."""


class RefusedError(InstrumentError):
    """The instrument is there, and it answered a command with an error."""


class GarbledError(InstrumentError):
    """The instrument is there, but a reply does not have the form that its driver knows."""


class LinkLostError(InstrumentError):
    """A port or connection that was open has gone."""


class MendedWarning(UserWarning):
    """A settings file was read although it is not valid as it stands."""


def describe(error: Exception) -> str:
    return str(error) if isinstance(error, RefsysError) else f"Unexpected {type(error).__name__}: {error}."


def traceback_of(error: BaseException) -> str:
    """Empty for an error that was raised on purpose, unless it brings another process's traceback in its notes."""
    if isinstance(error, RefsysError):
        return "\n".join(getattr(error, "__notes__", ()))
    return "".join(traceback.format_exception(error))


def gist(sentence: str) -> str:
    """Without its figures, so that a warning that recurs all day is known as one."""
    return re.sub(r"[-+]?\d[\d.:T-]*", "#", sentence)
