"""What a destination has been told, and what it has yet to be. state/alerts.json keeps both across restarts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

from pydantic import Field

from ....formats.stored import Stored
from ...folder.alarms import LEVELS
from ._senders import Alert

_MOST_WAITING: Final = 200


@dataclass
class Outbox:
    firing: dict[str, Alert] = field(default_factory=dict)
    """By key: raised to this destination, and not yet cleared."""
    waiting: list[Alert] = field(default_factory=list)

    def __post_init__(self) -> None:
        if any(alert.get("severity") not in LEVELS for alert in (*self.firing.values(), *self.waiting)):
            raise ValueError("an alert has no known severity")  # the stored file then counts as damaged

    def follow(self, present: Mapping[str, Alert], least: str, time: str) -> None:
        """Queue whatever brings the destination up to date with the `present` alarms."""
        for key, alert in present.items():
            rank = LEVELS.index(alert["severity"])
            told = LEVELS.index(self.firing[key]["severity"]) if key in self.firing else 0
            if rank > told and rank >= LEVELS.index(least):
                self.firing[key] = alert
                self.waiting.append(alert)
        for key in [key for key in self.firing if key not in present]:
            self.waiting.append({**self.firing.pop(key), "state": "cleared", "time": time})
        del self.waiting[:-_MOST_WAITING]


class _Outboxes(Stored):
    destinations: dict[str, Outbox] = Field(default_factory=dict)


def load_outboxes(path: Path, names: Iterable[str]) -> dict[str, Outbox]:
    """With a damaged file the standing alarms are sent again, which is the safe side."""
    kept = (_Outboxes.load_if_sound(path) or _Outboxes()).destinations
    return {name: kept.get(name, Outbox()) for name in names}


def outboxes_text(outboxes: dict[str, Outbox]) -> str:
    return _Outboxes(destinations=outboxes).as_json()
