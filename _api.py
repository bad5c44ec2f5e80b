"""The functions at the top level of the package. Each imports its work when it is called, as a command does."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import is_dataclass, replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from . import _arguments as take
from ._arguments import Clock, Day, File, Files, Progress, Words
from .core.errors import UsageError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .core.delays import Delays
    from .core.navigation import Navigation
    from .core.observations import Observations, Position
    from .formats.cggtts.reader import CggttsFile
    from .formats.series.reader import TimeUnit
    from .station.folder.archive.telemetry import LoggedQuantity
    from .timing.links.selection import Ionosphere, TrackFilter
    from .timing.stability.deviations import Kind, Point, Spacing
    from .workflows.captures.convert import Conversion
    from .workflows.links.comparison import Comparison
    from .workflows.links.time_series import TimeSeries
    from .workflows.ppp.outputs import PppSolution
    from .workflows.stability import Stability, StabilitySettings
    from .workflows.tracks.files import CggttsFiles


def read_observations(path: File, *, systems: str | None = None, kinds: str | None = None) -> Observations:
    """A RINEX observation file, or a raw one. `systems` ("GE") and `kinds` ("CL") narrow what is read."""
    from .workflows.captures.records import Selection, read_receiver_files

    if set(systems or "") - set("GRECJIS, ") or set(kinds or "") - set("CLDS, "):
        raise UsageError("The systems are letters of GRECJIS, and the kinds are letters of CLDS.")
    return read_receiver_files([Path(path)], (), Selection(systems, kinds)).parts[0][1]


def read_navigation(path: File) -> Navigation:
    """A RINEX navigation file, or a raw one."""
    from .workflows.captures.records import read_navigation_files

    return read_navigation_files([Path(path)])


def read_cggtts(path: File, *, strict: bool = False) -> CggttsFile:
    """A CGGTTS file. With `strict`, any departure from the standard is an error."""
    from .formats.cggtts import reader

    return reader.read_cggtts(Path(path), strict)


def read_series(path: File, *, column: str | None = None, unit: str | None = None) -> TimeSeries:
    """Dated time differences from a table, a TFEX file or a RINEX clock file, with their `description`."""
    from .workflows.links.time_series import TimeSeries
    from .workflows.series import read_dated

    return TimeSeries.of(read_dated(Path(path), column, unit))


def read_logged(station: File, name: str) -> LoggedQuantity:
    """From a station's archive: a counter's readings by its name, or telemetry as "instrument:quantity"."""
    from .workflows.links.time_series import TimeSeries
    from .workflows.station.logged_series import logged_series

    logged = logged_series(Path(station), name)
    return logged._replace(series=(series := TimeSeries.of(*logged)), unit=series.unit)


@contextmanager
def reading_tables(
    *,
    column: str | None = None,
    unit: str | None = None,
    time_unit: TimeUnit | None = None,
    decimal_mark: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    zero_gaps: bool = False,
    wrap_s: float | None = None,
) -> Iterator[dict[str, str]]:
    """Settle what a table leaves open, for every table that is read in this `with` block.

    The dictionary gains a sentence on how each was read, under its path.
    """
    from .workflows import samples

    read_as: dict[str, str] = {}
    options = samples.TableOptions(column, unit, time_unit, decimal_mark, date_order, zero_gaps, wrap_s)
    with samples.reading_tables(options, read_as):
        yield read_as


def convert_capture(
    captures: Files,
    out: File,
    *,
    interval_s: float | None = None,
    daily: bool = False,
    date: str | datetime.date | None = None,
    version: Literal["3.05", "2.11"] = "3.05",
    hatanaka: bool = False,
) -> Conversion:
    """Write a receiver's raw data as RINEX, like `refsys rinex convert`. `date` is for data that lack one."""
    from .core.time import SECOND, from_calendar
    from .workflows.captures.convert import convert_captures

    day = take.calendar_day(date) if date else None
    return convert_captures(
        take.some_paths(captures, "raw data"),
        Path(out),
        interval=None if interval_s is None else round(interval_s * SECOND),
        reference=from_calendar(day.year, day.month, day.day, 12) if day else None,
        version=take.one_of(version, Literal["3.05", "2.11"], "version"),
        compact=hatanaka,
        daily=daily,
    )


def make_cggtts(
    observations: Files,
    navigation: Files | None = (),
    out: File | None = None,
    *,
    position: Position | None = None,
    delays: Delays | None = None,
    codes: Words | None = (),
    lab: str = "",
    receiver_id: str = "",
    lab_code: str = "",
    reference: str = "",
    channel_delays: File | None = None,
    orbits: Files | None = None,
    clocks: Files | None = None,
    antex: Files | None = None,
    biases: Files | None = None,
    ionex: Files | None = None,
) -> CggttsFiles:
    """Tracks from RINEX or raw files, like `refsys cggtts make`. They are written only if `out` names a folder.

    `reference` names the receiver's clock, and `channel_delays` is the result.json of `calibrate.channels`.
    """
    from .workflows.tracks.files import FileFacts
    from .workflows.tracks.rinex import cggtts_from_rinex

    delays, correct = take.delays(delays), None
    if channel_delays:
        from .calibration.results import read_channel_delays

        delays = replace(delays, glonass_channel_ns=read_channel_delays(Path(channel_delays)))
    if orbits or clocks or antex or biases or ionex:
        from .workflows.ppp.tracks import correct_made

        products = take.product_files(orbits=orbits, clocks=clocks, antex=antex, biases=biases, ionex=ionex)
        correct = partial(correct_made, products)
    facts = FileFacts(lab=lab, lab_code=lab_code, receiver_id=receiver_id, reference=reference)
    files = take.some_paths(observations, "observations"), take.paths(navigation)
    folder = take.path_or_none(out)
    return replace(
        cggtts_from_rinex(*files, folder, take.position(position), delays, facts, take.words(codes), correct),
        folder=folder,
    )


def compare(
    a: Clock,
    b: Clock,
    *,
    mode: Literal["cv", "av"] = "cv",
    codes: Words | None = (),
    elevation_weights: bool = True,
    first: Day | None = None,
    last: Day | None = None,
    codes_b: Words | None = None,
    ionosphere: Ionosphere = "as-written",
    limits: TrackFilter | None = None,
    unit: str | None = None,
    column: str | None = None,
    column_b: str | None = None,
    calibration_ns: float | Sequence[float] = (),
) -> Comparison:
    """Clock A − clock B, like `refsys compare`. Each end is files, a station, a series, or a result that holds a clock.

    `calibration_ns` is the standard uncertainty of the calibration: of the link, or of each end.
    """
    from .workflows.links.compare import compare

    settings = take.link_settings(
        mode=mode,
        codes=codes,
        codes_b=codes_b,
        elevation_weights=elevation_weights,
        ionosphere=ionosphere,
        limits=limits,
        first=first,
        last=last,
        unit=unit,
        column=column,
        column_b=column_b,
    )
    return compare(take.link_end(a), take.link_end(b), settings).allowing(take.allowances(calibration_ns))


def solve_ppp(
    observations: Files,
    *,
    orbits: Files,
    antex: Files,
    clocks: Files | None = (),
    blq: Files | None = (),
    erp: Files | None = (),
    biases: Files | None = (),
    delays: Delays | None = None,
    codes: Words | None = (),
    ambiguities: Literal["float", "fixed"] = "float",
    attitude: Files | None = (),
    antenna: str = "",
    interval_s: int = 30,
    mask_deg: float = 7.0,
    without: Words | None = (),
) -> PppSolution:
    """A receiver's clock and position from its carrier phase, like `refsys ppp`. `without` switches models off."""
    from .timing.ppp.inputs import PppSettings
    from .workflows.links.time_series import TimeSeries
    from .workflows.ppp.outputs import PppSolution
    from .workflows.ppp.solve import solve_files

    delays, models = take.delays(delays), take.ppp_models(without)
    take.one_of(ambiguities, Literal["float", "fixed"], "kind of ambiguities")
    settings = PppSettings(take.words(codes), delays, interval_s, mask_deg, antenna, models, ambiguities)
    products = take.product_files(
        orbits=orbits, clocks=clocks, antex=antex, blq=blq, erp=erp, biases=biases, attitude=attitude
    )
    found = solve_files(files := take.some_paths(observations, "observations"), products, settings)
    fields: dict[str, Any] = vars(found) | {"clock": TimeSeries.of(found.clock)}
    return PppSolution(**fields, settings=settings, inputs=(*files, *products.paths))


def stability(
    clock: Clock,
    kind: Kind = "oadev",
    *,
    taus_s: Iterable[float] | Spacing | None = None,
    remove: Words | None = (),
    alpha: int | None = None,
    correct_bias: bool = True,
    window_s: float | None = None,
    spectrum: bool = False,
    carrier_hz: float | None = None,
    hat: Iterable[Clock] = (),
    others: Iterable[Clock] = (),
    tau0_s: float | None = None,
    frequency: bool = False,
    nominal_hz: float | None = None,
    unit: str | None = None,
    column: str | None = None,
    time_unit: TimeUnit | None = None,
    out: File | None = None,
    plot: File | None = None,
    progress: Progress = take.quiet,
) -> Stability:
    """How stable a clock is, like `refsys stability`: `points`, `curves` by clock, `spectrum`, `windows`, `removed`.

    For a cornered hat, `clock` is A − B and `hat` is B − C and C − A; or `others` share its reference.
    `tau0_s` and the arguments after it say what a table leaves open.
    """
    from .workflows import stability as work
    from .workflows.clock_records import RecordReading

    source, hat = RecordReading(tau0_s, unit, frequency, nominal_hz, column, time_unit), take.several(hat)
    first, *rest = take.records([clock, *hat, *take.several(others)], source)
    take.spare_inputs((out, plot), [first, *rest])
    settings = _settings(kind, taus_s, remove, alpha, correct_bias)
    settings = replace(settings, window_s=window_s, spectrum=spectrum, carrier_hz=carrier_hz)
    result = work.stability_of_files(first, source, settings, rest[: len(hat)], rest[len(hat) :], progress)
    if out:
        work.write_table(Path(out), result)
    if plot:
        work.write_plot(Path(plot), result)
    return result


def deviations(
    values: ArrayLike | Clock,
    tau0_s: float | None = None,
    *,
    times: ArrayLike | None = None,
    kind: Kind = "oadev",
    taus_s: Iterable[float] | Spacing | None = None,
    frequency: bool = False,
    remove: Words | None = (),
    alpha: int | None = None,
    correct_bias: bool = True,
) -> list[Point]:
    """The stability of phase in seconds, or of fractional frequency, with NaN for gaps.

    Give the values' spacing, or their `times` in whole nanoseconds, or a result. `remove` takes out any of "frequency",
    "drift", "steps" and "outliers" first. `stability` also names the steps, and gives spectra and cornered hats.
    """
    from .core.series import Series
    from .timing.stability import deviations as deviation
    from .timing.stability.record import PhaseRecord
    from .workflows.links.time_series import given_times, given_values
    from .workflows.stability import prepared

    settings = _settings(kind, taus_s, remove, alpha, correct_bias)
    if not (tau0_s is None or (isinstance(tau0_s, Real) and tau0_s > 0)):
        raise UsageError(f"The values' spacing tau0_s is a number of seconds above zero, not {tau0_s!r}.")
    if isinstance(values, Series) or is_dataclass(values) or hasattr(values, "series"):
        from .workflows.clock_records import RecordReading, read_record

        if times is not None:
            raise UsageError("A series has its own times.")
        reading = RecordReading(tau0_s, frequency=frequency)
        record = read_record(take.records([values], reading)[0], reading)  # type: ignore[list-item]
    else:
        if tau0_s is None and times is None:
            raise UsageError("Give the values' spacing as tau0_s, or their times.")
        samples = given_values(values)  # type: ignore[arg-type]
        instants = None if times is None else given_times(times, samples)
        record = PhaseRecord.of(samples, instants, tau0_s, frequency=frequency)
    if settings.remove:
        record, _ = prepared(record, record.disturbances(), settings.remove)
    return deviation.deviations(record, kind, settings.taus_s, alpha=alpha, correct_bias=correct_bias)


def open_instrument(model: str, address: str, *, line: str | None = None) -> AbstractContextManager[Any]:
    """The model's driver, for a `with` block. `line` is as "9600" or "4800,7E1"."""
    from .workflows.device import Device, open_device

    return open_device(Device(model, address, line))


def _settings(
    kind: Kind, taus_s: Iterable[float] | Spacing | None, remove: Words | None, alpha: int | None, correct_bias: bool
) -> StabilitySettings:
    from .timing.stability.deviations import Kind, Spacing
    from .workflows.stability import Removal, StabilitySettings

    taus: Any = take.one_of(taus_s, Spacing, "spacing") if isinstance(taus_s, str) else taus_s
    removals: Any = [take.one_of(one, Removal, "thing to remove") for one in take.words(remove)]
    listed: Any = taus if taus is None or isinstance(taus, str) else take.several(taus)
    return StabilitySettings(take.one_of(kind, Kind, "kind"), listed, removals, alpha=alpha, correct_bias=correct_bias)
