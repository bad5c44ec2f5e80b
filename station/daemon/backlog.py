"""Measurements that wait in memory while the disk refuses them."""

from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

from ..folder.alarms import Problem

_Item = TypeVar("_Item")


class Backlog(Generic[_Item]):
    def __init__(self, store: Callable[[_Item], None], key: str, what: str, folder: Path) -> None:
        """`store` raises OSError if the item must wait. `key` is that of the alarm."""
        self.problems: list[Problem] = []
        self._waiting: deque[_Item] = deque(maxlen=10_000)
        self._store, self._key, self._failure = store, key, f"{what} cannot be written to {folder}"

    def add(self, item: _Item) -> None:
        self._waiting.append(item)

    def write(self) -> None:
        try:
            while self._waiting:
                self._store(self._waiting[0])
                self._waiting.popleft()
            self.problems = []
        except OSError as error:
            text = f"{self._failure}: {error.strerror}."
            self.problems = [Problem(self._key, "critical", text, "They wait in memory; free the disk.")]
