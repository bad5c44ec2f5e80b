"""The options and the output that the two links with fixed ambiguities share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ...parameters import Option
from .. import _links as shared

if TYPE_CHECKING:
    from ....workflows.integer_links.fixed_link import FixedLink

Stations = Annotated[Path | None, Option(metavar="TOML", help="Each receiver's delays, as for reprocess.")]
MarkerA = Annotated[str, Option(metavar="NAME", help="The receiver, if A holds several.")]
MarkerB = Annotated[str, Option(metavar="NAME", help="The receiver, if B holds several.")]


def fixed_json(link: "FixedLink") -> dict[str, Any]:
    from ....core.time import iso

    return shared.link_json(link.comparison) | {
        "boundaries": [
            {
                "time": iso(one.time),
                "since": iso(one.since),
                "resolved": one.resolved,
                "method": one.method,
                "cycles": one.cycles,
                "wide_lane_cycles": one.wide_lane_cycles,
                "margin_cycles": one.margin,
                "sigma_cycles": one.sigma,
                "satellites": one.satellites,
                "code_step_ns": one.code_step_s * 1e9,
                "doubt": one.doubt or None,
            }
            for one in link.boundaries
        ],
        "pieces": [{"first": iso(one.first), "last": iso(one.last), "epochs": one.epochs} for one in link.pieces],
    }
