"""An RTCM receiver in the daemon: by cable, and through an independent NTRIP caster."""

import queue
import socket
import threading
import time
from contextlib import contextmanager, suppress

import numpy as np
import pytest

from refsys.core.errors import ConfigError, InstrumentError, LinkLostError, RefusedError
from refsys.core.time import DAY, SECOND, from_calendar
from refsys.drivers.transports.addresses import address_fault, open_transport
from refsys.formats.rinex.observations import read_observations
from support.file_servers import certificate
from support.outside import peer_module
from support.stations import COUNTER, ONE_TRACK_S, POSITION, archived, refsys_error_ns, scenario

PASSWORD = "correct:horse"
RECEIVER = {"model": "rtcm", "reference": "reference", "reference_delay_ns": 30.0, "cable_delay_ns": 100.0}
RECEIVER |= {"signals": ["G1W", "G2W", "G1C"], "internal_delay_ns": {"G1": 20.0, "G2": 17.0}}
DELAYS = {"int_dly_ns": {"GPS:P1": 20.0, "GPS:P2": 17.0}, "cab_dly_ns": 100.0, "ref_dly_ns": 30.0}
WIRED = {"wiring": "external-clock", "position": POSITION, "delays": DELAYS}


@contextmanager
def caster(version="2.0", pem=None):
    """pygnssutils's, on loopback. Yields its address, the queue that feeds it, and its connections."""
    module = peer_module("pygnssutils.socket_server")
    feed, links = queue.Queue(), []

    class Handler(module.ClientHandlerTLS if pem else module.ClientHandler):
        def handle(self):
            self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            links.append(self.request)
            super().handle()

    options = {"ntripversion": version, "ntripuser": "lab", "ntrippassword": PASSWORD, "tlspempath": pem}
    with module.SocketServer(None, 1, 20, feed, ("127.0.0.1", 0), Handler, **options) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"ntrip{'s' * bool(pem)}://127.0.0.1:{server.server_address[1]}/{module.PYGPSMP}", feed, links
        finally:
            server.shutdown()


def logged_in(address, password=PASSWORD):
    transport = open_transport(address)
    transport.log_in("lab", password)
    return transport


@pytest.mark.parametrize(("version", "secure"), [("1.0", False), ("2.0", False), ("2.0", True)])
def test_both_versions_and_tls_give_the_stream_or_the_cause(version, secure, tmp_path):
    pem = certificate(tmp_path / "caster.pem") if secure else None
    with caster(version, pem) as (plain, feed, _):
        options = f"?version={version[0]}" + f"&ca={pem}" * secure
        with logged_in(plain + options) as transport:
            assert transport.read(0) == b""
            feed.put(sent := bytes(range(256)) * 300)
            assert read_all(transport, len(sent)) == sent
        with logged_in(plain + options, "wrong") as transport, pytest.raises(RefusedError, match="refused the user"):
            transport.read(1)
        with logged_in(f"{plain}x{options}") as transport, pytest.raises(RefusedError, match="has no stream"):
            transport.read(1)
        if secure:
            with pytest.raises(InstrumentError, match="certificate is not trusted"):
                open_transport(plain)


def read_all(transport, size):
    data = b""
    while len(data) < size and (piece := transport.read(10)):
        data += piece
    return data


@contextmanager
def answering(answer, piece=1):
    """A server that sends this in small pieces to its first client."""
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def serve():
            with listener.accept()[0] as link, suppress(ConnectionError):
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                link.recv(4096)
                for start in range(0, len(answer), piece):
                    link.sendall(answer[start : start + piece])
                    time.sleep(0.0005)

        threading.Thread(target=serve, daemon=True).start()
        with open_transport(f"ntrip://127.0.0.1:{listener.getsockname()[1]}/X") as transport:
            yield transport


@pytest.mark.parametrize("piece", [1, 1000])
def test_chunks_are_undone_however_they_are_cut(piece):
    answer = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3\r\n\r\n1\r\nA;x=y\r\n0123456789\r\n0\r\n\r\n"
    with answering(answer, piece) as transport:
        assert read_all(transport, 13) == b"\r\n10123456789"
        with pytest.raises(LinkLostError, match="ended the stream"):
            transport.read(5)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (b"ERROR - Bad Password\r\n", "wants a user and password"),
        (b"HTTP/1.1 302 Found\r\nLocation: /elsewhere\r\n\r\n", "does not open an NTRIP stream"),
        (b"HTTP/1.1 200 OK\r\nno end", "does not open an NTRIP stream"),
        (b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n" + b"\xd3" * 300, "garbled"),
        (b"", "without an answer"),
    ],
)
def test_other_answers_are_named(answer, cause):
    with answering(answer, 1000) as transport, pytest.raises(InstrumentError, match=cause):
        transport.read(5)


def test_a_wrong_address_or_wiring_is_refused_and_no_password_repeated(tmp_path):
    assert address_fault("ntrips://127.0.0.1/X?version=1") is None
    assert "MOUNTPOINT" in address_fault("ntrip://127.0.0.1:2101")
    with scenario(tmp_path, {"rx": RECEIVER, "tic": COUNTER}) as lab:
        with pytest.raises(ConfigError, match="no user or password") as raised:
            lab.station("a", receivers={"rx": WIRED | {"address": "ntrip://lab:hunter2@127.0.0.1/X"}}).start()
        assert "hunter2" not in str(raised.value)
        counted = WIRED | {"wiring": "counter", "counter": "tic", "counter_start": "reference"}
        with pytest.raises(ConfigError, match="where its pulse is"):
            lab.station("b", receivers={"rx": counted}, counters={"tic": {}}).start()


def test_tracks_through_a_caster_are_true_after_a_refused_password_and_a_dropped_connection(tmp_path):
    with caster() as (address, feed, links), scenario(tmp_path, {"source": RECEIVER}) as lab:
        secret = tmp_path / "password"
        secret.write_text("not yet right")
        remote = WIRED | {"model": "rtcm", "address": address, "user": "lab", "password": {"file": str(secret)}}
        station = lab.station("a", receivers={"rx": remote}).start()
        state = station.daemon.instruments["rx"]
        with open_transport(lab.bench.address("source"), host=lab.host) as cable:
            lab.run(0.5)
            for second in range(ONE_TRACK_S):
                if second == 5:
                    secret.write_text(PASSWORD)
                if second == 400:
                    links[-1].shutdown(socket.SHUT_RDWR)
                data, received = cable.read(0), state.received_bytes
                feed.put(data)
                # The caster lives in real time, so simulated time waits for it.
                for _ in range(200 if state.connected else 10):
                    time.sleep(0.0002)
                    lab.run(0)
                    if state.received_bytes >= received + len(data):
                        break
                lab.run(1)
    told = station.told("outage")
    assert "refused the user or password" in told[0]
    assert "the link was lost" in told[1]
    tracks = station.tracks()
    assert abs(refsys_error_ns(lab, tracks)) < 1
    stored = b"".join(path.read_bytes() for path in station.folder.rglob("*") if path.is_file())
    assert PASSWORD.encode() not in stored
    assert b"Basic" not in stored


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"ephemerides": False}, "there is no ephemeris"),
        ({"smoothing_s": 100}, "cannot carry time"),
        ({"clock_removed": True, "flags": False}, "may not carry time"),
    ],
)
def test_a_stream_that_gives_no_time_is_reported_with_the_cause_and_is_kept(options, cause, tmp_path):
    with scenario(tmp_path, {"rx": RECEIVER | options}) as lab:
        station = lab.station("a", receivers={"rx": WIRED}).start()
        lab.run(60 if "cannot" in cause else ONE_TRACK_S + 120)
        assert any(cause in text for text in station.told("alarm" if "time" in cause else "product-warning"))
    assert len(archived(station, "rx")) > 10_000
    assert list((station.folder / "rinex").glob("*O.rnx*"))


def test_no_epoch_is_lost_at_the_end_of_a_week_though_the_computers_date_is_wrong(tmp_path):
    with scenario(tmp_path, {"rx": RECEIVER}, start="2026-01-17T23:58:00") as lab:
        lab.host.wall_error_ns = -20 * DAY
        station = lab.station("a", receivers={"rx": WIRED | {"rinex": {"interval_s": 1}}}).start()
        lab.run(180)
    before, after = (read_observations(path).times for path in sorted(station.folder.glob("rinex/*O.rnx*")))
    assert list(before[-60:]) + list(after[:55]) == list(from_calendar(2026, 1, 18) + np.arange(-60, 55) * SECOND)
