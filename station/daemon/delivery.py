"""The daemon's side of delivery: when to try, and what to say when it fails."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Final

from ...core.display import counted
from ...core.errors import RefsysError
from ...core.host import Deadline
from ...core.time import HOUR, date_of_mjd, day_start, gps_day
from ...workflows.delivery.outbox import Outbox
from ...workflows.delivery.remotes.connect import cause_of
from ..folder.alarms import Problem
from ..folder.ledger import Product
from ..folder.settings.delivery import DeliverySettings, Destination
from .context import Context
from .service import Panel, Service

_SENDING: Final = "refsys.workflows.delivery.sending:send_pending"
_LOOK_S: Final = 30.0
_FIRST_RETRY_S: Final = 60.0
_LONGEST_REST_S: Final = 3600.0
_LONGEST_LIVE_RETRY_S: Final = 240.0
_LONGEST_ROUND_S: Final = 3600.0
_CRITICAL_AFTER: Final = 48 * HOUR


class _Route:
    def __init__(self, context: Context, name: str, destination: Destination) -> None:
        self.name = name
        self.outbox: Outbox | None = None
        """None until the folder has been looked at, or if that fails."""
        self.error = ""
        self.doubts = False
        """A file is held back here, which no further try will mend."""
        self.news = False
        self._context = context
        self._destination = destination
        self._due = Deadline(context.host, 0)
        self._retry_s = _FIRST_RETRY_S

    def attend(self) -> None:
        if not (self._due.passed or self.news):
            return
        self.news = False
        try:
            errors = self._send()
        except (RefsysError, OSError) as error:
            self.outbox, errors = None, [f"{cause_of(error)}."]
        if not self._context.pause(0):
            return
        if errors and not self.error:
            self._context.notify(self.name, "delivery", f"{errors[0]} It will be tried again.")
        self.error = errors[0] if errors else ""
        self._due = Deadline(self._context.host, self._retry_s if errors else _LONGEST_REST_S)
        longest_s = _LONGEST_LIVE_RETRY_S if self._destination.live else _LONGEST_REST_S
        self._retry_s = min(2 * self._retry_s, longest_s) if errors else _FIRST_RETRY_S

    def look(self) -> Outbox:
        return Outbox(self._context.station, self.name, self._destination)

    def problems(self) -> Iterator[Problem]:
        key, outbox = f"upload-overdue:{self.name}", self.outbox
        remedy = "Check the server and the login; 'refsys deliver' tries at once."
        if outbox is None and self.error:
            yield Problem(key, "warning", f"Nothing is sent to {self.name}: {self.error}", remedy)
        elif outbox and outbox.pending:
            now = self._context.clock.rough(self._context.clock.stamp())
            oldest = min(parcel.mjd or gps_day(now) for parcel in outbox.pending)
            late = now - day_start(oldest + 1) - self._destination.overdue_h * HOUR
            if late > 0 or self.doubts:
                files = counted(len(outbox.pending), "file")
                text = f"{files} not yet sent to {self.name}, the oldest of {date_of_mjd(oldest)}."
                grave = self.error and late > _CRITICAL_AFTER
                yield Problem(key, "critical" if grave else "warning", f"{text} {self.error}".strip(), remedy)

    def _send(self) -> list[str]:
        before = self.look()
        # An old day that was just made again is not overdue until sending it has failed.
        self.outbox = self.outbox or before
        if not before.pending:
            self.outbox, self.doubts = before, False
            return []
        try:
            result = self._context.errand(_SENDING, self.name, limit_s=_LONGEST_ROUND_S)
        except RefsysError as error:
            result = {"sent": [], "errors": [f"Sending failed. {error}"]}
        self.outbox = self.look()
        if sent := result["sent"]:
            self._context.notify(self.name, "delivery", f"Sent {counted(len(sent), 'file')}, the last {sent[-1]}.")
        self.doubts = bool(result.get("held_back"))
        return list(result["errors"])


class Delivery(Service):
    def __init__(self, context: Context, settings: DeliverySettings) -> None:
        self._context = context
        self._routes = [_Route(context, name, destination) for name, destination in settings.to.items()]

    def run(self) -> None:
        while True:
            for route in self._routes:
                route.attend()
            if not self._context.pause(_LOOK_S):
                return

    def on_product(self, product: Product) -> None:
        for route in self._routes:
            route.news |= product.final

    def problems(self) -> Sequence[Problem]:
        return [problem for route in self._routes for problem in route.problems()]

    def panels(self) -> Sequence[Panel]:
        rows = []
        for route in self._routes:
            if outbox := route.outbox:
                last = outbox.record.last.utc if outbox.record.last else "never"
                rows.append([route.name, str(len(outbox.record)), str(len(outbox.pending)), last, route.error])
        return [Panel("Delivery", ["To", "Sent", "Waiting", "Last sent", "Error"], rows)]

    def still_needs(self, path: Path) -> bool:
        file = path.relative_to(self._context.station.folder).as_posix()
        return any((outbox := route.outbox) is None or outbox.needs(file) for route in self._routes)
