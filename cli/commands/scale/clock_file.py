from pathlib import Path
from typing import Annotated

from ....core.errors import UsageError
from ...output import JsonFlag, show
from ...parameters import Option
from ...tables import TimeUnit
from ._options import Clocks, Unit, named

EXAMPLE = "refsys scale clock-file station --month 2026-08 --out clocks.txt"


def command(
    sources: Clocks,
    out: Annotated[Path, Option(help="The file to write.")],
    month: Annotated[str | None, Option(help="YYYY-MM, for Circular T.")] = None,
    day: Annotated[str | None, Option(help="An MJD or YYYY-MM-DD, for rapid UTC.")] = None,
    lab: Annotated[str | None, Option(help="The laboratory's acronym.")] = None,
    lab_code: Annotated[int | None, Option(help="Its five-digit code.")] = None,
    code: Annotated[list[str] | None, Option(help="NAME=CODE: a clock's seven digits.")] = None,
    step: Annotated[list[str] | None, Option(help="NAME,MJD,NS,NS_PER_DAY. Positive advances the clock.")] = None,
    unit: Unit = None,
    time_unit: TimeUnit = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the monthly or daily clock file for the BIPM.

    The reference must be UTC(k). A station folder supplies the codes and steps from its station.toml.
    """
    from .... import scale

    try:
        codes = {name: int(digits) for name, digits in named("--code", code).items()}
    except ValueError:
        raise UsageError("--code takes a clock's name and its seven digits, as cs1=1351234.") from None
    made = scale.clock_file(
        sources,
        out,
        month=month,
        day=day,
        lab=lab,
        lab_code=lab_code,
        codes=codes,
        steps=[_step(text) for text in step or ()],
        unit=unit,
        time_unit=time_unit,
    )
    content, warnings = made.content, made.warnings
    result = {"file": out, "values": len(content.values_ns), "steps": len(content.steps)}
    show(result, f"{out}: {result['values']} values and {result['steps']} steps.", as_json, warnings)


def _step(text: str) -> tuple[str, float, float, float]:
    try:
        name, mjd, time_ns, per_day = text.split(",")
        return name.strip(), float(mjd), float(time_ns), float(per_day)
    except ValueError:
        raise UsageError(f"--step takes NAME,MJD,NS,NS_PER_DAY for a clock that has a code, not {text!r}.") from None
