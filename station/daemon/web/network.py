"""A hub's page: every member's health, the grid of their differences, and each link's plot. All text is escaped."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, Final, NamedTuple

from ....core.time import SECOND
from ....core.version import VERSION
from ....workflows.network.grid import between, latest_differences
from ...folder.alarms import utc_text
from ..context import Context
from ..health.snapshot import snapshot
from ..members import Network
from ._charts import SPANS_H, USUAL_SPAN, series_chart
from ._page import page_template

_COLUMNS: Final = 12
"""The grid has every member's row, and so many columns at a time. The page then grows only as the network does."""
_ALARMS_SHOWN: Final = 20


class _Cell(NamedTuple):
    column: str
    text: str
    stale: bool


def render_network_page(context: Context, network: Network, now: int, query: Mapping[str, str]) -> str:
    names, members = list(network.members), network.members
    span = query["span"] if query.get("span") in SPANS_H else USUAL_SPAN
    groups = [names[first : first + _COLUMNS] for first in range(0, len(names), _COLUMNS)]
    a, b = query.get("a", ""), query.get("b", "")
    columns = next((group for group in groups if query.get("columns", b) in group), groups[0] if groups else [])
    pair = between(members[a].offset, members[b].offset, f"{a} − {b}") if a in members and b in members else None
    plotted = [network.links[name] for name in columns if name != network.settings.reference]
    return page_template("network.html").render(
        status=snapshot(context),
        alarms_shown=_ALARMS_SHOWN,
        members={name: _member(network, name, now) for name in names},
        reference=network.reference,
        differences={name: _against_reference(network, name, now) for name in names},
        groups=groups,
        columns=columns,
        grid=_grid(network, columns, now),
        view={"span": span}
        | ({"a": a, "b": b} if pair is not None else {})
        | ({"columns": columns[0]} if groups[1:] else {}),
        pair=None if pair is None else (pair.name, series_chart(pair.name, {pair.name: pair}, now, span)),
        plots=[(link.name, series_chart(link.name, {link.name: link}, now, span)) for link in plotted],
        spans=SPANS_H,
        version=VERSION,
    )


def network_json(network: Network, now: int) -> str:
    """`grid_ns[a][b]` is a − b, and `grid_age_s[a][b]` the age of the epoch that it is of."""
    names, offsets = list(network.members), [member.offset for member in network.members.values()]
    values: dict[str, dict[str, float]] = {name: {} for name in names}
    ages: dict[str, dict[str, int]] = {name: {} for name in names}
    for other, column in zip(names, latest_differences(offsets, offsets), strict=True):
        for name, time, value in zip(names, column.times.tolist(), column.values.tolist(), strict=True):
            if name != other and not math.isnan(value):
                values[name][other], ages[name][other] = round(value * 1e9, 3), (now - time) // SECOND
    members = {name: _member(network, name, now) for name in names}
    return json.dumps(
        {
            "time": utc_text(now),
            "reference": network.reference,
            "members": members,
            "grid_ns": values,
            "grid_age_s": ages,
        }
    )


def _member(network: Network, name: str, now: int) -> dict[str, Any]:
    member, link = network.members[name], network.links[name]
    status, day = member.status, member.latest
    return {
        "status": network.level(name, now),
        "laboratory": status.laboratory if status else "",
        "clock": day.clock if day else "",
        "receiver": member.receiver,
        "code": day.code if day else "",
        "calibrated": day.calibrated if day else None,
        "status_age_s": member.silent_s(now),
        "track_age_s": member.track_age_s(now),
        "difference_ns": round(float(link.values[-1]) * 1e9, 3) if len(link) else None,
        "alarms": [alarm.text for alarm in status.alarms] if status else [],
        "faults": list(member.faults),
    }


def _grid(network: Network, columns: Sequence[str], now: int) -> dict[str, list[_Cell]]:
    members = network.members
    found = latest_differences([one.offset for one in members.values()], [members[name].offset for name in columns])
    limits_s = {name: network.longest_age_s(name) for name in members}
    rows: dict[str, list[_Cell]] = {name: [] for name in members}
    for other, column in zip(columns, found, strict=True):
        for name, time, value in zip(members, column.times.tolist(), column.values.tolist(), strict=True):
            stale = (now - time) / SECOND > max(limits_s[name], limits_s[other])
            rows[name].append(_cell(other, math.nan if name == other else value, stale))
    return rows


def _against_reference(network: Network, name: str, now: int) -> _Cell:
    if not len(link := network.links[name]) or name == network.settings.reference:
        return _cell("", math.nan, False)
    return _cell("", float(link.values[-1]), (now - int(link.times[-1])) / SECOND > network.longest_age_s(name))


def _cell(column: str, value_s: float, stale: bool) -> _Cell:
    text = "" if math.isnan(value_s) else f"{value_s * 1e9:+.1f}".replace("-", "−")
    return _Cell(column, f"({text})" if stale and text else text, stale)
