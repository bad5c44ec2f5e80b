"""A campaign file in, its result out."""

import itertools
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ...core.display import readable, table
from ...core.errors import DataError
from ...formats.settings import read_settings
from ..pair.result import comparison_json
from ..pair.sources import Opener
from ..results import RESULT_VERSION, delay_table, delays_json, entry_json, header_lines, header_text
from .closure import Closure, close_loop
from .description import Campaign
from .visits import Progress, Stay, progress_of, reduce_visit


@readable
@dataclass(frozen=True)
class CampaignResult:
    path: Path
    campaign: Campaign
    stays: Sequence[Stay]
    closure: Closure

    @property
    def warnings(self) -> list[str]:
        warnings = []
        for number, stay in enumerate(self.stays, 1):
            own = list(stay.comparison.warnings) if stay.comparison else []
            if not (progress := progress_of(self.campaign, stay)).enough:
                own.append(f"Not enough yet. {progress.advice}")
            warnings += [f"Visit {number} ({stay.receiver}): {text}" for text in own]
        return [*warnings, *self.closure.warnings]

    def header_lines(self, name: str) -> dict[str, list[str]]:
        """None for a provisional result, which must not reach a header."""
        return header_lines(self.closure.visited[name], self.campaign.cal_id) if self.closure.closed else {}

    def as_json(self) -> dict[str, Any]:
        visited = self.closure.visited
        entries = {stay.receiver: self._entry(stay) for stay in self.stays if stay.receiver in visited}
        return {
            "version": RESULT_VERSION,
            "cal_id": self.campaign.cal_id,
            "reference": self.campaign.reference,
            "closed": self.closure.closed,
            "misclosure_ns": self.closure.misclosure_ns,
            "receivers": {
                name: delays_json(new) | {"header_lines": self.header_lines(name)} for name, new in visited.items()
            },
            "visits": [
                asdict(progress_of(self.campaign, stay))
                | {"raw_difference_ns": {code: one.model_dump() for code, one in stay.raw_ns.items()}}
                | (comparison_json(stay.comparison) if stay.comparison else {})
                for stay in self.stays
            ],
            "entries": {name: entry for name, entry in entries.items() if entry and self.closure.closed},
            "warnings": self.warnings,
        }

    def _entry(self, stay: Stay) -> dict[str, Any] | None:
        campaign, comparison = self.campaign, stay.comparison
        own = campaign.receivers[stay.receiver].equipment or (comparison and comparison.equipment[0]) or stay.receiver
        traveller = campaign.traveller.equipment or (comparison and comparison.equipment[1]) or campaign.traveller.name
        equipment = f"{own} against {campaign.reference}, through {traveller}"
        measured = comparison.span[1] if comparison else None
        return entry_json(self.closure.visited[stay.receiver], campaign.cal_id, "campaign", equipment, measured)

    def text(self) -> str:
        codes = dict.fromkeys([*(code for stay in self.stays for code in stay.raw_ns), *self.closure.misclosure_ns])
        rows = [
            (
                code,
                *(f"{stay.raw_ns[code].value:.2f}" if code in stay.raw_ns else "" for stay in self.stays),
                f"{self.closure.misclosure_ns[code]:+z.2f}" if code in self.closure.misclosure_ns else "",
            )
            for code in codes
        ]
        visits = (f"{number}. {stay.receiver}" for number, stay in enumerate(self.stays, 1))
        title = "Traveller − receiver (ns), raw. The misclosure allows for each visit's cables."
        lines = [title, table(["Code", *visits, "Misclosure"], rows)]
        for name, new in self.closure.visited.items():
            lines += ["", name + " (provisional)" * (not self.closure.closed), delay_table(new)]
            lines += header_text(self.header_lines(name))
        return "\n".join(lines)

    __str__ = text


def run_campaign(path: Path, opener: Opener) -> CampaignResult:
    campaign = read_settings(path, Campaign)
    stays = []
    for number, visit in enumerate(campaign.visits, 1):
        try:
            stays.append(reduce_visit(campaign, visit, path.parent, opener))
        except DataError as error:
            raise DataError(f"Visit {number} ({visit.receiver}): {error}") from None
    # Two receivers of one laboratory may be visited at once, so visits may overlap.
    dated = [(stay.receiver == campaign.reference, stay.comparison.span) for stay in stays if stay.comparison]
    for (_, earlier), (_, later) in itertools.pairwise(dated):
        if later[1] < earlier[0]:
            raise DataError.at(
                path, None, "the visits' data are not in the order of the trip; check their paths and dates."
            )
    home = [span for at_home, span in dated if at_home]
    if len(home) == 2 and home[1][0] <= home[0][1]:
        raise DataError.at(path, None, "the two visits to the reference share data; give each its start and end.")
    return CampaignResult(path, campaign, stays, close_loop(campaign, stays))


def campaign_progress(path: Path, opener: Opener) -> list[Progress]:
    """For use on site: trouble in one visit is that visit's advice, and stops nothing."""
    campaign = read_settings(path, Campaign)
    found = []
    for visit in campaign.visits:
        try:
            found.append(progress_of(campaign, reduce_visit(campaign, visit, path.parent, opener)))
        except DataError as error:
            found.append(Progress(visit.receiver, False, str(error)))
    return found
