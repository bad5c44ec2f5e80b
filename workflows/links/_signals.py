"""Choose the signals of a link: one FRC for each constellation."""

import re
from typing import Final, TypeAlias

from ...core.errors import DataError, UsageError
from ...formats.cggtts.codes import SYSTEM_WORDS, is_ionosphere_free, standard_frc, system_word
from .sources import TrackFiles, signal_name

Signal: TypeAlias = tuple[str, str]

_SYSTEM_ORDER: Final = "GECRJIS"
_FIRST_FREQUENCY: Final = ("L1C", "L1P", "E1", "B1i")


def chosen_signals(station: TrackFiles, codes: str | None) -> list[Signal]:
    """The best FRC of each constellation. `codes` is a list such as "L3P", "GAL" or "GPS:L1C,GAL:E1"."""
    return _one_a_system(_candidates(station, codes))


def paired_signals(
    a: TrackFiles, b: TrackFiles, codes_a: str | None, codes_b: str | None, any_system: bool
) -> list[tuple[Signal, Signal]]:
    """Like with like, unless each end's codes are named."""
    at_a, at_b = _candidates(a, codes_a), _candidates(b, codes_b or codes_a)
    if codes_b is None:
        pairs = [(signal, signal) for signal in _one_a_system([signal for signal in at_a if signal in at_b])]
    else:
        by_system = {signal[0]: signal for signal in _one_a_system(at_b)}
        pairs = [(signal, by_system[signal[0]]) for signal in _one_a_system(at_a) if signal[0] in by_system]
        if not pairs and any_system:
            pairs = [(at_a[0], at_b[0])]
    if pairs:
        return pairs
    shared = [(one, other) for one in at_a for other in at_b if one[0] == other[0]]
    one, other = shared[0] if shared else (at_a[0], at_b[0])
    remedy = f"{'' if shared else '--mode av '}--code {signal_name(one)} --code-b {signal_name(other)}"
    raise DataError(
        f"The two ends have no code in common: {a.place} has {_listed(at_a)} and {b.place} has {_listed(at_b)}. "
        f"To compare different codes, give {remedy}."
    )


def is_of_codes(signal: Signal, codes: str) -> bool:
    named = [_parse(word.strip()) for word in codes.split(",")]
    return any(system in (None, SYSTEM_WORDS[signal[0]]) and frc in (None, signal[1]) for system, frc in named)


def _candidates(station: TrackFiles, codes: str | None) -> list[Signal]:
    """In order of preference: as named, then by constellation, days covered, and ionosphere-free first."""

    def rank(signal: Signal) -> tuple[int, int, bool, bool, str]:
        system, frc = signal
        days = station.days_with(signal)
        return _SYSTEM_ORDER.index(system), -days, not is_ionosphere_free(frc), frc not in _FIRST_FREQUENCY, frc

    ranked = sorted(station.signals, key=rank)
    if codes is None:
        return ranked
    candidates: list[Signal] = []
    for word in codes.split(","):
        found = [signal for signal in ranked if is_of_codes(signal, word)]
        if not found:
            raise DataError(f"{station.place} has no tracks of the code {word.strip()}, only of {_listed(ranked)}.")
        candidates += found
    return candidates


def _parse(word: str) -> tuple[str | None, str | None]:
    if system := system_word(word):
        return system, None
    found = re.fullmatch(r"(?:(\w+):)?(\w{1,3})", word)
    if not found or (found[1] and not system_word(found[1])):
        raise UsageError(f"A code is written like L3P, GAL or GPS:L1C, and {word!r} is not.")
    return found[1] and system_word(found[1]), standard_frc(found[2])


def _one_a_system(signals: list[Signal]) -> list[Signal]:
    first: dict[str, Signal] = {}
    for signal in signals:
        first.setdefault(signal[0], signal)
    return list(first.values())


def _listed(signals: list[Signal]) -> str:
    return ", ".join(map(signal_name, signals))
