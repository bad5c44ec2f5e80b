"""Short looks at each receiver's own ranges: is its configured position right, and where does the reference stand?

Tracks show an error of a few metres, but need most of an hour. A position that was mistyped, or that belongs to the
last site, shows within minutes of ranges. The same ranges give a provisional reference − GNSS time while there is no
track. A look starts whenever a receiver connects, and again every hour, or sooner to renew that value. It decodes the
receiver's bytes only until it has its answers.
"""

import contextlib
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Final, cast

import numpy as np

from ...core.errors import RefsysError
from ...core.navigation import Navigation
from ...core.readings import ReceiverOutput
from ...core.time import MINUTE
from ...drivers.roles import Counter, ReceiverDecoder
from ...timing.survey import check_position
from ...timing.tracks.agreement import offset_text
from ...workflows.station.provisional import provisional_value
from ..folder.alarms import Problem
from ..folder.archive.journal import Stamp
from ..folder.archive.streams import Reading, Stretch
from ..folder.settings.health import HealthSettings
from .context import Context
from .live import Notice, Stamped
from .service import Service

POSITION_REMEDY: Final = "Run 'refsys survey' on the station's folder, and correct position in station.toml."

_POLL_S: Final = 30.0
_LONGEST_LOOK_S: Final = 900.0
_REST_S: Final = 3600.0
_RENEWAL_S: Final = 300.0
_SPAN: Final = 2 * MINUTE
_MOST_READINGS: Final = 180


@dataclass
class _Look:
    begun: Stamp
    decoder: ReceiverDecoder
    navigation: Navigation
    arrived: deque[tuple[int, bytes]] = field(default_factory=deque)
    """Each piece with its time on the monotonic clock."""
    fed: int = 0
    pieces: deque[Stretch] = field(default_factory=lambda: deque(maxlen=4))
    """Those of the last polls."""
    position_checked: bool = False

    def catch_up(self) -> None:
        if not (arrived := [self.arrived.popleft() for _ in range(len(self.arrived))]):
            return
        ends = self.fed + np.cumsum([len(data) for _, data in arrived])
        self.fed, output = int(ends[-1]), self.decoder.feed(b"".join(data for _, data in arrived))
        self.navigation = Navigation.join([self.navigation, output.navigation])
        rows = np.searchsorted(ends, [mark.end for mark in output.time_marks])
        arrivals_ns = np.array([time_ns for time_ns, _ in arrived], np.int64)[rows]
        self.pieces.append(Stretch({}, replace(output, navigation=Navigation()), arrivals_ns))

    def recent(self, pulse_delay_s: float | None) -> Stretch:
        output = ReceiverOutput.join(one.output for one in self.pieces)
        if len(output.observations):
            last = int(output.observations.times[-1])
            output.observations = output.observations.between(last - _SPAN, last + 1)
        arrivals_ns = np.concatenate([np.empty(0, np.int64), *(one.mark_arrivals_ns for one in self.pieces)])
        return Stretch({"run": "", "pulse_delay_s": pulse_delay_s}, output, arrivals_ns)


class PositionWatch(Service):
    def __init__(self, context: Context, settings: HealthSettings) -> None:
        self._context = context
        self._limit_m = settings.position_error_m
        self._sections = context.station.config.observing_receivers
        self._looks: dict[str, _Look] = {}
        self._begun: dict[str, Stamp] = {}
        self._for_renewal: dict[str, Navigation] = {}
        """The ephemerides of a look that gave a provisional value. Some receivers send each only once."""
        self._intervals: dict[str, deque[Stamped[float | None]]] = {
            one.counter: deque(maxlen=_MOST_READINGS) for one in self._sections.values() if one.counter
        }
        self._problems: dict[str, Problem] = {}
        for name in self._sections:  # a reload may have changed the delays or the wiring
            context.instruments[name].provisional = None

    def on_notice(self, notice: Notice) -> None:
        if notice.kind == "connected" and notice.source in self._sections:
            self._begun.pop(notice.source, None)
            self._context.instruments[notice.source].observed_since = None

    def on_bytes(self, receiver: str, data: bytes) -> None:
        if receiver not in self._sections:
            return
        clock, rest_s = self._context.clock, _RENEWAL_S if receiver in self._for_renewal else _REST_S
        if (begun := self._begun.get(receiver)) is None or clock.age_s(begun) > rest_s:
            self._begun[receiver] = now = clock.stamp()
            decoder = self._sections[receiver].receiver_driver.decoder(now.instant)
            self._looks[receiver] = _Look(now, decoder, self._for_renewal.pop(receiver, Navigation()))
        if look := self._looks.get(receiver):
            look.arrived.append((self._context.host.monotonic_ns(), data))

    def on_interval(self, counter: str, interval: Stamped[float | None]) -> None:
        if counter in self._intervals:
            self._intervals[counter].append(interval)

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
        state, position = self._context.instruments[name], self._sections[name].position
        stretch = look.recent(state.configuration.pulse_delay_s if state.configuration else None)
        if not len(observations := stretch.output.observations):
            return False
        if position and not look.position_checked:
            state.observed_since = state.observed_since or int(observations.times[0])
            if not (found := check_position(observations, look.navigation, position, self._limit_m)):
                return False
            look.position_checked = True
            problems = {other: one for other, one in self._problems.items() if other != name}
            if found.is_wrong:
                text = f"The position of {name} is wrong: its own ranges put the antenna {offset_text(found.offset_m)}."
                problems[name] = Problem(f"position:{name}", "warning", text, POSITION_REMEDY, 0, 180)
            self._problems = problems
        if name in self._problems or state.has_track_since(int(observations.times[-1])):
            state.provisional = None
            return True
        # A counter that gives nothing is not waited for until the look's end.
        return self._valued(name, look, stretch) or len(look.pieces) == look.pieces.maxlen

    def _valued(self, name: str, look: _Look, stretch: Stretch) -> bool:
        context, section = self._context, self._sections[name]
        now = int(stretch.output.observations.times[-1])
        with contextlib.suppress(RefsysError):  # a damaged record of delays has an alarm of its own
            delays, readings = context.station.present(name).terms(now).delays, self._readings(section.counter)
            if value := provisional_value(name, section, delays, stretch, readings, look.navigation):
                context.instruments[name].provisional = value
                if context.clock.age_s(context.started) < _REST_S:
                    self._for_renewal[name] = look.navigation
                return True
        return False

    def _readings(self, counter: str | None) -> list[Reading]:
        if not counter:
            return []
        latency_s = cast(type[Counter], self._context.station.config.counters[counter].driver).latency_s
        return [
            Reading("", 0, one.stamp.monotonic_ns, np.nan if one.value is None else one.value, latency_s)
            for one in self._intervals[counter].copy()
        ]
