"""From findings to alarms: each is raised once and cleared once, also across restarts."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Final

from ....core.time import SECOND
from ...folder.alarms import Alarm, Problem, Quiet, one_line
from ...folder.archive.journal import Stamp
from ...folder.logbook import LogEntry, quieting
from ...folder.settings.station import StationConfig
from ._causes import root_causes

_GRACE_AT_START: Final = 120 * SECOND
"""For the instruments to connect, or fail to, before an alarm of the last run counts as gone."""


class AlarmLedger:
    def __init__(self, carried_over: Iterable[Alarm], start: Stamp) -> None:
        self.alarms: Mapping[str, Alarm] = {alarm.key: alarm for alarm in carried_over}
        """Replaced whole, so any thread may read it."""
        self._first_seen_ns: dict[str, int] = {}
        self._lingering: set[str] = set()
        self._last_seen_ns = dict.fromkeys(self.alarms, start.monotonic_ns + _GRACE_AT_START)

    def update(self, findings: Iterable[Problem], now: Stamp) -> tuple[list[Alarm], list[Alarm]]:
        """Returns the alarms that were raised or became critical, and those that were cleared."""
        now_ns, alarms, raised = now.monotonic_ns, dict(self.alarms), []
        found = {one_line(finding.key): finding for finding in findings}
        self._first_seen_ns = {key: self._first_seen_ns.get(key, now_ns) for key in found}
        for key, finding in found.items():
            before, lasted_ns = alarms.get(key), now_ns - self._first_seen_ns[key]
            if not before and lasted_ns < finding.raise_after_s * SECOND:
                continue
            since = before.since if before else now.instant - lasted_ns
            text, remedy = one_line(finding.text), one_line(finding.remedy)
            alarms[key] = Alarm(key, finding.severity, text, remedy, since, finding.clear_after_s)
            self._last_seen_ns[key] = now_ns
            if not before or (before.severity, finding.severity) == ("warning", "critical"):
                raised.append(alarms[key])
        cleared = [
            alarm
            for key, alarm in alarms.items()
            if key not in found and now_ns - self._last_seen_ns[key] >= alarm.clear_after_s * SECOND
        ]
        for alarm in cleared:
            del alarms[alarm.key], self._last_seen_ns[alarm.key]
        self.alarms, self._lingering = alarms, alarms.keys() - found.keys()
        return raised, cleared

    def explain(self, config: StationConfig, said: Sequence[LogEntry], now: int) -> None:
        """Give each alarm its cause, and say which are quiet. What is quiet keeps its consequences quiet too."""
        alarms = {}
        for key, cause in root_causes(self.alarms, config).items():
            alarm = self.alarms[key]
            entry = quieting(said, alarm, now)
            if not entry and cause and (of_cause := quieting(said, self.alarms[cause], now)):
                entry = of_cause if of_cause.severity in (alarm.severity, "critical") else None
            quiet = Quiet(one_line(entry.by), one_line(entry.text), entry.until or None) if entry else None
            # One that is over, and only waits to be cleared, must not wake up because its cause went first.
            alarms[key] = alarm._replace(cause=cause, quiet=quiet or (alarm.quiet if key in self._lingering else None))
        self.alarms = alarms
