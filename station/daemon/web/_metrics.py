"""The snapshot of health in Prometheus's text format."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Final

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ....core.version import VERSION
from ...folder.alarms import LEVELS
from ..context import Context
from ..health.snapshot import snapshot
from ..service import Gauge

CONTENT_TYPE: Final = "text/plain; version=0.0.4; charset=utf-8"

_OF_THE_STATION: Final = {
    "uptime_seconds": ("uptime_s", "Since the daemon started."),
    "disk_free_bytes": ("disk_free_bytes", "On the archive's disk."),
    "host_clock_error_seconds": ("host_clock_error_s", "The computer's clock minus UTC, good to a second."),
}
_OF_AN_INSTRUMENT: Final = {
    "instrument_connected": ("connected", "1 while it is being logged."),
    "instrument_paused": ("paused", "1 while its port is given up for bench work."),
    "instrument_data_age_seconds": ("data_age_s", "Since its last valid data."),
    "instrument_outages_total": ("outages", "Since the daemon started."),
    "instrument_received_bytes_total": ("received_bytes", "Since the daemon started."),
}


class _Snapshot(Collector):
    def __init__(self, status: Mapping[str, Any]) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status, alarms, instruments = self._status, self._status["alarms"], self._status["instruments"]
        yield _family("info", "The station.", "laboratory version", [(status["laboratory"], VERSION, 1)])
        yield _family("status", "0 ok, 1 warning, 2 critical.", "", [(LEVELS.index(status["status"]),)])
        for name, (key, meaning) in _OF_THE_STATION.items():
            yield _family(name, meaning, "", [(status[key],)])
        yield _family("alarm", "1 while raised.", "key severity", [(one["key"], one["severity"], 1) for one in alarms])
        quiet = [(one["key"], bool(one["quiet"])) for one in alarms]
        yield _family("alarm_quiet", "1 while it is acknowledged or put off.", "key", quiet)
        durations = [(one["key"], one["duration_s"]) for one in alarms]
        yield _family("alarm_duration_seconds", "Since it was first seen.", "key", durations)
        described = [(name, one["role"], one["model"], one["identity"], 1) for name, one in instruments.items()]
        yield _family("instrument_info", "What it is.", "instrument role model identity", described)
        for metric, (key, meaning) in _OF_AN_INSTRUMENT.items():
            yield _family(metric, meaning, "instrument", [(name, one[key]) for name, one in instruments.items()])
        values = [(name, *item) for name, one in instruments.items() for item in one["values"].items()]
        # The only word among the values is the antenna's state.
        numbers = [(name, key, one["unit"], _number(one["value"])) for name, key, one in values]
        yield _family("value", "The last value, however old.", "instrument quantity unit", numbers)
        ages = [(name, key, one["age_s"]) for name, key, one in values]
        yield _family("value_age_seconds", "The age of that value.", "instrument quantity", ages)


class _Gauges(Collector):
    def __init__(self, context: Context) -> None:
        self._by_name: dict[str, list[Gauge]] = {}
        for gauges in context.listeners.ask(lambda service: list(service.gauges()), lambda *_: list[Gauge]()):
            for gauge in gauges:
                self._by_name.setdefault(gauge.name, []).append(gauge)

    def collect(self) -> Iterator[Metric]:
        for name, gauges in self._by_name.items():
            rows = [(*one.labels.values(), one.value) for one in gauges]
            yield _family(name, gauges[0].meaning, " ".join(gauges[0].labels), rows)


def metrics_text(context: Context) -> bytes:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Snapshot(snapshot(context)))
    registry.register(_Gauges(context))
    return generate_latest(registry)


def _number(value: float | str | None) -> float | None:
    return value == "ok" if isinstance(value, str) else value


def _family(name: str, meaning: str, labels: str, rows: Iterable[tuple[Any, ...]]) -> Metric:
    """A row is the labels and then the value. An unknown value is left out."""
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"refsys_{name}", meaning, labels=labels.split())
    for *names, value in rows:
        if value is not None:
            family.add_metric(names, float(value))
    return family
