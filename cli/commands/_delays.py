"""The options that state delays."""

import math
from typing import TYPE_CHECKING, Annotated, Literal

from ...core.errors import UsageError
from ..parameters import Option

if TYPE_CHECKING:
    from ...core.delays import Delays

IntDly = Annotated[
    list[str] | None, Option(metavar="SYS:CODE=NS", help="INT DLY, such as GAL:E1=32.3; can be repeated.")
]
SysDly = Annotated[list[str] | None, Option(metavar="SYS:CODE=NS", help="SYS DLY, in place of INT and CAB.")]
TotDly = Annotated[list[str] | None, Option(metavar="SYS:CODE=NS", help="TOT DLY, in place of INT, CAB and REF.")]
CabDly = Annotated[float | None, Option(metavar="NS", help="CAB DLY, the antenna cable.")]
RefDly = Annotated[float | None, Option(metavar="NS", help="REF DLY, from the reference point.")]


def given_delays(
    int_dly: IntDly, sys_dly: SysDly, tot_dly: TotDly, cable_ns: CabDly, reference_ns: RefDly, cal_id: str
) -> "Delays":
    from ... import Delays

    by_form: dict[Literal["INT", "SYS", "TOT"], list[str] | None] = {"INT": int_dly, "SYS": sys_dly, "TOT": tot_dly}
    form, *others = [form for form, entries in by_form.items() if entries] or ["INT"]
    if others:
        raise UsageError("Give only one of --int-dly, --sys-dly and --tot-dly.")
    if (form != "INT" and cable_ns is not None) or (form == "TOT" and reference_ns is not None):
        held = "--cab-dly" if cable_ns is not None else "--ref-dly"
        raise UsageError(f"{form} DLY already holds {held}, which would count twice.")
    per_code_ns: dict[str, float] = {}
    for entry in (item.strip() for text in by_form[form] or () for item in text.split(",") if item.strip()):
        key, delay_ns = _code_delay(entry)
        if per_code_ns.setdefault(key, delay_ns) != delay_ns:
            raise UsageError(f"{key} is given two different delays.")
    return Delays(form, per_code_ns, cable_ns, reference_ns, cal_id)


def _code_delay(entry: str) -> tuple[str, float]:
    from ...formats.cggtts.codes import delay_key

    name, _, value = entry.partition("=")
    system, _, word = name.strip().partition(":")
    try:
        delay_ns = float(value)
    except ValueError:
        delay_ns = math.nan
    if not word or not math.isfinite(delay_ns):
        raise UsageError(f"{entry!r} is not a delay: write it as GAL:E1=32.3, in nanoseconds with a decimal point.")
    return delay_key(system, word), delay_ns
