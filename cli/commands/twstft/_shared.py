"""The options and the output that the two-way commands share."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ...output import show
from ...parameters import Argument, Option
from .._links import link_json

if TYPE_CHECKING:
    from ....timing.twoway.calibration import Calibration
    from ....workflows.links.twoway.calibrate import LinkCalibration
    from ....workflows.links.twoway.link import TwoWayLink

EndA = Annotated[Path, Argument(help="A daily file, quoted pattern, folder or station folder.")]
EndB = Annotated[Path, Argument(help="The same for the second laboratory.")]
EndC = Annotated[Path, Argument(help="The same for the third.")]
TwoStations = Annotated[
    tuple[str, str] | None, Option(metavar="A B", help="The earth stations, if the files leave a choice.")
]
ThreeStations = Annotated[
    tuple[str, str, str] | None, Option(metavar="A B C", help="The earth stations, if the files leave a choice.")
]
Ionex = Annotated[list[Path] | None, Option(metavar="FILE", help="Correct with these IONEX maps. Repeatable.")]
Motion = Annotated[bool, Option("--motion", help="Correct for the satellite's motion, found from the readings.")]


def two_way_json(link: "TwoWayLink") -> dict[str, Any]:
    return link_json(link.comparison) | {
        "calibrated": link.calibrated,
        "calibration_uncertainty_ns": link.uncertainty_ns,
        "terms_ns": {name: values.mean() * 1e9 for name, values in link.terms.items()},
        "not_applied": link.not_applied,
        "unpaired": link.unpaired,
    }


def show_calibration(
    calibration: "Calibration", facts: Mapping[str, Any], advice: str, as_json: bool, warnings: Sequence[str] = ()
) -> None:
    in_ns = {name: (term.value * 1e9, term.uncertainty * 1e9) for name, term in calibration.terms.items()}
    calr_ns, uncertainty_ns = (part * 1e9 for part in calibration.calr)
    terms = {name: {"value_ns": value, "uncertainty_ns": sigma} for name, (value, sigma) in in_ns.items()}
    result = {"calr_ns": calr_ns, "uncertainty_ns": uncertainty_ns, **facts, "terms": terms, "warnings": warnings}
    show(result, f"{calibration}\n{advice}", as_json, warnings)


def show_link_calibration(found: "LinkCalibration", as_json: bool) -> None:
    facts = {"stations": found.stations, "type": found.kind, "mjd": found.mjd}
    show_calibration(found.calibration, facts, found.advice, as_json, found.warnings)
