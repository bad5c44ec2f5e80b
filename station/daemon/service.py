"""Services: the parts of the daemon beside logging, such as health or delivery. wiring.py starts them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Self

from ...core.readings import Telemetry
from ...core.series import Series
from ..folder.alarms import Problem
from ..folder.ledger import Product
from .live import Notice, Stamped


class Panel(NamedTuple):
    """A small table for the status page. Every cell is plain text."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


class Plot(NamedTuple):
    """A clock difference for the status page, which draws the span that is asked for."""

    title: str
    series: Series
    notes: Sequence[str]
    """Plain sentences that go below it."""


class Gauge(NamedTuple):
    """One value among the metrics. Its name gets "refsys_" in front."""

    name: str
    meaning: str
    labels: Mapping[str, str]
    value: float | None


class SteeringOrder(NamedTuple):
    """An operator's. It sets the frequency offset if it has one, and otherwise advances the phase."""

    standard: str
    frequency: float | None
    advance_s: float
    remark: str


class Steered(NamedTuple):
    """As the instrument reported it: the frequency offset before and after, and the advance of phase."""

    before: float
    setting: float
    step_s: float


class Service:
    """Override what you need. An exception in a service becomes a notice and never stops logging.

    The `on_` methods run in the thread that made the news, often an instrument's: they must not wait.
    """

    def run(self) -> None:
        """Work in a thread of its own, as `while context.pause(seconds): ...`. After an exception it runs again."""

    def close(self) -> None:
        """Called last, after the final products and notices."""

    def succeed(self, before: Self) -> None:
        """A reload has closed `before` and made this one. Take over what would otherwise be forgotten."""

    def on_notice(self, notice: Notice) -> None: ...

    def on_product(self, product: Product) -> None:
        """A file was written or became final. `ledger.made_products` lists those of earlier runs."""

    def on_bytes(self, receiver: str, data: bytes) -> None:
        """What a receiver sent, once it was set up. The pieces are cut anywhere."""

    def on_interval(self, counter: str, interval: Stamped[float | None]) -> None:
        """Stop − start in seconds, or None for a missing pulse."""

    def on_telemetry(self, instrument: str, telemetry: Stamped[Telemetry]) -> None: ...

    def problems(self) -> Sequence[Problem]:
        """Asked by health every few seconds, from another thread."""
        return ()

    def panels(self) -> Sequence[Panel]:
        """Asked by the status page, from another thread."""
        return ()

    def plots(self) -> Sequence[Plot]:
        """Asked by the status page, from another thread."""
        return ()

    def gauges(self) -> Sequence[Gauge]:
        """Asked for the metrics, from another thread."""
        return ()

    def page(self, name: str, query: Mapping[str, str]) -> str | None:
        """A page of its own at /name, as HTML, or as JSON if the name ends so. The name "" takes the front page."""
        return None

    def steer_by_hand(self, order: SteeringOrder) -> Steered | None:
        """The service that keeps this standard's history carries the order out. It is called from another thread."""
        return None

    def still_needs(self, path: Path) -> bool:
        """True keeps retention from removing this file and the rest of its day: it has yet to be sent, say."""
        return False


class Unstarted(Service):
    """Stands in for a service that could not be created, so that logging starts all the same."""

    def __init__(self, name: str, cause: str) -> None:
        remedy = "Mend that, and run 'refsys reload'. Logging goes on meanwhile."
        self._problem = Problem(f"failure:{name}", "critical", f"[{name}] did not start. {cause}", remedy)

    def problems(self) -> Sequence[Problem]:
        return [self._problem]

    def still_needs(self, path: Path) -> bool:
        """The service that failed may be delivery, and unsent files must stay."""
        return True
