"""Notice a receiver that has fallen to one frequency, or lacks the signals for a wanted code.

Settings can read back right while the antenna, a filter or the firmware's options leave a band empty, so this judges
the measurements themselves. Decoding them all would cost too much: one epoch is decoded every few minutes.
"""

import contextlib
from collections.abc import Sequence
from typing import Final

from ....core.observations import Observations
from ....core.time import MINUTE, SECOND
from ....drivers.receivers.signals import TWO_FREQUENCIES, observed
from ....drivers.roles import Receiver, ReceiverDecoder, WantedCode

_PERIOD: Final = 5 * MINUTE
_PERIOD_IN_DOUBT: Final = MINUTE
_LONGEST_SAMPLE: Final = 100 * SECOND
_STRIKES: Final = 3
"""A second frequency is acquired some time after the first."""
_ALWAYS_IN_VIEW: Final = ("GPS", "GAL")
"""Elsewhere a whole generation of satellites can lack a second frequency."""


class SignalWatch:
    def __init__(self, driver: type[Receiver], codes: Sequence[WantedCode]) -> None:
        self.missing: tuple[str, ...] = ()
        """Such as "L3P of GPS"."""
        self._driver = driver
        self._codes = codes
        self._expected = {(TWO_FREQUENCIES.name, "GPS")} if driver.two_frequencies else set()
        self._strikes: dict[str, int] = {}
        self._decoder: ReceiverDecoder | None = None
        self._due_ns: int | None = None

    def feed(self, data: bytes, monotonic_ns: int, now: int) -> None:
        if self._due_ns is None:
            self._due_ns = monotonic_ns + _PERIOD_IN_DOUBT
        if monotonic_ns < self._due_ns or not self._driver.observes:
            return
        self._decoder = self._decoder or self._driver.decoder(now)
        found = Observations.empty()
        with contextlib.suppress(Exception):  # the recorder tells of a decoder that fails
            found = self._decoder.feed(data).observations
        if len(found):
            self._judge(found)
        elif monotonic_ns - self._due_ns < _LONGEST_SAMPLE:
            return
        self._decoder = None
        self._due_ns = monotonic_ns + (_PERIOD_IN_DOUBT if self._strikes else _PERIOD)

    def _judge(self, observations: Observations) -> None:
        """A code's first constellation must give it. Another must only go on doing so."""
        for code in self._codes or (TWO_FREQUENCIES,):
            for system, given in observed(code, observations):
                name, key = f"{code.name} of {system}", (code.name, system)
                first = bool(self._codes) and code.choices[0][0].startswith(system)
                if given:
                    self._strikes.pop(name, None)
                    self._expected |= {key} if system in _ALWAYS_IN_VIEW else set()
                elif first or key in self._expected:
                    self._strikes[name] = self._strikes.get(name, 0) + 1
        self.missing = tuple(name for name, strikes in self._strikes.items() if strikes >= _STRIKES)
