"""Faults of instruments and links: one outage is recorded, logging resumes, and the others lose nothing."""

import os
import socket

import numpy as np
import pytest

from refsys.core.errors import InstrumentError, RefsysError
from refsys.core.host import Host
from refsys.core.time import DAY, SECOND
from refsys.drivers.receivers.ublox.decoder import UbxDecoder
from refsys.station.daemon.daemon import Daemon
from refsys.station.daemon.instruments import supervisor
from refsys.station.daemon.instruments.line_load import LineLoad
from refsys.station.daemon.service import Service
from refsys.station.folder.archive.telemetry import read_telemetry
from refsys.station.folder.station import Station
from support.stations import (
    COUNTER,
    ONE_TRACK_S,
    RECEIVER,
    UNWIRED,
    archived,
    notes,
    refsys_error_ns,
    running_station,
    scenario,
    seconds_logged,
)

RUBIDIUM = {"model": "prs10", "clock": "rubidium"}
CLOCKS = {"reference": {"offset_ns": 250.0}, "rubidium": {"kind": "rubidium", "offset_ns": -25_000.0}}


class Readings(Service):
    def __init__(self):
        self.seconds = []

    def on_interval(self, counter, interval):
        if interval.value is not None:
            self.seconds.append(interval.stamp.monotonic_ns // SECOND - 1000)


@pytest.mark.parametrize("target", ["rx", "tic", "rb", "room"])
@pytest.mark.parametrize("kind", ["silence", "late_reply", "garbage", "cut_frame", "unplug", "reset"])
def test_one_instrument_fails_and_returns_and_the_others_lose_no_sample(tmp_path, kind, target):
    instruments = {"rx": RECEIVER, "tic": COUNTER | {"stop": "rubidium"}, "rb": RUBIDIUM, "room": {"model": "vaisala"}}
    readings = Readings()
    with scenario(tmp_path, instruments, clocks=CLOCKS) as lab:
        polled = {"standards": {"rb": {"poll_s": 10}}, "sensors": {"room": {"poll_s": 10}}}
        station = lab.station("a", receivers={"rx": UNWIRED}, counters={"tic": {}}, **polled).start(readings)
        lab.inject(kind, target, at_s=35, duration_s=25, size=15 if kind == "late_reply" else None)
        lab.run(130)
        states = station.daemon.instruments
        assert all(state.connected and station.daemon.clock.age_s(state.last_data) < 11 for state in states.values())
    samples = {"rx": seconds_logged(lab, station), "tic": readings.seconds}
    for name in ("rb", "room"):
        samples[name] = [note.stamp.monotonic_ns // (10 * SECOND) for note in notes(station, name, "telemetry")][1:]
    for name in set(states) - {target}:
        assert (set(np.diff(samples[name])), states[name].outages) == ({1}, 0)
    assert states[target].outages == len(station.told("outage")) <= 1
    assert states[target].outages or kind not in ("silence", "unplug")
    assert station.told("failure") == []


@pytest.mark.parametrize("kind", ["open_antenna", "short_antenna", "jamming", "loss_of_lock", "cycle_slip"])
def test_trouble_in_the_sky_is_no_outage(tmp_path, kind):
    with running_station(tmp_path) as (lab, station):
        lab.inject(kind, "rx", at_s=20, duration_s=30, satellite="G01" if kind == "cycle_slip" else None)
        lab.run(45)
        status = {name: stamped.value for name, stamped in station.daemon.instruments["rx"].status.items()}
        lab.run(45)
    assert station.told("outage") == []
    assert seconds_logged(lab, station)[-1] >= 88
    expected = {"open_antenna": ("antenna", "open"), "short_antenna": ("antenna", "short"), "jamming": ("jammed", True)}
    name, value = expected.get(kind, ("antenna", "ok"))
    assert status[name] == value


def test_a_lost_pulse_is_told_apart_from_a_lost_counter(tmp_path):
    with running_station(tmp_path) as (lab, station):
        lab.inject("lost_pulse", "reference", at_s=20, duration_s=20)
        lab.run(35)
        state = station.daemon.instruments["tic"]
        assert (state.connected, state.pulse_missing) == (True, True)
        lab.run(15)
        assert not state.pulse_missing
    assert (len(station.told("no-pulse")), station.told("outage")) == (1, [])


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "clock_jump", "target": "rx", "size": 1e-3, "at_s": 400},
        {"kind": "reset", "target": "rx", "at_s": 2},
        {"kind": "unplug", "target": "rx", "at_s": 10, "duration_s": 2},
        {"kind": "garbage", "target": "rx", "at_s": 400, "duration_s": 3},
        {"kind": "lost_pulse", "target": "rx", "at_s": 400, "duration_s": 2},
        {"kind": "late_reply", "target": "tic", "at_s": 400, "duration_s": 3, "size": 1.0},
    ],
    ids=lambda fault: fault["kind"],
)
def test_the_tracks_are_right_after_a_fault(tmp_path, fault):
    with running_station(tmp_path, faults=[fault]) as (lab, station):
        lab.run(ONE_TRACK_S)
    assert abs(refsys_error_ns(lab, station.tracks())) < 1.0
    assert station.tracks()["dsg"].max() < 4e-9


def test_an_absent_receiver_makes_one_notice_and_no_files_in_a_day(tmp_path):
    with scenario(tmp_path, {"room": {"model": "vaisala"}}) as lab:
        missing = UNWIRED | {"model": "zed-f9t", "address": str(tmp_path / "no-such-port")}
        station = lab.station("a", receivers={"rx": missing}, sensors={"room": {"poll_s": 3600}}).start()
        lab.run(86_400)
    assert [notice.text for notice in station.notices if notice.source == "rx"] == [
        f"{tmp_path / 'no-such-port'} cannot be opened: there is no such port."
    ]
    assert [path.name for path in (station.folder / "raw").iterdir() if path.is_dir()] == ["room"]
    series, unit = read_telemetry(station.folder, "room", lab.truth.start, lab.truth.start + DAY)["temperature"]
    truth = [lab.truth.climate(instant).temperature_c for instant in series.times.tolist()]
    assert (len(series), unit) == (25, "°C")
    assert np.abs(series.values - truth).max() < 0.2


def test_a_mute_instrument_leaves_no_files(tmp_path):
    with running_station(tmp_path, faults=[{"kind": "silence", "target": "tic"}]) as (lab, station):
        lab.run(90)
    assert (len(station.told("outage", "tic")), (station.folder / "raw" / "tic").exists()) == (1, False)


def test_two_receivers_that_swap_ports_are_refused_until_they_swap_back(tmp_path):
    def plug(first, second):
        for link, name in ((tmp_path / "one", first), (tmp_path / "two", second)):
            link.unlink(missing_ok=True)
            link.symlink_to(lab.bench.address(name))

    with scenario(tmp_path, {"rx": RECEIVER, "rx2": RECEIVER}) as lab:
        plug("rx", "rx2")
        one, two = (UNWIRED | {"address": str(tmp_path / link), "receiver_id": link[:2]} for link in ("one", "two"))
        station = lab.station("a", receivers={"rx": one, "rx2": two}).start()
        lab.run(20)
        plug("rx2", "rx")
        for name in ("rx", "rx2"):
            lab.inject("unplug", name, duration_s=2)
        lab.run(40)
        state = station.daemon.instruments["rx"]
        assert not state.connected
        assert "the serial number is" in state.outage.value
        plug("rx", "rx2")
        lab.run(60)
        assert (state.connected, state.outages) == (True, 1)
    assert len({note.content["identity"]["serial"] for note in notes(station, "rx", "ready")}) == 1


def test_the_wrong_model_is_named(tmp_path):
    with scenario(tmp_path, {"rx": RECEIVER | {"model": "m8t", "port": "usb"}}) as lab:
        station = lab.station("a", receivers={"rx": UNWIRED | {"model": "zed-f9t"}}).start()
        lab.run(30)
    assert "not a ZED-F9T" in station.told("outage")[0]
    assert list(station.folder.glob("rinex/*")) == []


def test_an_open_that_never_returns_holds_up_neither_the_others_nor_the_shutdown(tmp_path, monkeypatch):
    def open_or_hang(address, line, host):
        if address.startswith("socket"):
            host.sleep(1e6)
        return real_open(address, line, host)

    real_open = supervisor.open_transport
    monkeypatch.setattr(supervisor, "open_transport", open_or_hang)
    with running_station(tmp_path) as (lab, station):
        lab.run(45)
        station.stop()
        assert lab.bench.now - lab.truth.start < 60 * SECOND
    assert "does not return" in station.told("outage", "tic")[0]
    assert set(np.diff(seconds_logged(lab, station))) == {1}


def test_a_call_that_never_returns_is_an_outage(tmp_path, monkeypatch):
    with scenario(tmp_path, {"room": {"model": "vaisala"}}) as lab:
        station = lab.station("a", sensors={"room": {}}).start()
        lab.run(30)
        driver = station.daemon.station.config.sensors["room"].driver
        monkeypatch.setattr(driver, "telemetry", lambda self: lab.host.sleep(1e6))
        lab.run(400)
    assert "does not return" in station.told("outage")[0]
    assert station.told("stopped")


def test_a_failing_decoder_or_service_does_not_stop_logging(tmp_path, monkeypatch):
    class Broken(Service):
        def run(self):
            raise KeyError("in run")

        def on_notice(self, notice):
            raise ValueError("in a hook")

    with scenario(tmp_path, {"rx": RECEIVER}) as lab:
        station = lab.station("a", receivers={"rx": UNWIRED}).start(Broken())
        lab.run(20)
        with monkeypatch.context() as patch:
            patch.setattr(UbxDecoder, "feed", lambda *_: 1 / 0)
            lab.run(5)
        lab.run(120)
    assert len(station.told("failure")) == 3
    assert set(np.diff(seconds_logged(lab, station))) == {1}


def test_a_second_daemon_is_refused_the_folder_and_the_port(tmp_path):
    with scenario(tmp_path, {"rx": RECEIVER}) as lab:
        first = lab.station("a", receivers={"rx": UNWIRED}).start()
        lab.run(10)
        with pytest.raises(RefsysError, match=rf"running there already \(process {os.getpid()}\)"):
            Daemon(Station.load(first.folder), Host()).run()
        second = lab.station("b", receivers={"rx": UNWIRED}).start()
        lab.run(20)
    assert "another program is using the port" in second.told("outage")[0]
    assert set(np.diff(seconds_logged(lab, first))) == {1}


def test_other_programs_get_a_read_only_copy_of_the_stream(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with running_station(tmp_path, {"share_port": port}) as (lab, station):
        lab.run(10)
        sent = len(notes(station, "rx", "out"))
        with socket.create_connection(("127.0.0.1", port), 5) as listener:
            lab.run(10)
            copy = listener.recv(1 << 20)
            listener.sendall(b"anything")
            lab.run(2)
        lab.run(5)
    assert len(copy) > 5000
    assert copy in archived(station, "rx")
    assert (len(notes(station, "rx", "out")), station.told("outage")) == (sent, [])


def test_a_line_that_is_too_slow_is_reported_and_time_still_comes_from_the_messages(tmp_path):
    slow = RECEIVER | {"streaming": True, "port": "uart1", "baud": 9600}
    with scenario(tmp_path, {"rx": slow}, sky={"systems": "GE"}) as lab:
        station = lab.station("a", receivers={"rx": UNWIRED | {"listen_only": True, "baud": 9600}}).start()
        lab.run(200)
    assert "raise the line speed" in station.told("line-speed")[0]
    assert seconds_logged(lab, station)[0] == 0


@pytest.mark.parametrize(("pace", "gap_s", "overloaded"), [(1.0, 0.5, False), (1.25, 0.05, True), (0.02, 0.02, False)])
def test_line_load_tells_a_slow_line_from_a_fast_replay(pace, gap_s, overloaded):
    load = LineLoad()
    for now_s in np.arange(0, 200, gap_s):
        load.arrival(round(now_s * SECOND), int(now_s / pace) * SECOND)
    assert bool(load.complaint) == overloaded


def test_a_service_takes_turns_with_a_driver_that_is_being_logged(tmp_path):
    with scenario(tmp_path, {"rb": RUBIDIUM, "tic": COUNTER | {"stop": "rubidium"}}, clocks=CLOCKS) as lab:
        station = lab.station("a", standards={"rb": {"poll_s": 1}}, counters={"tic": {}}).start()
        lab.run(10.01)
        with station.daemon.turn("rb") as standard:
            assert standard.steer_frequency(1e-10) == pytest.approx(1e-10)
            station.daemon.note("rb", "steered", {"to": 1e-10})
        with station.daemon.turn("tic") as counter:
            assert counter.read_interval() == pytest.approx(25e-6, abs=1e-6)
        lab.inject("unplug", "rb", duration_s=5)
        lab.run(3)
        with pytest.raises(InstrumentError, match="rb is not connected"), station.daemon.turn("rb"):
            pass
    assert (notes(station, "rb", "steered")[0].content, station.told("outage", "tic")) == ({"to": 1e-10}, [])
