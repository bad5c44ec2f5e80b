"""A status as text. The first line stands alone, as monitoring systems expect."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...station.folder.alarms import duration_text, value_text


def status_text(status: Mapping[str, Any]) -> str:
    alarms = status["alarms"]
    lines = [_headline(status)]
    for alarm in alarms:
        since = f", since {alarm['since']} ({duration_text(alarm['duration_s'])})" if alarm["since"] else ""
        lines += ["", f"{alarm['severity'].upper()} {alarm['key']}{since}", f"  {alarm['text']}"]
        lines += [f"  To do: {alarm['remedy']}"] * bool(alarm["remedy"])
    for name, instrument in status["instruments"].items():
        lines += ["", *_instrument_lines(name, instrument)]
    if status.get("disk_free_bytes") is not None:
        lines += ["", f"{status['disk_free_bytes'] / 1e9:.1f} GB free; reported at {status['time']}."]
    return "\n".join(lines).replace("|", "/")  # a plug-in's performance data begin at a bar


def _headline(status: Mapping[str, Any]) -> str:
    alarms, instruments = status["alarms"], status["instruments"].values()
    connected = sum(one["connected"] for one in instruments)
    summary = alarms[0]["text"] if alarms else f"{connected} of {len(instruments)} instruments are being logged."
    more = f" (and {len(alarms) - 1} more)" if len(alarms) > 1 else ""
    laboratory = f" {status['laboratory']}" if status.get("laboratory") else ""
    return f"{status['status'].upper()}{laboratory}: {summary}{more}"


def _instrument_lines(name: str, instrument: Mapping[str, Any]) -> Iterator[str]:
    age_s = instrument["data_age_s"]
    data = "no data yet" if age_s is None else f"last data {duration_text(age_s)} ago"
    state = "connected" if instrument["connected"] else "not connected"
    yield f"{name} ({instrument['role']}, {instrument['identity'] or instrument['model']}): {state}, {data}"
    for quantity, one in instrument["values"].items():
        yield f"  {quantity:<24}{value_text(one['value'], one['unit']):>18}  {duration_text(one['age_s'])} ago"
