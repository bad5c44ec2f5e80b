"""The alert service. Each destination has its own queue and back-off, so a dead one holds up no other for long."""

import contextlib
import threading
from collections.abc import Sequence
from typing import Final, NamedTuple

from ....core.errors import DataError
from ....core.host import Deadline
from ....formats.files import write_file
from ....workflows.station.alerts import Alert, alert_of, failure_text, mail_alerts, post_alert
from ...folder.alarms import Problem, Quiet, one_line, quiet_alarms, utc_text
from ...folder.settings.alerts import AlertSettings, EmailSettings, WebhookSettings
from ..context import Context
from ..live import Notice
from ..service import Panel, Service
from ._outbox import Outbox, load_outboxes, outboxes_text

_ROUND_S: Final = 10.0
_FIRST_RETRY_S: Final = 30.0
_LONGEST_RETRY_S: Final = 900.0
_FAILURES_TO_ALARM: Final = 3


class _Trouble(NamedTuple):
    cause: str
    failures: int
    retry: Deadline


class Alerts(Service):
    def __init__(self, context: Context, settings: AlertSettings) -> None:
        self._context = context
        self._destinations = settings.destinations
        self._path = context.station.state / "alerts.json"
        self._lock = threading.Lock()
        """Guards the outboxes. Nothing waits while it is held."""
        self._troubles: dict[str, _Trouble] = {}
        self._unreadable: str | None = None
        try:
            self._outboxes = load_outboxes(self._path, self._destinations)
        except DataError as error:
            self._outboxes, self._unreadable = {name: Outbox() for name in self._destinations}, str(error)
        self._changed = False
        self._quiet: dict[str, Quiet] = {}

    def run(self) -> None:
        self._follow()
        while self._context.pause(_ROUND_S):
            if quiet_alarms(self._context.live.alarms) != self._quiet:
                self._follow()
            for name, box in self._outboxes.items():
                if box.waiting and (name not in self._troubles or self._troubles[name].retry.passed):
                    self._attempt(name)
            self._save()

    def close(self) -> None:
        self._save()

    def on_notice(self, notice: Notice) -> None:
        if notice.kind in ("alarm", "cleared"):
            self._follow()

    def problems(self) -> Sequence[Problem]:
        problems = [
            Problem(
                f"alerts:{name}",
                "warning",
                f"Alerts cannot be sent to {name}: {trouble.cause}.",
                "Check the server, the network and the secret. The alerts wait, and are tried again.",
            )
            for name, trouble in self._troubles.copy().items()
            if trouble.failures >= _FAILURES_TO_ALARM
        ]
        if self._unreadable:
            problems.append(Problem("alerts", "warning", self._unreadable, "Upgrade refsys, or remove that file."))
        return problems

    def panels(self) -> Sequence[Panel]:
        troubles = self._troubles.copy()
        rows = [
            (name, str(len(box.waiting)), troubles[name].cause if name in troubles else "none")
            for name, box in self._outboxes.items()
        ]
        return [Panel("Alerts", ("Destination", "Waiting", "Failure"), rows)]

    def _follow(self) -> None:
        time = utc_text(self._context.clock.stamp().instant)
        laboratory = one_line(self._context.station.config.laboratory.name)
        with self._lock:
            alarms = self._context.live.alarms
            self._quiet = quiet_alarms(alarms)
            in_order = sorted(alarms.values(), key=lambda one: bool(one.cause))
            present = {one.key: alert_of(one, alarms.get(one.cause or ""), laboratory, time) for one in in_order}
            for name, box in self._outboxes.items():
                others = {key: alert for key, alert in present.items() if key != f"alerts:{name}"}
                box.follow(others, self._quiet, self._destinations[name].severity, time)
            self._changed = True

    def _attempt(self, name: str) -> None:
        try:
            self._send(name, self._destinations[name], list(self._outboxes[name].waiting))
        except Exception as error:  # the libraries raise many kinds, and each means "try again"
            failures = self._troubles[name].failures + 1 if name in self._troubles else 1
            wait_s = min(_FIRST_RETRY_S * 2 ** min(failures - 1, 10), _LONGEST_RETRY_S)
            self._troubles[name] = _Trouble(failure_text(error), failures, Deadline(self._context.host, wait_s))
        else:
            self._troubles.pop(name, None)

    def _send(self, name: str, destination: WebhookSettings | EmailSettings, alerts: list[Alert]) -> None:
        folder = self._context.station.folder
        if isinstance(destination, WebhookSettings):
            for alert in alerts:
                post_alert(destination, folder, alert)
                self._sent(name, [alert])
            return
        refused = mail_alerts(destination, folder, alerts)
        self._sent(name, alerts)
        if refused:
            self._context.notify("alerts", "delivery", f"The mail server of {name} refused {', '.join(refused)}.")

    def _sent(self, name: str, alerts: list[Alert]) -> None:
        with self._lock:
            box = self._outboxes[name]
            box.waiting, self._changed = [alert for alert in box.waiting if alert not in alerts], True

    def _save(self) -> None:
        if not self._changed or self._unreadable:
            return
        with self._lock:
            text, self._changed = outboxes_text(self._outboxes), False
        with contextlib.suppress(DataError):  # a full disk is just what must still be sent
            write_file(self._path, text)
            return
        self._changed = True
