"""VISA resources, through the vendor's library if one is installed and pyvisa-py otherwise."""

import contextlib
import socket
from typing import Final

import pyvisa
from pyvisa.constants import StatusCode
from pyvisa.resources import MessageBasedResource

from ...core.errors import InstrumentError
from ...core.host import Host
from .base import OPEN_TIMEOUT_S, WRITE_TIMEOUT_S, Transport

_READ_SIZE: Final = 1 << 16


class VisaTransport(Transport):
    """GPIB, USBTMC, VXI-11 and HiSLIP, where a message has an end and the bus has a device clear.

    The backends raise anything from RPC errors to a bare Exception, so every error counts as a lost link.
    """

    replies_only = True

    def __init__(self, address: str, host: Host) -> None:
        super().__init__(address, host)
        try:
            resource = pyvisa.ResourceManager().open_resource(address, open_timeout=int(OPEN_TIMEOUT_S * 1000))
        except Exception as error:
            raise InstrumentError(f"{address} cannot be opened: {' '.join(str(error).split())}") from None
        if not isinstance(resource, MessageBasedResource):
            resource.close()
            raise InstrumentError(f"{address} is not an instrument that exchanges messages.")
        self._resource = resource
        # A program that was killed in mid-query leaves some instruments deaf. A device clear changes no setting.
        with contextlib.suppress(InstrumentError):
            self.clear()

    def discard_input(self, quiet_s: float = 0.0, limit_s: float = 2.0) -> None:
        # Reading with no query pending is an error in IEEE 488.2, and a new query discards the old reply.
        self._unread.clear()

    def clear(self) -> None:
        self._unread.clear()
        try:
            self._resource.timeout = WRITE_TIMEOUT_S * 1000  # a read may have left it at 1 ms
            self._resource.clear()
        except Exception as error:
            # pyvisa-py has no device clear for USB. It aborts the read that timed out, and the dialogue does the rest.
            if not _has_status(error, StatusCode.error_nonsupported_operation):
                raise self._lost(error) from None

    def close(self) -> None:
        # The resource manager stays open: pyvisa shares it among all links.
        with contextlib.suppress(Exception):
            self._resource.close()

    def _receive(self, timeout_s: float) -> bytes:
        resource = self._resource
        try:
            resource.timeout = max(timeout_s * 1000, 1)
            # One read: `read_raw` would go on for as long as a message has no end.
            with resource.ignore_warning(StatusCode.success_max_count_read, StatusCode.success_device_not_present):
                return bytes(resource.visalib.read(resource.session, _READ_SIZE)[0])
        except Exception as error:
            if _has_status(error, StatusCode.error_timeout) or isinstance(error, socket.timeout):
                return b""
            raise self._lost(error) from None

    def _send(self, data: bytes) -> None:
        try:
            self._resource.timeout = WRITE_TIMEOUT_S * 1000
            self._resource.write_raw(data)
        except Exception as error:
            raise self._lost(error) from None


def _has_status(error: Exception, status: StatusCode) -> bool:
    return isinstance(error, pyvisa.VisaIOError) and error.error_code == status
