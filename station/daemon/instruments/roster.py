"""The instruments that are being logged, and what a reload or a pause does to each.

An instrument is known by its archive, so one that is renamed stays the same. Its connection is kept unless the edit
changes what is sent to it. Otherwise its supervisor retires and a new one follows, which waits until the old one has
let go of the port. A paused instrument has no supervisor. A retired one is kept until its last entries are on disk.
"""

import contextlib
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from ....core.errors import DataError, InstrumentError, UsageError
from ....core.time import SECOND
from ....drivers.roles import Driver
from ...folder.archive.journal import Stamp
from ...folder.layout import CONFIG_NAME
from ...folder.pauses import PAUSES, Pause, Pauses
from ...folder.station import Station
from ..context import Context
from ..live import InstrumentState, Stamped
from ..running import Running
from .by_role import make_supervisor
from .scribe import Scribe
from .supervisor import Supervisor


@dataclass(eq=False)
class _Post:
    archive: str
    supervisor: Supervisor
    thread: Running


class Roster:
    def __init__(self, context: Context, scribe: Scribe) -> None:
        self.supervisors: Mapping[str, Supervisor] = {}
        """By name. It is replaced whole."""
        self._context, self._scribe = context, scribe
        self._posts: dict[str, _Post] = {}
        self._unstarted: list[_Post] = []
        self._retired: list[_Post] = []
        self._states = {context.station.archive_name(name): state for name, state in context.instruments.items()}
        self._path = context.station.folder / PAUSES
        self._pauses: dict[str, Pause] = {}
        try:
            self._pauses = (Pauses.load(self._path) or Pauses()).archives
        except DataError as error:
            context.report_failure("station", f"No instrument is taken to be paused. {error}")
        self._saved = dict(self._pauses)

    @property
    def threads(self) -> list[Running]:
        return [post.thread for post in (*self._posts.values(), *self._retired)]

    def turn(self, name: str) -> AbstractContextManager[Driver]:
        if supervisor := self.supervisors.get(name):
            return supervisor.turn()
        raise InstrumentError(f"{name} is {'paused' if name in self._context.instruments else 'no longer listed'}.")

    def note(self, name: str, kind: str, content: Mapping[str, Any]) -> None:
        if supervisor := self.supervisors.get(name):
            supervisor.recorder.note(kind, content)

    def note_the_stop(self) -> None:
        """For the threads that are left behind. Without the note, the next start would report a crash."""
        for post in self._posts.values():
            if post.thread.is_alive:
                post.supervisor.recorder.note("close", {"cause": "stopped"})

    def pause(self, name: str, reason: str) -> None:
        """It takes effect with `retire` and `assemble`, as an edit does."""
        archive = self._context.station.archive_name(name)
        since = self._pauses[archive].since if archive in self._pauses else self._now()
        self._pauses[archive] = Pause(since, reason, True)

    def resume(self, name: str) -> None:
        station = self._context.station
        if station.config.instruments[name].paused:
            raise UsageError(f"{CONFIG_NAME} pauses {name}; remove 'paused = true' there, and run 'refsys reload'.")
        if not self._pauses.pop(station.archive_name(name), None):
            raise UsageError(f"{name} is not paused.")

    def holds_port(self, name: str) -> bool:
        archive = self._context.station.archive_name(name)
        return any(post.archive == archive and post.thread.is_alive for post in self._retired.copy())

    def retire(self, station: Station) -> list[Running]:
        """Returns the threads that cannot go on under that station's configuration. The caller stops them."""
        sections = {station.archive_name(name): one for name, one in station.config.instruments.items()}
        self._pauses = {
            archive: pause
            for archive, pause in self._pauses.items()
            if archive in sections and (pause.commanded or sections[archive].paused)
        }
        for archive in (archive for archive, section in sections.items() if section.paused):
            self._pauses.setdefault(archive, Pause(self._now(), f"{CONFIG_NAME} says so.", False))
        leaving = [
            post
            for archive, post in self._posts.items()
            if archive in self._pauses
            or not ((name := station.name_of(archive)) and post.supervisor.can_follow(station, name))
        ]
        for post in leaving:
            self._retired.append(self._posts.pop(post.archive))
        return [post.thread for post in leaving]

    def assemble(self, station: Station) -> None:
        """Make that station the daemon's, with a state for each instrument and a supervisor unless it is paused."""
        context, sections = self._context, station.config.instruments
        archives = {name: station.archive_name(name) for name in sections}
        states = {}
        for name, section in sections.items():
            kept = self._states.get(archives[name])
            state = kept if kept and kept.model == section.model else InstrumentState(name, section.role, section.model)
            states[name], state.name = state, name
        context.live.station, context.live.instruments = station, states
        self._states = {archives[name]: state for name, state in states.items()}
        context.clock.follow([states[name] for name in station.config.cable_receivers])
        for name, state in states.items():
            if pause := self._pauses.get(archive := archives[name]):
                state.paused, state.outage = Stamped(pause.reason, self._stamp_of(pause.since)), None
                state.connected = False
            elif post := self._posts.get(archive):
                post.supervisor.follow(sections[name])
            else:
                thread = Running(context)
                state.paused, state.begun, state.connected = None, thread.context.started, False
                state.pulse_missing = False
                supervisor = make_supervisor(sections[name], state, thread.context, self._scribe)
                self._posts[archive] = _Post(archive, supervisor, thread)
                self._unstarted.append(self._posts[archive])
        self.supervisors = {name: self._posts[key].supervisor for name, key in archives.items() if key in self._posts}
        self._save_pauses()

    def start(self) -> None:
        while self._unstarted:
            post = self._unstarted.pop(0)
            post.thread.start(post.supervisor.state.name, lambda post=post: self._supervise(post))  # type: ignore[misc]

    def sync(self, last: bool = False) -> Iterator[tuple[str, int]]:
        """Force each archive onto the disk. Gives its instrument's name and the bytes lost since the last call."""
        done = [post for post in self._retired.copy() if not post.thread.is_alive and _is_written(post)]
        for post in (*self._retired.copy(), *self._posts.copy().values()):
            recorder = post.supervisor.recorder
            yield post.supervisor.state.name, recorder.finish() if last else recorder.sync()
        for post in filter(_is_written, done):
            if post.supervisor.recorder.queue.is_open:  # the note of a loss came after the end
                post.supervisor.recorder.queue.put(None, None)
            else:
                self._scribe.remove_queue(post.supervisor.recorder.queue)
                self._retired.remove(post)

    def close(self) -> None:
        for post in (*self._posts.values(), *self._retired):
            post.supervisor.close()
            post.thread.context.stop.close()

    def _supervise(self, post: _Post) -> None:
        earlier = [one for one in self._retired.copy() if one.archive == post.archive and one is not post]
        while any(one.thread.is_alive for one in earlier):
            if not post.thread.context.pause(1.0):
                return
        with contextlib.closing(post.supervisor):
            post.supervisor.run()

    def _save_pauses(self) -> None:
        if self._pauses != self._saved:
            try:
                Pauses(archives=self._pauses).save(self._path)
                self._saved = dict(self._pauses)
            except (DataError, OSError) as error:
                self._context.report_failure("station", f"A restart would not know what is paused. {error}")

    def _now(self) -> int:
        return self._context.clock.rough(self._context.clock.stamp())

    def _stamp_of(self, instant: int) -> Stamp:
        now, age = self._context.clock.stamp(), max(self._now() - instant, 0)
        return Stamp(now.posix_ns - age, now.monotonic_ns - age, instant // SECOND)


def _is_written(post: _Post) -> bool:
    return not post.supervisor.recorder.queue.waiting
