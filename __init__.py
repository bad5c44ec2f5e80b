"""refsys: the open software of a timing laboratory. docs/python.md describes what programs may rely on."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import calibrate, cggtts, device, emulate, link, relativity, report, rinex, satclock, sbas, scale, twstft
    from ._api import (
        compare,
        convert_capture,
        deviations,
        make_cggtts,
        open_instrument,
        read_cggtts,
        read_logged,
        read_navigation,
        read_observations,
        read_series,
        reading_tables,
        solve_ppp,
        stability,
    )
    from ._station import Station
    from .core.delays import Delays
    from .core.errors import ConfigError, DataError, InstrumentError, RefsysError, UsageError
    from .timing.links.selection import TrackFilter
    from .workflows.links.time_series import TimeSeries
    from .workflows.time_conversion import convert_time

_SUBJECTS = (
    "calibrate",
    "cggtts",
    "device",
    "emulate",
    "link",
    "relativity",
    "report",
    "rinex",
    "satclock",
    "sbas",
    "scale",
    "twstft",
)
_HOMES = {
    **dict.fromkeys(("ConfigError", "DataError", "InstrumentError", "RefsysError", "UsageError"), ".core.errors"),
    "Delays": ".core.delays",
    "Station": "._station",
    "TimeSeries": ".workflows.links.time_series",
    "TrackFilter": ".timing.links.selection",
    "convert_time": ".workflows.time_conversion",
}

__all__ = [
    "ConfigError",
    "DataError",
    "Delays",
    "InstrumentError",
    "RefsysError",
    "Station",
    "TimeSeries",
    "TrackFilter",
    "UsageError",
    "calibrate",
    "cggtts",
    "compare",
    "convert_capture",
    "convert_time",
    "deviations",
    "device",
    "emulate",
    "link",
    "make_cggtts",
    "open_instrument",
    "read_cggtts",
    "read_logged",
    "read_navigation",
    "read_observations",
    "read_series",
    "reading_tables",
    "relativity",
    "report",
    "rinex",
    "satclock",
    "sbas",
    "scale",
    "solve_ppp",
    "stability",
    "twstft",
]


def __getattr__(name: str) -> Any:
    """Loaded on first use, because the command and the pytest plugin import this package at every start."""
    if name in _SUBJECTS:
        return importlib.import_module(f".{name}", __name__)
    if name not in __all__:
        raise AttributeError(f"module 'refsys' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES.get(name, "._api"), __name__), name)


def __dir__() -> list[str]:
    return __all__
