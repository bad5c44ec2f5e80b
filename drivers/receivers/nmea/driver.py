"""Any receiver that sends NMEA 0183, as a source of time. The standard has no commands, so it is only heard."""

from typing import Final

from ....core.errors import InstrumentTimeoutError, LineSpeedError, UsageError, WrongInstrumentError
from ....core.host import Deadline
from ....core.readings import Identity
from ...roles import Configuration, Receiver, ReceiverSettings
from .decoder import NmeaDecoder

_LISTEN_S: Final = 5.0


class Nmea(Receiver):
    extension = "nmea"
    observes = False

    @classmethod
    def decoder(cls, reference: int | None = None, *, measurements: bool = True) -> NmeaDecoder:
        return NmeaDecoder(reference)

    def identify(self) -> Identity:
        decoder, deadline = NmeaDecoder(), Deadline(self.transport.host, _LISTEN_S)
        heard = sentences = 0
        while not deadline.passed:
            data = self.transport.read(deadline.remaining_s)
            output = decoder.feed(data)
            if any(status.time_valid is not None for status in output.statuses):
                return Identity("", "NMEA 0183")
            heard, sentences = heard + len(data), sentences + output.frames
        address = self.transport.address
        if sentences:
            raise WrongInstrumentError(f"{address}: no sentence gives the date; turn on RMC or ZDA in the receiver.")
        if heard:
            raise LineSpeedError(f"{address}: what arrives is not NMEA; check the line speed, often 4800 or 9600.")
        raise InstrumentTimeoutError(f"{address}: no NMEA sentence within {_LISTEN_S:g} s; check power and cable.")

    def configure(self, settings: ReceiverSettings) -> Configuration:
        if settings.external_clock:
            raise UsageError(f"{self.transport.address}: NMEA cannot put a receiver on an external clock.")
        return Configuration()
