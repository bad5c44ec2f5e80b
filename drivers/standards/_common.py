"""What the drivers of standards share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Final

from ...core.errors import InstrumentError
from ...core.readings import Quantity
from ..roles import Standard

LOCK_UNKNOWN: Final = "it is not known whether the standard is locked"


def worded_bits(register: int, sentences: Sequence[str | None]) -> list[str]:
    """The sentence for each bit that is set, from bit 0. None marks a bit that is no alarm."""
    listed = [sentence for bit, sentence in enumerate(sentences) if sentence and register >> bit & 1]
    unknown = register >> len(sentences) << len(sentences)
    return [*listed, f"An unknown alarm is set: {unknown:#x}."] if unknown else listed


def with_past(present: Sequence[str], latched: Sequence[str]) -> tuple[str, ...]:
    """The alarms that hold now, then those that were latched and have gone."""
    past = (f"Since the last reading: {alarm[0].lower()}{alarm[1:]}" for alarm in latched if alarm not in present)
    return (*present, *past)


def quantities(values: Mapping[str, tuple[float | None, str]]) -> dict[str, Quantity]:
    return {name: Quantity(value, unit) for name, (value, unit) in values.items() if value is not None}


def optional_values(
    standard: Standard, command: str, ask: Callable[[str], Sequence[float | None]], **units: str
) -> dict[str, Quantity]:
    """The values that one query gives, in the order of `units`; none if it fails."""
    cost = f"no {' or '.join(units)} is read"
    numbers = standard.leeway.attempt(command, lambda: ask(command), cost) or ()
    return quantities({name: (number, units[name]) for name, number in zip(units, numbers, strict=False)})


def confirm_steering(standard: Standard, wanted: float) -> None:
    """These instruments ignore or clip a setting without a word."""
    found = standard.frequency_offset()
    # The second term allows for a reply of six digits.
    if abs(found - wanted) > 0.51 * standard.frequency_resolution + 5e-6 * abs(wanted):
        cause = f"the frequency offset was set to {wanted:g} but reads back as {found:g}"
        raise InstrumentError(f"{standard.transport.address}: {cause}.")
