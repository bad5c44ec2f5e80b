"""Sentences about failures and warnings."""

import re

from .errors import RefsysError


def describe(error: Exception) -> str:
    return str(error) if isinstance(error, RefsysError) else f"Unexpected {type(error).__name__}: {error}."


def gist(sentence: str) -> str:
    """Without its figures, so that a warning that recurs all day is known as one."""
    return re.sub(r"[-+]?\d[\d.:T-]*", "#", sentence)
