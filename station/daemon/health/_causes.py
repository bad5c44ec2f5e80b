"""Which alarm follows from which, so that the cause is named first and its remedy is the one given."""

from collections.abc import Iterator, Mapping
from typing import Final

from ...folder.alarms import Alarm
from ...folder.settings.station import StationConfig

_NO_SKY: Final = ("antenna", "jamming", "few-satellites")
_OF_A_RECEIVER: Final = {
    "few-satellites": ("antenna", "jamming"),
    "no-time": _NO_SKY,
    "signals": _NO_SKY,
    "dsg": _NO_SKY,
    "no-tracks": (*_NO_SKY, "no-time", "no-reference", "signals"),
}
"""The kinds that can cause each kind at the same receiver, the deepest first."""
_OF_A_FULL_DISK: Final = ("archive", "lost-data", "history")


def root_causes(alarms: Mapping[str, Alarm], config: StationConfig) -> dict[str, str | None]:
    """For each alarm, the standing one at the head of its chain of causes."""

    def root(key: str) -> str | None:
        cause = next((one for one in _possible_causes(key, alarms, config) if one in alarms), None)
        return cause and (root(cause) or cause)

    return {key: root(key) for key in alarms}


def _possible_causes(key: str, alarms: Mapping[str, Alarm], config: StationConfig) -> Iterator[str]:
    def if_critical(cause: str) -> list[str]:
        return [cause] * (cause in alarms and alarms[cause].severity == "critical")

    kind, _, name = key.partition(":")
    yield from (f"{cause}:{name}" for cause in _OF_A_RECEIVER.get(kind, ()))
    if kind == "no-tracks" and name in config.receivers and (counter := config.receivers[name].counter):
        yield from (f"no-data:{counter}", f"no-pulse:{counter}")
    if kind == "no-pulse":
        for receiver in (receiver for receiver, one in config.receivers.items() if one.counter == name):
            # A timing receiver keeps its pulse with a single satellite.
            yield from (f"antenna:{receiver}", f"no-data:{receiver}", f"no-time:{receiver}")
            yield from if_critical(f"few-satellites:{receiver}")
    if kind in _OF_A_FULL_DISK:
        yield from if_critical("disk")
