from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, cast, get_args

from typer import Option

from ....core.errors import UsageError
from ...output import JsonFlag, show, table
from ...tables import TimeUnit
from ._options import Clocks, Kind, Unit, named, station_comparisons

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
    from ....workflows.links.comparison import protect_inputs
    from ....workflows.scale import ensemble as work
    from ....workflows.scale.clocks import read_clocks

    kinds = {name: value.lower() for name, value in named("--kind", kind).items()}
    if unknown := set(kinds.values()) - set(get_args(Kind)):
        raise UsageError(f"{unknown.pop()!r} is not a kind of clock; the kinds are {', '.join(get_args(Kind))}.")
    readings = read_clocks(sources, unit, time_unit)
    protect_inputs([path for path in (out, report) if path], readings.inputs)
    described = station.clocks if (station := station_comparisons(sources)) else {}
    readings = work.with_reference(readings) if with_reference else readings
    if clocks:
        readings = readings.only([name.strip() for name in clocks.strip(", ").split(",")])
    elif left_out := {name for name, clock in described.items() if not clock.member}:
        readings = readings.only([name for name in readings.names if name not in left_out])
    kinds = {name: clock.kind for name, clock in described.items() if name in readings.names} | kinds
    formed = work.form_scale(readings, work.EnsembleSettings(method, cast(dict[str, Kind], kinds), interval))
    if out:
        work.write_scale(out, formed)
    if report:
        work.write_report(report, formed)
    _show(formed, as_json)


def _show(formed: "FormedScale", as_json: bool) -> None:
    from ....core.utc import installed_leap_table
    from ....reports import steps

    scale, label = formed.scale, installed_leap_table().label
    last_ns = scale.offsets_s[scale.weights.any(axis=1)][-1] * 1e9
    result = {
        "method": formed.method,
        "rounds": len(scale.times),
        "scale_minus_reference_ns": last_ns,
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
    rows = [
        (
            member.name,
            f"{member.mean_weight * 100:z.1f}",
            f"{member.weight * 100:z.1f}",
            f"{member.stability[0].dev:.1e}" if member.stability else "-",
            f"{formed.drifts[index] * 86_400:+.1e}",
            sum(event.clock == index for event in scale.events),
        )
        for index, member in sorted(enumerate(formed.members), key=lambda item: -item[1].mean_weight)
    ]
    headings = ("clock", "mean weight %", "last %", f"ADEV {formed.clocks.step_s:g} s", "drift/day", "events")
    text = f"{table(headings, rows)}\nScale − reference after {len(scale.times)} rounds: {last_ns:+.3f} ns"
    show(result, text, as_json, formed.warnings)
