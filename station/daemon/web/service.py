"""The web server's life. A port that is taken is an alarm, and never a reason not to log."""

import functools
import socket
from collections.abc import Sequence
from typing import TYPE_CHECKING, Final

from ....core.host import Host, Task
from ...folder.alarms import Problem
from ...folder.settings.status_page import StatusPageSettings
from ..context import Context
from ..service import Service

if TYPE_CHECKING:
    import uvicorn


_RETRY_S: Final = 60.0


class StatusPage(Service):
    def __init__(self, context: Context, settings: StatusPageSettings) -> None:
        self.url: str | None = None
        """Once it is being served."""
        self._context = context
        self._settings = settings
        self._failure: str | None = None
        self._running: tuple[uvicorn.Server, Task] | None = None

    def run(self) -> None:
        address, port = self._settings.address, self._settings.port
        while True:
            try:
                listener = socket.create_server(
                    (address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET
                )
            except OSError as error:
                self._failure = f"The status page cannot listen on port {port}: {error.strerror}."
            else:
                return self._serve(listener)
            if not self._context.pause(_RETRY_S):
                return None

    def close(self) -> None:
        if self._running:
            server, task = self._running
            server.should_exit = True
            task.join(3.0)

    def problems(self) -> Sequence[Problem]:
        remedy = "Give this station a port of its own under [status_page]."
        return [Problem("status-page", "warning", self._failure, remedy)] if self._failure else []

    def _serve(self, listener: socket.socket) -> None:
        import uvicorn

        from ._app import make_app
        from ._connections import MOST_CONNECTIONS, Connection

        config = uvicorn.Config(
            make_app(self._context, self._settings.host_names),
            loop="asyncio",
            http=Connection,
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,
            server_header=False,
            proxy_headers=False,
            backlog=MOST_CONNECTIONS,
            timeout_graceful_shutdown=1,
        )
        server = uvicorn.Server(config)
        # Browsers live in real time, also beside a simulated laboratory.
        self._running = server, Host().start(functools.partial(server.run, [listener]), "status page")
        address, port = listener.getsockname()[:2]
        self.url, self._failure = f"http://{f'[{address}]' if ':' in address else address}:{port}/", None
        self._context.notify("status_page", "serving", f"The status page is at {self.url}")
