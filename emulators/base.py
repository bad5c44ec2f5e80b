"""The contract of an emulated instrument. It does no I/O and reads no clock: it is told the true time."""

from collections.abc import Mapping
from typing import ClassVar, Generic, Literal, TypeVar

from ..formats.settings import Section
from .laboratory.faults import Fault, FaultKind
from .laboratory.truth import Laboratory

_Options = TypeVar("_Options", bound=Section)


class Emulator(Generic[_Options]):
    """Subclasses override the events that they care for, answer with `send`, and set `wake_at`."""

    Options: ClassVar[type[Section]] = Section
    """The model's own keys in a laboratory file. Their defaults must suit the default laboratory."""
    options_alone: ClassVar[Mapping[str, object]] = {}
    """Defaults that differ when it is started by its model name, with no table of its own."""
    faults: ClassVar[frozenset[FaultKind]] = frozenset()
    """What it can suffer besides a lost pulse and the faults of its link, which the bench provides."""
    medium: ClassVar[Literal["serial", "tcp", "udp", "file"]] = "serial"
    """How it is usually reached. Serial and TCP can stand for each other. A file holds the last message."""
    baud: int | None = None
    """The line speed, which delays what is sent. None for USB, GPIB and networks."""
    awkward: bool = False
    """It should start as the factory leaves it. A client at another speed than `baud` gets and gives garbage."""
    starting_baud: int | None = None
    """The speed that its description gives in place of the model's."""

    def __init__(self, laboratory: Laboratory, name: str, options: _Options) -> None:
        self.laboratory = laboratory
        self.name = name
        self.options = options
        if described := laboratory.description.instruments.get(name):
            self.awkward = laboratory.description.awkward if described.awkward is None else described.awkward
            self.starting_baud = described.baud
        self.random = laboratory.random(f"instrument {name}")
        self.wake_at: int | None = None
        """When `wake` is next due. The bench clears it before each call."""
        self.outbox: list[tuple[int, bytes]] = []
        self.backlog = 0
        """Bytes that were due and that the client has not yet taken."""

    def send(self, data: bytes, at: int) -> None:
        """Put a message on the line at that instant, or after the one before. With no client it is lost."""
        self.outbox.append((at, data))

    def suffers(self, kind: FaultKind, instant: int) -> Fault | None:
        return self.laboratory.fault(kind, self.name, instant)

    def power_on(self, now: int) -> None:
        """Called once, when every instrument exists: the place to check wiring and to set `wake_at`."""

    def connected(self, now: int) -> None:
        """A client opened the port."""

    def receive(self, data: bytes, now: int) -> None:
        """Bytes from the client, split anywhere."""

    def wake(self, now: int) -> None:
        """`wake_at` has come."""

    def fault_begins(self, fault: Fault) -> None:
        """One of its `faults` starts now, at `fault.start`."""

    def fault_ends(self, fault: Fault) -> None:
        """One of its `faults` ends now, at `fault.end`."""
