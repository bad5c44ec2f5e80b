"""Calibrate receivers, and keep a station's dated record of delays.

A receiver is its RINEX, raw or CGGTTS files, a pattern, a folder or a station. Delays are `refsys.Delays`, or a table
with the keys of station.toml, which can state uncertainties: `{"cab_dly_ns": {"value": 150.2, "u": 0.1}}`.
Times are UTC, as "2026-01-15T12:00", and `until` is the first moment left out. `out` is a folder for result.json.
A result gives that file's content as `as_json()`, and goes straight into `apply`, `rinex` and `delays_from`.
"""

import functools
import json
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, TypedDict, TypeVar, Unpack

from . import _arguments as take
from ._arguments import Clock, File, Files
from .calibration import counter, rinex_files
from .calibration.absolute import AbsoluteResult, Bench, calibrate_absolute
from .calibration.campaign.paperwork import Attending, Paperwork, write_visit
from .calibration.campaign.result import CampaignResult, campaign_progress, run_campaign
from .calibration.campaign.visits import Progress
from .calibration.options import Moment, Stated, checked, dated, delay_keys, instant, open_source
from .calibration.pair.comparison import Comparison, Options, compare_receivers
from .calibration.pair.result import PairResult, calibrate_pair
from .calibration.pair.sources import ALL_TIME, ReceiverSource, Route, Window
from .calibration.results import Result, read_entry
from .calibration.station import Change, add_entry, changes, delays_now, track_steps
from .calibration.steps import Step
from .calibration.varying.channels import ChannelResult, calibrate_channels
from .calibration.varying.climate import read_temperatures
from .calibration.varying.deformation import FOUNDATION_LAG, Dish, lagging_temperatures
from .calibration.varying.neighbour import NeighbourResult, calibrate_neighbour, neighbour_from_table
from .calibration.varying.station import logged_temperatures, recorded_channels, steady_delays
from .calibration.varying.temperature import TemperatureResult, calibrate_temperature, write_temperature_plot
from .calibration.varying.transmit import TransmitResult, from_tracks, from_two_way_ranges
from .core.delays import Delays
from .core.display import readable
from .core.errors import UsageError
from .core.observations import Position
from .core.series import Series
from .core.time import MINUTE
from .drivers.roles import CounterInput, CounterSettings
from .formats.delay_values import StatedDelays, Value
from .formats.files import write_file
from .formats.series.ranges import satellite_in
from .station.folder.delay_record import Entry
from .station.folder.layout import is_station
from .station.folder.station import Station
from .workflows.device import Device

__all__ = [
    "absolute",
    "apply",
    "campaign",
    "channels",
    "deformation",
    "delays_from",
    "enough",
    "history",
    "measure",
    "neighbour",
    "pair",
    "rinex",
    "temperature",
    "transmit",
    "visit",
    "withdraw",
]

_Result = TypeVar("_Result", bound=Result)


class SideBySide(TypedDict, total=False):
    """How two receivers on one clock are compared."""

    navigation: Files | None
    route: Route | None
    baseline_m: Position | None
    position: Position | None
    first: Moment | None
    until: Moment | None
    mask_deg: float
    reference_receiver: str | None
    receiver: str | None


@readable
@dataclass(frozen=True)
class History:
    entries: list[Change]
    at: int
    delays: dict[str, dict[str, dict[str, Any]]]
    """In force at that instant, by receiver."""
    steps: dict[str, tuple[str, list[Step]]]
    """By receiver: the signal that was searched, and its steps."""
    warnings: list[str]


@readable
@dataclass(frozen=True)
class Expansion:
    structure_m: float
    axis_m: float
    total_m: float
    foundation_c: float
    antenna_c: float
    warnings: tuple[str, ...]


def pair(
    reference: Clock,
    visited: Clock,
    *,
    reference_delays: Stated = None,
    delays: Stated = None,
    cal_id: str = "NA",
    out: File | None = None,
    **options: Unpack[SideBySide],
) -> PairResult:
    """Two receivers on one clock: the raw differences, visited − reference, and the visited one's `int_dly_ns(code)`.

    A receiver can also be the result of `refsys.make_cggtts` or `refsys.read_cggtts`.
    Delays come from a station's record or from CGGTTS headers, unless they are given. `out` also gets report.html.
    The options are `navigation` files; the `route`, "rinex" or "cggtts"; `baseline_m`, visited − reference; the
    reference's `position`; `first` and `until`; `mask_deg`; and `reference_receiver` and `receiver`, at stations that
    have several.
    """
    ours, theirs = _stated(reference_delays), _stated(delays)
    both = _compared(reference, visited, **options)
    result = calibrate_pair(both, both.reference.updated(ours), both.visited.updated(theirs), cal_id)
    if out:
        from .calibration.pages import write_pair

        write_pair(Path(out), result)
    return result


def campaign(file: File, *, out: File | None = None) -> CampaignResult:
    """The receivers that a traveller visited: `closure.misclosure_ns`, `closure.visited` and `header_lines(name)`."""
    result = run_campaign(Path(file), open_source)
    if out:
        from .calibration.pages import write_campaign

        write_campaign(Path(out), result)
    return result


def enough(file: File) -> list[Progress]:
    """Whether each visit of a campaign has enough data yet: its `receiver`, `hours`, `u_a_ns` and `advice`."""
    return campaign_progress(Path(file), open_source)


def visit(
    visited: File,
    traveller: File,
    out: File,
    *,
    campaign: File | None = None,
    name: str | None = None,
    receiver: str | None = None,
    traveller_receiver: str | None = None,
    until: Moment | None = None,
) -> Paperwork:
    """From two stations, write a visit's `entry` for the campaign file, and its printable sheet."""
    ends = Attending(Path(visited), receiver), Attending(Path(traveller), traveller_receiver)
    return write_visit(Path(out), *ends, name, take.path_or_none(campaign), instant(until, "--until"))


def absolute(
    simulated: File,
    observed: Files,
    delays: Mapping[str, Any] | None = None,
    *,
    first: Moment | None = None,
    until: Moment | None = None,
    receiver: str | None = None,
    cal_id: str = "NA",
    out: File | None = None,
) -> AbsoluteResult:
    """A receiver against a signal simulator's ranges, with the delay of each of its `codes`.

    The bench's `delays` are simulator_dly_ns and antenna_dly_ns by code, cab_dly_ns and ref_dly_ns.
    """
    bench, source = checked(Bench, **delays or {}), open_source(take.some_paths(observed, "observations"), receiver)
    return _saved(calibrate_absolute(Path(simulated), source, bench, _window(first, until), cal_id), out)


def channels(
    reference: Files, visited: Files, *, out: File | None = None, **options: Unpack[SideBySide]
) -> ChannelResult:
    """A receiver's GLONASS delay by channel for each of its `codes`, against another. The options are as for `pair`."""
    both, known = _compared(reference, visited, varying=True, **options), {}
    if folder := _station(reference):
        known = recorded_channels(folder, options.get("reference_receiver"), both.span[1])
    return _saved(calibrate_channels(both, known), out)


def temperature(
    reference: Files,
    visited: Files,
    *,
    climate: File | None = None,
    column: str | None = None,
    lag_min: float = 0.0,
    reference_ns_per_k: float | Mapping[str, float] | None = None,
    out: File | None = None,
    plot: File | None = None,
    **options: Unpack[SideBySide],
) -> TemperatureResult:
    """How delays follow the temperature: `differences_ns_per_k` and `visited_ns_per_k`. The options are as for `pair`.

    `climate` is a table or a station, by default the visited one.
    """
    if not (source := take.path_or_none(climate) or _station(visited)):
        raise UsageError(f"{visited} is not a station folder, so give the temperatures with --climate.")
    if not lag_min >= 0:
        raise UsageError("--lag takes a number of minutes.")
    take.spare_inputs([plot], [source])
    own = reference_ns_per_k
    theirs = None if own is None else checked(Value, **(own if isinstance(own, Mapping) else {"value": own}))
    both, lag = _compared(reference, visited, varying=True, **options), round(lag_min * MINUTE)
    log = _temperatures(source, column, (both.span[0] - lag, both.span[1]))
    result = _saved(calibrate_temperature(both, log, lag, theirs), out)
    if plot:
        write_temperature_plot(Path(plot), result, log)
    return result


def neighbour(
    reference: Files,
    visited: Files | None = None,
    *,
    axis_offset: bool = False,
    epoch: Moment | None = None,
    reference_delays: Stated = None,
    delays: Stated = None,
    cal_id: str = "NA",
    out: File | None = None,
    **options: Unpack[SideBySide],
) -> NeighbourResult:
    """A station's delay, drift and axis offset for each of its `codes`, against a calibrated neighbour on its clock.

    The options are as for `pair`. Alone, `reference` is a table of differences.
    """
    when, ours, theirs = instant(epoch, "--epoch"), _stated(reference_delays), _stated(delays)
    if visited is None:
        stated = [value for key, value in options.items() if (key, value) != ("mask_deg", 5.0)]
        if any((*stated, ours.model_fields_set, theirs.model_fields_set)):
            raise UsageError("A table is used as it stands: it takes only --axis-offset and --epoch.")
        if len(tables := take.paths(reference)) != 1:
            raise UsageError("Give one table, or two receivers.")
        return _saved(neighbour_from_table(tables[0], when, axis_offset), out)
    both = _compared(reference, visited, varying=True, surveyed=axis_offset, **options)
    if axis_offset and both.route == "rinex" and options.get("baseline_m") is None:
        raise UsageError("--axis-offset needs a surveyed --baseline: a solved one would absorb most of the offset.")
    known = both.reference.updated(ours), both.visited.updated(theirs)
    return _saved(calibrate_neighbour(both, known, when, axis_offset, cal_id), out)


def transmit(
    tracks: Files | None = None,
    *,
    against: str,
    ranges: File | None = None,
    mhz: tuple[float, float, float] | None = None,
    receiver: str | None = None,
    out: File | None = None,
) -> TransmitResult:
    """Each satellite's transmit delay less that of one, by its `codes`: from CGGTTS, or a table of two-way `ranges`."""
    if not (name := satellite_in(against)):
        raise UsageError(f"--against takes a satellite such as R11, not {against!r}.")
    if bool(files := take.paths(tracks)) == bool(ranges):
        raise UsageError("Give either CGGTTS files or --ranges.")
    if mhz and not (ranges and all(10 < one < 1e6 for one in mhz)):
        raise UsageError("--mhz takes three frequencies in megahertz, and goes with --ranges.")
    if ranges:
        return _saved(from_two_way_ranges(Path(ranges), name, mhz), out)
    return _saved(from_tracks(open_source(files, receiver), name), out)


def deformation(
    heights_m: tuple[float, float, float, float],
    *,
    axis_offset_m: float,
    focus: Literal["prime", "secondary"],
    base_c: float,
    elevation_deg: float,
    temperature_c: float | None = None,
    climate: File | None = None,
    column: str | None = None,
    at: Moment | None = None,
    expansion_per_k: tuple[float, float] = (1e-5, 2.32e-5),
) -> Expansion:
    """By how much heat changes the range to an alt-azimuth antenna: `structure_m`, `axis_m` and `total_m`.

    The heights are of the foundation, the pillar, the vertex and the subreflector.
    """
    when, warnings = instant(at, "--at"), tuple[str, ...]()
    if not all(0 <= metres < 200 for metres in (*heights_m, abs(axis_offset_m))) or not 0 <= elevation_deg <= 90:
        raise UsageError("--heights and --axis-offset take metres, and --elevation degrees.")
    plausible = all(-80 < one < 90 for one in (base_c, temperature_c or 0.0))
    if not plausible or not all(abs(one) < 1e-3 for one in expansion_per_k):
        raise UsageError("Temperatures are in °C, and --expansion is a fraction for each kelvin, such as 1e-5.")
    if temperature_c is not None and climate is None and when is None:
        felt = temperature_c, temperature_c
    elif temperature_c is None and climate and when is not None:
        air = _temperatures(Path(climate), column, (when - FOUNDATION_LAG, when))
        felt, warnings = lagging_temperatures(air, when), air.warnings
    else:
        raise UsageError("Give either --temperature, or --climate with --at.")
    take.one_of(focus, Literal["prime", "secondary"], "focus")
    dish = Dish(*heights_m, axis_offset_m, focus, base_c, *expansion_per_k)
    change = dish.deformation(math.radians(elevation_deg), *felt)
    return Expansion(*change, change.total_m, *felt, warnings)


def measure(
    kind: Literal["cable", "ref-dly", "skew"],
    model: str,
    address: str,
    *,
    readings: int = 60,
    level_v: float = 1.0,
    adapter_ns: float = 0.0,
    systematic_ns: float = 0.2,
    station: File | None = None,
    valid_from: Moment | None = None,
    instrument: str | None = None,
    note: str | None = None,
    line: str | None = None,
    ask: Callable[[str], object] = input,
    on_result: Callable[[counter.Measurement], object] = take.quiet,
) -> counter.Measurement:
    """Measure `delay_ns` with a counter, in three steps. `ask` gives each instruction, and returns when it is done.

    With a `station` the delay is entered in its record, and the result's `entry` says how. `on_result` hears of the
    measurement first, so that a record that refuses it does not lose it.
    """
    key = {"cable": "cab_dly_ns", "ref-dly": "ref_dly_ns", "skew": "skew_ns"}[take.one_of(kind, counter.Kind, "kind")]
    if (station is None) != (valid_from is None):
        raise UsageError("--station and --from go together.")
    if kind == "skew" and adapter_ns:
        raise UsageError("--adapter does not apply to skew.")
    if station and valid_from:
        # Mistakes are refused before the technician spends minutes on the cables.
        loaded, valid_from = Station.load(Path(station)), dated(valid_from)
        name = (loaded.counter_name if kind == "skew" else loaded.receiver_name)(instrument)
    settings, device = CounterSettings(CounterInput(level_v), CounterInput(level_v)), Device(model, address, line)
    result = counter.measure(kind, device, settings, ask, readings, systematic_ns, adapter_ns)
    on_result(result)
    if not station:
        return result
    facts = {"method": f"counter, {kind}", "equipment": result.equipment, "note": note, key: result.value}
    entry = checked(Entry, instrument=name, valid_from=valid_from, measured=dated("now"), **facts)
    return replace(result, entry=_added(loaded, entry))


def apply(
    station: File,
    result: File | Result | None = None,
    *,
    valid_from: Moment,
    receiver: str | None = None,
    visited: str | None = None,
    delays: Stated = None,
    cal_id: str | None = None,
    method: str | None = None,
    equipment: str | None = None,
    note: str | None = None,
    measured: Moment | None = None,
    valid_days: int | None = None,
) -> Change:
    """Add a result, or `delays`, or only a note, to a station's record: the new entry's `number` and `total_ns`.

    `valid_from` may be "now". `visited` is the receiver's name in a campaign.
    """
    loaded, stated = Station.load(Path(station)), delay_keys(delays)
    if result and stated:
        raise UsageError("Give a result file or delays, not both: a result holds only with its own cables.")
    if not (result or note or equipment or stated):
        raise UsageError("There is nothing to enter: give a result file, a delay, or --note.")
    facts = {"cal_id": _cal_id(cal_id, delays), "method": method, "equipment": equipment, "note": note}
    dates = {"valid_from": dated(valid_from), "measured": measured, "valid_days": valid_days}
    entry = checked(Entry, instrument=loaded.receiver_name(receiver), **facts, **dates, **stated)
    return _added(loaded, _completed(entry, result, visited))


def withdraw(station: File, number: int, note: str) -> Change:
    """Declare an entry of the record a mistake. It stays in the file, and counts at no date."""
    loaded = Station.load(Path(station))
    standing = {one.number: one.entry for one in changes(loaded) if not (one.withdrawn or one.entry.withdraws)}
    if number not in standing:
        raise UsageError(f"The entries that can be withdrawn are: {', '.join(map(str, standing)) or 'none'}.")
    given = {"instrument": standing[number].instrument, "valid_from": dated("now"), "withdraws": number, "note": note}
    return _added(loaded, Entry.model_validate(given))


def history(
    station: File, *, receiver: str | None = None, at: Moment = "now", steps: bool = False, least_ns: float = 5.0
) -> History:
    """The record's `entries`, the `delays` in force by receiver, and if asked for the `steps` in their tracks."""
    loaded, warnings = Station.load(Path(station)), list[str]()
    when = instant(dated(at) if at == "now" else at, "--at") or 0
    names = [loaded.receiver_name(receiver)] if receiver else list(loaded.config.observing_receivers)
    listed = [one for one in changes(loaded) if receiver in (None, one.entry.instrument)]
    for name in names:
        if lapse := loaded.history(name).lapse(when):
            warnings.append(f"{name} has had another {', '.join(lapse.changes)} since these delays were found.")
    found = {name: track_steps(loaded, name, least_ns, warnings) for name in names if steps}
    return History(listed, when, {name: delays_now(loaded, name, when) for name in names}, found, warnings)


def delays_from(result: File | Result, visited: str | None = None) -> Delays:
    """The delays that a calibration found, for `refsys.make_cggtts`, `refsys.solve_ppp` and `refsys.cggtts.edit`."""
    return _undated({}, result, visited)


def rinex(
    file: File,
    out: File,
    *,
    station: File | None = None,
    receiver: str | None = None,
    result: File | Result | None = None,
    visited: str | None = None,
    delays: Stated = None,
    cal_id: str | None = None,
    navigation: Files | None = None,
    undo: bool = False,
    overwrite: bool = False,
) -> rinex_files.Rewritten:
    """Take a station's, a result's or the given delays off a file's pseudoranges, or `undo` that: `metres` by code."""
    stated = delay_keys(delays)
    if sum(map(bool, (station, result, stated.keys() - {"cab_dly_ns", "ref_dly_ns"}, undo))) != 1:
        raise UsageError("Give one of --station, --result, delays such as --int-dly, and --undo.")
    if (station or undo) and (stated or cal_id):
        raise UsageError("--cab-dly, --ref-dly and --cal-id do not go with --station or --undo.")
    files, ephemerides = (Path(file), Path(out)), take.paths(navigation)
    if undo:
        return rinex_files.undo_in_rinex(*files, overwrite)
    if station:
        recorded = functools.partial(steady_delays, Path(station), receiver)
        return rinex_files.apply_to_rinex(*files, recorded, ephemerides, overwrite)
    fixed = _undated(stated | {"cal_id": _cal_id(cal_id, delays)}, result, visited)
    return rinex_files.apply_to_rinex(*files, lambda _span: fixed, ephemerides, overwrite)


def _compared(
    reference: Clock,
    visited: Clock,
    *,
    navigation: Files | None = None,
    route: Route | None = None,
    baseline_m: Position | None = None,
    position: Position | None = None,
    first: Moment | None = None,
    until: Moment | None = None,
    mask_deg: float = 5.0,
    reference_receiver: str | None = None,
    receiver: str | None = None,
    varying: bool = False,
    surveyed: bool = False,
) -> Comparison:
    if baseline_m is not None and not math.hypot(*baseline_m) < 1e4:
        raise UsageError("--baseline is the vector between two antennas side by side, in metres.")
    route, span = route and take.one_of(route, Route, "route"), _window(first, until)
    options = Options(
        take.paths(navigation),
        route,
        take.position(baseline_m),
        take.position(position),
        span,
        mask_deg,
        varying,
        surveyed,
    )
    ours = _source(reference, "the reference", reference_receiver, in_memory=not varying)
    return compare_receivers(ours, _source(visited, "the visited receiver", receiver, in_memory=not varying), options)


def _source(given: Clock, what: str, receiver: str | None, *, in_memory: bool) -> ReceiverSource:
    parts = take.several(given)
    if in_memory and parts and all(hasattr(one, "tracks") and not isinstance(one, os.PathLike) for one in parts):
        made = [file for one in parts for file in take.tracks(one) if not isinstance(file, Path)]
        return ReceiverSource((), label=what.capitalize(), made=made)
    return open_source(take.some_paths(parts, what), receiver)


def _window(first: Moment | None, until: Moment | None) -> Window:
    return instant(first, "--from") or ALL_TIME[0], instant(until, "--until") or ALL_TIME[1]


def _stated(delays: Stated) -> StatedDelays:
    return checked(StatedDelays, **delay_keys(delays))


def _cal_id(given: str | None, delays: Stated) -> str | None:
    return given or (delays.cal_id if isinstance(delays, Delays) and delays.cal_id != "NA" else None)


def _station(given: Files) -> Path | None:
    return Path(given) if isinstance(given, str | os.PathLike) and is_station(Path(given)) else None


def _temperatures(path: Path, column: str | None, span: Window) -> Series:
    return logged_temperatures(path, column, span) if is_station(path) else read_temperatures(path, column)


def _saved(result: _Result, out: File | None) -> _Result:
    if out:
        write_file(Path(out, "result.json"), json.dumps(result.as_json(), indent=1) + "\n")
    return result


def _added(station: Station, entry: Entry) -> Change:
    change, warnings = add_entry(station, entry)
    return replace(change, warnings=warnings)


def _completed(entry: Entry, result: File | Result | None, visited: str | None) -> Entry:
    if not result:
        return entry
    source = Path(result) if isinstance(result, str | os.PathLike) else result
    return read_entry(source, visited, entry.model_dump(exclude_unset=True))


def _undated(stated: Mapping[str, Any], result: File | Result | None, visited: str | None) -> Delays:
    entry = checked(Entry, instrument="any", valid_from="1980-01-06", **stated)
    return rinex_files.delays_of(_completed(entry, result, visited))
