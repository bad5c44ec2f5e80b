"""Follow a receiver that logs by itself. It counts as connected while it can be reached and its files keep coming."""

from typing import Any, Final

from ....core.errors import RefsysError
from ....core.host import Deadline
from ....core.readings import Identity
from ....core.time import HOUR, SECOND
from ...folder.alarms import utc_text
from ...folder.settings.instruments import ReceiverSection
from ...folder.station import Station
from ..live import NoticeKind, Stamped
from ..worker import Worker
from .supervisor import Supervisor

_JOBS: Final = "refsys.workflows.station.log_files"
_LONGEST_LOOK_S: Final = 4 * 3600.0
_STATUS_EVERY_S: Final = 60.0
_OVERDUE_AFTER: Final = 3 * HOUR // 2
"""Beyond the length of a file."""
_CANNOT_LOOK: Final = "Check the address, the log-in and the network. Files are fetched once they can be reached."
_NO_FILES: Final = "Check that the receiver is logging and has room, and that files.pattern fits its names."


class FileReceiver(Supervisor):
    _section: ReceiverSection
    _declared: int | None = None
    """When it was begun, by the date under which its set-up was declared."""
    _looks = 0

    def run(self) -> None:
        context, settings = self._context, self._section.log_files
        assert settings
        with Worker(context.station, context.host) as worker:
            while not context.stop.requested:
                more = False
                try:
                    more = self._look(worker)
                except RefsysError as error:
                    if not context.stop.requested:
                        self._begin_outage(str(error), error)
                        self.state.outage_remedy = _CANNOT_LOOK
                due = Deadline(context.host, 0.0 if more else settings.poll_s)
                while not due.passed and context.pause(min(due.remaining_s, _STATUS_EVERY_S)):
                    self._show_status({name: one.value for name, one in self.state.status.items()})

    def can_follow(self, station: Station, name: str) -> bool:
        """After an edit it is begun afresh, which declares the new set-up and costs no data."""
        old, new = self._context.station.config, station.config
        return (self.state.name, self._section, old.laboratory) == (name, new.instruments[name], new.laboratory)

    def watch(self) -> None:
        """The worker has a time limit of its own."""

    def _step(self, driver: Any) -> None:
        raise NotImplementedError  # no driver is ever opened

    def _look(self, worker: Worker) -> bool:
        """Returns whether further files are ready."""
        context, state = self._context, self.state
        stamp = context.clock.stamp()
        now, is_sure = context.clock.rough(stamp), context.clock.is_sure(stamp)

        def job(name: str, *arguments: object) -> Any:
            wanted = lambda: not context.stop.requested  # noqa: E731
            return worker.run(f"{_JOBS}.{name}", state.name, *arguments, limit_s=_LONGEST_LOOK_S, wanted=wanted)

        begun = now - (stamp.monotonic_ns - context.started.monotonic_ns)
        if self._declared is None or abs(begun - self._declared) > HOUR:
            if sentence := job("taking:declare_setup", begun if is_sure else None):
                self._notify("configuration", sentence)
            self._declared = begun
        look = job("collecting:look", stamp, now, is_sure)
        self._looks += 1
        self._tell_once("driver-warning", look["remarks"])
        self._tell_once("failure", look["refusals"])
        if look["taken_bytes"]:
            worker.close()  # its memory
            state.last_data, state.received_bytes = stamp, state.received_bytes + look["taken_bytes"]
        if identity := look["identity"]:
            maker, model = self._section.receiver_driver.maker, identity.get("model") or self._section.model
            state.identity = Identity(maker, model, identity["serial"], identity["firmware"])
            self._show_status(look["status"])
            state.status_as_of = look["latest"] or None
        self._judge(look, now)
        return bool(look["more"])

    def _judge(self, look: dict[str, Any], now: int) -> None:
        state, clock = self.state, self._context.clock
        length = look["length"] or (24 if look["listed"] else 1) * HOUR
        state.lag_s = (length + _OVERDUE_AFTER) / SECOND
        age = now - look["latest"] if look["latest"] else clock.age_s(self._context.started) * SECOND
        # The files of a stop are taken only at the second look, or the third.
        if age > length + _OVERDUE_AFTER and self._looks > 3 and not look["more"]:
            since = f"with data after {utc_text(look['latest'])}" if look["latest"] else "of this receiver"
            self._begin_outage(f"{self._section.address} has no file {since}.")
            state.outage_remedy = _NO_FILES
        elif not state.connected:
            state.outage, state.connected = None, True
            self._causes_told.clear()
            self._notify("connected", f"Its files are being taken from {self._section.address}.")

    def _show_status(self, status: dict[str, Any]) -> None:
        """What the newest file said last stands until the next one comes."""
        stamp = self._context.clock.stamp()
        self.state.status = {name: Stamped(value, stamp) for name, value in status.items()}

    def _tell_once(self, kind: NoticeKind, sentences: list[str]) -> None:
        for sentence in sentences:
            if sentence not in self._warnings_told:
                self._warnings_told.append(sentence)
                self._notify(kind, sentence)
