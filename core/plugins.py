"""Drivers and emulators are found through entry points, so that a laboratory can add its own."""

import difflib
import functools
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Final

from .errors import UsageError

DRIVERS: Final = "refsys.drivers"
EMULATORS: Final = "refsys.emulators"


def plugin_names(group: str) -> list[str]:
    return sorted(_plugins(group))


@functools.cache
def load_plugin(group: str, model: str) -> Any:
    plugins = _plugins(group)
    if plugin := plugins.get(model.lower()):
        return plugin.load()
    close = difflib.get_close_matches(model.lower(), plugins, n=1)
    hint = f"did you mean '{close[0]}'?" if close else f"the models are {', '.join(sorted(plugins))}."
    raise UsageError(f"There is no model '{model}'; {hint}")


@functools.cache
def _plugins(group: str) -> dict[str, EntryPoint]:
    return {plugin.name.lower(): plugin for plugin in entry_points(group=group)}
