"""refsys: the open software of a timing laboratory. docs/python.md describes what programs may rely on."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._api import *  # noqa: F403

__all__ = [  # noqa: F405
    "ConfigError",
    "DataError",
    "Delays",
    "InstrumentError",
    "RefsysError",
    "UsageError",
    "compare",
    "convert_capture",
    "convert_time",
    "deviations",
    "make_cggtts",
    "open_instrument",
    "read_cggtts",
    "read_logged",
    "read_navigation",
    "read_observations",
    "read_series",
    "solve_ppp",
    "write_series",
]


def __getattr__(name: str) -> Any:
    """Loaded on first use, because the command and the pytest plugin import this package at every start."""
    if name not in __all__:
        raise AttributeError(f"module 'refsys' has no attribute {name!r}")
    from . import _api

    return getattr(_api, name)


def __dir__() -> list[str]:
    return __all__
