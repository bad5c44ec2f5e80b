"""Gather what the status page shows. The template escapes all of it."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Final

import jinja2

from ....core.satellites import SYSTEM_NAMES
from ....core.time import HOUR, SECOND
from ....core.version import VERSION
from ....reports.templating import escaping_environment
from ...folder.alarms import duration_text, one_line, utc_text, value_text
from ...folder.history import History, SeriesName
from ..context import Context
from ..health.snapshot import snapshot
from ..service import Panel, Plot
from ._charts import SPANS_H, USUAL_SPAN, Chart, chart, series_chart, sky_points
from ._files import latest_products

_COLOUR_ORDER: Final = "GECRJIS"
"""As in the sky plot."""
_BINS: Final = 400
_TRACK_GAP_S: Final = 1800
_SAMPLE_GAP_S: Final = 900
_PROMINENT: Final = ("interval", "satellites", "temperature", "humidity", "pressure", "steering")


class _Plotter:
    def __init__(self, store: History, end: int, span_h: int) -> None:
        self.names = store.series()
        self._store = store
        self._start, self._end = end - span_h * HOUR, end
        self._bin_s = max(span_h * 3600 // _BINS, 1)

    def reference(self, receiver: str) -> Chart | None:
        names = [one for one in self.names if one.instrument == receiver and one.quantity.startswith("refsys_")]
        names.sort(key=lambda one: _COLOUR_ORDER.find(one.quantity.split("_")[1]))
        return self._chart(receiver, {_signal(one.quantity): one for one in names}, "s", _TRACK_GAP_S)

    def others(self, instrument: str, prominent: bool) -> list[Chart]:
        charts = (
            self._chart(_label(one.quantity), {"": one}, one.unit, _SAMPLE_GAP_S)
            for one in self.names
            if one.instrument == instrument
            and not one.quantity.startswith("refsys_")
            and (one.quantity in _PROMINENT) == prominent
        )
        return [one for one in charts if one]

    def _chart(self, title: str, names: dict[str, SeriesName], unit: str, gap_s: int) -> Chart | None:
        series = {key: self._store.means(name, self._start, self._end, self._bin_s) for key, name in names.items()}
        return chart(title, unit, series, self._start // SECOND, self._end // SECOND, gap_s + 2 * self._bin_s)


def render_status_page(context: Context, span: str) -> str:
    config, now = context.station.config, context.clock.stamp()
    span = span if span in SPANS_H else USUAL_SPAN
    plotter = _Plotter(context.history, now.instant, SPANS_H[span])
    plots = context.listeners.ask(lambda service: list(service.plots()), lambda *_: list[Plot]())
    return page_template("status.html").render(
        status=snapshot(context),
        reference=one_line(config.laboratory.reference) or "Reference",
        unwired=[name for name, receiver in config.receivers.items() if receiver.wiring == "none"],
        notes=[one_line(text) for text in context.station.standing_warnings(now.instant)],
        spans=SPANS_H,
        span=span,
        receivers={
            name: (plotter.reference(name), sky_points(context.instruments[name].tracks))
            for name in config.observing_receivers
        },
        charts={name: (plotter.others(name, True), plotter.others(name, False)) for name in context.instruments},
        plots=[
            (one, series_chart(one.title, {one.series.name: one.series}, now.instant, span))
            for own in plots
            for one in own
        ],
        panels=list(_panels(context)),
        files=latest_products(context.station.folder, 6),
        events=context.history.events(40),
        version=VERSION,
    )


def _panels(context: Context) -> Iterator[Panel]:
    def failed(service: str, cause: str) -> list[Panel]:
        return [Panel(service, ("Failure",), [(cause,)])]

    for panels in context.listeners.ask(lambda service: list(service.panels()), failed):
        yield from panels


def _signal(quantity: str) -> str:
    _, system, code = quantity.split("_", 2)
    return f"{SYSTEM_NAMES.get(system, system)} {code}"


def _label(quantity: str) -> str:
    column = quantity.partition("_")[0]
    if column in ("refsys", "dsg") and quantity.count("_") > 1:
        return f"{column.upper()} {_signal(quantity)}"
    return quantity.replace("_", " ").capitalize()


@functools.cache
def page_template(name: str) -> jinja2.Template:
    environment = escaping_environment(Path(__file__).parent / "templates")
    environment.filters.update(
        duration=duration_text,
        label=_label,
        plain=lambda cell: one_line(str(cell)),
        reading=lambda one: value_text(one["value"], one["unit"]),
        utc=utc_text,
        spaced=lambda time: time.replace("T", " ").removesuffix("Z"),
    )
    return environment.get_template(name)
