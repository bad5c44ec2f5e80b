"""Holds each receiver's configured position against a solution from its own codes.

Tracks show an error of a few metres, but need most of an hour. A position that was mistyped, or that belongs to the
last site, shows within minutes of ranges. A look starts whenever a receiver connects, and again every hour. It decodes
the receiver's bytes only until it has an answer.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Final

from ...core.navigation import Navigation
from ...core.observations import Observations
from ...core.time import MINUTE
from ...drivers.roles import ReceiverDecoder
from ...timing.survey import check_position
from ...timing.tracks.agreement import offset_text
from ..folder.alarms import Problem
from ..folder.archive.journal import Stamp
from ..folder.settings.health import HealthSettings
from .context import Context
from .live import Notice
from .service import Service

POSITION_REMEDY: Final = "Run 'refsys survey' on the station's folder, and correct position in station.toml."

_POLL_S: Final = 30.0
_LONGEST_LOOK_S: Final = 900.0
_REST_S: Final = 3600.0
_SPAN: Final = 2 * MINUTE


@dataclass
class _Look:
    begun: Stamp
    decoder: ReceiverDecoder
    arrived: deque[bytes] = field(default_factory=deque)
    observations: Observations = field(default_factory=Observations.empty)
    navigation: Navigation = field(default_factory=Navigation)

    def catch_up(self) -> None:
        output = self.decoder.feed(b"".join(self.arrived.popleft() for _ in range(len(self.arrived))))
        self.navigation = Navigation.join([self.navigation, output.navigation])
        if len(output.observations):
            last = int(output.observations.times[-1])
            kept = self.observations.between(last - _SPAN, int(output.observations.times[0]))
            self.observations = Observations.join([kept, output.observations])


class PositionWatch(Service):
    def __init__(self, context: Context, settings: HealthSettings) -> None:
        self._context = context
        self._limit_m = settings.position_error_m
        self._sections = {name: one for name, one in context.station.config.observing_receivers.items() if one.position}
        self._looks: dict[str, _Look] = {}
        self._begun: dict[str, Stamp] = {}
        self._problems: dict[str, Problem] = {}

    def on_notice(self, notice: Notice) -> None:
        if notice.kind == "connected":
            self._begun.pop(notice.source, None)

    def on_bytes(self, receiver: str, data: bytes) -> None:
        if receiver not in self._sections:
            return
        clock = self._context.clock
        if (begun := self._begun.get(receiver)) is None or clock.age_s(begun) > _REST_S:
            self._begun[receiver] = now = clock.stamp()
            self._looks[receiver] = _Look(now, self._sections[receiver].receiver_driver.decoder(now.instant))
        if look := self._looks.get(receiver):
            look.arrived.append(data)

    def run(self) -> None:
        while self._context.pause(_POLL_S):
            for name, look in list(self._looks.items()):
                over = True  # also if it fails, so that the bytes do not pile up
                try:
                    over = self._answered(name, look) or self._context.clock.age_s(look.begun) > _LONGEST_LOOK_S
                finally:
                    if over and self._looks.get(name) is look:
                        del self._looks[name]

    def problems(self) -> Sequence[Problem]:
        return list(self._problems.values())

    def _answered(self, name: str, look: _Look) -> bool:
        look.catch_up()
        position = self._sections[name].position
        found = position and check_position(look.observations, look.navigation, position, self._limit_m)
        if not found:
            return False
        problems = {other: one for other, one in self._problems.items() if other != name}
        if found.is_wrong:
            text = f"The position of {name} is wrong: its own ranges put the antenna {offset_text(found.offset_m)}."
            problems[name] = Problem(f"position:{name}", "warning", text, POSITION_REMEDY, 0, 180)
        self._problems = problems
        return True
