"""The daemon's rounds: sync the archive, and watch the disk, the host's clock and the instruments' threads."""

import contextlib
import shutil
from collections import deque
from typing import Final

from ...core.host import Deadline
from ...core.time import SECOND
from ..folder.alarms import utc_text
from ..folder.archive.journal import Note, Stamp
from ..folder.archive.parts import Part, list_parts
from ..folder.archive.reader import PartReader
from ..folder.archive.writer import finish_dating, inspect_ending
from ..folder.settings.station import ArchiveSection
from .context import Context
from .instruments.roster import Roster

_LONGEST_ROUND_S: Final = 60.0
_SMALLEST_STEP_S: Final = 0.5


class Housekeeping:
    def __init__(self, context: Context, roster: Roster) -> None:
        self._context = context
        self._roster = roster
        self._disk_low = False
        self._failing: set[str] = set()
        self._torn: list[Part] = []

    @property
    def _settings(self) -> ArchiveSection:
        return self._context.station.config.archive

    def clear_up(self) -> None:
        """Before logging starts: finish or remove what a crash left half done."""
        with contextlib.suppress(OSError):  # a failing disk must not keep the daemon from starting
            for name in self._context.instruments:
                finish_dating(self._context.station.archive(name))
            for unfinished in self._context.station.state.rglob(".*.part"):
                unfinished.unlink(missing_ok=True)

    def report_last_ending(self) -> None:
        """Before logging starts: say how the run before this one ended, if it was not told to."""
        for name, supervisor in self._roster.supervisors.items():
            try:
                parts = [part for part in list_parts(supervisor.recorder.folder)[-4:] if part.journal.exists()]
                part = max(parts, key=lambda part: part.journal.stat().st_mtime_ns, default=None)
            except OSError:  # its recorder will say so, and the other instruments must start
                continue
            if not part:
                continue
            whole, last = inspect_ending(part)
            if not whole:
                self._torn.append(part)
            if last and not (isinstance(last, Note) and last.kind == "close"):
                when = utc_text(last.stamp.instant)
                self._context.notify(name, "lost-data", f"The last run was cut short: its record ends at {when}.")

    def run(self) -> None:
        context, host = self._context, self._context.host
        self._check_disk()
        self._report_torn_parts()
        before = context.clock.stamp()
        sync_due = Deadline(host, self._settings.sync_interval_s)
        while context.pause(min(sync_due.remaining_s, _LONGEST_ROUND_S)):
            if sync_due.passed or sync_due.remaining_s > self._settings.sync_interval_s:  # a reload may shorten it
                sync_due = Deadline(host, self._settings.sync_interval_s)
                for name, lost in self._roster.sync():
                    self._report_loss(name, lost)
            for supervisor in self._roster.supervisors.values():
                supervisor.watch()
            for name, state in context.instruments.items():
                self._check_writing(name, state.write_error, state.sync_error)
            before = self._check_host_clock(before)
            self._check_disk()
            context.clock.remember()
            context.live.last_round = before

    def finish(self) -> None:
        self._context.clock.remember(at_once=True)
        for name, lost in self._roster.sync(last=True):
            self._report_loss(name, lost)

    def _report_torn_parts(self) -> None:
        """It reads whole files, so logging does not wait for it."""
        while self._torn:
            reader = PartReader(self._torn.pop())
            deque(reader.rest(), maxlen=0)
            for sentence in filter(None, (*reader.damage[:1], reader.torn)):
                text = f"{sentence} It is left as it is, and logging goes on in a new file."
                self._context.notify(reader.part.folder.name, "lost-data", text)

    def _report_loss(self, name: str, size: int) -> None:
        if size:
            self._context.notify(name, "lost-data", f"{size} bytes were lost while the archive could not be written.")

    def _check_writing(self, name: str, write_error: str | None, sync_error: str | None) -> None:
        error = write_error or sync_error
        if error and name not in self._failing:
            self._failing.add(name)
            outlook = "data wait in memory as long as there is room" if write_error else "it may not be on the disk"
            text = f"The archive cannot be written ({error}); {outlook}."
            self._context.notify(name, "write-failed", text)
        elif not error and name in self._failing:
            self._failing.remove(name)
            self._context.notify(name, "write-resumed", "The archive is being written again.")

    def _check_host_clock(self, before: Stamp) -> Stamp:
        now = self._context.clock.stamp()
        step_s = (now.posix_ns - before.posix_ns - (now.monotonic_ns - before.monotonic_ns)) / SECOND
        if abs(step_s) > _SMALLEST_STEP_S:
            self._context.notify("station", "host-clock-step", f"The computer's clock stepped by {step_s:+.1f} s.")
            for name in self._roster.supervisors:
                self._context.note(name, "host-clock-step", {"step_s": step_s})
        return now

    def _check_disk(self) -> None:
        raw = self._context.station.raw
        try:
            free = self._context.live.free_bytes = shutil.disk_usage(raw if raw.is_dir() else raw.parent).free
        except OSError:  # the recorders report a disk that is gone, and the rounds must go on
            self._context.live.free_bytes = None
            return
        was_low = self._disk_low
        self._disk_low = free < self._settings.warn_free_mb * 1e6 * (1.1 if was_low else 1.0)
        if self._disk_low and not was_low:
            text = f"Only {free / 1e6:.0f} MB are free; move old days elsewhere, or set keep_days under [archive]."
            self._context.notify("station", "disk-low", text)
