"""Options and tables that several calibrate commands have."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ....core.delays import delay_fault
from ....core.errors import UsageError
from ...parameters import Option

if TYPE_CHECKING:
    from ....calibration.station import Change

ReceiverOption = Annotated[str | None, Option(metavar="NAME", help="Its name, if the station has several.")]
OutOption = Annotated[Path | None, Option(metavar="DIR", help="Write report.html and result.json here.")]
CabDly = Annotated[str | None, Option(metavar="NS[+-U]", help="CAB DLY, such as 150.2 or 150.2+-0.1.")]
RefDly = Annotated[str | None, Option(metavar="NS[+-U]", help="REF DLY.")]
PerCode = Annotated[list[str] | None, Option(metavar="SYS:CODE=NS[+-U]", help="Such as GPS:P1=30.1; can be repeated.")]


def delay(text: str | None) -> dict[str, float] | None:
    if text is None:
        return None
    try:
        numbers = [float(part) for part in re.split(r"±|\+/?-", text.replace("−", "-"), maxsplit=1)]
    except ValueError:
        raise UsageError(f"{text!r} is not a delay: write nanoseconds as 150.2, or as 150.2+-0.1.") from None
    for name, number in zip(("The delay", "Its uncertainty"), numbers, strict=False):
        if fault := delay_fault(name, number):
            raise UsageError(f"{text!r}: {fault}.")
    return dict(zip(("value", "u"), numbers, strict=False))


def per_code(texts: list[str] | None) -> dict[str, Any] | None:
    delays: dict[str, Any] = {}
    for item in (item for text in texts or () for item in text.split(",") if item.strip()):
        code, equals, value = item.partition("=")
        if not equals:
            raise UsageError(f"{item!r} is not a delay: write it as GAL:E1=32.3, in nanoseconds with a decimal point.")
        if delays.setdefault(code.strip(), delay(value)) != delay(value):
            raise UsageError(f"{code} is given two different delays.")
    return delays or None


def stated(**texts: str | list[str] | None) -> dict[str, Any]:
    """Delays under the keys of station.toml."""
    return {f"{name}_ns": per_code(text) if isinstance(text, list) else delay(text) for name, text in texts.items()}


def change_json(change: "Change") -> dict[str, Any]:
    entry = change.entry.model_dump(mode="json", exclude_defaults=True)
    return {"number": change.number, **entry, "withdrawn": change.withdrawn, "tot_dly_change_ns": change.total_ns}
