"""A worked calibration campaign: four visits, each with two real daemons on emulated receivers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Final

from ..calibration.campaign.result import CampaignResult, run_campaign
from ..calibration.pages import write_campaign
from ..calibration.station import station_source
from ..core.display import readable
from ..core.errors import UsageError
from ..formats.files import write_file
from ._trip_sites import REFERENCE, SITES, VISITS, internal_delays, visit_folder
from .side_by_side import run_side_by_side

CAMPAIGN_NAME: Final = "campaign.toml"

_OPENING: Final = f"""# A calibration trip. The delays are in each station folder; they could also be given here.
version = 1
cal_id = "1001-2026"
reference = "{REFERENCE}"
codes = ["GPS:C1", "GPS:P1", "GPS:C2", "GPS:P2", "GAL:E1", "GAL:E5a", "GAL:E5b"]
least_hours = 0.5   # a real visit should last three days, which is the default
target_ns = 0.3

[traveller]
name = "TRVL"
"""


@readable
@dataclass(frozen=True)
class Trip:
    result: CampaignResult
    true_ns: Mapping[str, Mapping[str, float]]
    """The hidden INT DLY by receiver and code."""


def run_trip(out: Path, hours: float, seed: int, change_ns: float, progress: Callable[[float], None]) -> Trip:
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise UsageError(f"{out} is not empty; name a new or empty folder.")
    receivers = "".join(f'\n[receivers.{name}]\nlaboratory = "{name}"\n' for name in SITES)
    visits = "".join(
        f'\n[[visits]]\nreceiver = "{name}"\ndata = "{folder}/station"\ntraveller_data = "{folder}/traveller"\n'
        for name, folder in zip(VISITS, map(visit_folder, range(len(VISITS))), strict=True)
    )
    write_file(out / CAMPAIGN_NAME, _OPENING + receivers + visits)
    run_side_by_side("_trip_sites", ((out, index, hours, seed, change_ns) for index in range(len(VISITS))), progress)
    result = run_campaign(out / CAMPAIGN_NAME, lambda paths, receiver: station_source(paths[0], receiver))
    write_campaign(out / "result", result)
    return Trip(result, {name: internal_delays(seed, name) for name in SITES if name != REFERENCE})
