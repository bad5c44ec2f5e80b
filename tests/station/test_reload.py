"""An edit, a pause or a manual steer changes what it names, and costs nothing else a sample."""

import json
import shutil
import socket

import numpy as np
import pytest

from refsys.core.errors import ConfigError, InstrumentError, UsageError
from refsys.core.time import SECOND
from refsys.station.daemon.delivery import Delivery
from refsys.station.folder.archive.streams import CounterStream
from refsys.station.folder.station import Station
from refsys.station.folder.steering import recall_from_logbook
from refsys.workflows.device import Device, open_device
from support.command import refsys
from support.disciplined import actions, disciplined, steering, true_offsets_ns
from support.health import fetch
from support.stations import (
    COUNTER,
    DELAYS,
    ONE_TRACK_S,
    RECEIVER,
    UNWIRED,
    WIRED,
    notes,
    refsys_error_ns,
    running_station,
    scenario,
    seconds_logged,
)

PAIR = {"receivers": {"rx": WIRED}, "counters": {"tic": {}}}
OTHERS = {"room": {"model": "vaisala"}, "rb": {"model": "prs10", "clock": "reference"}}


def changes(applied):
    return [(change.name, change.change) for change in applied.changes]


def alarms(station):
    return set(station.daemon.context.live.alarms)


def assert_unbroken(lab, station, least_s):
    """The receiver and the counter have every second, on one connection each."""
    seconds = seconds_logged(lab, station)
    assert set(np.diff(np.unique(seconds))) == {1}
    span = lab.truth.start, lab.bench.now
    readings = CounterStream(station.folder / "raw" / "tic", *span).readings(*span)
    assert set(np.round(np.diff([one.arrival_ns for one in readings]) / SECOND)) == {1}
    assert min(len(seconds), len(readings)) > least_s
    assert [len(notes(station, name, "open")) for name in ("rx", "tic")] == [1, 1]
    assert station.told("failure") == station.told("outage") == []


def test_adding_editing_pausing_and_removing_an_instrument_costs_the_others_no_sample(tmp_path):
    with scenario(tmp_path, {"rx": RECEIVER, "tic": COUNTER, "room": OTHERS["room"]}) as lab:
        station = lab.station("a", **PAIR).start()
        for room, change, polls in (
            ({"poll_s": 30}, "added", 4),
            ({"poll_s": 10}, "reconnected", 12),
            ({"poll_s": 10, "paused": True}, "paused", 0),
            ({"poll_s": 10}, "resumed", 12),
            (None, "removed", 0),
        ):
            lab.run(60)
            station.configure(**PAIR, sensors={"room": room} if room else {})
            assert changes(station.reload()) == [("room", change)]
            lab.run(3)
            before = len(notes(station, "room", "telemetry"))
            lab.run(120)
            assert len(notes(station, "room", "telemetry")) - before == polls
        assert list(station.daemon.instruments) == ["rx", "tic"]
    assert_unbroken(lab, station, 900)
    assert station.told("alarm") == []
    assert abs(refsys_error_ns(lab, station.tracks())) < 2
    assert refsys("archive", "verify", station.folder, "--json").json["damaged"] == 0


def test_edited_delays_reach_back_exactly_as_after_a_restart_and_cost_no_sample(tmp_path):
    edited = PAIR | {"receivers": {"rx": WIRED | {"delays": DELAYS | {"cab_dly_ns": 110.0}}}}
    made = {}
    for way in ("restart", "reload"):
        with running_station(tmp_path / way) as (lab, station):
            lab.run(ONE_TRACK_S + 60)
            before = station.tracks()
            station.configure(**edited)
            if way == "reload":
                assert changes(applied := station.reload()) == [("rx", "changed")]
                assert "If they belong to a new cable" in applied.warnings[0]
            else:
                station.stop()
                station.start()
            lab.run(90)
            made[way] = {path.name: path.read_bytes() for path in (station.folder / "cggtts").iterdir()}
            assert (station.tracks()["refsys"] - before["refsys"]) * 1e9 == pytest.approx(-10, abs=0.11)
    assert made["reload"] == made["restart"]
    assert_unbroken(lab, station, ONE_TRACK_S)


@pytest.mark.parametrize("pausing", [False, True])
def test_delays_that_are_edited_along_with_the_counter_do_not_reach_back(tmp_path, pausing):
    with running_station(tmp_path) as (lab, station):
        lab.run(40)
        if pausing:
            station.pause("tic")
        receiver = WIRED | {"delays": DELAYS | {"int_dly_ns": {"GPS:C1": 21.0, "GPS:C2": 18.0}}}
        station.configure(receivers={"rx": receiver}, counters={"tic": {"stop": {"level_v": 0.8}}})
        assert any("once tic is being logged" in one for one in station.reload().warnings) == pausing
        lab.run(40)
        if pausing:
            station.resume("tic")
            lab.run(40)
        assert alarms(station) == set()
    history = Station.load(station.folder).history("rx")
    instants = lab.truth.start + 30 * SECOND, lab.bench.now - 10 * SECOND
    assert [history.terms(instant).delays.per_code_ns["GPS:C1"] for instant in instants] == [20.0, 21.0]
    assert all(map(history.is_calibrated, instants))
    assert len(notes(station, "rx", "open")) == 1


def test_a_receiver_that_is_replaced_during_a_pause_is_accepted_and_its_calibration_lapses(tmp_path):
    with scenario(tmp_path, {"rx": RECEIVER, "spare": RECEIVER}) as lab:
        port = tmp_path / "port"
        port.symlink_to(lab.bench.address("rx"))
        station = lab.station("a", receivers={"rx": UNWIRED | {"address": str(port)}}).start()
        lab.run(40)
        station.pause("rx")
        port.unlink()
        port.symlink_to(lab.bench.address("spare"))
        lab.run(100)
        station.resume("rx")
        lab.run(80)
        assert (alarms(station), station.told("outage")) == ({"calibration-lapsed:rx"}, [])


def test_a_new_antenna_and_new_names_are_dated_without_a_break(tmp_path):
    with running_station(tmp_path, {"antenna_serial": "A1"}) as (lab, station):
        lab.run(100)
        station.configure(
            receivers={"main": lab.connection("rx") | WIRED | {"antenna_serial": "B2", "counter": "keysight"}},
            counters={"keysight": lab.connection("tic")},
        )
        assert changes(station.reload()) == [("main", "renamed"), ("main", "changed"), ("keysight", "renamed")]
        edited = lab.bench.now
        lab.run(100)
        assert alarms(station) == {"calibration-lapsed:main"}
    assert_unbroken(lab, station, 180)
    assert {path.name for path in (station.folder / "raw").iterdir()} == {"rx", "tic", "setup.jsonl"}
    old, new = Station.load(station.folder).history("main").periods
    assert (old.setup.receiver.antenna_serial, new.setup.receiver.antenna_serial) == ("A1", "B2")
    assert abs(new.start - edited) < 2 * SECOND
    epochs = [refsys("rinex", "info", path, "--json").json["epochs"] for path in station.folder.glob("rinex/*O.rnx")]
    assert sum(epochs) == 6


def test_a_setting_of_the_receiver_itself_is_sent_and_its_tracks_stay_right(tmp_path):
    with running_station(tmp_path) as (lab, station):
        lab.run(30)
        station.configure(**PAIR | {"receivers": {"rx": WIRED | {"pulse_delay_ns": 7000}}})
        assert changes(station.reload()) == [("rx", "reconnected")]
        lab.run(ONE_TRACK_S)
    assert [note.content["pulse_delay_s"] for note in notes(station, "rx", "ready")] == pytest.approx([5e-6, 7e-6])
    assert len(notes(station, "tic", "open")) == 1
    assert abs(refsys_error_ns(lab, station.tracks())) < 2
    assert station.told("outage") == station.told("failure") == []


def test_a_first_position_a_second_receiver_and_a_link_come_by_reload_and_go_again(tmp_path):
    with scenario(
        tmp_path, {"rx": RECEIVER, "spare": RECEIVER, "tic": COUNTER, "tic2": COUNTER | {"stop": "spare"}}
    ) as lab:
        unplaced = {key: value for key, value in WIRED.items() if key != "position"}
        spare = WIRED | {"receiver_id": "02", "counter": "tic2"}
        rest = {"counters": {"tic": {}, "tic2": {}}, "status_page": {"port": 0}}
        station = lab.station("a", receivers={"rx": unplaced}, **rest).start()
        lab.run(10)
        page = station.daemon.services["status_page"]
        station.configure(receivers={"rx": unplaced, "spare": spare}, **rest)
        assert changes(station.reload()) == [("spare", "added")]
        lab.run(ONE_TRACK_S + 60)
        assert len(station.tracks("GZXA02*")) > len(station.tracks("GZXA01*")) == 0
        link = {"pair": {"a": "rx", "b": "spare"}}
        station.configure(receivers={"rx": WIRED, "spare": spare}, links=link, **rest)
        assert changes(station.reload()) == [("rx", "reconnected"), ("links", "changed")]
        lab.run(90)
        assert len(station.tracks("GZXA01*")) == len(station.tracks("GZXA02*"))
        assert 'link="pair"' in fetch(station, "/metrics")[1]
        station.configure(receivers={"spare": spare}, **rest)
        assert changes(station.reload()) == [("rx", "removed"), ("links", "changed")]
        lab.run(60)
        assert list(json.loads(fetch(station, "/status.json")[1])["instruments"]) == ["spare", "tic", "tic2"]
        assert (fetch(station, "/")[0], station.daemon.services["status_page"]) == (200, page)
    assert set(np.diff(np.unique(seconds_logged(lab, station, "spare")))) == {1}
    assert station.told("failure") == station.told("alarm") == []


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = ", "line"),
        ("cab_dly_ns = 100.0", "cab_dly_ns = 1e-7", "looks like seconds"),
        ("counter_start", "counter_strat", "counter_strat"),
    ],
)
def test_a_faulty_file_is_refused_and_alarmed_until_it_is_mended(tmp_path, old, new, cause):
    with running_station(tmp_path) as (lab, station):
        path = station.folder / "station.toml"
        good = path.read_text()
        path.write_text(good.replace(old, new))
        with pytest.raises(ConfigError, match=cause):
            station.reload()
        lab.run(40)
        assert (alarms(station), station.daemon.station.text) == ({"reload-refused"}, good)
        path.write_text(good)
        services = dict(station.daemon.services)
        assert station.reload().changes == []
        assert [name for name, one in station.daemon.services.items() if services[name] is not one] == ["calibration"]
        lab.run(15)
        assert alarms(station) == set()
    assert_unbroken(lab, station, 40)


def test_a_pause_frees_the_port_outlasts_a_restart_and_is_not_forgotten(tmp_path):
    with scenario(tmp_path, OTHERS) as lab:
        station = lab.station("a", sensors={"room": {}}, standards={"rb": {}}).start()
        bench = Device(**lab.connection("rb"), host=lab.host)
        lab.run(30)
        with pytest.raises(InstrumentError, match="refsys pause"), open_device(bench):
            pass
        assert changes(station.pause("rb", "New supply.")) == [("rb", "paused")]
        lab.run(3600)
        station.stop()
        station.start()
        lab.run(3500)
        with open_device(bench) as driver:
            assert driver.identify().model == "PRS10"
        assert station.told("alarm") == []
        lab.run(200)
        (alarm,) = station.daemon.context.live.alarms.values()
        assert (alarm.key, alarm.text) == ("paused:rb", "rb has been paused for 2 h, and is not logged. New supply.")
        with pytest.raises(UsageError, match="room is not paused"):
            station.resume("room")
        with pytest.raises(UsageError, match="no instrument 'cs'; it has rb, room"):
            station.pause("cs")
        assert changes(station.resume("rb")) == [("rb", "resumed")]
        lab.run(120)
        assert (station.daemon.instruments["rb"].connected, alarms(station)) == (True, set())
    assert len(station.told("alarm")) == 1
    assert station.told("command") == ["The scenario paused rb. New supply.", "The scenario resumed rb."]


def test_the_first_format_of_the_pauses_is_read(tmp_path):
    with scenario(tmp_path, OTHERS) as lab:
        station = lab.station("a", standards={"rb": {}})
        (station.folder / "state").mkdir()
        pause = [lab.truth.start - 86_400 * 3 * SECOND, "Away.", True]
        (station.folder / "state" / "paused.json").write_text(json.dumps({"version": 1, "archives": {"rb": pause}}))
        station.start()
        lab.run(20)
    assert "rb has been paused for 3 d, and is not logged. Away." in station.told("alarm")[0]


def test_services_come_change_and_go_and_the_others_are_left_alone(tmp_path):
    (share := tmp_path / "share").mkdir()
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with scenario(tmp_path, OTHERS) as lab:
        room = {"sensors": {"room": {"share_port": port}}}
        station = lab.station("a", **room).start()
        services, delivery = station.daemon.services, {"to": {"nas": {"folder": str(share)}}}
        station.configure(**room, delivery=delivery)
        assert changes(station.reload()) == [("delivery", "changed")]
        assert isinstance(first := services["delivery"], Delivery)
        room["sensors"]["room"]["poll_s"] = 5
        station.configure(**room, delivery=delivery, health={"room_c": [40, 50]})
        assert changes(station.reload()) == [("room", "reconnected"), ("health", "changed")]
        lab.run(30)
        assert (services["delivery"], alarms(station)) == (first, {"room-temperature:room"})
        station.configure(**room, health={"room_c": [40, 50]})
        station.reload()
        lab.run(30)
        assert "delivery" not in services
    assert (len(station.told("alarm")), station.told("cleared"), station.told("failure")) == (1, [], [])


def test_a_manual_steer_is_in_the_history_and_is_neither_undone_nor_repeated(tmp_path):
    with disciplined(tmp_path, offset_ns=2000) as (lab, station):
        lab.run(420)
        assert steering(station).status.state == "refused"
        with pytest.raises(UsageError, match="beyond its limit"):
            station.daemon.steer("ann", "rb", advance_s=5.0)
        assert station.daemon.steer("ann", "rb", advance_s=-2000e-9)["steered"].step_s == pytest.approx(-2000e-9)
        station.daemon.steer("ann", "rb", frequency=-5e-11)
        lab.run(20)
        assert abs(steering(station).status.offset.phase_s) < 50e-9
        station.stop()
        station.start()
        lab.run(420)
        assert steering(station).status.state == "steering"
        now_s = (lab.bench.now - lab.truth.start) // SECOND
        assert np.abs(true_offsets_ns(lab, 430, now_s)).max() < 50
    by_hand = [row for row in actions(station, "steer", "step") if row["remark"] == "By hand, by ann."]
    assert [(row["action"], float(row["setting"]), float(row["step_ns"])) for row in by_hand] == [
        ("step", 0.0, -2000.0),
        ("steer", pytest.approx(-5e-11), 0.0),
    ]
    assert (len(actions(station, "step")), len(actions(station, "found"))) == (1, 1)
    assert not any("followed again" in text or "Something else" in text for text in station.told("steering"))
    assert station.told("command") == ["ann advanced rb by -2000 ns.", "ann steered rb from +0 to -5e-11."]


def test_a_standard_that_nothing_steers_gets_a_logbook_too(tmp_path):
    with scenario(tmp_path, OTHERS) as lab:
        station = lab.station("a", sensors={"room": {}}, standards={"rb": {}}).start()
        lab.run(20)
        for offset in (1e-10, 2e-10):
            station.daemon.steer("ann", "rb", frequency=offset)
            lab.run(100)
        with pytest.raises(UsageError, match="room is a sensor"):
            station.daemon.steer("ann", "room", frequency=1e-10)
    history = recall_from_logbook(station.folder, None).history
    assert [one.frequency for one in history.settings] == pytest.approx([0, 1e-10, 2e-10], abs=1e-15)
    assert history.settings[-1].phase_s == pytest.approx(1e-8, rel=0.02)


def test_commands_to_a_receiver_and_a_counter_cost_no_sample(tmp_path):
    with running_station(tmp_path) as (lab, station):
        lab.run(30)
        hand = station.daemon.by_hand
        assert hand.identify("ann", "rx")["identity"]["model"] == "ZED-F9T"
        assert hand.read("ann", "rx")["telemetry"]["values"]["satellites"][0] > 4
        assert hand.read("ann", "tic")["telemetry"]["values"]["interval"][0] == pytest.approx(5.3e-6, abs=1e-7)
        reply = hand.send("ann", "tic", "*IDN?")
        assert ("53230A" in reply["reply"], len(reply["warnings"])) == (True, 1)
        lab.run(30)
    assert_unbroken(lab, station, 45)
    assert [note.content["command"] for note in notes(station, "tic", "command")] == ["read", "send"]


def test_what_was_said_of_an_alarm_follows_its_instrument_through_a_rename_and_a_restore(tmp_path):
    with scenario(tmp_path, OTHERS) as lab:
        health = {"room_c": [40, 50], "limits": {"room": {"humidity": [80, 90]}}}
        station = lab.station("a", sensors={"room": {}}, health=health).start()
        lab.run(130)
        refsys("alarm", "acknowledge", station.folder, "room-temperature:room")
        refsys("alarm", "put-off", station.folder, "limit:room.humidity", "--until", "2h")
        health["limits"] = {"hall": health["limits"]["room"]}
        station.configure(sensors={"hall": lab.connection("room")}, health=health)
        station.reload()
        lab.run(70)
        station.stop()
        refsys("archive", "backup", station.folder, "--to", tmp_path / "copy")
        shutil.rmtree(station.folder)
        refsys("archive", "restore", tmp_path / "copy", "--to", station.folder)
        station.start()
        lab.run(70)
        refsys("alarm", "resume", station.folder, "limit:hall.humidity")
        lab.run(15)
        quiet = {key: bool(one.quiet) for key, one in station.daemon.context.live.alarms.items()}
    assert quiet == {"room-temperature:hall": True, "limit:hall.humidity": False}
    assert (len(station.told("alarm")), station.told("cleared")) == (2, [])


def test_steering_by_the_pulse_goes_on_through_a_rename_and_is_named_with_new_delays(tmp_path):
    with disciplined(tmp_path) as (lab, station):
        lab.run(420)
        path = station.folder / "station.toml"
        path.write_text(path.read_text().replace("receivers.rx", "receivers.main").replace('"rx"', '"main"'))
        assert ("main", "renamed") in changes(station.reload())
        lab.run(25)
        assert steering(station).status.state == "steering"
        path.write_text(path.read_text().replace("cab_dly_ns = 100.0", "cab_dly_ns = 140.0"))
        assert "its own receiver_delay_ns, which is 90" in station.reload().warnings[0]
    assert "receiver_delay_ns" in refsys("calibrate", "apply", station.folder, "--from", "now", "--cab-dly", 9).stderr
