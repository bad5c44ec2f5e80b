"""Alerts against a real web server and a real mail server on loopback."""

import datetime
import email
import email.policy
import http.server
import ipaddress
import json
import socket
import ssl
import threading
import types
from contextlib import contextmanager

import pytest

from refsys.station.folder.settings.alerts import EmailSettings
from refsys.workflows.station.alerts import _message
from support.command import refsys
from support.health import Troubled, alarms, fetch, quiet_station
from support.outside import peer_module
from support.stations import running_station, scenario

ODD = "<b>\"Lab\" & 'co'</b>\r\nBcc: other@example.org =?utf-8?q?=0D=0AX:_1?= µ"
MAIL = {"host": "127.0.0.1", "sender": "station@example.org", "to": "time@example.org"}


@pytest.fixture
def hook():
    seen = types.SimpleNamespace(bodies=[], headers=[], paths=[], status=200)

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            seen.paths.append(self.path)
            if seen.status == 200:
                seen.bodies.append(body)
                seen.headers.append(self.headers)
            self.send_response(seen.status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        seen.url = f"http://127.0.0.1:{server.server_port}/hook"
        seen.told = lambda: [(body["state"], body["severity"]) for body in seen.bodies]
        yield seen
        server.shutdown()


@contextmanager
def mail_server(**options):
    """Yields its port, and the list of (recipients, message) that it gets."""
    received = []

    async def take(server, session, envelope):
        received.append((envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.default)))
        return "250 OK"

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    controller = peer_module("aiosmtpd.controller").Controller(
        types.SimpleNamespace(handle_DATA=take), "127.0.0.1", port, ready_timeout=60, server_hostname="test", **options
    )
    controller.start()
    try:
        yield port, received
    finally:
        controller.stop()


@pytest.fixture
def certificate(tmp_path):
    """A server's context, and the file that lets a client trust it."""
    x509 = peer_module("cryptography.x509")
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=test")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    signed = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False)
        .sign(key, hashes.SHA256())
    )
    pem, path = serialization.Encoding.PEM, tmp_path / "server.pem"
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(signed.public_bytes(pem) + private)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path)
    return context, str(path)


def test_an_alarm_fires_once_and_clears_once_across_a_restart(tmp_path, hook):
    other = Troubled()
    with mail_server() as (port, mails):
        config = {"webhooks": {"a": {"url": hook.url}}, "email": {"b": MAIL | {"port": port, "security": "none"}}}
        with quiet_station(tmp_path, other, alerts=config) as (lab, station):
            other.fail()
            lab.run(3600)
            since = alarms(station)["upload-overdue:bipm"].since
            station.stop()
            station.start(other)
            lab.run(600)
            assert alarms(station)["upload-overdue:bipm"].since == pytest.approx(since, abs=1e9)
            other.wrong = []
            lab.run(600)
    assert hook.told() == [("firing", "warning"), ("cleared", "warning")]
    assert hook.bodies[0]["remedy"] == "Check the server."
    assert [mail["Subject"] for _, mail in mails] == ["A WARNING: A file is overdue.", "A CLEARED: A file is overdue."]


def test_a_pager_hears_only_of_what_is_critical(tmp_path, hook):
    other, config = Troubled(), {"webhooks": {"pager": {"url": hook.url, "severity": "critical"}}}
    with quiet_station(tmp_path, other, alerts=config) as (lab, _):
        for key, severity in (
            ("a", "warning"),
            ("b", "warning"),
            ("b", "critical"),
            ("b", "warning"),
            ("b", "critical"),
        ):
            other.fail(key, severity)
            lab.run(120)
        other.wrong = []
        lab.run(120)
    assert hook.told() == [("firing", "critical"), ("cleared", "critical")]


@pytest.mark.parametrize("status", [503, 302])
def test_a_dead_server_is_an_alarm_and_gets_everything_later_in_order(tmp_path, hook, status):
    other, hook.status = Troubled(), status
    with quiet_station(tmp_path, other, alerts={"webhooks": {"a": {"url": hook.url}}}) as (lab, station):
        other.fail()
        lab.run(600)
        other.wrong = []
        lab.run(3000)
        assert f"status {status}" in alarms(station)["alerts:webhooks.a"].text
        assert set(hook.paths) == {"/hook"}
        assert len(hook.paths) < 10
        station.stop()
        hook.status = 200
        station.start()
        lab.run(300)
        assert not alarms(station)
    assert hook.told() == [("firing", "warning"), ("cleared", "warning")]


def test_alerts_go_out_when_nothing_can_be_stored(tmp_path, hook):
    for name in ("health.sqlite", "alerts.json"):
        (tmp_path / "a" / "state" / name).mkdir(parents=True)
    with quiet_station(tmp_path, alerts={"webhooks": {"a": {"url": hook.url}}}) as (lab, _):
        lab.run(600)
    assert [body["key"] for body in hook.bodies] == ["history"]


def test_markup_and_line_ends_stay_text(tmp_path, hook):
    other = Troubled()
    other.fail(text=ODD)
    with mail_server() as (port, mails):
        config = {"webhooks": {"a": {"url": hook.url}}, "email": {"b": MAIL | {"port": port, "security": "none"}}}
        with quiet_station(tmp_path, other, alerts=config, laboratory={"name": ODD, "code": "XX"}) as (lab, _):
            lab.run(60)
    flat = ODD.replace("\r\n", "  ")
    ((recipients, mail),), (body,) = mails, hook.bodies
    assert (body["laboratory"], body["summary"]) == (flat, flat)
    assert "<" not in body["text"]
    assert recipients == ["time@example.org"]
    assert not {"Bcc", "X"} & set(mail)
    assert mail["Subject"].startswith("<b>\"Lab\" & 'co'</b>")
    assert mail.get_content_type() == "text/plain"
    assert f"{flat} WARNING: {flat}" in mail.get_content()


@pytest.mark.filterwarnings("ignore:Requiring AUTH", "ignore:Session.login_data")
@pytest.mark.parametrize(("security", "trusted"), [("starttls", True), ("tls", True), ("starttls", False)])
def test_mail_logs_in_only_over_trusted_tls(tmp_path, certificate, security, trusted):
    (context, ca_file), logins, other = certificate, [], Troubled()
    other.fail()
    (tmp_path / "password").write_bytes(b"\xef\xbb\xbfcorrect horse\r\n")

    def log_in(server, session, envelope, mechanism, data):
        logins.append(data.password)
        return peer_module("aiosmtpd.smtp").AuthResult(success=True)

    tls = {"tls_context": context} if security == "starttls" else {"ssl_context": context, "auth_require_tls": False}
    with mail_server(authenticator=log_in, auth_required=True, **tls) as (port, mails):
        login = {"user": "station", "password": {"file": "../password"}, "ca_file": ca_file if trusted else None}
        config = {"email": {"b": MAIL | login | {"port": port, "security": security}}}
        with quiet_station(tmp_path, other, alerts=config) as (lab, station):
            lab.run(150)
            assert trusted or "certificate verify failed" in alarms(station)["alerts:email.b"].text
    assert (logins, len(mails)) == (([b"correct horse"], 1) if trusted else ([], 0))


def test_secrets_reach_their_server_and_nothing_else(tmp_path, hook, monkeypatch):
    monkeypatch.setenv("HOOK", f"{hook.url}/k3y-in-path")
    monkeypatch.setenv("TOKEN", "t0ken-value")
    other = Troubled()
    config = {"a": {"url": {"env": "HOOK"}, "token": {"env": "TOKEN"}}, "b": {"url": {"env": "UNSET_HOOK"}}}
    with quiet_station(tmp_path, other, alerts={"webhooks": config}, status_page={"port": 0}) as (lab, station):
        other.fail("first")
        lab.run(60)
        said = f"It said t0ken-value at {hook.url}/k3y-in-path and ftp://me:pa55word@localhost/"
        other.fail("second", text=said)
        other.show(said)
        lab.run(120)
        assert "UNSET_HOOK holds no secret" in alarms(station)["alerts:webhooks.b"].text
        shown = [fetch(station, path)[1] for path in ("/", "/metrics", "/status.json")]
    assert (hook.paths[0], hook.headers[0]["Authorization"]) == ("/hook/k3y-in-path", "Bearer t0ken-value")
    stored = [path.read_text("latin-1") for path in station.folder.rglob("*") if path.is_file()]
    everything = "".join([*shown, *stored, *map(str, station.notices), json.dumps(hook.bodies)])
    assert "It said *** at" in shown[0]
    assert not [secret for secret in ("t0ken-value", "k3y-in-path", "pa55word") if secret in everything]


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ({}, "at least one"),
        ({"webhooks": {"a": {"url": "ftp://localhost/hunter2"}}}, "not an http"),
        ({"webhooks": {"a": {"url": "http://me:hunter2@localhost/"}}}, "no user or password"),
        ({"email": {"a": MAIL | {"user": "me", "password": "hunter2"}}}, "does not belong in this file"),
        ({"email": {"a": MAIL | {"user": "me", "password": {"env": "X"}, "security": "none"}}}, "never sent"),
        ({"email": {"a": MAIL | {"to": "a@example.org, b@example.org"}}}, "one plain address"),
    ],
)
def test_a_mistake_is_named_without_its_secret(tmp_path, config, words):
    with quiet_station(tmp_path) as (_, station):
        station.configure(sensors={"room": {}}, alerts=config)
    error = refsys("check", station.folder, status=78).stderr
    assert words in error
    assert "hunter2" not in error


def test_a_cause_leads_its_consequences_everywhere(tmp_path, hook):
    config = {"alerts": {"webhooks": {"a": {"url": hook.url}}}, "status_page": {"port": 0}}
    with running_station(tmp_path, config=config) as (lab, station):
        lab.inject("open_antenna", "rx", at_s=20, duration_s=130)
        lab.run(115)
        report = refsys("status", station.folder, "--json", status=2).json
        text, page = refsys("status", station.folder, status=2).stdout, fetch(station, "/")[1]
        refsys("alarm", "acknowledge", station.folder, "antenna:rx")
        lab.run(20)
        assert "(1 acknowledged or put off)" in refsys("status", station.folder).stdout
        lab.run(60)
        assert list(alarms(station)) == ["few-satellites:rx"], "it lingers, and must not wake up"
        refsys("status", station.folder)
    assert [one["cause"] for one in report["alarms"]] == [None, "antenna:rx", "antenna:rx"]
    assert report["instruments"]["rx"]["status"] == "critical"
    assert text.startswith("CRITICAL A: rx reports an open circuit at its antenna.\n")
    for shown in (text, page[: page.index('id="tables"')]):
        assert shown.count("As a result: ") == 2
        assert "1 PPS cables" not in shown
    assert page.count('<article class="alarm') == 1
    assert '"dot ok"' not in page
    fired = [body for body in hook.bodies if body["state"] == "firing"]
    assert [body["cause"] for body in fired] == [None, "antenna:rx", "antenna:rx"]
    assert all(body["text"].startswith("A CRITICAL: rx reports an open") for body in fired)
    assert {body["remedy"] for body in fired} == {"Check the antenna's cable, connectors and splitter."}
    mail = _message(EmailSettings(**MAIL), fired).get_content()
    assert (mail.count("To do"), mail.count("\n  As a result: ")) == (1, 2)


def test_an_acknowledgement_holds_across_a_restart_for_one_occurrence_and_no_worse(tmp_path, hook):
    other, key = Troubled(), "upload-overdue:bipm"
    with quiet_station(tmp_path, other, alerts={"webhooks": {"a": {"url": hook.url}}}) as (lab, station):

        def status_after(seconds):
            lab.run(seconds)
            return refsys("status", station.folder, status=None).status

        other.fail()
        assert status_after(30) == 1
        assert f"it has {key}" in refsys("alarm", "acknowledge", station.folder, "disk", status=2).stderr
        refsys("alarm", "acknowledge", station.folder, key, "--note", "Their server is down.", "--by", "kim")
        assert status_after(20) == 0
        station.stop()
        station.start(other)
        assert status_after(20) == 0
        assert "Acknowledged by kim. Their server is down." in refsys("status", station.folder).stdout
        other.fail(severity="critical")
        assert status_after(30) == 2
        refsys("alarm", "acknowledge", station.folder, key)
        assert status_after(20) == 0
        refsys("alarm", "resume", station.folder, key)
        assert status_after(20) == 2
        refsys("alarm", "acknowledge", station.folder, key)
        other.wrong = []
        lab.run(90)
        other.fail()
        assert status_after(30) == 1
    assert [state for state, _ in hook.told()] == ["firing", "firing", "cleared", "firing"]


def test_an_alarm_that_is_put_off_is_sent_when_its_time_is_up(tmp_path, hook):
    other = Troubled()
    with quiet_station(tmp_path, other, alerts={"webhooks": {"a": {"url": hook.url}}}) as (lab, station):
        lab.run(20)
        for wrong in ("2026-01-14", "soon", "0h", "999d"):
            refsys("alarm", "put-off", station.folder, "disk", "--until", wrong, status=2)
        refsys("alarm", "put-off", station.folder, "upload-overdue", "--until", "2026-01-15T07:10+01:00")
        other.fail()
        lab.run(300)
        station.stop()
        station.start(other)
        lab.run(240)
        assert "Put off until 2026-01-15T06:10:00Z" in refsys("status", station.folder).stdout
        assert not hook.bodies
        lab.run(90)
        assert len(hook.bodies) == 1
        refsys("alarm", "put-off", station.folder, "upload-overdue:bipm", "--for", "5min")
        lab.run(200)
        refsys("status", station.folder)
        lab.run(200)
        refsys("status", station.folder, status=1)
    assert hook.told() == [("firing", "warning")] * 2


def test_a_test_alert_reaches_each_destination_or_says_why_not(tmp_path, hook):
    with mail_server() as (port, mails), scenario(tmp_path, {"room": {"model": "vaisala"}}) as lab:
        config = {"webhooks": {"a": {"url": hook.url, "severity": "critical"}}}
        config["email"] = {"b": MAIL | {"port": port, "security": "none"}}
        folder = lab.station("a", sensors={"room": {}}, alerts=config).folder
        assert refsys("alarm", "test", folder).stdout == "webhooks.a: sent.\nemail.b: sent.\n"
        hook.status = 500
        assert "status 500" in refsys("alarm", "test", folder, "--to", "a", status=1).stdout
        assert "it has webhooks.a, email.b" in refsys("alarm", "test", folder, "--to", "c", status=2).stderr
    assert hook.told() == [("test", "warning")]
    assert [mail["Subject"] for _, mail in mails] == ["A TEST: This is a test of the station's alerts."]
