"""Whether a receiver tracks the signals that the wanted codes need: in its settings, and in what it sends."""

from collections.abc import Callable, Collection, Iterator
from typing import Final

import numpy as np

from ...core.observations import Observations
from ...gnss.codes import SIGNALS
from ..roles import ReceiverSettings, WantedCode
from .setup import Setup

_PAIRS: Final = {
    "GPS": "P1+P2 C1+P2 C1+C2 C1+L5",
    "GAL": "E1+E5a E1+E5b",
    "GLO": "C1+C2 C1+P2",
    "BDS": "B1I+B2I B1I+B3I B1I+B2a B1C+B2a",
    "QZS": "C1+C2 C1+L5",
}
TWO_FREQUENCIES: Final = WantedCode(
    "two frequencies",
    tuple(
        tuple(f"{system}:{word}" for word in pair.split("+")) for system in _PAIRS for pair in _PAIRS[system].split()
    ),
)
_ENOUGH_SATELLITES: Final = 4
"""Older satellites lack the newer signals, so a few without them prove nothing."""


def turn_on_signals(
    setup: Setup,
    settings: ReceiverSettings,
    tracked: set[str],
    offered: Collection[str],
    turn_on: Callable[[tuple[str, ...]], set[str]],
    *,
    room_for_all: bool,
) -> set[str]:
    """Returns what is tracked in the end, as `turn_on` does after each try.

    A constellation that is off stays off, unless it is a code's first. A receiver without `room_for_all` must give up
    one band to track another, so there any choice that is already on will do.
    """
    unmet, refusals = [], len(setup.refused)
    for code in settings.codes or (TWO_FREQUENCIES,):
        for index, (system, choices) in enumerate(by_system(code).items()):
            if index and not any(signal.startswith(system) for signal in tracked):
                continue
            choices.sort(key=lambda choice: not set(choice) <= set(settings.calibrated_signals))
            wants_the_best = room_for_all and not index
            if not wants_the_best and any(tracked.issuperset(choice) for choice in choices):
                continue
            for choice in choices:
                if not tracked.issuperset(choice) and all(signal in offered for signal in choice):
                    tracked = turn_on(choice)
                if tracked.issuperset(choice):
                    break
            else:
                unmet += [system] * any(set(choice) <= set(offered) for choice in choices)
        if settings.codes and not any(tracked.issuperset(choice) for choice in code.choices):
            setup.refuse(code.name, f"The signals for {code.name} are off, and the receiver does not turn them on.")
    setup.leeway.withdraw("signals")
    if unmet and not settings.codes and len(setup.refused) == refusals:
        setup.leeway.note("signals", f"The receiver does not turn on a second frequency for {', '.join(unmet)}.")
    return tracked


def by_system(code: WantedCode) -> dict[str, list[tuple[str, ...]]]:
    """Its choices, by the constellation's three letters."""
    found: dict[str, list[tuple[str, ...]]] = {}
    for choice in code.choices:
        found.setdefault(choice[0].partition(":")[0], []).append(choice)
    return found


def observed(code: WantedCode, observations: Observations) -> Iterator[tuple[str, bool]]:
    """Each of its constellations that can be judged, and whether any satellite gives one of the choices."""
    for system, choices in by_system(code).items():
        if (table := observations.systems.get(SIGNALS[choices[0][0]].system)) is None:
            continue
        given = any(
            np.isfinite(sum(SIGNALS[signal].pseudoranges(table) for signal in choice)).any() for choice in choices
        )
        if given or len(np.unique(table.number)) >= _ENOUGH_SATELLITES:
            yield system, given
