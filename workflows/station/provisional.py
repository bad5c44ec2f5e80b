"""Reference − GNSS time from a minute or two of ranges, for the time before a receiver's first track.

It takes the wiring and the delays as the tracks do, but is only the median of a code solution. No product holds it.
"""

from collections.abc import Sequence

import numpy as np

from ...core.delays import Delays
from ...core.errors import DataError
from ...core.navigation import Navigation
from ...station.folder.archive.streams import Reading, Stretch
from ...station.folder.history import Sample
from ...station.folder.settings.instruments import ReceiverSetup
from ...timing.survey import receiver_clock, survey
from ...timing.tracks.codes import choose_codes, delays_for
from .products.reference import on_external_clock, solved_clock, through_counter

_FEWEST_EPOCHS = 3


def provisional_value(
    name: str,
    receiver: ReceiverSetup,
    delays: Delays,
    stretch: Stretch,
    readings: Sequence[Reading],
    navigation: Navigation,
) -> Sample | None:
    """None if these data do not give one. Without a configured position, the one that they give is taken."""
    output, observations = stretch.output, stretch.output.observations
    codes = choose_codes(observations, navigation, receiver.codes, delays)[:1]
    if not codes:
        return None
    try:
        position = receiver.position or survey(observations, navigation).position
        own = delays_for(codes, delays)
        total_ns = codes[0].combine([np.array(own.total_ns(signal.name)) for signal in codes[0].signals])
    except DataError:
        return None
    receiver_s = receiver_clock(observations, navigation, position, codes)
    if receiver.wiring == "external-clock":
        shifts_s = on_external_clock(observations.times, output, [])
    elif receiver.counter:
        shifts_s = through_counter(observations.times, stretch, readings, receiver, [])
    else:
        shifts_s = -solved_clock(observations.times, output)
    values_s = shifts_s + receiver_s - total_ns / 1e9
    if (known := np.isfinite(values_s)).sum() < _FEWEST_EPOCHS:
        return None
    times, quantity = observations.times[known], f"provisional_{codes[0].system}_{codes[0].frc}"
    return Sample(name, quantity, "s", int(times[len(times) // 2]), float(np.median(values_s[known])))
