"""Three days of each satellite's offsets as they come in, and its current fit."""

import contextlib
from collections.abc import Mapping
from typing import Final

import numpy as np

from ...core.errors import DataError
from ...core.navigation import Navigation
from ...core.observations import Observations, Position
from ...core.series import Series
from ...core.time import DAY, HOUR, MINUTE, SECOND, nearest_multiple
from .offsets import Observer, OffsetSettings, satellite_offsets
from .prediction import UPLOAD_EVERY, Fit, fit_clock

_SPACING: Final = 30 * SECOND
_SMOOTHED_OVER: Final = 40 * MINUTE


class ClockHistory:
    def __init__(self, positions: Mapping[str, Position], mask_deg: float) -> None:
        self._positions, self._settings = positions, OffsetSettings(mask_deg)
        self._recent: dict[str, list[Observations]] = {name: [] for name in positions}
        self._offsets: dict[str, Series] = {}
        self._jumps: dict[str, int] = {}
        self.fits: Mapping[str, Fit] = {}
        """Replaced whole, so that another thread may read it."""

    def add(self, receiver: str, observations: Observations) -> None:
        due = nearest_multiple(observations.times, SECOND // 10) % _SPACING == 0
        if due.any():
            self._recent[receiver].append(observations.epochs(due))

    def jumped(self, satellite: str, instant: int) -> None:
        """Its fit is void, and the next is made as soon as enough offsets have followed."""
        self._jumps[satellite] = instant
        self.fits = {name: fit for name, fit in self.fits.items() if name != satellite}

    def update(self, navigation: Navigation, now: int) -> None:
        stations = []
        for name, parts in self._recent.items():
            parts[:] = [Observations.join(parts).between(now - _SMOOTHED_OVER, now + DAY)]
            if len(parts[0]):
                stations.append(Observer(name, parts[0], self._positions[name]))
        fits = {name: fit for name, fit in self.fits.items() if fit.epoch > now - 3 * DAY}
        for name, fresh in satellite_offsets(stations, navigation, self._settings, []).items():
            old = self._offsets.get(name) or Series(fresh.times[:0], fresh.offsets_s[:0])
            kept, new = old.times > now - 3 * DAY, fresh.times > old.times.max(initial=0)
            times = np.concatenate([old.times[kept], fresh.times[new]])
            series = self._offsets[name] = Series(times, np.concatenate([old.values[kept], fresh.offsets_s[new]]))
            # A young fit gains much from each new offset.
            fit = fits.get(name)
            if fit is None or now - fit.epoch >= min(UPLOAD_EVERY, max(fit.span_s * SECOND / 2, HOUR / 12)):
                with contextlib.suppress(DataError):  # too few offsets as yet
                    fits[name] = fit_clock(series.times, series.values, [self._jumps.get(name, 0)])
        self.fits = fits
