"""Which signals make a constellation's tracks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Final

import numpy as np

from ...core.arrays import Floats, Instants, Integers, Table
from ...core.delays import Delays
from ...core.errors import UsageError
from ...core.navigation import Navigation
from ...core.observations import Observations
from ...core.satellites import SYSTEM_NAMES
from ...gnss.codes import SIGNALS, SYSTEM_WORDS, Signal, group_delay
from ...gnss.selection import NO_EPHEMERIS, choose_ephemerides, ephemerides_of
from ...gnss.signals import carrier_frequency, ionosphere_free_weights

_IONOSPHERE_FREE_FRC: Final = {"G": "L3P", "R": "L3P", "E": "L3E", "C": "L3B", "J": "L3Q", "I": "L3I"}
_PREFERENCE: Final = {
    "G": "P1+P2 C1+P2 C1+C2 C1+L5 C1 P1 L5",
    "R": "P1+P2 C1+P2 C1+C2 C1 P1",
    "E": "E1+E5a E1+E5b E1 E5a E5b",
    "C": "B1I+B2I B1I+B3I B1I+B2a B1C+B2a B1I B3I B1C",
    "J": "C1+C2 C1+L5 L1C+C2 L1C+L5 C1 L1C",
    "I": "L5+S L5 S",
}
_LEAST_SHARE: Final = 0.25  # of the best-observed alternative, for a preferred code to be taken
_STANDS_IN_FOR: Final = {"C1": "P1", "C2": "P2"}


@dataclass(frozen=True)
class TrackCode:
    """One signal, or two for an ionosphere-free combination."""

    signals: tuple[Signal, ...]

    @property
    def system(self) -> str:
        return self.signals[0].system

    @property
    def ionosphere_free(self) -> bool:
        return len(self.signals) == 2

    @property
    def frc(self) -> str:
        return _IONOSPHERE_FREE_FRC[self.system] if self.ionosphere_free else self.signals[0].frc

    @property
    def name(self) -> str:
        """As it can be asked for: GPS:C1+P2."""
        return "+".join([self.signals[0].name, *(signal.word for signal in self.signals[1:])])

    def combine(self, values: Sequence[Floats]) -> Floats:
        """The combination of one value for each signal. GLONASS channels all have the same weights."""
        if not self.ionosphere_free:
            return values[0]
        _, weight = ionosphere_free_weights(*(carrier_frequency(self.system, one.band) for one in self.signals))
        return values[0] + weight * (values[1] - values[0])

    def group_delays(self, ephemerides: Table) -> list[Floats]:
        return [group_delay(ephemerides, self.system, signal.band) for signal in self.signals]

    @property
    def modern_signals(self) -> tuple[Signal, ...]:
        """Those that take their group delays from the modernised messages, where there are any.

        C1 does so only beside another such signal: alone or with P2 it is left as every other program has it.
        """
        own = tuple(signal for signal in self.signals if signal.components)
        return own if any(signal.word != "C1" for signal in own) else ()

    def ephemerides(
        self, navigation: Navigation, numbers: Integers, starts: Instants, length: int
    ) -> tuple[Table, Integers]:
        """The records that suit these signals, and an index into them as `choose_ephemerides` gives it."""
        first, *others = (ephemerides_of(navigation, self.system, message) for message in self.messages)
        chosen = choose_ephemerides(first, numbers, starts, length)
        for other in others:
            lacking = chosen == NO_EPHEMERIS
            instead = choose_ephemerides(other, numbers[lacking], starts[lacking], length)
            chosen[lacking] = np.where(instead >= 0, instead + len(first), instead)
            first = np.concatenate([first, other])
        return first, chosen

    @property
    def messages(self) -> tuple[str | None, ...]:
        """Galileo's message for these signals, then the other one if its group delays can bridge the difference."""
        if self.system != "E":
            return (None,)
        bands = {signal.band for signal in self.signals}
        return ("INAV",) if "7" in bands else ("FNAV", "INAV") if "5" in bands else ("INAV", "FNAV")


def choose_codes(
    observations: Observations,
    navigation: Navigation,
    requests: Sequence[str] = (),
    delays: Delays | None = None,
    warnings: list[str] | None = None,
) -> tuple[TrackCode, ...]:
    """The codes for these requests, or with none the best code of each constellation that the data allow.

    A request is an FRC for every constellation that has it (L3P), for one (GLO:L3P), or signals (GAL:E1+E5b).
    Of the pairs that an FRC allows, one whose delays are given comes first. What cannot be made adds a warning.
    """
    notes = [] if warnings is None else warnings
    wanted = [(request, _alternatives(request)) for request in requests] or [("", _defaults())]
    chosen: list[TrackCode] = []
    for request, by_system in wanted:
        observed = {system: _observed(codes, observations) for system, codes in by_system.items()}
        if request and not any(observed.values()):
            notes.append(f"No {request} tracks: the observations do not hold the signals.")
        for system, codes in observed.items():
            if codes and not len(ephemerides_of(navigation, system)):
                notes.append(f"No {SYSTEM_NAMES[system]} tracks: there is no ephemeris of that constellation.")
            elif codes:
                chosen += _best(codes, delays or Delays(uncalibrated=True), notes)
    return _without_clashes(chosen)


def possible_codes(request: str) -> list[TrackCode]:
    """Every code that a request can turn into, the preferred ones first. A UsageError if it names none."""
    return [code for codes in _alternatives(request).values() for code in codes]


def delays_for(codes: Iterable[TrackCode], delays: Delays) -> Delays:
    """Only these codes' delays. Where C1 or C2 stands in for P1 or P2 in a pair and has no delay, it takes theirs."""
    given = delays.per_code_ns
    keys = {signal.name: _delay_key(code, signal, delays) for code in codes for signal in code.signals}
    return replace(delays, per_code_ns={name: given[key] for name, key in keys.items() if key in given})


def has_delays(code: TrackCode, delays: Delays) -> bool:
    """For each of its signals."""
    return len(delays_for([code], delays).per_code_ns) == len(code.signals)


def channel_delays_for(code: TrackCode, delays: Delays) -> list[Mapping[int, float]]:
    """For each signal by GLONASS channel, in ns. Empty unless all have them: a pair would magnify half a correction."""
    tables = [delays.glonass_channel_ns.get(signal.name, {}) for signal in code.signals]
    return tables if all(tables) else []


def _best(codes: list[TrackCode], delays: Delays, warnings: list[str]) -> list[TrackCode]:
    calibrated = [code for code in codes if has_delays(code, delays)]
    alike = [code for code in calibrated if code.ionosphere_free == codes[0].ionosphere_free]
    if alike or delays.uncalibrated:
        return (alike or codes)[:1]
    warnings.append(f"No {codes[0].name} tracks: their delays are not given, and are never taken as zero.")
    return calibrated[:1]


def _delay_key(code: TrackCode, signal: Signal, delays: Delays) -> str:
    if signal.name in delays.per_code_ns or not code.ionosphere_free or signal.word not in _STANDS_IN_FOR:
        return signal.name
    return f"{SYSTEM_WORDS[code.system]}:{_STANDS_IN_FOR[signal.word]}"


def _defaults() -> dict[str, list[TrackCode]]:
    return {
        system: [
            TrackCode(tuple(SIGNALS[f"{SYSTEM_WORDS[system]}:{word}"] for word in words.split("+")))
            for words in preference.split()
        ]
        for system, preference in _PREFERENCE.items()
    }


def _alternatives(request: str) -> dict[str, list[TrackCode]]:
    """By system, the codes that would satisfy a request, the preferred one first."""
    word, _, rest = request.replace(" ", "").upper().rpartition(":")
    found = {}
    for system, defaults in _defaults().items():
        if word not in ("", SYSTEM_WORDS[system]):
            continue
        own = {signal.word.upper(): signal for signal in SIGNALS.values() if signal.system == system}
        known = [code for code in defaults if code.ionosphere_free] + [TrackCode((one,)) for one in own.values()]
        named = [own.get(part) for part in rest.split("+")]
        signals = sorted({signal.band: signal for signal in named if signal}.values(), key=list(own.values()).index)
        if codes := [code for code in known if code.frc.upper() == rest]:
            found[system] = codes
        elif len(signals) == len(named) <= 2:
            found[system] = [TrackCode(tuple(signals))]
    if not found:
        frcs = dict.fromkeys([*_IONOSPHERE_FREE_FRC.values(), *(signal.frc for signal in SIGNALS.values())])
        raise UsageError(
            f"{request!r} is not a code. Give one of {', '.join(frcs)}, with a constellation if you wish (GLO:L3P), "
            "or signals on two frequencies (GAL:E1+E5b)."
        )
    return found


def _observed(codes: list[TrackCode], observations: Observations) -> list[TrackCode]:
    table = observations.systems.get(codes[0].system)
    if table is None:
        return []
    present = {signal: ~np.isnan(signal.pseudoranges(table)) for signal in {s for code in codes for s in code.signals}}
    counts = [np.count_nonzero(present[code.signals[0]] & present[code.signals[-1]]) for code in codes]
    return [code for code, count in zip(codes, counts, strict=True) if count and count >= _LEAST_SHARE * max(counts)]


def _without_clashes(codes: list[TrackCode]) -> tuple[TrackCode, ...]:
    by_label: dict[tuple[str, str], TrackCode] = {}
    for code in codes:
        if (other := by_label.setdefault((code.system, code.frc), code)) != code:
            raise UsageError(f"{other.name} and {code.name} would both be {code.frc} in one file; make them apart.")
    return tuple(by_label.values())
