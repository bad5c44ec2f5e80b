"""The [twoway] table of station.toml."""

from .comparisons import ComparisonSettings
from .earth_station import EarthStationDescription
from .instruments import Equipment


class TwoWaySettings(EarthStationDescription):
    counter: str
    """Started by the modem's transmitted pulse, and stopped by the received one."""

    def check(self, config: Equipment, comparisons: ComparisonSettings | None) -> None:
        for role, name in (("counters", self.counter), ("sensors", self.sensor)):
            if name is not None and name not in getattr(config, role):
                raise ValueError(f"[twoway] names '{name}', but there is no [{role}.{name}]")
        users = [*config.receivers.values(), *filter(None, [comparisons])]
        if any(getattr(user, "counter", None) == self.counter for user in users):
            raise ValueError(f"[twoway] needs a counter of its own, and '{self.counter}' has another job")
        self.check_one_session_at_a_time()
