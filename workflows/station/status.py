"""A status as text. The first line stands alone, as monitoring systems expect."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ...core.satellites import SYSTEM_NAMES
from ...station.folder.alarms import duration_text, value_text


class ReferenceValue(NamedTuple):
    """Reference − the time of one constellation."""

    signal: str
    value_s: float
    age_s: float
    provisional: bool


def reference_values(instrument: Mapping[str, Any]) -> list[ReferenceValue]:
    """A receiver's latest, GPS first. A provisional value stands in while its tracks are absent or old."""
    found: dict[str, list[ReferenceValue]] = {"provisional": [], "refsys": []}
    for quantity, one in sorted(instrument["values"].items(), key=lambda item: "_G_" not in item[0]):
        if (kind := quantity.partition("_")[0]) in found and quantity.count("_") > 1 and one["value"] is not None:
            found[kind].append(ReferenceValue(signal_text(quantity), one["value"], one["age_s"], kind != "refsys"))
    return found["provisional"] or found["refsys"]


def signal_text(quantity: str) -> str:
    """That of "refsys_G_L3P" is "GPS L3P"."""
    _, system, code = quantity.split("_", 2)
    return f"{SYSTEM_NAMES.get(system, system)} {code}"


def by_cause(alarms: Sequence[Mapping[str, Any]]) -> list[tuple[Mapping[str, Any], list[Mapping[str, Any]]]]:
    """Each alarm that has no cause, with its consequences. A report of the first release names no causes."""
    causes = (alarm for alarm in alarms if not alarm.get("cause"))
    return [(cause, [one for one in alarms if one.get("cause") == cause["key"]]) for cause in causes]


def quiet_text(alarm: Mapping[str, Any]) -> str:
    if not (quiet := alarm.get("quiet")):
        return ""
    done = f"Put off until {quiet['until']}" if quiet["until"] else "Acknowledged"
    return f"{done} by {quiet['by']}. {quiet['note']}".rstrip()


def status_text(status: Mapping[str, Any]) -> str:
    lines = [_headline(status)]
    for alarm, consequences in by_cause(status["alarms"]):
        since = f", since {alarm['since']} ({duration_text(alarm['duration_s'])})" if alarm["since"] else ""
        lines += ["", f"{alarm['severity'].upper()} {alarm['key']}{since}", f"  {alarm['text']}"]
        lines += [f"  To do: {alarm['remedy']}"] * bool(alarm["remedy"])
        lines += [f"  {quiet_text(alarm)}"] * bool(alarm.get("quiet"))
        lines += (f"    As a result: {one['text']} ({one['key']})" for one in consequences)
    for name, instrument in status["instruments"].items():
        lines += ["", *_instrument_lines(name, instrument)]
    if status.get("disk_free_bytes") is not None:
        lines += ["", f"{status['disk_free_bytes'] / 1e9:.1f} GB free; reported at {status['time']}."]
    return "\n".join(lines).replace("|", "/")  # a plug-in's performance data begin at a bar


def _headline(status: Mapping[str, Any]) -> str:
    instruments, groups = status["instruments"].values(), by_cause(status["alarms"])
    loud = [cause for cause, others in groups if not all(one.get("quiet") for one in (cause, *others))]
    summary = f"{sum(one['connected'] for one in instruments)} of {len(instruments)} instruments are being logged."
    if loud:
        summary = loud[0]["text"] + f" (and {len(loud) - 1} more)" * (len(loud) > 1)
    elif status.get("starting"):
        summary = f"The station is starting, and waits for {', '.join(status['starting'])}."
    quiet = f" ({len(groups) - len(loud)} acknowledged or put off)" * (len(groups) > len(loud))
    laboratory = f" {status['laboratory']}" if status.get("laboratory") else ""
    return f"{status['status'].upper()}{laboratory}: {summary}{quiet}"


def _instrument_lines(name: str, instrument: Mapping[str, Any]) -> Iterator[str]:
    age_s = instrument["data_age_s"]
    data = "no data yet" if age_s is None else f"last data {duration_text(age_s)} ago"
    state = "connected" if instrument["connected"] else "paused" if instrument.get("paused") else "not connected"
    yield f"{name} ({instrument['role']}, {instrument['identity'] or instrument['model']}): {state}, {data}"
    for quantity, one in instrument["values"].items():
        yield f"  {quantity:<24}{value_text(one['value'], one['unit']):>18}  {duration_text(one['age_s'])} ago"
    if instrument["connected"] and instrument.get("track_due"):
        yield f"  A track is due at {instrument['track_due']}."
