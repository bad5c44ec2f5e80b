"""Look at a scenario's alarms, and at its status page."""

import http.client
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

from refsys.station.daemon.service import Panel, Service
from refsys.station.folder.alarms import Problem
from support.stations import scenario


class Troubled(Service):
    """A service whose problems and panels a test sets."""

    def __init__(self):
        self.wrong, self.tables = [], []

    def fail(
        self, key="upload-overdue:bipm", severity="warning", text="A file is overdue.", remedy="Check the server."
    ):
        self.wrong = [Problem(key, severity, text, remedy)]

    def show(self, text):
        self.tables = [Panel(text, [text], [[text]])]

    def problems(self):
        return self.wrong

    def panels(self):
        return self.tables


@contextmanager
def quiet_station(folder, *services, start="2026-01-15T06:00:00", **config):
    """A room sensor alone, which costs next to nothing to emulate."""
    with scenario(folder, {"room": {"model": "vaisala"}}, start=start) as lab:
        yield lab, lab.station("a", sensors={"room": {}}, **config).start(*services)


def alarms(station):
    return station.daemon.services["health"].alarms


def history(station):
    """Each raising as "+key" and each clearing as "-key", in order."""
    return [
        "+" + notice.text.split()[1][:-1] if notice.kind == "alarm" else "-" + notice.text.split()[-1][:-1]
        for notice in station.notices
        if notice.kind in ("alarm", "cleared")
    ]


def page_url(station):
    return station.daemon.services["status_page"].url


def fetch(station, path, method="GET", headers=None):
    """The path is sent as it is. Returns the status and the body."""
    with closing(http.client.HTTPConnection(urlsplit(page_url(station)).netloc, timeout=60)) as connection:
        connection.request(method, path, headers=headers or {})
        reply = connection.getresponse()
        return reply.status, reply.read().decode()
