"""One attempt to hand alerts to a web server or a mail server."""

import email.utils
import html
import json
import smtplib
import ssl
import urllib.error
import urllib.request
from collections.abc import Mapping, Sequence
from email.message import EmailMessage
from pathlib import Path
from typing import Any, Final, TypeAlias

from ....core.errors import RefsysError
from ....core.version import VERSION
from ...folder.secrets import Secret
from ...folder.settings.alerts import EmailSettings, WebhookSettings, checked_url

Alert: TypeAlias = Mapping[str, Any]
"""The webhook's body but for "text". docs/health.md lists the keys."""

_TIMEOUT_S: Final = 10.0
_MAIL_PORTS: Final = {"starttls": 587, "tls": 465, "none": 25}
_LONGEST_SUBJECT: Final = 160


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirected POST loses its body, and would take the token elsewhere."""

    def redirect_request(self, *_: Any) -> None:
        return None


def headline(alert: Alert) -> str:
    state = alert["severity"] if alert["state"] == "firing" else alert["state"]
    return f"{alert['laboratory']} {state.upper()}: {alert['summary']}"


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
    message.set_content("\n".join(map(_paragraph, alerts)), cte="quoted-printable")
    return message


def _paragraph(alert: Alert) -> str:
    last = f"To do: {alert['remedy']}" if alert["state"] == "firing" else f"Until: {alert['time']}"
    return f"{headline(alert)}\nAlarm: {alert['key']}\nSince: {alert['since']}\n{last}\n"
