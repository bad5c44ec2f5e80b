from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from ...core.errors import UsageError
from ..output import JsonFlag, show, table
from ..tables import TimeUnit
from ._records import clock_record

if TYPE_CHECKING:
    from ...workflows.stability import Stability

EXAMPLE = "refsys stability demo/a --kind tdev --plot tdev.png"


def command(
    file: Annotated[Path, Argument(help="A series, counter log, CGGTTS or RINEX clock file, or a station folder.")],
    kind: Annotated[
        Literal["adev", "oadev", "mdev", "tdev", "hdev", "ohdev", "totdev", "mtie"], Option(case_sensitive=False)
    ] = "oadev",
    tau0: Annotated[float | None, Option(help="Seconds between samples. By default from the times, or 1.")] = None,
    taus: Annotated[str | None, Option(help="Averaging times in seconds, as 1,2,4. By default octaves.")] = None,
    frequency: Annotated[bool, Option("--frequency", help="The values are frequency, not phase.")] = False,
    nominal: Annotated[float | None, Option(help="The signal's frequency, for values in hertz or cycles.")] = None,
    unit: Annotated[str | None, Option(help="Of the values, such as ns, m, ppb or Hz.")] = None,
    time_unit: TimeUnit = None,
    column: Annotated[str | None, Option(help="A column, CGGTTS code, clock, counter or instrument:quantity.")] = None,
    remove: Annotated[Literal["frequency", "drift"] | None, Option(help="Fit and remove this first.")] = None,
    window: Annotated[float | None, Option(help="Dynamic deviation in a sliding window of these seconds.")] = None,
    hat: Annotated[list[Path] | None, Option(help="Twice, for a three-cornered hat: B − C, then C − A.")] = None,
    out: Annotated[Path | None, Option(help="Write the table as CSV.")] = None,
    plot: Annotated[Path | None, Option(help="Write a plot: .png, .svg or .pdf.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """State how stable a clock is.

    Gaps stay gaps: only whole differences count, and n says how many. Intervals hold 68.3 %.
    """
    from ...workflows import stability as work
    from ...workflows.links.comparison import protect_inputs

    if hat and (len(hat) != 2 or window):
        raise UsageError("A three-cornered hat takes --hat twice, and no --window.")
    files = [file, *(hat or ())]
    protect_inputs([path for path in (out, plot) if path], files)
    source, taus_s = work.Source(tau0, unit, frequency, nominal, column, time_unit), _seconds(taus)
    results = []
    for path in files:
        record = clock_record(path, source)
        name = f"{path.name or path}: {record.name}" if record.name else path.name
        results.append(work.stability(record, name, kind, taus_s, remove, window))
    result = work.separate_clocks(*results) if hat else results[0]
    if out:
        work.write_table(out, result)
    if plot:
        work.write_plot(plot, result)
    _show(result, as_json)


def _seconds(taus: str | None) -> list[float] | None:
    try:
        return None if taus is None else [float(tau) for tau in taus.strip(", ").split(",")]
    except ValueError:
        raise UsageError(f"--taus takes seconds separated by commas, not {taus!r}.") from None


def _show(result: "Stability", as_json: bool) -> None:
    keys = ("tau_s", "dev", "low", "high", "alpha", "n")
    curves = {name: [dict(zip(keys, p, strict=False)) for p in points] for name, points in result.curves.items()}
    answer: dict[str, object] = {"kind": result.kind, "tau0_s": result.tau0_s, "samples": result.samples}
    answer |= {**result.removed, "points": next(iter(curves.values()))}
    if len(curves) > 1:
        answer["clocks"] = curves
    if result.windows:
        answer["windows"] = [
            {"t_s": window.middle_s, "points": [{"tau_s": p.tau_s, "dev": p.dev, "n": p.n} for p in window.points]}
            for window in result.windows
        ]
    lines = [f"Removed {name.replace('_', ' ')}: {value:.4e}" for name, value in result.removed.items()]
    for name, points in result.curves.items():
        rows = [
            (
                f"{p.tau_s:g}",
                *("-" if v is None else f"{v:.4e}" for v in p[1:4]),
                "-" if p.alpha is None else p.alpha,
                p.n,
            )
            for p in points
        ]
        lines += [name, table(("tau (s)", result.kind, "low", "high", "alpha", "n"), rows)]
    if result.windows:
        lines.append(f"{len(result.windows)} windows: see them with --plot, --out or --json.")
    show(answer, "\n".join(lines), as_json, result.warnings)
