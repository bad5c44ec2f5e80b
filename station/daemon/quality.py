"""Make each finished day's quality report, and show the latest on the status page."""

import contextlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Final

from ...core.errors import RefsysError
from ...core.satellites import SYSTEM_NAMES
from ...core.time import date_of_mjd
from ...workflows.station.quality import figures_path, make_report
from ..folder.ledger import Product, made_products
from ..folder.settings.quality import QualitySettings
from .context import Context
from .service import Panel, Service

_LOOK_S: Final = 60.0
_LONGEST_REPORT_S: Final = 1800.0
_DAYS_SHOWN: Final = 7
_COLUMNS: Final = ("Day", "Epochs", "Sky", "Slips", "MP1")


class DailyQuality(Service):
    def __init__(self, context: Context, settings: QualitySettings) -> None:
        self._context = context
        self._folder = context.station.folder
        self._news = True
        self._panels: list[Panel] = []

    def run(self) -> None:
        for unfinished in self._folder.glob("quality/.*.part"):
            unfinished.unlink(missing_ok=True)
        while True:
            if self._news:
                self._news = False
                self._catch_up()
            if not self._context.pause(_LOOK_S):
                return

    def on_product(self, product: Product) -> None:
        self._news |= product.final and product.kind == "observations"

    def panels(self) -> Sequence[Panel]:
        return self._panels

    def _catch_up(self) -> None:
        """The newest day first. One that fails is tried again with the next day's."""
        self._show()
        days = [one for one in made_products(self._folder) if one.final and one.kind == "observations"]
        for day in sorted(filter(self._is_due, days), key=lambda day: -day.mjd):
            job = f"{make_report.__module__}:{make_report.__name__}"
            try:
                failure = self._context.errand(job, (day.receiver, day.mjd), limit_s=_LONGEST_REPORT_S)
            except RefsysError as error:
                failure = str(error)
            if not self._context.pause(0):
                return
            if failure:
                text = f"There is no quality report of {date_of_mjd(day.mjd)}. {failure}"
                self._context.notify(day.receiver, "product-warning", text)
            self._show()

    def _is_due(self, day: Product) -> bool:
        return _modified_ns(figures_path(self._folder, day.receiver, day.mjd)) < _modified_ns(day.path)

    def _show(self) -> None:
        station = self._context.station
        rows = {name: list(self._rows(station.archive_name(name))) for name in station.config.observing_receivers}
        self._panels = [Panel(f"Quality of {name}", _COLUMNS, days) for name, days in rows.items() if days]

    def _rows(self, receiver: str) -> Iterator[list[str]]:
        for path in sorted(self._folder.glob(f"quality/{receiver}_????-??-??.json"), reverse=True)[:_DAYS_SHOWN]:
            with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
                figures = json.loads(path.read_bytes())
                systems = figures["systems"]
                shares = (
                    "" if (one := figures[key]) is None else f"{one:.1f} %" for key in ("epochs_percent", "sky_percent")
                )
                mp1 = (
                    f"{one['mp1_m']:.2f} m ({SYSTEM_NAMES[system]})" for system, one in systems.items() if one["mp1_m"]
                )
                yield [path.stem[-10:], *shares, str(sum(one["slips"] for one in systems.values())), next(mp1, "")]


def _modified_ns(path: Path) -> int:
    try:
        return path.stat().st_mtime_ns
    except FileNotFoundError:
        return 0
