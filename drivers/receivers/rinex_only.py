"""The model of a receiver whose own format refsys does not read, and which offers RINEX files."""

from typing import Final, NoReturn

from ...core.errors import UsageError
from ..roles import Receiver, ReceiverSettings

_ONLY_FILES: Final = 'The model "rinex" stands for a folder of RINEX files; it cannot be connected to.'


class RinexOnly(Receiver):
    extension = "rnx"
    accepts_external_clock = True
    solves_clock = False
    sets_rate = False

    @classmethod
    def decoder(cls, reference: int | None = None, *, measurements: bool = True) -> NoReturn:
        raise UsageError(_ONLY_FILES)

    def identify(self) -> NoReturn:
        raise UsageError(_ONLY_FILES)

    def configure(self, settings: ReceiverSettings) -> NoReturn:
        raise UsageError(_ONLY_FILES)
