"""The [chrony] table of station.toml."""

from typing import Annotated

from pydantic import Field

from ....drivers.transports.addresses import is_ntrip
from ....formats.settings import Section
from .instruments import Equipment


class ChronySettings(Section):
    socket: Annotated[str, Field(min_length=1)]
    """The path in chrony.conf's `refclock SOCK` line."""
    receiver: str | None = None
    """Needed if the station has several."""

    def source(self, equipment: Equipment) -> str:
        return self.receiver or next(iter(equipment.receivers))

    def check(self, equipment: Equipment) -> None:
        if self.receiver not in equipment.receivers and (self.receiver or len(equipment.receivers) != 1):
            raise ValueError(f"chrony.receiver must name one of the receivers ({', '.join(equipment.receivers)})")
        if equipment.receivers[self.source(equipment)].log_files:
            raise ValueError("chrony cannot be fed from a receiver's files, which come long after their time")
        if is_ntrip(equipment.receivers[self.source(equipment)].address):
            raise ValueError("chrony cannot be fed from an NTRIP caster, which delays its stream by seconds")
