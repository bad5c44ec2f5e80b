"""Which service each table of station.toml starts.

To add one, give its settings a field in `StationConfig` and a row in `SERVICES`. A service's module is imported only
when its table asks for it, so a station does not pay for what it does not use. A reload makes a service
anew after any edit, unless `_TAKEN_IN` says which edits it can outlive.
"""

import pkgutil
from collections.abc import Callable
from typing import Final, NamedTuple

from ..folder.settings.station import StationConfig
from .context import Context
from .service import Service


class _Row(NamedTuple):
    service: str
    """A class within this package, which is called with the context and the table."""
    wanted: Callable[[StationConfig], object] = lambda config: True
    """Asked if the table is there."""
    table: str = ""
    """If not the service's own name."""


SERVICES: Final = {
    "health": _Row("health.service:Health"),
    "position": _Row("position_watch:PositionWatch", lambda config: config.observing_receivers, "health"),
    "status_page": _Row("web.service:StatusPage", lambda config: config.status_page.port is not None),
    "quality": _Row("quality:DailyQuality", lambda config: config.quality.enabled and config.observing_receivers),
    "alerts": _Row("alerts.service:Alerts"),
    "delivery": _Row("delivery:Delivery"),
    "live_delivery": _Row(
        "live_delivery:LiveDelivery", lambda config: config.delivery and config.delivery.is_live, "delivery"
    ),
    "links": _Row("links:StandingLinks"),
    "hub": _Row("hub:Hub"),
    "chrony": _Row("chrony:ChronyFeed"),
    "satclock": _Row("satclock.service:SatclockService"),
    "comparisons": _Row("comparisons.service:ComparisonService"),
    "steering": _Row("steering.service:SteeringService"),
    "twoway": _Row("twoway.service:TwoWayService"),
}


def _receivers(config: StationConfig) -> object:
    return [(name, one.model, one.position, one.counter) for name, one in config.receivers.items()]


def _of_steering(config: StationConfig) -> object:
    assert config.steering
    receiver = config.receivers.get(config.steering.receiver or "")
    standard = config.standards.get(config.steering.standard or "")
    wiring = receiver and (receiver.model, receiver.counter, receiver.counter_start, receiver.settings)
    return wiring, standard and standard.model, config.steering.ensemble and config.comparisons


_TAKEN_IN: Final[dict[str, Callable[[StationConfig], object]]] = {
    **dict.fromkeys(("status_page", "alerts", "delivery", "comparisons"), lambda config: None),
    **dict.fromkeys(("position", "quality", "chrony"), _receivers),
    **dict.fromkeys(("live_delivery", "links", "hub"), lambda config: (config.laboratory, config.receivers)),
    "satclock": lambda config: (_receivers(config), list(config.counters), config.comparisons, config.twoway),
    "steering": _of_steering,
    "twoway": lambda config: config.twoway and config.counters[config.twoway.counter].model,
}
"""What a service keeps of the other tables. What it reads from its context at each use is not among this."""


def depends_on(name: str, config: StationConfig) -> object:
    """The service goes on through a reload for as long as this stays equal."""
    return getattr(config, SERVICES[name].table or name), _TAKEN_IN[name](config) if name in _TAKEN_IN else config


def wanted_services(config: StationConfig) -> list[str]:
    return [name for name, row in SERVICES.items() if getattr(config, row.table or name) and row.wanted(config)]


def create_service(table: str, context: Context) -> Service:
    create = pkgutil.resolve_name(f"{__package__}.{SERVICES[table].service}")
    service: Service = create(context, getattr(context.station.config, SERVICES[table].table or table))
    return service
