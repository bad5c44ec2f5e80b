"""Standing links: when each is brought up to date, and its plot, metrics and alarms."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final, Self

import numpy as np

from ...core.errors import RefsysError
from ...core.host import Deadline
from ...core.series import Series
from ...core.time import DAY, SECOND
from ...workflows.links.limits import Limit
from ...workflows.network.state import LinkState
from ..folder.alarms import Problem, duration_text, utc_text
from ..folder.ledger import Product
from ..folder.settings.links import LinkSection
from .context import Context
from .service import Gauge, Plot, Service
from .worker import Worker

_UPDATE: Final = "refsys.workflows.network.standing:update_link"
_LOOK_S: Final = 15.0
_THOROUGH_S: Final = 6 * 3600.0
_LONGEST_OF_TRACKS_S: Final = 900.0
_LONGEST_OF_CARRIERS_S: Final = 6 * 3600.0
_PATIENCE_S: Final = 3600.0
"""A new station needs this long for its first tracks."""
_STEP_REMEDY: Final = "Find out whether a cable, a receiver or a delay changed, and record it. This clears in a day."


@dataclass(frozen=True)
class _Result:
    state: LinkState = field(default_factory=LinkState)
    series: Series = field(default_factory=lambda: Series(np.zeros(0, np.int64), np.zeros(0)))


class _Link:
    def __init__(self, context: Context, name: str, section: LinkSection) -> None:
        self.name, self.section = name, section
        self.result: _Result | None = None
        """Replaced whole. None until the first update."""
        self.news = False
        self._context = context
        self._due = self._thorough = Deadline(context.host, 0)

    @property
    def is_due(self) -> bool:
        return self.news or self._due.passed

    def update(self, worker: Worker) -> None:
        context, before = self._context, self.result or _Result()
        stamp, thorough, self.news = context.clock.stamp(), self._thorough.passed, False
        arguments = (
            self.name,
            context.clock.rough(stamp),
            before.state.signature,
            thorough,
            context.clock.is_sure(stamp),
        )
        limit_s = _LONGEST_OF_TRACKS_S if self.section.of_tracks else _LONGEST_OF_CARRIERS_S
        try:
            state = LinkState(
                **worker.run(_UPDATE, *arguments, limit_s=limit_s, wanted=lambda: not context.stop.requested)
            )
        except RefsysError as error:
            state = LinkState(error=str(error), needed=before.state.needed)
        self._due = Deadline(context.host, self.section.interval_s)
        if thorough and not state.troubles:
            self._thorough = Deadline(context.host, _THOROUGH_S)
        if state.unchanged:
            self.result = _Result(before.state.model_copy(update={"troubles": state.troubles}), before.series)
        elif state.error and not state.times_s:  # the last good values stay, and grow old
            news = state.model_dump(include={"signature", "error", "troubles", "needed"})
            self.result = _Result(before.state.model_copy(update=news), before.series)
        else:
            series = Series(np.array(state.times_s, np.int64) * SECOND, np.array(state.values_s), name=state.name)
            self.result = _Result(state.model_copy(update={"times_s": [], "values_s": []}), series)

    def problems(self, now: int) -> Iterator[Problem]:
        state, series = (result := self.result or _Result()).state, result.series
        section, name = self.section, self.name
        cause = " ".join([*state.troubles[:1], state.error or "".join(state.warnings[:1] * (not len(series)))]).strip()
        remedy = "Check that both ends deliver. If they are as prompt as they can be, raise old_h."
        if len(series) and (age_s := (now - int(series.times[-1])) / SECOND) > section.longest_age_s:
            text = f"The last value of the link {name} is {duration_text(age_s)} old. {cause}"
            yield Problem(f"link-old:{name}", "warning", text.strip(), remedy, 120)
        elif state.error or not len(series):
            wait_s = _PATIENCE_S if state.error else section.longest_age_s
            yield Problem(
                f"link-old:{name}", "warning", f"The link {name} gives no new value. {cause}".strip(), remedy, wait_s
            )
        if section.limit_ns and len(series):
            limit = Limit(section.limit_ns, section.expected_ns)
            if limit.exceeded_by(series.values[-2:]).sum() == 2:
                text = f"The link {name}, {series.name}, is at {series.values[-1] * 1e9:+.2f} ns, beyond {limit}."
                yield Problem(f"link-limit:{name}", "critical", text, "Look at its plot, and at both ends.", 0, 2400)
        # A partner's step of yesterday is news when it arrives, so a step's age counts from the link's last value.
        for step in (
            state.steps[-1:] if len(series) and now - series.times[-1] < section.longest_age_s * SECOND + DAY else ()
        ):
            when, size_ns = utc_text(step.time), step.size_s * 1e9
            if step.moved:
                size_ns *= 1 if step.moved == section.a.receiver else -1
                text = f"REFSYS of {step.moved} stepped by {size_ns:+.1f} ns against the other receivers near {when}."
                yield Problem(f"receiver-moved:{step.moved}", "warning", text, _STEP_REMEDY, 0, 1200)
            else:
                text = f"The link {name}, {series.name}, stepped by {size_ns:+.2f} ns near {when}."
                # The third receiver's tracks, which may name the one that moved, come within a minute.
                yield Problem(f"link-step:{name}", "warning", text, _STEP_REMEDY, 90, 1200)

    def plot(self, now: int) -> Plot:
        state, series = (result := self.result or _Result()).state, result.series
        title, notes = f"Link {self.name}", [*state.troubles, state.error, *state.warnings]
        if len(series):
            age = duration_text((now - int(series.times[-1])) / SECOND)
            title, notes = f"{title}: {series.values[-1] * 1e9:+.2f} ns, {age} ago", [f"By {state.method}.", *notes]
        return Plot(title, series, list(filter(None, notes)))

    def gauges(self, now: int) -> Iterator[Gauge]:
        if self.result and len(series := self.result.series):
            labels, age_s = {"link": self.name}, (now - int(series.times[-1])) // SECOND
            yield Gauge("link_difference_seconds", "A − B at its last epoch, however old.", labels, series.values[-1])
            yield Gauge("link_age_seconds", "The age of that epoch.", labels, age_s)


class StandingLinks(Service):
    def __init__(self, context: Context, settings: Mapping[str, LinkSection]) -> None:
        self._context = context
        self._links = [_Link(context, name, section) for name, section in settings.items()]

    def succeed(self, before: Self) -> None:
        for link in self._links:
            same = (one for one in before._links if (one.name, one.section) == (link.name, link.section))
            link.result = next((one.result for one in same), None)

    def run(self) -> None:
        """A dead server or a month of PPP must not hold up the links of this computer's tracks."""
        lanes: dict[tuple[bool, bool], list[_Link]] = {}
        for link in self._links:
            fetches = bool(link.section.a.url or link.section.b.url)
            lanes.setdefault((link.section.of_tracks, fetches), []).append(link)
        tasks = [self._context.host.start(functools.partial(self._attend, lane), "links") for lane in lanes.values()]
        for task in tasks:
            task.join()

    def on_product(self, product: Product) -> None:
        for link in self._links:
            link.news |= product.kind == "cggtts" and link.section.of_tracks and bool(link.section.receivers)

    def problems(self) -> Sequence[Problem]:
        now = self._now()
        return [problem for link in self._links for problem in link.problems(now)]

    def plots(self) -> Sequence[Plot]:
        return [link.plot(self._now()) for link in self._links]

    def gauges(self) -> Sequence[Gauge]:
        return [gauge for link in self._links for gauge in link.gauges(self._now())]

    def still_needs(self, path: Path) -> bool:
        """Precise products can come later than `keep_days` would wait."""
        return path.parent.name == "rinex" and any(
            not link.result or path.name in link.result.state.needed
            for link in self._links
            if link.section.technique == "fixed-ppp"
        )

    def _now(self) -> int:
        return self._context.clock.rough(self._context.clock.stamp())

    def _attend(self, links: Sequence[_Link]) -> None:
        context = self._context
        while context.pause(_LOOK_S):
            if context.clock.awaits_gnss(context.clock.stamp()):
                continue
            with Worker(context.station, context.host) as worker:
                for link in links:
                    try:
                        if link.is_due and not context.stop.requested:
                            link.update(worker)
                    except Exception as error:
                        context.report_failure("links", error)
