"""One visit's paperwork, from the records of the two stations: its entry for the campaign file, and a sheet to sign.

The entry names the data and their span, and repeats the measured cable delays, so that a later entry in a station's
record cannot change what the campaign uses.
"""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Final

from ...core.display import readable
from ...core.errors import DataError, UsageError
from ...core.time import HOUR, SECOND
from ...formats.delay_values import KnownDelays, Value, moment_of
from ...formats.files import write_file
from ...formats.settings import read_settings, toml_string
from ...reports.page import Block, Facts, Grid, Lines, Page, Signature, write_page
from ...reports.quantities import NOT_KNOWN, utc_label
from ...station.folder.delay_record import RECORD_NAME
from ...station.folder.layout import CONFIG_NAME
from ...station.folder.setup.history import SetupHistory
from ...station.folder.setup.model import SETTING, Period
from ...station.folder.station import Station
from ...workflows.station.setup import list_periods
from .description import Campaign

ENTRY_NAME: Final = "visit.toml"
SHEET_NAME: Final = "visit.html"

_LEAST_TOGETHER: Final = 60 * SECOND


@dataclass(frozen=True)
class Attending:
    """A receiver at the visit."""

    folder: Path
    receiver: str | None = None
    """Its name, if the station has several."""


@readable
@dataclass(frozen=True)
class Paperwork:
    name: str
    entry: str
    """TOML, for the campaign file."""
    span: tuple[int, int]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Side:
    role: str
    station: Station
    history: SetupHistory
    period: Period
    known: KnownDelays


def write_visit(
    out: Path,
    visited: Attending,
    traveller: Attending,
    name: str | None = None,
    campaign_file: Path | None = None,
    until: int | None = None,
) -> Paperwork:
    """The visit is the last time, up to `until`, in which both logged and neither's set-up changed."""
    stations = [Station.load(one.folder) for one in (visited, traveller)]
    names = [station.receiver_name(one.receiver) for station, one in zip(stations, (visited, traveller), strict=True)]
    if visited.folder.samefile(traveller.folder) and names[0] == names[1]:
        raise UsageError("The visited receiver and the traveller are the same; name each with its own option.")
    warnings = list[str]()
    periods = [[one.period for one in list_periods(*pair, warnings)] for pair in zip(stations, names, strict=True)]
    together = [
        (min(a.last, b.last, until or a.last), max(a.first, b.first), a, b) for a in periods[0] for b in periods[1]
    ]
    together = sorted((one for one in together if one[0] - one[1] >= _LEAST_TOGETHER), key=lambda one: one[0])
    if not together:
        raise DataError(f"{visited.folder} and {traveller.folder} have logged nothing at the same time.")
    last, first, *chosen = together[-1]
    if len(together) > 1:
        warnings.append(f"A set-up changed at {utc_label(first)} UTC, so the visit leaves out the data before that.")
    sides = []
    for role, station, own, period in zip(
        ("The visited receiver", "The traveller"), stations, names, chosen, strict=True
    ):
        history = station.history(own)
        sides.append(_Side(role, station, history, period, history.known_delays(last)))
        warnings += _doubts(sides[-1], first)
    campaign = read_settings(campaign_file, Campaign) if campaign_file else None
    name = name or sides[0].period.setup.laboratory.name
    entry = _entry(name, sides, (first, last), campaign, campaign_file.parent if campaign_file else out)
    if len(stations[1].config.observing_receivers) > 1 and not (campaign and campaign.traveller.station_receiver):
        warnings.append(f"The campaign file needs station_receiver = {toml_string(names[1])} under [traveller].")
    records = [
        one.folder / file for one in stations for file in (CONFIG_NAME, RECORD_NAME) if (one.folder / file).exists()
    ]
    subtitle = name + (f"; CAL_ID {campaign.cal_id}" if campaign else "")
    write_page(
        out / SHEET_NAME,
        Page("Calibration visit", subtitle, _sections(sides, first, last, entry), records, {}, warnings),
    )
    write_file(out / ENTRY_NAME, entry)
    return Paperwork(name, entry, (first, last), tuple(warnings))


def _doubts(side: _Side, first: int) -> list[str]:
    known, before, visited = side.known, side.history.known_delays(first), "visited" in side.role
    lacking = ["REF DLY"] * (known.reference is None) + ["CAB DLY"] * (visited and known.cable is None)
    doubts = [f"{side.role} has no {' and no '.join(lacking)}; measure that before you leave."] * bool(lacking)
    if side.period.setup.receiver.wiring == "none":
        doubts.append(f"{side.role} is wired to no reference clock, so its data cannot calibrate anything.")
    for label, old, new in (("CAB DLY", before.cable, known.cable), ("REF DLY", before.reference, known.reference)):
        if old and new and old.value != new.value:
            doubts.append(
                f"{side.role}'s {label} changed from {old.value} ns to {new.value} ns during the visit. The entry has "
                "the later value; if a cable was changed, move its start to after that."
            )
    return doubts


def _entry(name: str, sides: list[_Side], span: tuple[int, int], campaign: Campaign | None, base: Path) -> str:
    visited, traveller = sides
    lines = []
    if not (campaign and name in campaign.receivers):
        lines += [
            f"[receivers.{toml_string(name)}]",
            f"laboratory = {toml_string(visited.period.setup.laboratory.name)}",
            f"equipment = {toml_string(str(visited.period.identity))}",
            *[f"station_receiver = {toml_string(visited.history.name)}"]
            * (len(visited.station.config.observing_receivers) > 1),
            "",
        ]
    lines += ["[[visits]]", f"receiver = {toml_string(name)}"]
    for key, side in (("data", visited), ("traveller_data", traveller)):
        lines.append(
            f"{key} = {toml_string(Path(os.path.relpath(side.station.folder.resolve(), base.resolve())).as_posix())}"
        )
    lines += [f"{key} = {moment_of(at):%Y-%m-%dT%H:%M:%SZ}" for key, at in zip(("start", "end"), span, strict=True)]
    cables_differ = campaign and any(visit.traveller_cab_dly_ns for visit in campaign.visits)
    delays = {
        "cab_dly_ns": visited.known.cable,
        "ref_dly_ns": visited.known.reference,
        "traveller_ref_dly_ns": traveller.known.reference,
        **({"traveller_cab_dly_ns": traveller.known.cable} if cables_differ else {}),
    }
    lines += [
        f"{key} = {_toml(delay)}" if delay else f"# {key} is still to be measured" for key, delay in delays.items()
    ]
    return "\n".join(lines) + "\n"


def _toml(delay: Value) -> str:
    return repr(delay.value) if delay.u is None else f"{{ value = {delay.value!r}, u = {delay.u!r} }}"


def _sections(sides: list[_Side], first: int, last: int, entry: str) -> dict[str, list[Block]]:
    laboratory = sides[0].period.setup.laboratory
    visit = {
        "Laboratory": laboratory.name,
        "Reference clock": laboratory.reference or NOT_KNOWN,
        "Span": f"{utc_label(first)[:16]} to {utc_label(last)[:16]} UTC ({(last - first) / HOUR:.1f} h)",
    }
    here, there = (side.period.setup.receiver.position for side in sides)
    if here and there:
        visit["Between the antennas"] = f"{math.dist(here, there):.2f} m"
    return {
        "The visit": [Facts(visit)],
        **{side.role: [Facts(_equipment(side)), _delays(side, last)] for side in sides},
        "Entry for the campaign file": [Lines(entry.splitlines())],
        "Confirmed by": [Signature("For the visited laboratory: name, date and signature")],
    }


def _equipment(side: _Side) -> dict[str, str]:
    receiver, facts = side.period.setup.receiver, side.period.facts
    wiring = {
        "external-clock": "The reference's frequency and 1 PPS drive the receiver.",
        "counter": f"A counter compares the two 1 PPS; the {receiver.counter_start}'s starts it.",
        "none": "None to a reference.",
    }
    settings = [f"{key.removeprefix(SETTING)}: {value}" for key, value in facts.items() if key.startswith(SETTING)]
    counter = [str(facts[key]) for key in ("counter model", "counter serial", "counter firmware") if key in facts]
    return {
        "Receiver": str(side.period.identity),
        "Antenna": " ".join(filter(None, (receiver.antenna_type, receiver.antenna_serial))) or NOT_KNOWN,
        "Wiring": wiring[receiver.wiring],
        **({"Counter": " ".join(counter) or receiver.counter} if receiver.counter else {}),
        "Antenna X, Y, Z": f"{', '.join(f'{one:.3f}' for one in receiver.position)} m"
        if receiver.position
        else NOT_KNOWN,
        **({"Settings that move a delay": "; ".join(settings)} if settings else {}),
    }


def _delays(side: _Side, instant: int) -> Grid:
    known, entries = side.known, side.history.record.in_force(side.history.name, instant)
    listed = {
        "CAB DLY": (known.cable, [one for one in entries if one.cab_dly_ns == known.cable]),
        "REF DLY": (known.reference, [one for one in entries if one.ref_dly_ns == known.reference]),
        **{
            f"{known.form} DLY {code}": (delay, [one for one in entries if one.per_code.get(code) == delay])
            for code, delay in known.per_code.items()
        },
    }
    rows = []
    for label, (delay, own) in listed.items():
        if delay is None:
            rows.append((label, NOT_KNOWN, NOT_KNOWN, NOT_KNOWN, "not measured"))
            continue
        date = f"{own[-1].measured or own[-1].valid_from:%Y-%m-%d}" if own else NOT_KNOWN
        how = "; ".join(filter(None, (own[-1].method, own[-1].note))) or RECORD_NAME if own else CONFIG_NAME
        rows.append((label, f"{delay.value:.2f}", NOT_KNOWN if delay.u is None else f"{delay.u:.2f}", date, how))
    return Grid(("Delay", "Value (ns)", "Uncertainty (ns)", "Measured", "Source"), rows)
