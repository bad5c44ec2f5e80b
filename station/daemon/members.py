"""What a hub knows of its members at one moment, and what is wrong with each. Nothing here changes once made."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.series import Description, Series
from ...core.steps import Step
from ...core.time import DAY, MINUTE, SECOND
from ...formats.cggtts.codes import system_word
from ...workflows.links.limits import Limit
from ...workflows.network.grid import between
from ...workflows.network.state import MemberDay, MemberNews, MemberStatus
from ...workflows.network.steps import recent_steps
from ..folder.alarms import Problem, duration_text, utc_text
from ..folder.settings.hub import HubSettings

_NOTHING: Final = Series(np.zeros(0, np.int64), np.zeros(0))
_CLOCKS_DIFFER: Final = 10 * MINUTE
_OLD_H: Final = 2.0
_OLD_OF_DAILY_FILES_H: Final = 60.0


class _Day(NamedTuple):
    facts: MemberDay
    times: Instants
    values: Floats

    @classmethod
    def of(cls, day: MemberDay) -> "_Day":
        facts = day.model_copy(update={"times_s": [], "values_s": []})
        return cls(facts, np.array(day.times_s, np.int64) * SECOND, np.array(day.values_s, np.float64))


@dataclass(frozen=True)
class Member:
    name: str
    first_seen: int
    status: MemberStatus | None = None
    heard: int | None = None
    """When it last reported, by the hub's clock."""
    receiver: str = ""
    days: Mapping[int, _Day] = field(default_factory=dict)
    latest: MemberDay | None = None
    """The facts of its last day that has tracks."""
    offset: Series = _NOTHING
    """Its clock − GNSS time."""
    steps: Sequence[Step] = ()
    """Against GNSS time, so that the reference's step is not blamed on all the others."""
    ahead: bool = False
    """It has tracks of a time that has not yet come. They are not in `offset`."""
    faults: Sequence[str] = ()

    @property
    def signatures(self) -> dict[int, str]:
        return {mjd: day.facts.signature for mjd, day in self.days.items()}

    def silent_s(self, now: int) -> int | None:
        return None if self.heard is None else max(now - self.heard, 0) // SECOND

    def track_age_s(self, now: int) -> int | None:
        return max(now - int(self.offset.times[-1]), 0) // SECOND if len(self.offset) else None

    def unreadable(self, cause: str) -> "Member":
        return replace(self, faults=[cause])

    def updated(self, news: MemberNews, now: int, least_step_s: float) -> "Member":
        member = replace(self, receiver=news.receiver)
        if news.status and news.status_time is not None and news.status != self.status:
            # A status that changes proves life whatever date it bears. One that was there already is as old as it says.
            found_waiting = self.status is None and news.status_time < now
            member = replace(member, status=news.status, heard=news.status_time if found_waiting else now)
        if self.ahead or news.days.keys() != self.days.keys() or any(news.days.values()):
            days = {mjd: _Day.of(day) if day else self.days[mjd] for mjd, day in sorted(news.days.items())}
            member = member._with_days(days, now)
            member = replace(member, steps=recent_steps(member.offset, least_step_s))
        faults = [*news.faults, *filter(None, (day.facts.fault for day in list(member.days.values())[:-3:-1]))]
        return replace(member, faults=faults + ["It has tracks of a time that has not yet come."] * member.ahead)

    def _with_days(self, days: Mapping[int, _Day], now: int) -> "Member":
        """Days of another code than the last one's are left out: the codes' biases would show as a step."""
        filled = [day for day in days.values() if len(day.times)]
        if not filled:
            return replace(self, days=days, latest=None, offset=_NOTHING, ahead=False)
        alike = [day for day in filled if day.facts.code == filled[-1].facts.code]
        times, values = np.concatenate([day.times for day in alike]), np.concatenate([day.values for day in alike])
        kept = (times < now + _CLOCKS_DIFFER) & (times > np.append(-1, np.maximum.accumulate(times)[:-1]))
        offset = Series(times[kept], values[kept], description=Description(technique="one-way"))
        return replace(
            self, days=days, latest=filled[-1].facts, offset=offset, ahead=bool(times[-1] >= now + _CLOCKS_DIFFER)
        )


@dataclass(frozen=True)
class Network:
    settings: HubSettings
    members: Mapping[str, Member] = field(default_factory=dict)
    links: Mapping[str, Series] = field(default_factory=dict)
    """Each member − the reference."""

    @property
    def reference(self) -> str:
        return self.settings.reference or f"{system_word(self.settings.code.partition(':')[0])} time"

    def with_members(self, members: Mapping[str, Member]) -> "Network":
        """Only what has new tracks is computed again."""
        settings = self.settings
        fresh = {
            name
            for name, one in members.items()
            if name not in self.members or self.members[name].offset is not one.offset
        }
        links = {}
        for name, member in members.items():
            label = f"{name} − {self.reference}"
            if fresh.isdisjoint({name, settings.reference}):
                links[name] = self.links[name]
            elif settings.reference:
                links[name] = between(member.offset, members[settings.reference].offset, label)
            else:
                links[name] = replace(member.offset, name=label)
        return Network(settings, members, links)

    def level(self, name: str, now: int) -> str:
        """The worse of what it says of itself and what the hub finds."""
        member = self.members[name]
        levels = {problem.severity for problem in self.problems_of(name, now)} | {
            member.status and member.status.status
        }
        known = "ok" if member.status or len(member.offset) else "unknown"
        return next((level for level in ("critical", "warning") if level in levels), known)

    def longest_age_s(self, name: str) -> float:
        """A member that sends no status is taken to send whole days."""
        usual_h = _OLD_H if self.members[name].status else _OLD_OF_DAILY_FILES_H
        return 3600 * (self.settings.member(name).old_h or self.settings.old_h or usual_h)

    def problems(self, now: int) -> list[Problem]:
        return [problem for name in self.members for problem in self.problems_of(name, now)]

    def problems_of(self, name: str, now: int) -> Iterator[Problem]:
        member, settings = self.members[name], self.settings
        if member.faults:
            text = f"{name} has delivered what cannot be used. {member.faults[0]}"
            yield Problem(
                f"member-files:{name}", "warning", text, "Tell its operator. The others are not affected.", 90
            )
        silent_s, age_s = member.silent_s(now), member.track_age_s(now)
        waited_s = (now - member.first_seen) / SECOND
        if silent_s is None and age_s is None and waited_s > 60 * settings.silent_min:
            yield Problem(f"member-silent:{name}", "critical", f"Nothing has come from {name}.", "Check its delivery.")
        elif silent_s is not None and silent_s > 60 * settings.silent_min:
            text = f"{name} has not reported for {duration_text(silent_s)}."
            yield Problem(
                f"member-silent:{name}", "critical", text, "Its station, its computer or its connection is down."
            )
        else:
            yield from self._of_a_living(member, waited_s if age_s is None else age_s)
        own, link = settings.member(name), self.links[name]
        if (limit_ns := own.limit_ns or settings.limit_ns) and name != settings.reference:
            limit = Limit(limit_ns, own.expected_ns)
            if limit.exceeded_by(link.values[-2:]).sum() == 2:
                text = f"{link.name} is {link.values[-1] * 1e9:+.1f} ns, beyond {limit}."
                yield Problem(f"member-limit:{name}", "critical", text, "Look at its row of the grid.", 0, 2400)
        for step in member.steps[-1:] if (age_s or 0) < self.longest_age_s(name) + DAY / SECOND else ():
            text = f"The clock of {name} stepped by {step.size_s * 1e9:+.1f} ns near {utc_text(step.time)}."
            yield Problem(f"member-step:{name}", "warning", text, "Ask its operator. This clears in a day.", 0, 1200)

    def _of_a_living(self, member: Member, age_s: float) -> Iterator[Problem]:
        name, status = member.name, member.status
        if status and status.status == "critical":
            text = f"{name} reports a critical state. {' '.join(alarm.text for alarm in status.alarms[:1])}"
            yield Problem(f"member-critical:{name}", "critical", text.strip(), "Its own page says more.")
        if age_s > self.longest_age_s(name):
            # After an outage, its status comes before its first new track.
            text, wait_s = f"{name} has given no track for {duration_text(age_s)}.", 2400 if status else 0
            yield Problem(f"member-old:{name}", "warning", text, "Check its receiver and its delivery.", wait_s)
