"""What an alert says, and one attempt to hand it to a web server or a mail server."""

import email.utils
import html
import json
import smtplib
import ssl
import urllib.error
import urllib.request
from collections.abc import Iterator, Mapping, Sequence
from email.message import EmailMessage
from pathlib import Path
from typing import Any, Final, TypeAlias

from ...core.errors import RefsysError, UsageError
from ...core.version import VERSION
from ...station.folder.alarms import Alarm, one_line, utc_text
from ...station.folder.gate import now_text
from ...station.folder.secrets import Secret
from ...station.folder.settings.alerts import EmailSettings, WebhookSettings, checked_url
from ...station.folder.station import Station

Alert: TypeAlias = Mapping[str, Any]
"""The webhook's body but for "text". docs/reference/status.md lists the keys."""

_TIMEOUT_S: Final = 10.0
_MAIL_PORTS: Final = {"starttls": 587, "tls": 465, "none": 25}
_LONGEST_SUBJECT: Final = 160


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirected POST loses its body, and would take the token elsewhere."""

    def redirect_request(self, *_: Any) -> None:
        return None


def alert_of(alarm: Alarm, cause: Alarm | None, laboratory: str, time: str) -> Alert:
    """A consequence carries the remedy of its cause: its own would send the reader to the wrong cable."""
    return {
        "laboratory": laboratory,
        "state": "firing",
        "key": alarm.key,
        "severity": alarm.severity,
        "summary": alarm.text,
        "remedy": (cause or alarm).remedy,
        "since": utc_text(alarm.since),
        "time": time,
        "cause": cause and cause.key,
        "cause_summary": cause and cause.text,
    }


def send_test_alert(folder: Path, to: Sequence[str] = ()) -> dict[str, str | None]:
    """To those destinations or all, whatever their least severity. Returns each one's failure, or None."""
    station = Station.load(folder)
    known = station.config.alerts.destinations if station.config.alerts else {}
    chosen = {name: one for name, one in known.items() if not to or {name, name.partition(".")[2]} & set(to)}
    unknown = set(to) - {word for name in chosen for word in (name, name.partition(".")[2])}
    if unknown or not chosen:
        has = f"no destination '{min(unknown)}'; it has {', '.join(known)}" if known else "no [alerts] table"
        raise UsageError(f"{station.folder} has {has}.")
    test = Alarm("test", "warning", "This is a test of the station's alerts.", "Nothing needs to be done.", 0, 0)
    now = now_text()
    alert = {**alert_of(test, None, one_line(station.config.laboratory.name), now), "state": "test", "since": now}
    return {name: _failure(one, station.folder, alert) for name, one in chosen.items()}


def _failure(destination: WebhookSettings | EmailSettings, folder: Path, alert: Alert) -> str | None:
    try:
        if isinstance(destination, WebhookSettings):
            post_alert(destination, folder, alert)
        elif refused := mail_alerts(destination, folder, [alert]):
            return one_line(f"the server refused {', '.join(refused)}")
    except Exception as error:  # the libraries raise many kinds
        return failure_text(error)
    return None


def failure_text(error: Exception) -> str:
    return one_line(str(error) or type(error).__name__).rstrip(".")


def headline(alert: Alert) -> str:
    state = alert["severity"] if alert["state"] == "firing" else alert["state"]
    because = f"{alert['cause_summary']} As a result: " if _cause(alert) else ""
    return f"{alert['laboratory']} {state.upper()}: {because}{alert['summary']}"


def _cause(alert: Alert) -> str | None:
    """An alert that the first release left waiting has no such key."""
    return alert.get("cause") if alert["state"] == "firing" else None


def post_alert(settings: WebhookSettings, folder: Path, alert: Alert) -> None:
    url = checked_url(settings.url.read(folder).strip()) if isinstance(settings.url, Secret) else settings.url
    headers = {"Content-Type": "application/json", "User-Agent": f"refsys/{VERSION}"}
    if settings.token:
        headers["Authorization"] = f"Bearer {settings.token.read(folder)}"
    # Chat services show "text", and take <…> in it for links and mentions.
    text = html.escape(" ".join((headline(alert), *[alert["remedy"]] * (alert["state"] == "firing"))), quote=False)
    request = urllib.request.Request(url, json.dumps({**alert, "text": text}).encode(), headers)
    try:
        urllib.request.build_opener(_NoRedirects).open(request, timeout=_TIMEOUT_S).close()
    except urllib.error.HTTPError as error:
        error.close()
        raise RefsysError(f"the server answered with status {error.code}") from None
    except urllib.error.URLError as error:
        raise RefsysError(str(error.reason)) from None


def mail_alerts(settings: EmailSettings, folder: Path, alerts: Sequence[Alert]) -> list[str]:
    """All in one message. Returns the recipients that were refused, if only some were."""
    password = settings.password.read(folder) if settings.password else ""
    place = settings.host, settings.port or _MAIL_PORTS[settings.security]
    if settings.security == "tls":
        server: smtplib.SMTP = smtplib.SMTP_SSL(*place, timeout=_TIMEOUT_S, context=_tls(settings, folder))
    else:
        server = smtplib.SMTP(*place, timeout=_TIMEOUT_S)
    with server:
        if settings.security == "starttls":
            server.starttls(context=_tls(settings, folder))
        if settings.user:
            server.login(settings.user, password)
        return list(server.send_message(_message(settings, alerts)))


def _tls(settings: EmailSettings, folder: Path) -> ssl.SSLContext:
    return ssl.create_default_context(cafile=folder / settings.ca_file if settings.ca_file else None)


def _message(settings: EmailSettings, alerts: Sequence[Alert]) -> EmailMessage:
    worst = max(alerts, key=lambda alert: (alert["state"] == "firing", alert["severity"] == "critical"))
    more = f" (and {len(alerts) - 1} more)" if len(alerts) > 1 else ""
    message = EmailMessage()
    # The library would decode an encoded word, line ends and all.
    message["Subject"] = headline(worst)[:_LONGEST_SUBJECT].replace("=?", "= ?") + more
    message["From"], message["To"] = settings.sender, ", ".join(settings.to)
    message["Date"] = email.utils.formatdate(usegmt=True)
    message["Message-ID"] = email.utils.make_msgid(domain=settings.sender.partition("@")[2])
    message["Auto-Submitted"] = "auto-generated"
    message.set_content("\n".join(_paragraphs(alerts)), cte="quoted-printable")
    return message


def _paragraphs(alerts: Sequence[Alert]) -> Iterator[str]:
    """A consequence goes under its cause if that is in the same message."""
    causes = {one["key"] for one in alerts if one["state"] == "firing" and not _cause(one)}
    for alert in (one for one in alerts if _cause(one) not in causes):
        lines = [headline(alert), f"Alarm: {alert['key']}", f"Since: {alert['since']}"]
        lines.append(f"Until: {alert['time']}" if alert["state"] == "cleared" else f"To do: {alert['remedy']}")
        for one in alerts if alert["state"] == "firing" else ():
            lines += [f"  As a result: {one['summary']} ({one['key']})"] * (_cause(one) == alert["key"])
        yield "\n".join(lines) + "\n"
