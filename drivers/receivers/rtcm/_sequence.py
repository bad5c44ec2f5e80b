"""Gathering messages into epochs.

Each constellation has its own message, and the flag that should mark an epoch's last one cannot be trusted: casters
filter messages, and receivers send two series side by side. So an epoch is whole when a later one begins and no
constellation is still behind it. The first message, and one that leaps in time, waits for the next to confirm it.
"""

from collections import Counter
from typing import Final, NamedTuple

from ....core.time import MINUTE, SECOND

_ACTIVE: Final = 20 * SECOND
_LEAP: Final = MINUTE
_MOST_MESSAGES: Final = 64  # of one epoch; a full sky in two series needs about 20
_MOST_EPOCHS: Final = 2000  # 20 s at 100 Hz


class Message(NamedTuple):
    time: int
    system: str
    kind: int
    satellites: int
    external_clock: bool | None
    span: tuple[int, int]
    content: bytes


class Sequence:
    def __init__(self, left_out: Counter[str]) -> None:
        self.now: int | None = None
        self._left_out = left_out
        self._leaping: Message | None = None
        self._latest: dict[str, Message] = {}
        self._open: dict[int, list[Message]] = {}
        self._whole: list[tuple[int, list[Message]]] = []

    def confirmed(self, message: Message) -> list[Message]:
        """Offer each message as it comes. Those returned go to `add`."""
        waiting, self._leaping = self._leaping, None
        if self.now is not None and abs(message.time - self.now) <= _LEAP:
            sound = [message]
        elif waiting and message.time >= waiting.time - _ACTIVE:
            self.now = waiting.time
            return [waiting, *self.confirmed(message)]
        else:
            sound, self._leaping = [], message
        if waiting:
            self._drop(waiting)
        return sound

    def add(self, message: Message) -> None:
        time, before = message.time, self._latest.get(message.system)
        if self.now is not None and abs(time - self.now) > _LEAP:
            self._latest.clear()
        if not self._latest or len(self._open) > _MOST_EPOCHS or (before and time < before.time - _LEAP):
            self._close(None)
        elif before and time > before.time:
            self._close(min([time - 1, *(other.time for other in self.active(time))]))
        self.now, self._latest[message.system] = time, message
        messages = self._open.setdefault(time, [])
        if len(messages) < _MOST_MESSAGES:
            messages.append(message)
        else:
            self._left_out[f"messages beyond the first {_MOST_MESSAGES} of an epoch"] += 1

    def silence(self, system: str) -> None:
        """That constellation has no satellite now, so no epoch waits for it."""
        self._latest.pop(system, None)

    def active(self, time: int) -> list[Message]:
        """The latest message of each constellation that is still being sent."""
        return [message for message in self._latest.values() if abs(time - message.time) <= _ACTIVE]

    def finish(self) -> None:
        waiting, self._leaping = self._leaping, None
        if waiting and len(self._latest) > 1:  # a true epoch would have come with its other constellations
            self._drop(waiting)
        elif waiting:
            self.add(waiting)
        self._close(None)

    def take(self) -> list[tuple[int, list[Message]]]:
        """The epochs that have become whole."""
        whole, self._whole = self._whole, []
        return whole

    def _drop(self, message: Message) -> None:
        self._left_out[f"messages {message.kind} with a time out of sequence"] += 1

    def _close(self, until: int | None) -> None:
        for time in sorted(self._open):
            if until is not None and time > until:
                break
            self._whole.append((time, self._open.pop(time)))
