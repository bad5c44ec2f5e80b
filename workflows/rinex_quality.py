"""RINEX files in: the figures of their quality, and a report, out."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Final

import numpy as np

from ..core.display import readable
from ..core.errors import DataError
from ..core.observations import Observations, Position, Site
from ..core.time import DAY, SECOND, date_of_mjd, day_start, gps_day, iso
from ..formats.files import write_file
from ..gnss.geodesy import antenna_position, ground_place
from ..timing.quality.assess import assess_quality
from ..timing.quality.results import BIN_ELEVATIONS_DEG, Quality
from .captures.records import Selection, read_receiver_files
from .tracks.rinex import check_one_site

_VERSION: Final = 1
_DAILY_NAME: Final = re.compile(r"_\d{7}0000_01D_|^\w{4}\d{3}0\.\d\d[od]", re.IGNORECASE)


@readable
@dataclass(frozen=True)
class CheckedRinex:
    quality: Quality
    site: Site
    inputs: tuple[Path, ...]
    warnings: tuple[str, ...]

    def figures(self) -> dict[str, Any]:
        """For JSON. docs/reference/status.md defines the keys."""
        quality = self.quality
        figures = {
            "version": _VERSION,
            "marker": self.site.marker,
            "first": iso(int(quality.slots[0])),
            "last": iso(int(quality.slots[-1])),
            "interval_s": quality.interval / SECOND,
            "mask_deg": quality.mask_deg,
            "epochs": len(quality.present),
            "expected_epochs": len(quality.slots),
            "epochs_percent": quality.epochs_percent,
            "gaps": [{"start": iso(start), "epochs": count} for start, count in quality.gaps],
            "sky_percent": quality.sky_percent,
            "systems": {system: asdict(one) for system, one in quality.systems.items()},
            "elevations_deg": BIN_ELEVATIONS_DEG,
            "sky": asdict(quality.sky) if quality.sky.observed.any() else None,
            "warnings": self.warnings,
        }
        return dict(_rounded(figures))

    def write_figures(self, path: Path) -> None:
        write_file(path, json.dumps(self.figures()) + "\n")

    def write_report(self, path: Path) -> None:
        from ..reports.page import Page, write_page
        from ..reports.quality import quality_sections

        subtitle = f"{self.site.marker}, {date_of_mjd(gps_day(int(self.quality.slots[0])))}".lstrip(", ")
        sections = quality_sections(self.quality, self.site)
        settings = {"Elevation mask": f"{self.quality.mask_deg:g}°" if self.quality.in_view.any() else "none"}
        write_page(path, Page("Quality of observations", subtitle, sections, self.inputs, settings, self.warnings))


def check_quality(
    observation_files: Sequence[Path],
    navigation_files: Sequence[Path] = (),
    position: Position | None = None,
    mask_deg: float = 10.0,
) -> CheckedRinex:
    """Files that are named as daily ones are held to their whole days."""
    parts, navigation = read_receiver_files(observation_files, navigation_files, Selection(kinds="CLS"))
    observations = Observations.join(part for _, part in parts)
    warnings = [*observations.warnings, *navigation.warnings, *check_one_site(parts)]
    if position := position or antenna_position(observations.site):
        ground_place(position)
    if not (position and len(navigation)):
        lacking = "the header has no position" if len(navigation) else "there is no navigation file"
        warnings.append(f"Elevations are not known, as {lacking}: no mask is applied, and there is no sky coverage.")
    span = None
    if all(len(part) and _DAILY_NAME.search(path.name) for path, part in parts):
        days = [gps_day(int(part.times[len(part) // 2])) for _, part in parts]
        span = day_start(min(days)), day_start(max(days)) + DAY
    try:
        quality = assess_quality(observations, navigation, position, mask_deg, span)
    except DataError as error:
        raise DataError.at(observation_files[0], None, f"{error}.") from None
    inputs = (*observation_files, *navigation_files)
    return CheckedRinex(quality, observations.site, inputs, (*warnings, *quality.warnings))


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_rounded(item) for item in (value.tolist() if isinstance(value, np.ndarray) else value)]
    if isinstance(value, float):
        return round(value, 3) if math.isfinite(value) else None
    return value
