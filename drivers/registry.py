"""The drivers that are installed, by model name."""

from ..core.plugins import DRIVERS, load_plugin, plugin_names
from .receivers.rinex_only import RinexOnly
from .roles import Driver


def driver_models() -> list[str]:
    return plugin_names(DRIVERS)


def find_driver(model: str) -> type[Driver]:
    if model.lower() == "rinex":  # not among the installed ones, since nothing can be connected to it
        return RinexOnly
    driver: type[Driver] = load_plugin(DRIVERS, model)
    return driver
