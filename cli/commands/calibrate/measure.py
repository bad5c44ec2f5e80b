import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from ....core.errors import UsageError
from ...output import JsonFlag, show, table, warn
from ...parameters import Argument, Option
from .._instrument import Address, LineOption, Model

if TYPE_CHECKING:
    from ....calibration.counter import Measurement

EXAMPLE = "refsys calibrate measure cable sr620 /dev/ttyUSB0 --station station --from now"


def command(
    kind: Annotated[Literal["cable", "ref-dly", "skew"], Argument(help="What to measure.")],
    model: Model,
    address: Address,
    readings: Annotated[int, Option(min=3, help="For each of the three steps.")] = 60,
    level: Annotated[float, Option(metavar="VOLTS", help="The trigger level of both inputs.")] = 1.0,
    adapter: Annotated[float, Option(metavar="NS", help="The delay of adapters used only in step 2.")] = 0.0,
    systematic: Annotated[
        float, Option(metavar="NS", help="Uncertainty from the counter's linearity and the pulse's shape.")
    ] = 0.2,
    station: Annotated[Path | None, Option(metavar="DIR", help="Enter the result in its record.")] = None,
    start: Annotated[str | None, Option("--from", metavar="UTC", help="When it begins to hold, or 'now'.")] = None,
    instrument: Annotated[
        str | None, Option(metavar="NAME", help="The station's receiver, or for skew its counter.")
    ] = None,
    note: Annotated[str | None, Option(help="For the record, such as the cable's label.")] = None,
    line: LineOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure an antenna cable, REF DLY or a counter's channel skew, guided step by step."""
    from .... import calibrate

    found = calibrate.measure(
        kind,
        model,
        address,
        readings=readings,
        level_v=level,
        adapter_ns=adapter,
        systematic_ns=systematic,
        station=station,
        valid_from=start,
        instrument=instrument,
        note=note,
        line=line,
        ask=_ask,
        on_result=lambda found: _show(found, as_json),
    )
    if found.entry:
        warn(found.entry.warnings)
        print(found.entry.text(), file=sys.stderr)


def _ask(instruction: str) -> None:
    print(f"{instruction}\nPress Enter when it is done.", file=sys.stderr, flush=True)
    if not sys.stdin.readline():
        raise UsageError("The input ended before the last step; nothing was entered.")


def _show(found: "Measurement", as_json: bool) -> None:
    rows = [(number, f"{step.mean_ns:.3f}", f"{step.sd_ns:.3f}") for number, step in enumerate(found.steps, 1)]
    terms = ", ".join(f"{term} {ns:.3f}" for term, ns in found.terms_ns.items())
    label = {"cable": "CAB DLY", "ref-dly": "REF DLY", "skew": "Skew"}[found.kind]
    text = (
        f"{table(['Step', 'Mean (ns)', 'SD (ns)'], rows)}\n{label} = {found.value.value} ± {found.value.u} ns ({terms})"
    )
    result = {"delay_ns": found.delay_ns, "uncertainty_ns": found.value.u, "terms_ns": found.terms_ns}
    show(result | {"steps": [asdict(step) for step in found.steps]}, text, as_json, found.warnings)
