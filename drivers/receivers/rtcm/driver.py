"""Any receiver that sends RTCM 3. The standard has no commands, so it is set up by its maker's means and only heard."""

from typing import Final

from ....core.errors import InstrumentTimeoutError, UsageError, WrongInstrumentError
from ....core.host import Deadline
from ....core.readings import Identity
from ....core.utc import installed_leap_table
from ...roles import Configuration, Login, Receiver, ReceiverSettings
from ...transports.base import Line, Transport
from . import layouts
from .decoder import RtcmDecoder

_LISTEN_S: Final = 35.0  # streams have an epoch every 30 s at least
_WAIT_FOR_NAME_S: Final = 12.0


class Rtcm(Receiver):
    extension = "rtcm3"
    line = Line(baud=115_200)
    accepts_external_clock = True
    common_protocol = True
    solves_clock = False
    sets_rate = False
    takes_login = True

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._external_clock: bool | None = None

    @classmethod
    def decoder(cls, reference: int | None = None, *, measurements: bool = True) -> RtcmDecoder:
        return RtcmDecoder(reference, measurements=measurements)

    def identify(self) -> Identity:
        """By message 1033, if it comes soon."""
        if self.login:
            self._log_in(self.login)
        host, address = self.transport.host, self.transport.address
        decoder = RtcmDecoder(installed_leap_table().from_posix(host.posix_ns()), measurements=False)
        deadline, patience = Deadline(host, _LISTEN_S), Deadline(host, _WAIT_FOR_NAME_S)
        heard = 0
        observing = False
        while not (deadline.passed or (observing and (decoder.site.receiver_type or patience.passed))):
            data = self.transport.read(min(deadline.remaining_s, 1.0))
            heard += len(data)
            for status in decoder.feed(data).statuses:
                observing, self._external_clock = True, status.external_clock
        site = decoder.site
        for subject, objection in decoder.objections.items():
            if subject != "unlocked":  # that can pass, and is in every status
                self.leeway.note(subject, objection, doubt=True)
        if observing:
            return Identity("", site.receiver_type or "RTCM 3", site.receiver_serial, site.receiver_firmware)
        if decoder.kinds:
            lacking = " These lack the whole ranges." if decoder.kinds & layouts.WITHOUT_WHOLE_RANGES else ""
            raise WrongInstrumentError(
                f"{address}: the stream has only the messages {', '.join(map(str, sorted(decoder.kinds)))}.{lacking} "
                "Turn on MSM4 or higher, or 1004."
            )
        if heard:
            raise WrongInstrumentError(f"{address}: what arrives is not RTCM 3; check the output and the line speed.")
        raise InstrumentTimeoutError(f"{address}: no RTCM message within {_LISTEN_S:g} s; check that the output is on.")

    def _log_in(self, login: Login) -> None:
        from ...transports.ntrip import NtripTransport  # TLS is slow to import

        if not isinstance(self.transport, NtripTransport):
            raise UsageError(f"{self.transport.address}: only an NTRIP caster takes a log-in for RTCM.")
        self.transport.log_in(login.user, login.password)

    def configure(self, settings: ReceiverSettings) -> Configuration:
        """Nothing can be set. What the stream's flags said to `identify` is compared with what is wanted."""
        refused = []
        if settings.external_clock and self._external_clock is False:
            refused.append("The stream's flags say that the receiver does not run on the external clock.")
        if settings.pulse_delay_s:
            refused.append("RTCM cannot set a delay of the pulse; set it by the maker's means.")
        return Configuration(refused=tuple(refused))
