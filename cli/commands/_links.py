"""The options and the output that every command on links shares."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from ...core.display import facts_text as facts_text
from ...core.errors import UsageError
from ..output import show
from ..parameters import Option

if TYPE_CHECKING:
    from ...timing.links.selection import TrackFilter
    from ...workflows.links.comparison import Comparison

Mode = Annotated[Literal["cv", "av"], Option(help="Common view, or all-in-view.")]
Weights = Annotated[Literal["none", "elevation"], Option(help="Equal, or sin² of the elevation.")]
Ionosphere = Annotated[
    Literal["as-written", "modelled", "measured", "none"], Option(help="Which ionospheric delay is removed.")
]
First = Annotated[
    str | None,
    Option("--from", metavar="DAY", help="The first day: an MJD, YYYY-MM-DD[THH:MM], today or yesterday."),
]
Last = Annotated[str | None, Option("--to", metavar="DAY", help="The last day.")]
Code = Annotated[str | None, Option(metavar="LIST", help="Such as L3P, GAL or GPS:L1C,GAL:E1.")]
CodeB = Annotated[str | None, Option(metavar="LIST", help="The second end's codes, if they differ.")]
NoFilter = Annotated[bool, Option("--no-filter", help="Apply no limit but those that you give.")]
MinElevation = Annotated[float | None, Option(metavar="DEG", min=0, max=90, help="Elevation mask.")]
MinLength = Annotated[int | None, Option(metavar="S", min=0, help="Least track length.")]
MaxDsg = Annotated[float | None, Option(metavar="NS", min=0, help="Largest DSG.")]
Satellites = Annotated[str | None, Option(metavar="LIST", help="Use only these, such as G05,G12,E.")]
Exclude = Annotated[str | None, Option(metavar="LIST", help="Leave out these satellites.")]
Outliers = Annotated[float | None, Option(metavar="SIGMAS", min=0, help="Reject beyond this; 0 rejects none.")]
Navigation = Annotated[
    list[Path] | None, Option("--nav", help="RINEX navigation file or folder, for broadcast UTC. Repeatable.")
]
CircularT = Annotated[
    list[Path] | None,
    Option("--circular-t", help="An issue of Circular T or rapid UTC, or a folder. Repeatable."),
]
Unit = Annotated[str | None, Option(metavar="ns", help="Of a series file's values, if no heading says.")]
Column = Annotated[str | None, Option(help="Of a series file: a heading, a number, or a clock's name.")]
SeriesOut = Annotated[
    Path | None, Option("--series", metavar="CSV", help="Write the value of each epoch; as TFEX if named .tfex.")
]
PlotOut = Annotated[Path | None, Option("--plot", metavar="FILE", help="Write a .png, .svg or .pdf plot.")]
ReportOut = Annotated[Path | None, Option("--report", metavar="HTML", help="Write a report.")]
ResidualsOut = Annotated[
    Path | None, Option("--residuals", metavar="CSV", help="Write the residuals by satellite and direction.")
]
CalibrationUncertainty = Annotated[
    str | None, Option(metavar="NS[,NS]", help="The calibration's, with its age: of the link, or of each end.")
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
    from ... import TrackFilter

    given: dict[str, Any] = {
        "min_elevation_deg": min_elevation,
        "min_length_s": min_length,
        "max_dsg_ns": max_dsg,
        "satellites": satellites,
        "excluded": exclude,
        "same_ephemeris": same_ephemeris,
        "outlier_sigmas": math.inf if outliers == 0 else outliers,
    }
    given = {name: value for name, value in given.items() if value is not None}
    return TrackFilter.only(**given) if no_filter else TrackFilter(**given)


def calibration_ns(calibration_uncertainty: CalibrationUncertainty) -> list[float]:
    sizes = calibration_uncertainty or ""
    if sizes and not re.fullmatch(r"\d{1,6}\.\d+(,\s*\d{1,6}\.\d+)?|\d{1,6}", sizes.strip(), re.ASCII):
        raise UsageError("--calibration-uncertainty is in ns: 2.5 for the whole link, or 1.5,2.0 for its two ends.")
    return [float(size) for size in sizes.split(",") if size]


def show_link(comparison: "Comparison", as_json: bool) -> None:
    show(link_json(comparison), comparison.text(), as_json, comparison.warnings)


def link_json(comparison: "Comparison") -> dict[str, Any]:
    from ...core.utc import utc_iso
    from ...reports.links.uncertainty import budget_json, residual_rows
    from ...reports.steps import as_json

    link, summary = comparison.link, comparison.summary
    first, last = (utc_iso(time) for time in link.series.times[[0, -1]])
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
