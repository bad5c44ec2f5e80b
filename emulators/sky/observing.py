"""Observations of the generated sky as arrays, with no receiver's bytes in between."""

from collections.abc import Iterable
from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Integers
from ...core.constants import SPEED_OF_LIGHT
from ...core.errors import UsageError
from ...core.observations import LOST_LOCK, Observations, Site, SystemObservations
from ...core.time import SECOND, nanoseconds
from ..laboratory.sky import SignalPath
from ..laboratory.truth import Laboratory
from .front_end import FrontEnd
from .reception import Reception, check_faults, event_times

GEODETIC_SIGNALS: Final = (
    "G1C", "G1W", "G2W", "R1C", "R2C", "E1C", "E5Q", "C2I", "C6I", "J1C", "J2L", "I5A", "I9A",
)  # fmt: skip
LARGEST_AMBIGUITY: Final = 100

_EPOCHS_AT_ONCE: Final = 240


def observe(
    laboratory: Laboratory,
    name: str,
    times: ArrayLike,
    path: SignalPath | None = None,
    *,
    clock: str | None = None,
    reference_delay_ns: float = 0.0,
    signals: Iterable[str] = GEODETIC_SIGNALS,
) -> Observations:
    """What a receiver measures at these time tags, if it runs on that clock of the laboratory, or else on GPS time.

    `name` seeds its noise and is the target of its faults. `reference_delay_ns` is REF DLY, by which the
    receiver's clock is behind the laboratory's. The ephemerides come from `laboratory.shared(Sky).navigation`.
    """
    tags, wanted = np.asarray(times, np.int64), tuple(signals)
    if tags.ndim != 1 or (np.diff(tags) <= 0).any():
        raise UsageError("The time tags must rise strictly.")
    front_end = FrontEnd(laboratory, name, path or SignalPath())
    check_faults(laboratory, name, front_end)
    offset_s, drift = np.zeros((2, len(tags)))
    if clock is not None and len(tags):
        phases = laboratory.clock(clock).phases
        near = event_times(tags - nanoseconds(phases(tags)))
        offset_s = phases(near)
        drift = offset_s - phases(near - SECOND)
    offset_s = offset_s - reference_delay_ns * 1e-9
    arcs = _Arcs(laboratory.random(f"ambiguities {name}"))
    parts = []
    for first in range(0, len(tags), _EPOCHS_AT_ONCE):
        rows = slice(first, first + _EPOCHS_AT_ONCE)
        reception = front_end.reception(tags[rows] - nanoseconds(offset_s[rows]), wanted)
        reception.suffer(laboratory, name)
        tables = _tables(reception, offset_s[rows], drift[rows], *arcs.follow(reception))
        glonass = reception.channels[reception.channels["system"] == "R"]
        slots = dict(zip(glonass["number"].tolist(), glonass["glonass_channel"].tolist(), strict=True))
        parts.append(Observations(tags[rows], tables, slots, Site(marker=name, position=front_end.position)))
    return Observations.join(parts)


class _Arcs:
    """Gives each unbroken run of a channel its own whole number of cycles."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._open: dict[object, int] = {}

    def follow(self, reception: Reception) -> tuple[Integers, Integers]:
        """The ambiguities and the loss-of-lock bits."""
        keys, tracked = reception.channels.tolist(), reception.tracked
        before = np.vstack([np.array([key in self._open for key in keys], bool), tracked[:-1]])
        begins = tracked & ~before
        steps = np.zeros(tracked.shape, np.int64)
        steps[begins] = self._random.integers(-LARGEST_AMBIGUITY, LARGEST_AMBIGUITY, np.count_nonzero(begins))
        cycles = steps.cumsum(axis=0) + np.array([self._open.get(key, 0) for key in keys], np.int64)
        self._open = {key: count for key, count, held in zip(keys, cycles[-1], tracked[-1], strict=True) if held}
        return cycles, begins * LOST_LOCK


def _tables(
    reception: Reception, offset_s: Floats, drift: Floats, cycles: Integers, lost: Integers
) -> dict[str, SystemObservations]:
    channels = reception.channels
    per_metre = channels["frequency"] / SPEED_OF_LIGHT
    clock_m = SPEED_OF_LIGHT * offset_s[:, None]
    kinds = {
        "C": reception.range_m + clock_m,
        "L": (reception.phase_m + clock_m) * per_metre + cycles,
        "D": -(reception.rate_m_s + SPEED_OF_LIGHT * drift[:, None]) * per_metre,
        "S": reception.strength_db_hz,
    }
    tables = {}
    for system in dict.fromkeys(channels["system"].tolist()):
        own = np.flatnonzero(channels["system"] == system)
        codes = list(dict.fromkeys(channels["code"][own].tolist()))
        firsts = own[:: len(codes)]
        epoch, satellite = np.nonzero(reception.tracked[:, firsts])
        cells = {code: epoch * len(channels) + firsts[satellite] + place for place, code in enumerate(codes)}
        if len(epoch):
            tables[system] = SystemObservations(
                epoch,
                channels["number"][firsts][satellite],
                {kind + code: values.take(cells[code]) for code in codes for kind, values in kinds.items()},
                {"L" + code: lost.take(cells[code]).astype(np.uint8) for code in codes},
            )
    return tables
