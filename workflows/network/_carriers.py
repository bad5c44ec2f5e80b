"""Standing links by carrier phase: fixed PPP, and short baselines."""

from pathlib import Path

from ...core.errors import ConfigError
from ...station.folder.ledger import digest
from ...station.folder.settings.links import LINKS_FOLDER, LinkEndSection, LinkSection
from ...timing.ppp.inputs import Model
from ..integer_links.baseline import short_baseline
from ..integer_links.fixed_link import LinkEnd, extend_fixed_link
from ..links.comparison import Comparison
from ..ppp.products import ProductFiles
from ..reprocess.setups import find_setups
from ..reprocess.shelf import NoProductsError
from ._places import Places
from .state import LinkState

_KINDS = ("orbits", "clocks", "biases", "attitude", "antex", "blq", "navigation")


class CarrierLink:
    def __init__(self, section: LinkSection, places: Places, state: LinkState) -> None:
        self._section, self._places, self._state = section, places, state
        self._days = range(places.days.first, places.days.last + 1)
        self._ends = self._end(section.a), self._end(section.b)
        self._products = {kind: places.products(section.products, getattr(section.products, kind)) for kind in _KINDS}

    @property
    def inputs(self) -> list[Path]:
        """New delays make the CGGTTS again, and not the RINEX, so their record counts too."""
        products = (path for paths in self._products.values() for path in paths)
        records = self._places.station.folder.glob("*.toml")
        return [*self._ends[0].sources, *self._ends[1].sources, *products, *sorted(records)]

    def solve(self) -> Comparison | None:
        """None while no day has its products."""
        if self._section.technique == "baseline":
            found = short_baseline(*self._ends, self._products["navigation"], self._products["antex"], days=self._days)
            return found.link.comparison
        self._hold(self._days)
        files = ProductFiles(**{kind: paths for kind, paths in self._products.items() if kind != "navigation"})
        try:
            if any(getattr(self._section.products, kind) and not self._products[kind] for kind in _KINDS[:3]):
                raise NoProductsError("No day has its products yet.")
            link = extend_fixed_link(self._folder, *self._ends, files, days=self._days, without=self._without, cores=0)
        except NoProductsError as error:
            self._state.warnings.append(str(error))
            return None
        self._hold(link.waiting)
        return link.comparison

    @property
    def _folder(self) -> Path:
        """Solved days stay when their observations have gone, so other ends must not find them."""
        station = self._places.station
        ends = [
            station.archive_name(end.receiver) if end.receiver else [end.folder, end.files, end.url, end.marker]
            for end in (self._section.a, self._section.b)
        ]
        return station.folder / LINKS_FOLDER / self._places.link / digest(ends)

    @property
    def _without(self) -> tuple[Model, ...]:
        try:
            return tuple(map(Model, self._section.without))
        except ValueError:
            raise ConfigError(f"'without' takes only {', '.join(model.value for model in Model)}.") from None

    def _end(self, end: LinkEndSection) -> LinkEnd:
        station, files = self._places.station, self._places.rinex(end)
        if end.receiver:
            return LinkEnd(files, station.config.marker(end.receiver), find_setups([station.folder], None))
        return LinkEnd(files, end.marker, find_setups([self._places.path(end.folder)] if end.folder else [], None))

    def _hold(self, waiting: range | tuple[int, ...]) -> None:
        own = self._section.receivers
        self._state.needed = [path.name for one in own for path in self._places.own_rinex(one, waiting)]
