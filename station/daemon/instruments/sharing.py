"""A read-only copy of an instrument's stream, for programs that would otherwise want its port."""

import socket
from typing import Final

from ....core.errors import RefsysError

_MOST_LISTENERS: Final = 8


class SharedStream:
    """Nothing here waits: a listener that falls behind is dropped."""

    def __init__(self, port: int) -> None:
        try:
            self._server = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise RefsysError(f"share_port {port} cannot be opened: {error.strerror}.") from None
        self._server.setblocking(False)
        self._listeners: list[socket.socket] = []

    def send(self, data: bytes) -> None:
        self._accept()
        self._listeners = [listener for listener in self._listeners if _delivered(listener, data)]

    def close(self) -> None:
        for link in (self._server, *self._listeners):
            link.close()

    def _accept(self) -> None:
        while len(self._listeners) < _MOST_LISTENERS:
            try:
                listener, _ = self._server.accept()
            except OSError:
                return
            listener.setblocking(False)
            self._listeners.append(listener)


def _delivered(listener: socket.socket, data: bytes) -> bool:
    try:
        if listener.send(data) == len(data):
            return True
    except OSError:
        pass
    listener.close()
    return False
