"""What a destination has been told, and what it has yet to be. state/alerts.json keeps both across restarts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

from pydantic import Field

from ....formats.stored import Stored
from ....workflows.station.alerts import Alert
from ...folder.alarms import LEVELS, Quiet

_MOST_WAITING: Final = 200


@dataclass
class Outbox:
    firing: dict[str, Alert] = field(default_factory=dict)
    """By key: raised to this destination, and not yet cleared."""
    waiting: list[Alert] = field(default_factory=list)
    put_off: set[str] = field(default_factory=set)
    """Those of `firing` that are sent again, as a reminder, when their time is up."""

    def __post_init__(self) -> None:
        if any(alert.get("severity") not in LEVELS for alert in (*self.firing.values(), *self.waiting)):
            raise ValueError("an alert has no known severity")  # the stored file then counts as damaged

    def follow(self, present: Mapping[str, Alert], quiet: Mapping[str, Quiet], least: str, time: str) -> None:
        """Queue whatever brings the destination up to date with the `present` alarms."""
        for key, alert in present.items():
            if key in quiet:
                if quiet[key].until and key in self.firing:
                    self.put_off.add(key)
                continue
            rank = LEVELS.index(alert["severity"])
            told = LEVELS.index(self.firing[key]["severity"]) if key in self.firing.keys() - self.put_off else 0
            if rank > told and rank >= LEVELS.index(least):
                self.firing[key] = alert
                self.put_off.discard(key)
                self.waiting.append(alert)
        for key in [key for key in self.firing if key not in present]:
            self.waiting.append({**self.firing.pop(key), "state": "cleared", "time": time})
        self.put_off &= self.firing.keys()
        del self.waiting[:-_MOST_WAITING]


class _Outboxes(Stored):
    destinations: dict[str, Outbox] = Field(default_factory=dict)


def load_outboxes(path: Path, names: Iterable[str]) -> dict[str, Outbox]:
    """With a damaged file the standing alarms are sent again, which is the safe side."""
    kept = (_Outboxes.load_if_sound(path) or _Outboxes()).destinations
    return {name: kept.get(name, Outbox()) for name in names}


def outboxes_text(outboxes: dict[str, Outbox]) -> str:
    return _Outboxes(destinations=outboxes).as_json()
