"""Write tables as TOML."""

from collections.abc import Mapping
from typing import Any

import tomli_w


def toml_text(tables: Mapping[str, Any]) -> str:
    """A key whose value is None is left out. What TOML has no type for, such as a path, is written as text."""
    return tomli_w.dumps(_plain(tables))


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value if isinstance(value, int | float) else str(value)
