"""Whether two series may be subtracted, and what their difference then is."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Final

from ...core.series import Description

CODE_BIASES: Final = "code-biases"
"""The correction that brings GPS's C1 and C2 to the P codes."""
IONOSPHERE_MAPS: Final = "ionosphere maps"
PRECISE_PRODUCTS: Final = "precise orbits and clocks"


def unlike(first: Description, second: Description) -> list[str]:
    """A sentence for each thing that should cancel in first − second and does not. What is not known raises none."""
    return [
        f"The ends {what} ({at_first} at the first; {at_second} at the second), so {remains}."
        for what, at_first, at_second, remains in _differences(first, second)
    ]


def describe_difference(first: Description, second: Description, technique: str, name: str) -> Description:
    """Two clocks against one time scale give the link between them. Any other difference keeps its full `name`."""
    joined = describe_sum([first, second], technique, name)
    caveats = [*joined.caveats, *unlike(first, second)]
    if {first.calibrated, second.calibrated} == {True, False}:
        lacking, other = ("second", "first") if first.calibrated else ("first", "second")
        caveats.append(f"The {other} end is calibrated and the {lacking} is not, so an unknown constant remains.")
    joined = replace(joined, caveats=tuple(caveats))
    if not first.time_scale or (first.time_scale, first.turned) != (second.time_scale, second.turned):
        return joined
    names = [second.reference, first.reference] if first.turned else [first.clock, second.clock]
    clock, reference = distinct_names(names)
    return replace(joined, clock=clock, reference=reference)


def describe_sum(terms: Sequence[Description], technique: str, name: str) -> Description:
    def every(field: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(entry for term in terms for entry in getattr(term, field)))

    states = {term.calibrated for term in terms}
    calibrated = False if False in states else None if None in states else True
    return Description(
        name,
        technique=technique,
        products=every("products"),
        codes=every("codes"),
        corrections=every("corrections"),
        calibrated=calibrated,
        calibration="; ".join(dict.fromkeys(term.calibration for term in terms if calibrated and term.calibration)),
        caveats=every("caveats"),
    )


def distinct_names(names: Sequence[str], letters: Sequence[str] = "AB") -> list[str]:
    """With a letter for each, where the two names alone would not tell the clocks apart."""
    if names[0] != names[1] and all(names):
        return list(names)
    return [f"{letter} ({name})" if name else letter for letter, name in zip(letters, names, strict=True)]


def _differences(first: Description, second: Description) -> Iterator[tuple[str, str, str, str]]:
    ends = first, second
    against_scales = bool(first.time_scale and second.time_scale)
    if against_scales and first.turned != second.turned:
        yield "run in opposite directions", first.name, second.name, "the time scale does not cancel"
    elif against_scales and first.time_scale != second.time_scale:
        remains = "the difference of those scales is in the result"
        yield "are on different time scales", first.time_scale, second.time_scale, remains
    elif against_scales and not (
        set(first.products) <= set(second.products) or set(second.products) <= set(first.products)
    ):
        one, other = (", ".join(name for name in a.products if name not in b.products) for a, b in (ends, ends[::-1]))
        yield "use different products", one, other, "their time scales and errors may not cancel"
    elif first.reference and second.reference and bool(first.time_scale) != bool(second.time_scale):
        yield "have different references", first.reference, second.reference, "those do not cancel"
    elif first.reference and (first.clock, first.reference) == (second.reference, second.clock):
        yield "run in opposite directions", first.name, second.name, "the result is twice the link"
    # Between two links the codes' biases have cancelled already, and each technique has its own corrections.
    codes = [_biases_held(end) for end in ends]
    if against_scales and all(codes) and codes[0] != codes[1]:
        biases = "the satellites' code biases" if codes[0][:3] == codes[1][:3] else "the two systems' biases"
        yield "use different codes", codes[0], codes[1], f"{biases} do not cancel"
    named_above = (CODE_BIASES, PRECISE_PRODUCTS) if against_scales else ()
    applied = [[name for name in end.corrections if name not in named_above] for end in ends]
    if first.technique and first.technique == second.technique and set(applied[0]) != set(applied[1]):
        one, other = (", ".join(name for name in a if name not in b) for a, b in (applied, applied[::-1]))
        yield "have different corrections", one or f"no {other}", other or f"no {one}", "their size is in the result"


def _biases_held(end: Description) -> str:
    """The first signal, which sets the level, by the codes whose satellite biases are in it."""
    code = "".join(end.codes[:1])
    return code.replace("C1", "P1").replace("C2", "P2") if CODE_BIASES in end.corrections and "GPS" in code else code
