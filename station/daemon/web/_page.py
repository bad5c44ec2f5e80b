"""Gather what the status page shows. The template escapes all of it."""

import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Final

import jinja2

from ....core.errors import DataError, RefsysError
from ....core.time import HOUR, MINUTE, MONTHS, SECOND, date_of_mjd, gps_day
from ....core.version import VERSION
from ....reports.templating import escaping_environment
from ....workflows.station.status import by_cause, quiet_text, reference_values, signal_text
from ...folder.alarms import Event, duration_text, one_line, utc_text, value_text
from ...folder.history import History, SeriesName
from ...folder.logbook import read_logbook
from ..context import Context
from ..health.snapshot import snapshot
from ..service import Panel, Plot
from ._charts import SPANS_H, USUAL_SPAN, Chart, chart, marked, series_chart
from ._files import Catalogue
from ._sky import sky_points

_COLOUR_ORDER: Final = "GECRJIS"
"""As in the sky plot."""
_BINS: Final = 400
_TRACK_GAP_S: Final = 1800
_SAMPLE_GAP_S: Final = 900
_PROMINENT: Final = ("interval", "satellites", "temperature", "humidity", "pressure", "steering")
_SPELLINGS: Final = {
    word.lower(): word
    for word in ["DRO", "DSG", "GNSS", "kHz", "MHz", "OCXO", "PLL", "PPS", "REFSYS", "RF", "SAW", "TCXO", "UTC", "VCO"]
} | {"c": "C"}
_MOST_NOTES: Final = 20
_EVENTS_SHOWN: Final = 40
_DAYS_SHOWN: Final = 2


class _Plotter:
    def __init__(self, store: History, end: int, span_h: int, logbook: Sequence[Event]) -> None:
        self.names = store.series()
        self._store = store
        self._start, self._end = end - span_h * HOUR, end
        self._bin_s = max(span_h * 3600 // _BINS, 1)
        within = (one for one in logbook if one.kind == "note" and self._start <= one.time <= end + MINUTE)
        self.notes = sorted(one._replace(time=min(one.time, end)) for one in within)[-_MOST_NOTES:]

    def with_notes(self, drawn: Chart | None) -> Chart | None:
        return marked(drawn, self.notes, self._start, self._end)

    def reference(self, receiver: str) -> Chart | None:
        names = [one for one in self.names if one.instrument == receiver and one.quantity.startswith("refsys_")]
        names.sort(key=lambda one: _COLOUR_ORDER.find(one.quantity.split("_")[1]))
        return self._chart(receiver, {signal_text(one.quantity): one for one in names}, "s", _TRACK_GAP_S)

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
        return self.with_notes(
            chart(title, unit, series, self._start // SECOND, self._end // SECOND, gap_s + 2 * self._bin_s)
        )


def render_status_page(context: Context, span: str) -> str:
    config, now = context.station.config, context.clock.stamp()
    span = span if span in SPANS_H else _fitting_span(context.history, now.instant)
    logbook, status = _logbook(context.station.folder), snapshot(context)
    plotter = _Plotter(context.history, now.instant, SPANS_H[span], logbook)
    catalogue = Catalogue(context.station, gps_day(now.instant))
    told = [*context.history.events(_EVENTS_SHOWN), *logbook[::-1]]
    plots = context.listeners.ask(lambda service: list(service.plots()), lambda *_: list[Plot]())
    return page_template("status.html").render(
        status=status,
        readings={name: reference_values(status["instruments"][name]) for name in config.observing_receivers},
        uncalibrated=[name for name in config.observing_receivers if _is_uncalibrated(context, name, now.instant)],
        unplaced=[name for name, receiver in config.receivers.items() if not receiver.position],
        marks=plotter.notes,
        reference=one_line(config.laboratory.reference) or "Reference",
        unwired=[name for name, receiver in config.receivers.items() if receiver.wiring == "none"],
        pauses={name: state.paused for name, state in context.instruments.items() if state.paused},
        notes=_standing_warnings(context, now.instant),
        spans=SPANS_H,
        span=span,
        receivers={
            name: (plotter.reference(name), sky_points(context.instruments[name].tracks))
            for name in config.observing_receivers
        },
        charts={name: (plotter.others(name, True), plotter.others(name, False)) for name in context.instruments},
        plots=[
            (one, plotter.with_notes(series_chart(one.title, {one.series.name: one.series}, now.instant, span)))
            for own in plots
            for one in own
        ],
        panels=list(_panels(context)),
        files=catalogue.of_days(catalogue.days[:_DAYS_SHOWN]),
        events=sorted(told, key=lambda one: -one.time)[:_EVENTS_SHOWN],
        version=VERSION,
    )


def render_files_page(context: Context, month: str) -> str:
    """The files of one month, by default the last that has any, and the way to every other."""
    catalogue = Catalogue(context.station, gps_day(context.clock.stamp().instant))
    months = {mjd: str(date_of_mjd(mjd))[:7] for mjd in catalogue.days}
    month = month if month in months.values() else max(months.values(), default="")
    by_year = itertools.groupby(sorted(set(months.values())), lambda one: one[:4])
    return page_template("files.html").render(
        laboratory=one_line(context.station.config.laboratory.name),
        years=dict(reversed([(year, list(own)) for year, own in by_year])),
        month=month,
        month_names=["", *(name.capitalize() for name in MONTHS)],
        days=catalogue.of_days([mjd for mjd in catalogue.days if months[mjd] == month]),
    )


def _fitting_span(store: History, now: int) -> str:
    """A new station's few values fill the plots."""
    age = now - (store.first_time() or now)
    return next((name for name in ("1h", "6h") if age < SPANS_H[name] * HOUR), USUAL_SPAN)


def _logbook(folder: Path) -> list[Event]:
    try:
        return [entry.as_event() for entry in read_logbook(folder)]
    except (DataError, OSError):  # health raises the alarm
        return []


def _standing_warnings(context: Context, now: int) -> list[str]:
    try:
        return [one_line(text) for text in context.station.standing_warnings(now)]
    except RefsysError:  # a damaged record of delays has an alarm, which the page must still show
        return []


def _is_uncalibrated(context: Context, receiver: str, now: int) -> bool:
    try:
        lapsed = f"calibration-lapsed:{receiver}" in (one.key for one in context.instruments[receiver].standing)
        return lapsed or not context.station.present(receiver).is_calibrated(now)
    except RefsysError:
        return True


def _panels(context: Context) -> Iterator[Panel]:
    def failed(service: str, cause: str) -> list[Panel]:
        return [Panel(service, ("Failure",), [(cause,)])]

    for panels in context.listeners.ask(lambda service: list(service.panels()), failed):
        yield from panels


def _label(quantity: str) -> str:
    column = quantity.partition("_")[0]
    if column in ("refsys", "dsg", "provisional") and quantity.count("_") > 1:
        return f"{_SPELLINGS.get(column, column.capitalize())} {signal_text(quantity)}"
    words = " ".join(_SPELLINGS.get(word, word) for word in quantity.split("_"))
    # A supply is named for its volts, as in supply_minus_12v and supply_1_8v.
    words = re.sub(r"(minus )?\b\d+( \d)?v\b", _volts, words)
    return words[:1].upper() + words[1:]


def _volts(found: re.Match[str]) -> str:
    return f"{found[0][:-1].replace('minus ', '−').replace(' ', '.')} V"


@functools.cache
def page_template(name: str) -> jinja2.Template:
    environment = escaping_environment(Path(__file__).parent / "templates")
    environment.filters.update(
        by_cause=by_cause,
        quiet=quiet_text,
        duration=duration_text,
        label=_label,
        offset=lambda value_s: f"{value_s * 1e9:+,.1f} ns".replace(",", "\u202f").replace("-", "−"),
        plain=lambda cell: one_line(str(cell)),
        reading=lambda one: value_text(one["value"], one["unit"]),
        utc=utc_text,
        spaced=lambda time: time.replace("T", " ").removesuffix("Z"),
    )
    return environment.get_template(name)
