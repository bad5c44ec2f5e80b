from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ...output import JsonFlag, show
from ...parameters import Argument, Option
from ._options import Plot, Satellites, Unit

if TYPE_CHECKING:
    from ....workflows.satclock.plans import Steering

EXAMPLE = "refsys satclock steer --af0 -2.5e-4 --af1 -4.01e-11 --af2-per-day -3.3e-14"

_DAY_S = 86_400


def command(
    files: Annotated[list[Path] | None, Argument(help="Navigation files, clock files or measured offsets.")] = None,
    af0: Annotated[float | None, Option(help="The offset in seconds.")] = None,
    af1: Annotated[float | None, Option(help="The fractional frequency.")] = None,
    af2_per_day: Annotated[float | None, Option(help="af2 × 86400. It multiplies t², with no ½.")] = None,
    satellite: Satellites = None,
    system: Annotated[str, Option(help="Whose broadcast range applies, where no satellite is named.")] = "I",
    operating_limit: Annotated[float | None, Option(help="Where the offset should turn. 8e-4 s for NavIC.")] = None,
    synthesiser_hz: Annotated[float, Option(help="The frequency that is steered.")] = 10.23e6,
    planned_af2_per_day: Annotated[
        float | None, Option(help="That of the last plan: warns if it no longer holds.")
    ] = None,
    unit: Unit = None,
    plot: Plot = None,
    as_json: JsonFlag = False,
) -> None:
    """Plan the frequency correction that keeps a satellite's clock in its broadcast range for longest."""
    from .... import satclock
    from ....reports.steps import as_json_of_several

    found = satclock.steer(
        files,
        af0=af0,
        af1=af1,
        af2_per_day=af2_per_day,
        satellites=satellite,
        system=system,
        operating_limit_s=operating_limit,
        synthesiser_hz=synthesiser_hz,
        planned_af2_per_day=planned_af2_per_day,
        unit=unit,
        plot=plot,
    )
    answers = {name: _answer(result) for name, result in found.plans.items()}
    lone = next(iter(answers.values())) if len(answers) == 1 else {}
    every = {"plans": answers, **as_json_of_several(found.disturbances, "satellite")} if files else {}
    show(lone | every, found.text(), as_json, found.warnings)


def _answer(result: "Steering") -> dict[str, object]:
    from ....core.time import iso

    plan, fit = result
    names = ("af1", "days_to_limit", "days_uncorrected", "correction", "correction_hz", "apply_in_days", "af1_then")
    answer: dict[str, object] = {name: getattr(plan, name) for name in names}
    answer["clock"] = {"af0": plan.clock.af0, "af1": plan.clock.af1, "af2_per_day": plan.clock.af2 * _DAY_S}
    answer["other_remedies"] = [
        {"name": one.name, "days_to_limit": one.days_to_limit, "interrupts_service": one.interrupts_service}
        for one in plan.other_remedies
    ]
    if fit:
        answer["fit"] = {
            "epoch": iso(fit.epoch),
            "days": fit.span_s / _DAY_S,
            "rms_ns": fit.rms_s * 1e9,
            "af2_per_day_sigma": fit.af2_sigma * _DAY_S,
        }
    return answer | {"warnings": plan.warnings}
