from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, cast

from ...core.errors import UsageError
from ..output import JsonFlag, progress, show
from ..parameters import Argument, Option
from ..tables import TimeUnit

if TYPE_CHECKING:
    from ...timing.stability.deviations import Spacing
    from ...workflows.stability import Stability

EXAMPLE = "refsys stability demo/a --kind tdev --plot tdev.png"

_Removal = Literal["frequency", "drift", "steps", "outliers"]
_Kind = Literal[
    "adev",
    "oadev",
    "mdev",
    "tdev",
    "hdev",
    "ohdev",
    "totdev",
    "mtie",
    "theo1",
    "mtotdev",
    "ttotdev",
    "htotdev",
    "tierms",
]


def command(
    file: Annotated[Path, Argument(help="A series, counter log, CGGTTS or RINEX clock file, or a station folder.")],
    kind: Annotated[
        _Kind,
        Option(
            case_sensitive=False,
            metavar="KIND",
            help="adev, oadev, mdev, tdev, hdev, ohdev, totdev, mtotdev, ttotdev, htotdev, theo1, mtie or tierms.",
        ),
    ] = "oadev",
    tau0: Annotated[float | None, Option(help="Seconds between samples. By default from the times, or 1.")] = None,
    taus: Annotated[str | None, Option(help="Seconds, as 1,2,4; or octave (the default), decade, many or all.")] = None,
    frequency: Annotated[bool, Option("--frequency", help="The values are frequency, not phase.")] = False,
    nominal: Annotated[float | None, Option(help="The signal's frequency, for values in hertz or cycles.")] = None,
    unit: Annotated[str | None, Option(help="Of the values, such as ns, m, ppb or Hz.")] = None,
    time_unit: TimeUnit = None,
    column: Annotated[str | None, Option(help="A column, CGGTTS code, clock, counter or instrument:quantity.")] = None,
    remove: Annotated[list[_Removal] | None, Option(help="Take this out first. Repeat it for several.")] = None,
    alpha: Annotated[int | None, Option(help="The noise type, from 2 to -4. By default found at each time.")] = None,
    bias_correction: Annotated[bool, Option(help="Of theo1, mtotdev, ttotdev and htotdev.")] = True,
    spectrum: Annotated[bool, Option("--spectrum", help="Give the power spectral density.")] = False,
    carrier: Annotated[float | None, Option(help="Give the phase noise of a carrier of these hertz.")] = None,
    window: Annotated[float | None, Option(help="Dynamic deviation in a sliding window of these seconds.")] = None,
    hat: Annotated[list[Path] | None, Option(help="Twice, for a three-cornered hat: B − C, then C − A.")] = None,
    clock: Annotated[
        list[Path] | None, Option(help="For a cornered hat: each further clock against FILE's reference.")
    ] = None,
    out: Annotated[Path | None, Option(help="Write the table as CSV.")] = None,
    plot: Annotated[Path | None, Option(help="Write a plot: .png, .svg or .pdf.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """State how stable a clock is.

    Steps and outliers are named, and stay in unless removed. Gaps stay gaps: only
    whole differences count, and n says how many. Intervals hold 68.3 %.
    """
    from ... import stability

    with progress(f"Computing {kind}") as advance:
        result = stability(
            file,
            kind,
            taus_s=_taus(taus),
            remove=remove,
            alpha=alpha,
            correct_bias=bias_correction,
            window_s=window,
            spectrum=spectrum,
            carrier_hz=carrier,
            hat=hat or (),
            others=clock or (),
            tau0_s=tau0,
            frequency=frequency,
            nominal_hz=nominal,
            unit=unit,
            column=column,
            time_unit=time_unit,
            out=out,
            plot=plot,
            progress=advance,
        )
    _show(result, as_json)


def _taus(taus: str | None) -> "list[float] | Spacing | None":
    if taus and taus.lower() in ("octave", "decade", "many", "all"):
        return cast("Spacing", taus.lower())
    try:
        return None if taus is None else [float(tau) for tau in taus.strip(", ").split(",")]
    except ValueError:
        raise UsageError(
            f"--taus takes seconds separated by commas, or octave, decade, many or all, not {taus!r}."
        ) from None


def _show(result: "Stability", as_json: bool) -> None:
    from ...reports import steps
    from ...workflows.stability import spectrum_rows

    keys = ("tau_s", "dev", "low", "high", "alpha", "n")
    curves = {name: [dict(zip(keys, p, strict=False)) for p in points] for name, points in result.curves.items()}
    answer: dict[str, object] = {"kind": result.kind, "tau0_s": result.tau0_s, "samples": result.samples}
    answer |= {**result.removed, "points": next(iter(curves.values()))}
    listed: dict[str, list[object]] = {}
    for name, found in result.disturbances.items():
        for key, entries in steps.as_json(found, dated=result.records[name].dated).items():
            listed.setdefault(key, []).extend(one | {"record": name} if len(curves) > 1 else one for one in entries)
    answer |= listed
    if len(curves) > 1:
        answer["clocks"] = curves
    if result.windows:
        answer["windows"] = [
            {"t_s": window.middle_s, "points": [{"tau_s": p.tau_s, "dev": p.dev, "n": p.n} for p in window.points]}
            for window in result.windows
        ]
    if densities := spectrum_rows(result):
        answer["spectrum"] = densities
    show(answer, result.text(), as_json, result.warnings)
