from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, get_args

from ...output import JsonFlag, show
from ...parameters import Option
from ...tables import TimeUnit
from ._options import Clocks, Kind, Unit, named

if TYPE_CHECKING:
    from ....workflows.scale.ensemble import FormedScale

EXAMPLE = "refsys scale ensemble station --out scale.csv --report scale.html"


def command(
    sources: Clocks,
    method: Annotated[Literal["kalman", "algos"], Option(case_sensitive=False)] = "kalman",
    clocks: Annotated[str | None, Option(help="Use only these, as A,B,C.")] = None,
    kind: Annotated[list[str] | None, Option(help=f"NAME=KIND, of {', '.join(get_args(Kind))}.")] = None,
    with_reference: Annotated[bool, Option("--with-reference", help="The reference is a free clock too.")] = False,
    interval: Annotated[float | None, Option(help="Of ALGOS, in seconds. By default 24 readings.")] = None,
    unit: Unit = None,
    time_unit: TimeUnit = None,
    out: Annotated[Path | None, Option(help="Write scale − reference and the weights as CSV.")] = None,
    report: Annotated[Path | None, Option(help="Write an HTML report.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Form a time scale from several clocks.

    Clocks may join, leave and step. The noise of a clock with no --kind is estimated from the data.
    """
    from .... import scale

    formed = scale.ensemble(
        sources,
        method=method,
        only=clocks,
        kinds=named("--kind", kind),
        with_reference=with_reference,
        interval_s=interval,
        unit=unit,
        time_unit=time_unit,
        out=out,
        report=report,
    )
    _show(formed, as_json)


def _show(formed: "FormedScale", as_json: bool) -> None:
    from ....core.utc import installed_leap_table
    from ....reports import steps

    scale, label = formed.scale, installed_leap_table().label
    result = {
        "method": formed.method,
        "rounds": len(scale.times),
        "scale_minus_reference_ns": formed.series.values[-1] * 1e9,
        "stability": [{"tau_s": point.tau_s, "dev": point.dev} for point in formed.stability],
        "clocks": {
            member.name: {
                "weight": member.weight,
                "mean_weight": member.mean_weight,
                "drift_per_day": drift * 86_400,
                "stability": [{"tau_s": point.tau_s, "dev": point.dev} for point in member.stability],
            }
            for member, drift in zip(formed.members, formed.drifts, strict=True)
        },
        "events": [
            {"utc": label(time).iso(), "clock": formed.clocks.names[clock], "kind": kind, "size": size}
            for time, clock, kind, size in scale.events
        ],
        **steps.as_json(formed.disturbances),
    }
    show(result, formed.text(), as_json, formed.warnings)
