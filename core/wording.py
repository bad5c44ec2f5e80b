"""Sentences about failures and warnings."""

import re
import traceback

from .errors import RefsysError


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
