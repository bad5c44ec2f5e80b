"""Satellites' code and phase biases. A bias is what an observation holds: true = measured − bias."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Final, NamedTuple, TypeVar

from ...core.arrays import Floats
from ...core.time import DAY
from ..signals import carrier_frequency, ionosphere_free_weights

CLOCK_CODES: Final = {"G": ("C1W", "C2W"), "E": ("C1C", "C5Q")}
"""Precise clocks are those of the ionosphere-free combination of these."""
DIFFERENCES_LAST: Final = 183 * DAY

_Value = TypeVar("_Value", float, Floats)

# Codes whose biases the products do not tell apart, or only by some tenths of a nanosecond.
_ALIKE: Final = {
    "G": ("C1W C1P C1Y", "C2W C2P C2Y C2D", "C2L C2S C2X C2C", "C5Q C5X C5I", "C1L C1X C1S"),
    "E": ("C1C C1X C1B", "C5Q C5X C5I", "C7Q C7X C7I"),
}


class CodeBias(NamedTuple):
    satellite: str
    code: str
    """As RINEX names it: C1W, or for a phase L1W."""
    other: str
    """The value is the bias of `code` − that of `other`. It is empty for a bias that stands alone."""
    seconds: float
    start: int
    end: int


def bias_against_clock(biases: Iterable[CodeBias], name: str, codes: Sequence[str], instant: int) -> float | None:
    """The bias of one code, or of two combined, less that which precise clocks hold. None if it is not known."""
    system = name[0]
    if [_family(system, code)[0] for code in codes] == list(CLOCK_CODES[system]):
        return 0.0
    own = [bias for bias in biases if bias.satellite == name and bias.start <= instant < bias.end]
    weights: dict[str, float] = {}
    for sign, combined in ((1, codes), (-1, CLOCK_CODES[system])):
        frequencies = [carrier_frequency(system, code[1]) for code in combined]
        for code, weight in zip(combined, ionosphere_free_weights(*frequencies) if combined[1:] else [1], strict=True):
            key = next((one for one in CLOCK_CODES[system] if one in _family(system, code)), code)
            weights[key] = weights.get(key, 0.0) + sign * weight
    # A code on both sides cancels, and need not be known. The other weights add up to zero, so any origin serves.
    needed = {code: weight for code, weight in weights.items() if abs(weight) > 1e-9}
    for origin in _family(system, next(iter(needed))):
        known = _relative_to(origin, own)
        values = [next((known[c] for c in (code, *_family(system, code)) if c in known), None) for code in needed]
        if None not in values:
            return sum(weight * (value or 0.0) for weight, value in zip(needed.values(), values, strict=True))
    return None


def absolute_bias(
    absolute: Sequence[CodeBias], differences: Sequence[CodeBias], signal: str, instant: int
) -> float | None:
    """Of one satellite's code or phase, in a product of phase biases. None if it is not known.

    A code that the product lacks is joined to its clock code by `differences`, which may be another centre's,
    or failing those of the day, some months old: a wide lane needs them only to a nanosecond.
    """
    own = {bias.code: bias.seconds for bias in absolute if bias.start <= instant < bias.end}
    if not own:
        return None
    system = absolute[0].satellite[0]
    # RINEX aligns the phases of one band.
    alike = _family(system, signal) if signal[0] == "C" else [name for name in own if name[:2] == signal[:2]]
    if (found := next((own[name] for name in (signal, *alike) if name in own), None)) is not None:
        return found
    origin = next((name for name in CLOCK_CODES[system] if name[:2] == signal[:2] and name in own), None)
    if origin is None:
        return None
    near = [bias for bias in differences if bias.start - DIFFERENCES_LAST <= instant < bias.end + DIFFERENCES_LAST]
    known = _relative_to(origin, sorted(near, key=lambda bias: max(bias.start - instant, instant + 1 - bias.end, 0)))
    return next((own[origin] + known[name] for name in (signal, *alike) if name in known), None)


def wide_lane_bias(f1: float, f2: float, code1: _Value, code2: _Value, phase1: _Value, phase2: _Value) -> _Value:
    """The cycles that these biases, in seconds, put into the Melbourne-Wübbena combination."""
    return f1 * phase1 - f2 * phase2 - (f1 * code1 + f2 * code2) * ((f1 - f2) / (f1 + f2))


def _family(system: str, code: str) -> list[str]:
    return next((family.split() for family in _ALIKE[system] if code in family), [code])


def _relative_to(origin: str, biases: Sequence[CodeBias]) -> Mapping[str, float]:
    """Every code that a chain of biases joins to `origin`, each by its shortest chain."""
    known, reached = {origin: 0.0}, [origin]
    for code in reached:
        for bias in biases:
            for near, far, sign in ((bias.other, bias.code, 1), (bias.code, bias.other, -1)):
                if near == code and far not in known:
                    known[far] = known[code] + sign * bias.seconds
                    reached.append(far)
    return known
