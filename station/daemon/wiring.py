"""Which service each table of station.toml starts.

To add one, give its settings a field in `StationConfig` and a row in `SERVICES`. A service's module is imported only
when its table asks for it, so a station does not pay for what it does not use.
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


def wanted_services(config: StationConfig) -> list[str]:
    return [name for name, row in SERVICES.items() if getattr(config, row.table or name) and row.wanted(config)]


def create_service(table: str, context: Context) -> Service:
    create = pkgutil.resolve_name(f"{__package__}.{SERVICES[table].service}")
    service: Service = create(context, getattr(context.station.config, SERVICES[table].table or table))
    return service
