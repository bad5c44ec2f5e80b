"""Options and tables that several calibrate commands have."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from ....core.delays import delay_fault
from ....core.errors import ConfigError, UsageError
from ....station.folder.layout import is_station, station_and_receiver
from ...output import table

if TYPE_CHECKING:
    from ....calibration.budget import NewDelays
    from ....calibration.campaign.result import CampaignResult
    from ....calibration.pair.sources import Source
    from ....calibration.station import Change
    from ....formats.settings import Section

ReceiverOption = Annotated[str | None, typer.Option(metavar="NAME", help="Its name, if the station has several.")]
OutOption = Annotated[Path | None, typer.Option(metavar="DIR", help="Write report.html and result.json here.")]
CabDly = Annotated[str | None, typer.Option(metavar="NS[+-U]", help="CAB DLY, such as 150.2 or 150.2+-0.1.")]
RefDly = Annotated[str | None, typer.Option(metavar="NS[+-U]", help="REF DLY.")]
PerCode = Annotated[
    list[str] | None, typer.Option(metavar="SYS:CODE=NS[+-U]", help="Such as GPS:P1=30.1; can be repeated.")
]

_Model = TypeVar("_Model", bound="Section")


def open_source(paths: Sequence[Path], receiver: str | None) -> "Source":
    """A station folder brings its record of delays."""
    from ....calibration.pair.sources import Source

    if len(paths) == 1 and receiver is None and (named := station_and_receiver(paths[0])):
        paths, receiver = named[:1], named[1]
    if len(paths) == 1 and is_station(paths[0]):
        from ....calibration.station import station_source

        return station_source(paths[0], receiver)
    if receiver is not None:
        raise UsageError(f"{paths[0]} is not a station folder, so it has no receiver '{receiver}'.")
    return Source(paths)


def checked(model: type[_Model], **given: Any) -> _Model:
    """Options as the table that a file would have."""
    from ....formats.settings import check_settings

    try:
        return check_settings({key: value for key, value in given.items() if value is not None}, model, "The options")
    except ConfigError as error:
        raise UsageError(str(error)) from None


def delay(text: str | None) -> dict[str, float] | None:
    if text is None:
        return None
    try:
        numbers = [float(part) for part in re.split(r"±|\+/?-", text.replace("−", "-"), maxsplit=1)]
    except ValueError:
        raise UsageError(f"{text!r} is not a delay: write nanoseconds as 150.2, or as 150.2+-0.1.") from None
    for name, number in zip(("The delay", "Its uncertainty"), numbers, strict=False):
        if fault := delay_fault(name, number):
            raise UsageError(f"{text!r}: {fault}.")
    return dict(zip(("value", "u"), numbers, strict=False))


def per_code(texts: list[str] | None) -> dict[str, Any] | None:
    delays: dict[str, Any] = {}
    for item in (item for text in texts or () for item in text.split(",") if item.strip()):
        code, equals, value = item.partition("=")
        if not equals:
            raise UsageError(f"{item!r} is not a delay: write it as GAL:E1=32.3, in nanoseconds with a decimal point.")
        if delays.setdefault(code.strip(), delay(value)) != delay(value):
            raise UsageError(f"{code} is given two different delays.")
    return delays or None


def instant(text: str | None, option: str) -> int | None:
    from ....formats.delay_values import as_utc, instant_of

    try:
        return None if text is None else instant_of(as_utc(text))
    except ValueError as error:
        raise UsageError(f"{option}: {error}.") from None


def delay_table(new: "NewDelays") -> str:
    forms = list(new.by_form)[::-1]
    rows = [
        (code, *(f"{(one := new.by_form[form][code]).value_ns:.2f} ± {one.uncertainty_ns:.2f}" for form in forms))
        for code in new.by_form["TOT"]
    ]
    return table(["Code", *(f"{form} DLY (ns)" for form in forms)], rows)


def header_text(lines: dict[str, list[str]]) -> list[str]:
    from ....calibration.results import merged_lines

    return ["Header lines:", *merged_lines(lines)] if lines else []


def campaign_text(result: "CampaignResult") -> list[str]:
    codes = dict.fromkeys([*(code for stay in result.stays for code in stay.raw_ns), *result.closure.misclosure_ns])
    rows = [
        (
            code,
            *(f"{stay.raw_ns[code].value:.2f}" if code in stay.raw_ns else "" for stay in result.stays),
            f"{result.closure.misclosure_ns[code]:+z.2f}" if code in result.closure.misclosure_ns else "",
        )
        for code in codes
    ]
    visits = (f"{number}. {stay.receiver}" for number, stay in enumerate(result.stays, 1))
    title = "Traveller − receiver (ns), raw. The misclosure allows for each visit's cables."
    lines = [title, table(["Code", *visits, "Misclosure"], rows)]
    for name, new in result.closure.visited.items():
        lines += ["", name + " (provisional)" * (not result.closure.closed), delay_table(new)]
        lines += header_text(result.header_lines(name))
    return lines


def change_json(change: "Change") -> dict[str, Any]:
    entry = change.entry.model_dump(mode="json", exclude_defaults=True)
    return {"number": change.number, **entry, "withdrawn": change.withdrawn, "tot_dly_change_ns": change.total_ns}


def change_text(change: "Change") -> str:
    entry = change.entry
    values = {f"{entry.form} DLY {code}": one for code, one in entry.per_code.items()}
    named = {**values, "CAB DLY": entry.cab_dly_ns, "REF DLY": entry.ref_dly_ns, "Skew": entry.skew_ns}
    facts = [entry.instrument, f"from {entry.valid_from:%Y-%m-%d %H:%M:%S} UTC", entry.method, entry.equipment]
    facts += [f"CAL_ID {entry.cal_id}"] * (entry.cal_id != "NA") + ["WITHDRAWN"] * change.withdrawn
    if entry.withdraws:
        facts = [f"withdraws entry {entry.withdraws}"]
    lines = [
        f"{name} = {one.value} " + f"± {one.u} " * (one.u is not None) + "ns" for name, one in named.items() if one
    ]
    for code, channels in entry.glonass_channel_ns.items():
        lines.append(f"{code} by channel (ns): " + ", ".join(f"{k}: {one.value:+}" for k, one in channels.items()))
    for code, slope in entry.temperature_ns_per_k.items():
        lines.append(f"{code} grows by {slope.value} ns/K from {entry.temperature_c} °C")
    if change.total_ns:
        lines.append("TOT DLY changes by " + ", ".join(f"{ns:+} ns ({code})" for code, ns in change.total_ns.items()))
    return "\n  ".join(filter(None, [f"Entry {change.number}: " + ", ".join(filter(None, facts)), *lines, entry.note]))


def dated(text: str) -> str:
    import datetime

    now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    instant(text := now if text.strip().lower() == "now" else text, "--from")
    return text
