"""The hub of a network: it reads what its members deliver, and raises the alarms that they cannot.

Every half minute the worker is asked about each member in turn, under a time limit, and returns only the days that
have changed. The daemon keeps each member's clock − GNSS time, so a worker that one member's files have killed loses
nothing of the others. The page subtracts these series when it is asked.
"""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Final, Self

from ...core.errors import describe
from ...core.host import Deadline
from ...core.time import gps_day
from ...workflows.network.state import MemberNews
from ..folder.alarms import LEVELS, Problem
from ..folder.settings.hub import HubSettings
from ..folder.settings.links import NAME_PATTERN
from .context import Context
from .members import Member, Network
from .service import Gauge, Service
from .worker import Worker

_READ: Final = "refsys.workflows.network.members:read_member"
_ROUND_S: Final = 30.0
_DAYS: Final = 35
_LONGEST_MEMBER_S: Final = 60.0
_REST_S: Final = 900.0
"""For a member whose files have hung or killed the worker."""


class Hub(Service):
    def __init__(self, context: Context, settings: HubSettings) -> None:
        self.network = Network(settings)
        """Replaced whole after each round."""
        self._context, self._settings = context, settings
        self._folder = context.station.folder / os.path.expandvars(settings.folder)
        self._worker = Worker(context.station, context.host)
        self._known: Mapping[str, Member] = {}
        self._resting: dict[str, Deadline] = {}
        self._problems: list[Problem] = []

    def succeed(self, before: Self) -> None:
        """Their files are read again, for other settings may choose other tracks."""
        self._problems = before._problems
        self._known = {
            name: Member(name, one.first_seen, one.status, one.heard) for name, one in before.network.members.items()
        }

    def run(self) -> None:
        try:
            while True:
                self.round()
                if not self._context.pause(_ROUND_S):
                    return
        finally:
            self._worker.close()

    def round(self) -> None:
        context = self._context
        names, troubles = self._names()
        members: dict[str, Member] = {}
        for name in names:
            if context.stop.requested:
                return
            members[name] = self._read(self._known.get(name) or Member(name, self._now()))
        self.network, self._known = self.network.with_members(members), members
        self._problems = [*troubles, *self.network.problems(self._now())]

    def problems(self) -> Sequence[Problem]:
        return self._problems

    def gauges(self) -> Sequence[Gauge]:
        return list(self._gauges())

    def page(self, name: str, query: Mapping[str, str]) -> str | None:
        if name not in ("", "network.json"):
            return None
        from .web.network import network_json, render_network_page

        now = self._now()
        return network_json(self.network, now) if name else render_network_page(self._context, self.network, now, query)

    def _now(self) -> int:
        return self._context.clock.rough(self._context.clock.stamp())

    def _names(self) -> tuple[list[str], list[Problem]]:
        """While the folder cannot be read, as when a share is away, the members stay."""
        settings = self._settings
        listed = {*settings.members, *filter(None, [settings.reference])}
        try:
            folders = [one.name for one in self._folder.iterdir() if not one.name.startswith(".") and one.is_dir()]
        except OSError as error:
            text = f"The members' folder {self._folder} cannot be read: {error.strerror}."
            return sorted(listed | self._known.keys()), [Problem("hub", "critical", text, "Make it, or mount it.")]
        names = {name for name in folders if re.fullmatch(NAME_PATTERN, name)}
        text = f"These folders are passed over: {', '.join(map(ascii, sorted({*folders} - names - {'lost+found'})))}."
        remedy = "Name a member's folder with up to 32 letters, digits, '-' and '_'."
        return sorted(listed | names), [Problem("hub", "warning", text, remedy)] * ("'" in text)

    def _read(self, member: Member) -> Member:
        context, now = self._context, self._now()
        if (rest := self._resting.get(member.name)) and not rest.passed:
            return member
        arguments = member.name, gps_day(now) - _DAYS, gps_day(now), member.signatures
        try:
            reply = self._worker.run(
                _READ, *arguments, limit_s=_LONGEST_MEMBER_S, wanted=lambda: not context.stop.requested
            )
            step_ns = self._settings.member(member.name).step_ns or self._settings.step_ns
            return member.updated(MemberNews(**reply), self._now(), step_ns / 1e9)
        except Exception as error:  # whatever its files cause, the others go on
            self._resting[member.name] = Deadline(context.host, _REST_S)
            return member.unreadable(f"Reading its files failed. {describe(error)}")

    def _gauges(self) -> Iterator[Gauge]:
        network, now = self.network, self._now()
        for name, member in network.members.items():
            labels, link = {"member": name}, network.links[name]
            level = LEVELS.index(network.level(name, now))
            yield Gauge("member_status", "0 ok, 1 warning, 2 critical, 3 unknown.", labels, level)
            yield Gauge("member_status_age_seconds", "Since it last reported.", labels, member.silent_s(now))
            yield Gauge("member_track_age_seconds", "The age of its last track.", labels, member.track_age_s(now))
            last = link.values[-1] if len(link) else None
            yield Gauge("member_difference_seconds", "Its clock − the hub's reference, however old.", labels, last)
