"""Bound the page's connections. The server never closes one that sends no request, and over years they add up."""

import asyncio
import time
from typing import Final

from uvicorn.protocols.http.h11_impl import H11Protocol

MOST_CONNECTIONS: Final = 64


class Connection(H11Protocol):
    """The oldest makes room, so that the page stays in reach and the archive is never short of descriptors."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._made_ns = time.monotonic_ns()
        super().connection_made(transport)
        open_ones = [one for one in self.connections if isinstance(one, Connection) and not one.transport.is_closing()]
        if len(open_ones) > MOST_CONNECTIONS:
            min(open_ones, key=lambda one: one._made_ns).transport.abort()
