"""Deliver the status and today's growing CGGTTS to the destinations that have `live = true`."""

import functools
from collections.abc import Sequence
from typing import Final

from ...core.errors import RefsysError
from ...core.host import Deadline
from ..folder.alarms import Problem
from ..folder.ledger import Product
from ..folder.settings.delivery import DeliverySettings, Destination
from .context import Context
from .health.snapshot import snapshot
from .service import Service
from .worker import Worker

_SEND: Final = "refsys.workflows.delivery.live:send_live"
_LOOK_S: Final = 15.0
_LONGEST_ROUND_S: Final = 600.0
_PATIENCE_S: Final = 1800.0


class LiveDelivery(Service):
    """Apart from the delivery of finished days, whose large files can take an hour."""

    def __init__(self, context: Context, settings: DeliverySettings) -> None:
        self._context = context
        self._destinations = {name: one for name, one in settings.to.items() if one.live}
        self._errors = dict.fromkeys(self._destinations, "")
        self._tracks_made = 0

    def run(self) -> None:
        start = self._context.host.start
        for task in [
            start(functools.partial(self._attend, *one), "live delivery") for one in self._destinations.items()
        ]:
            task.join()

    def on_product(self, product: Product) -> None:
        self._tracks_made += product.kind == "cggtts"

    def problems(self) -> Sequence[Problem]:
        remedy = "Check the server and the login. Nothing is lost: it catches up by itself."
        return [
            Problem(
                f"live-delivery:{name}", "warning", f"The status does not reach {name}. {error}", remedy, _PATIENCE_S
            )
            for name, error in self._errors.items()
            if error
        ]

    def _attend(self, name: str, destination: Destination) -> None:
        context, due, seen = self._context, Deadline(self._context.host, 0), 0
        with Worker(context.station, context.host) as worker:
            while context.pause(_LOOK_S):
                if not due.passed and seen == self._tracks_made:
                    continue
                due, seen = Deadline(context.host, 60 * destination.live_min), self._tracks_made
                try:
                    wanted = lambda: not context.stop.requested  # noqa: E731
                    errors = worker.run(_SEND, name, snapshot(context), limit_s=_LONGEST_ROUND_S, wanted=wanted)
                except RefsysError as error:
                    errors = [str(error)]
                if errors and not self._errors[name] and not context.stop.requested:
                    context.notify(name, "delivery", f"{errors[0]} The status will be sent again.")
                self._errors[name] = errors[0] if errors else ""
