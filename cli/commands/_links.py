"""The options and the output that every command on links shares."""

import dataclasses
import datetime
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ...core.errors import UsageError
from ..output import show

if TYPE_CHECKING:
    from ...timing.links.budget import Allowances
    from ...timing.links.selection import TrackFilter
    from ...workflows.links.compare import LinkSettings
    from ...workflows.links.comparison import Comparison

Mode = Annotated[Literal["cv", "av"], typer.Option(help="Common view, or all-in-view.")]
Weights = Annotated[Literal["none", "elevation"], typer.Option(help="Equal, or sin² of the elevation.")]
Ionosphere = Annotated[
    Literal["as-written", "modelled", "measured", "none"], typer.Option(help="Which ionospheric delay is removed.")
]
First = Annotated[
    str | None,
    typer.Option("--from", metavar="DAY", help="The first day: an MJD, YYYY-MM-DD[THH:MM], today or yesterday."),
]
Last = Annotated[str | None, typer.Option("--to", metavar="DAY", help="The last day.")]
Code = Annotated[str | None, typer.Option(metavar="LIST", help="Such as L3P, GAL or GPS:L1C,GAL:E1.")]
CodeB = Annotated[str | None, typer.Option(metavar="LIST", help="The second end's codes, if they differ.")]
NoFilter = Annotated[bool, typer.Option("--no-filter", help="Apply no limit but those that you give.")]
MinElevation = Annotated[float | None, typer.Option(metavar="DEG", min=0, max=90, help="Elevation mask.")]
MinLength = Annotated[int | None, typer.Option(metavar="S", min=0, help="Least track length.")]
MaxDsg = Annotated[float | None, typer.Option(metavar="NS", min=0, help="Largest DSG.")]
Satellites = Annotated[str | None, typer.Option(metavar="LIST", help="Use only these, such as G05,G12,E.")]
Exclude = Annotated[str | None, typer.Option(metavar="LIST", help="Leave out these satellites.")]
Outliers = Annotated[float | None, typer.Option(metavar="SIGMAS", min=0, help="Reject beyond this; 0 rejects none.")]
Navigation = Annotated[
    list[Path] | None, typer.Option("--nav", help="RINEX navigation file or folder, for broadcast UTC. Repeatable.")
]
CircularT = Annotated[
    list[Path] | None,
    typer.Option("--circular-t", help="An issue of Circular T or rapid UTC, or a folder. Repeatable."),
]
Unit = Annotated[str | None, typer.Option(metavar="ns", help="Of a series file's values, if no heading says.")]
Column = Annotated[str | None, typer.Option(help="Of a series file: a heading, a number, or a clock's name.")]
SeriesOut = Annotated[
    Path | None, typer.Option("--series", metavar="CSV", help="Write the value of each epoch; as TFEX if named .tfex.")
]
PlotOut = Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Write a .png, .svg or .pdf plot.")]
ReportOut = Annotated[Path | None, typer.Option("--report", metavar="HTML", help="Write a report.")]
ResidualsOut = Annotated[
    Path | None, typer.Option("--residuals", metavar="CSV", help="Write the residuals by satellite and direction.")
]
CalibrationUncertainty = Annotated[
    str | None, typer.Option(metavar="NS[,NS]", help="The calibration's, with its age: of the link, or of each end.")
]


def track_filter(
    no_filter: bool,
    min_elevation: float | None = None,
    min_length: int | None = None,
    max_dsg: float | None = None,
    satellites: str | None = None,
    exclude: str | None = None,
    outliers: float | None = None,
    same_ephemeris: bool = False,
) -> "TrackFilter":
    from ...timing.links.selection import NO_FILTER, TrackFilter

    given: dict[str, Any] = {
        "min_elevation_deg": min_elevation,
        "min_length_s": min_length,
        "max_dsg_ns": max_dsg,
        "outlier_sigmas": math.inf if outliers == 0 else outliers,
    }
    given = {name: value for name, value in given.items() if value is not None}
    if any(map(math.isnan, given.values())):
        raise UsageError("A limit must be a number, not NaN.")
    return dataclasses.replace(
        NO_FILTER if no_filter else TrackFilter(),
        satellites=_satellites(satellites),
        excluded=_satellites(exclude),
        same_ephemeris=same_ephemeris,
        **given,
    )


def link_settings(
    limits: "TrackFilter",
    first: First,
    last: Last,
    code: Code,
    weights: Weights = "elevation",
    ionosphere: Ionosphere = "as-written",
    mode: Mode = "cv",
    code_b: CodeB = None,
    unit: Unit = None,
    columns: tuple[Column, Column] = (None, None),
) -> "LinkSettings":
    from ...timing.links.transfer import Recipe
    from ...workflows.links.compare import LinkSettings
    from ...workflows.links.days import Days

    recipe = Recipe(limits, weights == "elevation", ionosphere)
    return LinkSettings(mode, recipe, Days.parse(first, last), code, code_b, unit, *columns)


def allowances(calibration_uncertainty: CalibrationUncertainty) -> "Allowances":
    from ...timing.links.budget import Allowances

    sizes = calibration_uncertainty or ""
    if sizes and not re.fullmatch(r"\d{1,6}\.\d+(,\s*\d{1,6}\.\d+)?|\d{1,6}", sizes.strip(), re.ASCII):
        raise UsageError("--calibration-uncertainty is in ns: 2.5 for the whole link, or 1.5,2.0 for its two ends.")
    return Allowances(calibration_ns=tuple(float(size) for size in sizes.split(",") if size))


def show_link(comparison: "Comparison", as_json: bool) -> None:
    show(link_json(comparison), link_text(comparison), as_json, comparison.warnings)


def link_text(comparison: "Comparison") -> str:
    from ...reports.links.facts import data_facts, result_facts, samples_name

    link = comparison.link
    return facts_text(
        link.series.name, result_facts(comparison.summary, comparison.budget, samples_name(link)) | data_facts(link)
    )


def link_json(comparison: "Comparison") -> dict[str, Any]:
    from ...core.utc import installed_leap_table
    from ...reports.links.uncertainty import budget_json, residual_rows
    from ...reports.steps import as_json

    link, summary = comparison.link, comparison.summary
    first, last = (installed_leap_table().label(int(time)).iso() for time in link.series.times[[0, -1]])
    return {
        "name": link.series.name,
        "method": link.method,
        "first_utc": first,
        "last_utc": last,
        "tracks": link.tracks,
        "epochs": len(link.series),
        "mean_ns": summary.mean * 1e9,
        "mean_uncertainty_ns": comparison.budget.uncertainty * 1e9,
        "median_ns": summary.median * 1e9,
        "sd_ns": summary.sd * 1e9,
        "residual_sd_ns": summary.residual_sd * 1e9,
        "frequency_offset": summary.frequency.offset,
        "frequency_uncertainty": summary.frequency.uncertainty,
        "noise": summary.frequency.noise or None,
        "offsets_ns": {signal: offset * 1e9 for signal, offset in link.offsets.items()},
        "left_out": link.left_out,
        **as_json(link.disturbances),
        "description": {
            key: value for key, value in vars(link.series.description).items() if key not in ("steps", "uncertainties")
        },
        "budget": budget_json(comparison.budget),
        "residuals": residual_rows(comparison.residuals),
        "warnings": comparison.warnings,
    }


def facts_text(title: str, facts: Mapping[str, str]) -> str:
    """Control characters from a file's header must not reach the terminal."""
    width = max(map(len, facts))
    lines = [title, *(f"  {name:<{width}}  {value}" for name, value in facts.items())]
    return "\n".join("".join(letter if letter.isprintable() else "?" for letter in line) for line in lines)


def today() -> str:
    return datetime.datetime.now(datetime.UTC).date().isoformat()


def _satellites(text: str | None) -> tuple[str, ...]:
    names = text.upper().replace(",", " ").split() if text else []
    for name in names:
        if not re.fullmatch(r"[GRECJIS][0-9]{0,2}", name):
            raise UsageError(f"A satellite is written like G05, and a constellation like G; {name!r} is neither.")
    return tuple(names)
