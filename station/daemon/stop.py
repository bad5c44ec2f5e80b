"""The request to stop, as something that the host can wait for."""

import os

from ...core.host import Host


class Stop:
    def __init__(self, host: Host) -> None:
        self.requested = False
        self._host = host
        readable, writable = os.pipe()
        self._readable, self._writable = os.fdopen(readable, "rb", 0), os.fdopen(writable, "wb", 0)

    def request(self) -> None:
        """Safe in a signal handler."""
        if not self.requested:
            self.requested = True
            self._writable.write(b".")

    def pause(self, seconds: float) -> bool:
        """Wait that long, or until the request. True if work should go on."""
        if not self.requested:
            self._host.wait_readable(self._readable.fileno(), seconds)
        return not self.requested

    def close(self) -> None:
        self.request()
        self._readable.close()
        self._writable.close()
