"""Where measurements of clock − target come from, for the two sources that a receiver feeds."""

from abc import abstractmethod
from collections import deque
from pathlib import Path
from typing import Final

import numpy as np

from ....core.errors import DataError
from ....core.time import SECOND, gps_day
from ....timing.scale.noise import USUAL_NOISE
from ....timing.scale.rounds import mean_of_readings
from ....timing.steering.loop import Loop
from ....timing.steering.tracker import Tracker
from ....workflows.links.compare import LinkSettings, clock_offset, compare
from ....workflows.links.days import Days
from ....workflows.scale.steering import TRACK_NOISE_S
from ...folder.ledger import Product, made_products
from ...folder.settings.steering import SteeringSettings
from ...folder.steering import Memory
from ..context import Context
from ..health.steering_gate import steering_obstacles
from ..live import Stamped

_QUARANTINE: Final = 30 * SECOND
"""A receiver can claim a fix for some 20 s after it has lost its antenna, while its pulse drifts."""
_LONGEST_GAP: Final = 5 * SECOND
_FEWEST_READINGS: Final = 8
_MEASUREMENTS_KEPT: Final = 120
_HALF_A_TRACK: Final = 390 * SECOND
_DAYS_READ: Final = 3


class SteeringSource:
    instruments: list[str]
    """All must be healthy for the clock to be steered."""

    def __init__(self, context: Context, settings: SteeringSettings, memory: Memory) -> None:
        self._context, self._settings, self._memory = context, settings, memory
        receiver = context.station.config.receivers.get(settings.receiver or "")
        names = (settings.receiver, receiver.counter if receiver else None, settings.standard)
        self.instruments = [name for name in names if name]
        self.fault = ""
        """Why its data must not be steered on. Somebody has to mend it."""
        self.remark = ""
        """Why it has no new data."""

    @abstractmethod
    def new_loop(self) -> Loop:
        """One that knows all that earlier runs measured."""

    @abstractmethod
    def feed(self, loop: Loop, now: int) -> None:
        """Called every few seconds."""

    def start_afresh(self, loop: Loop, now: int) -> None:
        """Something happened to the clock at an unknown time before now."""

    def on_interval(self, counter: str, interval: Stamped[float | None]) -> None: ...

    def on_product(self, product: Product) -> None: ...

    def _loop(self, tracker: Tracker) -> Loop:
        limits = self._settings.limits(self._context.station.config)
        return Loop(self._settings.chosen_law, limits, tracker, self._memory.history)


class _Received(SteeringSource):
    """It notes when health was bad, and drops what was measured near then."""

    def __init__(self, context: Context, settings: SteeringSettings, memory: Memory, step_s: float) -> None:
        super().__init__(context, settings, memory)
        self._step_s = step_s
        self._bad_spans: deque[list[int]] = deque(maxlen=1000)

    def new_loop(self) -> Loop:
        loop = self._loop(
            Tracker(USUAL_NOISE[self._settings.clock]._replace(white_phase_s=TRACK_NOISE_S), self._step_s)
        )
        for measurement in self._memory.measurements:
            loop.measure(*measurement)
        return loop

    def start_afresh(self, loop: Loop, now: int) -> None:
        loop.forget_measurements()
        self._memory.measurements, self._memory.measured_until = [], now

    def _note_bad(self, start: int, end: int) -> None:
        if self._bad_spans and 0 <= start - self._bad_spans[-1][1] <= _QUARANTINE:
            self._bad_spans[-1][1] = end
        else:
            self._bad_spans.append([start, end])

    def _is_good(self, start: int, end: int) -> bool:
        return not any(
            start - _QUARANTINE <= last and first <= end + _QUARANTINE for first, last in list(self._bad_spans)
        )

    def _take(self, loop: Loop, time: int, offset_s: float) -> None:
        if loop.measure(time, offset_s) == "reacquired":
            text = "The measurements left the prediction but agree with each other, so they are followed again."
            self._context.notify("steering", "steering", text)
        kept = self._memory.measurements = [*self._memory.measurements[1 - _MEASUREMENTS_KEPT :], (time, offset_s)]
        self._memory.history.forget_before(kept[0][0])


class PulseSource(_Received):
    """The counter between the clock and a receiver's pulse. Averaging takes out the sawtooth."""

    def __init__(self, context: Context, settings: SteeringSettings, memory: Memory) -> None:
        super().__init__(context, settings, memory, min(settings.chosen_law.interval_s, 600.0))
        self._receiver = context.station.config.receivers[settings.receiver or ""]
        self._readings: deque[tuple[int, float]] = deque(maxlen=10_000)
        self._heard = 0

    def on_interval(self, counter: str, interval: Stamped[float | None]) -> None:
        if counter != self._receiver.counter:
            return
        time, delay_s = interval.stamp.instant, self._pulse_delay_s()
        if time - self._heard > _LONGEST_GAP:
            self._note_bad(self._heard or time, time)
        self._heard = time
        if interval.value is None or delay_s is None or steering_obstacles(self._context, self.instruments):
            self._note_bad(time, time)
            return
        late_s = interval.value if self._receiver.counter_start == "reference" else -interval.value
        offset_s = late_s - delay_s - (self._settings.receiver_delay_ns or 0.0) / 1e9
        self._readings.append((time, offset_s - round(offset_s)))

    def feed(self, loop: Loop, now: int) -> None:
        known = self._pulse_delay_s() is not None or not self._context.instruments[self.instruments[0]].connected
        self.fault = "" if known else "The receiver did not tell the delay of its pulse; give its pulse_delay_ns."
        released = self._heard - _QUARANTINE
        if not self._readings or released - self._readings[0][0] < (self._step_s - 5) * SECOND:
            return
        good = []
        while self._readings and self._readings[0][0] < released:
            time, offset_s = self._readings.popleft()
            if time > self._memory.measured_until and self._is_good(time, time):
                good.append((time, offset_s - loop.history.phase_s(time)))
        if len(good) >= _FEWEST_READINGS:
            mean = mean_of_readings(*map(np.array, zip(*good, strict=True)))
            self._memory.measured_until = good[-1][0]
            self._take(loop, mean.time, mean.value_s + loop.history.phase_s(mean.time))

    def _pulse_delay_s(self) -> float | None:
        configuration = self._context.instruments[self.instruments[0]].configuration
        if configuration and configuration.pulse_delay_s is not None:
            return configuration.pulse_delay_s
        return None if self._receiver.pulse_delay_ns is None else self._receiver.pulse_delay_ns / 1e9


class TrackSource(_Received):
    """The station's own CGGTTS: against GNSS time, broadcast UTC, or a remote laboratory in common view."""

    def __init__(self, context: Context, settings: SteeringSettings, memory: Memory) -> None:
        super().__init__(context, settings, memory, 960.0)
        self._products: deque[Product] = deque(made_products(context.station.folder))
        self._files: dict[Path, Product] = {}
        self._remote = context.station.folder / settings.remote if settings.remote else None
        self._read_at = 0

    def on_product(self, product: Product) -> None:
        self._products.append(product)

    def feed(self, loop: Loop, now: int) -> None:
        if steering_obstacles(self._context, self.instruments):
            self._note_bad(now, now)
        if not (self._products or (self._remote and abs(now - self._read_at) > 240 * SECOND)):
            return
        self._read_at, first_day = now, gps_day(now) - _DAYS_READ + 1
        while self._products:
            product = self._products.popleft()
            self._files[product.path] = product
        self._files = {
            path: one
            for path, one in self._files.items()
            if one.mjd >= first_day and one.receiver == self._context.station.archive_name(self.instruments[0])
        }
        try:
            self._take_tracks(loop, now, LinkSettings(days=Days(first_day)))
            self.remark = ""
        except DataError as error:
            self.remark = str(error)

    def _take_tracks(self, loop: Loop, now: int, link: LinkSettings) -> None:
        tracks, navigation = (
            [path for path, product in self._files.items() if product.kind == kind] for kind in ("cggtts", "navigation")
        )
        if not tracks:
            raise DataError("The station has made no tracks yet.")
        if self._settings.broadcast_utc and not navigation:
            raise DataError("Broadcast UTC needs a navigation file, which is written at midnight or at a restart.")
        if self._remote:
            series = compare(tracks, [self._remote], link).link.series
        else:
            series = clock_offset(tracks, link, navigation if self._settings.broadcast_utc else ()).link.series
        for time, offset_s in zip(series.times.tolist(), series.values.tolist(), strict=True):
            start, end = time - _HALF_A_TRACK, time + _HALF_A_TRACK
            if start > self._memory.measured_until and time < now and self._is_good(start, end):
                self._memory.measured_until = time
                self._take(loop, time, offset_s)
