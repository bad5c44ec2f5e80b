"""Where a station keeps its quality reports, and the errand that makes one."""

from pathlib import Path

from ...core.errors import RefsysError
from ...core.time import date_of_mjd
from ...station.folder.ledger import read_day
from ...station.folder.station import Station


def figures_path(folder: Path, receiver: str, mjd: int) -> Path:
    """The report is beside it."""
    return folder / "quality" / f"{receiver}_{date_of_mjd(mjd)}.json"


def make_report(station: Station, day: tuple[str, int]) -> str | None:
    """Returns why it failed."""
    from ..rinex_quality import check_quality

    record = read_day(station.folder, *day)
    products = record.products(station.folder) if record else []
    observations, navigation = (
        [one.path for one in products if one.kind == kind] for kind in ("observations", "navigation")
    )
    if not observations:
        return "The day has no RINEX."
    path = figures_path(station.folder, *day)
    try:
        checked = check_quality(observations, navigation, mask_deg=station.config.quality.mask_deg)
        checked.write_report(path.with_suffix(".html"))
        checked.write_figures(path)  # last: it marks the day as done
    except RefsysError as error:
        return str(error)
    return None
