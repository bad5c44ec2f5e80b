from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, counted, show
from ...parameters import Argument, Option
from .. import _links as shared

EXAMPLE = "refsys report bulletin station --month 2024-05 --nav station --out 2024-05.html"


def command(
    sources: Annotated[list[Path], Argument(help="CGGTTS files, folders or a station folder.")],
    month: Annotated[str, Option(metavar="YYYY-MM", help="The month, in UTC.")],
    out: Annotated[Path, Option(metavar="HTML", help="The bulletin.")],
    navigation: shared.Navigation = None,
    circular_t: shared.CircularT = None,
    calibration_uncertainty: shared.CalibrationUncertainty = None,
    code: shared.Code = None,
    exclude: shared.Exclude = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a month's bulletin of the reference against GNSS time and UTC."""
    from .... import report

    bulletin = report.bulletin(
        sources,
        month,
        out=out,
        navigation=navigation,
        circular_t=circular_t,
        calibration_ns=shared.calibration_ns(calibration_uncertainty),
        codes=code,
        limits=shared.track_filter(False, exclude=exclude),
    )
    links = [
        shared.link_json(one) | {"daily_ns": {mjd: mean * 1e9 for mjd, mean in one.daily_means.items()}}
        for one in bulletin.links
    ]
    means = {
        str(link["name"]): f"{link['mean_ns']:+.1f} ns over {counted(len(link['daily_ns']), 'day')}" for link in links
    }
    against_utc = {
        route: [
            {"mjd": mjd, "value_ns": value * 1e9, "uncertainty_ns": size * 1e9, "source": source}
            for mjd, value, size, source in values
        ]
        for route, values in ({"published": bulletin.published} | bulletin.by_gnss).items()
    }
    result = {"report": out, "links": links, "utc_minus_reference": against_utc, "warnings": bulletin.warnings}
    show(result, shared.facts_text(str(out), means), as_json, bulletin.warnings)
