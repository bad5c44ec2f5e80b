from pathlib import Path
from typing import Annotated, Any

from ...output import JsonFlag, show, table
from ...parameters import Argument, Option
from ._shared import ReceiverOption, change_json

EXAMPLE = "refsys calibrate history station --steps"


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The station folder.")],
    receiver: ReceiverOption = None,
    at: Annotated[str | None, Option(metavar="UTC", help="Show the delays in force then. Default: now.")] = None,
    steps: Annotated[
        bool, Option("--steps", help="Search the CGGTTS files for steps. One with no entry gives status 1.")
    ] = False,
    least: Annotated[float, Option(metavar="NS", min=0.1, help="The smallest step to report.")] = 5.0,
    as_json: JsonFlag = False,
) -> None:
    """Show a station's record, the delays in force, and steps in its tracks."""
    from .... import calibrate
    from ....formats.delay_values import moment_of

    history = calibrate.history(folder, receiver=receiver, at=at or "now", steps=steps, least_ns=least)
    listed, delays = history.entries, history.delays
    lines = [one.text() for one in listed] or ["The record has no entry."]
    for name, own in delays.items():
        rows = [
            (
                label + " (overdue)" * one["overdue"],
                one["value_ns"],
                "" if (u := one["uncertainty_ns"]) is None else f"{u:.2f}",
            )
            for label, one in own.items()
        ]
        heading = f"{name} on {moment_of(history.at):%Y-%m-%d %H:%M} UTC"
        lines += [
            "",
            table([heading, "ns", "Uncertainty with age"], rows) if rows else f"{heading}: no delay is known.",
        ]
    found: list[dict[str, Any]] = []
    for name, (signal, own_steps) in history.steps.items():
        lines += ["", f"Steps of {name} in {signal}: {len(own_steps)}" if signal else f"{name} has no tracks."]
        for step in own_steps:
            after, before = (f"{moment_of(edge):%Y-%m-%dT%H:%M}" for edge in (step.after, step.before))
            found.append(
                {"receiver": name, "after": after, "before": before, "size_ns": step.size_ns, "entry": step.entry}
            )
            cause = f"see entry {step.entry}" if step.entry else "UNEXPLAINED"
            lines.append(f"  {step.size_ns:+.1f} ns between {after} and {before} UTC: {cause}")
    result = {"entries": [change_json(one) for one in listed], "delays": delays, "steps": found if steps else None}
    show(result, "\n".join(lines), as_json, history.warnings)
    if any(step["entry"] is None for step in found):
        raise SystemExit(1)
