"""Tell systemd that the daemon has started, is alive, and is stopping: the protocol of sd_notify(3)."""

import contextlib
import socket
from typing import Final

from .context import Context
from .service import Service

_OVERDUE_S: Final = 180.0
"""Three rounds of housekeeping. A dead instrument does not count: a restart would cost the others their samples."""


class Watchdog(Service):
    def __init__(self, context: Context, address: str, timeout_s: float) -> None:
        """`timeout_s` is 0 if the unit has no watchdog."""
        self._context = context
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._interval_s = timeout_s / 3 or _OVERDUE_S

    def run(self) -> None:
        context = self._context
        self._send("READY=1")
        while context.pause(self._interval_s):
            # A restart cannot cure a stalled disk, and would lose what waits for it in memory.
            if context.clock.age_s(context.live.last_round) < _OVERDUE_S or context.live.is_stalled(
                context.clock.stamp()
            ):
                out = [name for name, state in context.instruments.items() if not state.connected]
                status = f"No data from {', '.join(out)}" if out else "Logging every instrument"
                self._send(f"WATCHDOG=1\nSTATUS={status}")
        self._send("STOPPING=1")

    def _send(self, message: str) -> None:
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.settimeout(5)
            link.sendto(message.encode(), self._address)
