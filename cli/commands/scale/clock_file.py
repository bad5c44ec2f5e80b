from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ....core.errors import UsageError
from ...output import JsonFlag, show
from ...tables import TimeUnit
from ._options import Clocks, Unit, named, station_comparisons

if TYPE_CHECKING:
    from ....formats.bipm.clock_file import Step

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
    from ....formats.bipm.clock_file import format_clock_file
    from ....formats.files import write_file
    from ....workflows.links.comparison import protect_inputs
    from ....workflows.links.days import Days
    from ....workflows.scale.clock_files import Sender, make_clock_file, standard_dates
    from ....workflows.scale.clocks import read_clocks

    if bool(month) == bool(day):
        raise UsageError("Give either --month or --day.")
    station = station_comparisons(sources)
    try:
        codes = (station.bipm_codes() if station else {}) | {name: int(n) for name, n in named("--code", code).items()}
    except ValueError:
        raise UsageError("--code takes a clock's name and its seven digits, as cs1=1351234.") from None
    lab_code = lab_code or (station.bipm_code if station else None)
    if not (codes and lab_code):
        raise UsageError("Give --lab-code, and --code for each clock, or their bipm_code in station.toml.")
    steps = [*(station.bipm_steps() if station else ()), *(_step(text, codes) for text in step or ())]
    sender = Sender(lab_code, (lab or (station.bipm_acronym if station else "")).upper(), codes, steps)
    clocks = read_clocks(sources, unit, time_unit)
    protect_inputs([out], clocks.inputs)
    dates = standard_dates(Days.of_month(month)) if month else [Days.parse(day, day).first]
    content, warnings = make_clock_file(clocks, sender, dates)
    write_file(out, format_clock_file(content))
    result = {"file": out, "values": len(content.values_ns), "steps": len(content.steps)}
    show(result, f"{out}: {result['values']} values and {result['steps']} steps.", as_json, warnings)


def _step(text: str, codes: dict[str, int]) -> "Step":
    from ....formats.bipm.clock_file import Step

    try:
        name, mjd, time_ns, per_day = text.split(",")
        return Step(float(mjd), codes[name.strip()], float(time_ns), float(per_day))
    except (ValueError, KeyError):
        raise UsageError(f"--step takes NAME,MJD,NS,NS_PER_DAY for a clock that has a code, not {text!r}.") from None
