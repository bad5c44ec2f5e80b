"""Numbers and dates as people read them, on a page or a terminal."""

import math
from typing import Final

from ..core.time import SECOND, nearest_multiple
from ..core.utc import utc_iso

NOT_KNOWN: Final = "–"


def in_ns(seconds: float, decimals: int = 2, signed: bool = False) -> str:
    """The number of nanoseconds, without the unit."""
    return f"{seconds * 1e9:{'+' * signed}z.{decimals}f}" if math.isfinite(seconds) else NOT_KNOWN


def with_uncertainty(value: float, uncertainty: float) -> str:
    """Such as (+1.234 ± 0.056)e-13: two digits of the uncertainty, and the value to the same place."""
    if not math.isfinite(value):
        return NOT_KNOWN
    if not (math.isfinite(uncertainty) and uncertainty > 0):
        return f"{value:+z.3e}"
    exponent = math.floor(math.log10(max(abs(value), uncertainty)))
    decimals = min(exponent - math.floor(math.log10(uncertainty)) + 1, 12)
    return f"({value / 10.0**exponent:+z.{decimals}f} ± {uncertainty / 10.0**exponent:.{decimals}f})e{exponent}"


def utc_label(instant: int) -> str:
    return utc_iso(nearest_multiple(int(instant), SECOND)).replace("T", " ")


def ns_with_uncertainty(seconds: float, uncertainty: float) -> str:
    """Such as (+12.3 ± 4.6) ns: two digits of the uncertainty, and the value to the same place."""
    if not (math.isfinite(uncertainty) and uncertainty > 0):
        return f"{in_ns(seconds, signed=True)} ns"
    decimals = min(max(1 - math.floor(math.log10(uncertainty * 1e9)), 0), 6)
    return f"({in_ns(seconds, decimals, signed=True)} ± {in_ns(uncertainty, decimals)}) ns"
