"""Each condition, through the real daemon: raised once, and cleared once."""

import shutil
import types
from dataclasses import replace

import numpy as np
import pytest

from refsys.core.navigation import TimeOffset
from refsys.core.time import DAY, SECOND, date_of_mjd
from refsys.core.utc import installed_leap_table
from refsys.emulators.receivers import _pages
from refsys.formats.rinex.navigation import read_navigation
from refsys.gnss.geodesy import to_geodetic
from refsys.station.daemon.health.steering_gate import steering_obstacles
from support.health import Troubled, alarms, history, quiet_station
from support.stations import (
    ONE_TRACK_S,
    POSITION,
    RECEIVER,
    UNWIRED,
    archived,
    refsys_error_ns,
    running_station,
    scenario,
)


def test_a_sound_station_raises_nothing_and_may_steer(tmp_path):
    with running_station(tmp_path) as (lab, station):
        lab.run(ONE_TRACK_S + 120)
        values = station.daemon.services["health"].snapshot()["instruments"]["rx"]["values"]
        assert steering_obstacles(station.daemon.context, ["rx", "tic"]) == []
    assert history(station) == []
    assert values["refsys_G_L3P"]["value"] == pytest.approx(250e-9, abs=3e-9)
    assert 390 < values["refsys_G_L3P"]["age_s"] < 600


@pytest.mark.parametrize(
    ("fault", "target", "keys"),
    [
        ("unplug", "rx", {"no-data:rx"}),
        ("silence", "tic", {"no-data:tic"}),
        ("lost_pulse", "rx", {"no-pulse:tic"}),
        ("jamming", "rx", {"jamming:rx"}),
        ("short_antenna", "rx", {"antenna:rx", "few-satellites:rx", "no-pulse:tic"}),
    ],
)
def test_a_fault_is_raised_once_with_its_start_and_cleared(tmp_path, fault, target, keys):
    with running_station(tmp_path) as (lab, station):
        began = lab.inject(fault, target, at_s=30, duration_s=110).start
        lab.run(135)
        assert set(alarms(station)) == keys
        assert all(
            -2 * SECOND < alarm.since - began < 35 * SECOND and alarm.remedy for alarm in alarms(station).values()
        )
        assert steering_obstacles(station.daemon.context, ["rx", "tic"])
        lab.run(330 if fault == "jamming" else 190)
    assert sorted(history(station)) == sorted(sign + key for key in keys for sign in "+-")


def test_an_open_antenna_stops_steering_before_any_alarm(tmp_path):
    with running_station(tmp_path) as (lab, station):
        lab.inject("open_antenna", "rx", at_s=30)
        lab.run(33)
        assert "open circuit" in steering_obstacles(station.daemon.context, ["rx"])[0]
        assert not alarms(station)


def test_a_clock_step_is_measured_and_an_outlier_is_none(tmp_path):
    with running_station(tmp_path) as (lab, station):
        lab.inject("outlier", "reference", at_s=40, size=1e-6)
        lab.run(70)
        assert not alarms(station)
        lab.inject("clock_jump", "reference", size=120e-9)
        lab.run(20)
        size_ns = float(alarms(station)["clock-step:rx"].text.split("stepped by ")[1].split()[0])
    assert size_ns == pytest.approx(120, abs=10)


def test_a_wrong_host_clock(tmp_path):
    with running_station(tmp_path) as (lab, station):
        lab.host.wall_error_ns = -3 * DAY
        lab.run(180)
        assert "3 d behind" in alarms(station)["host-clock"].text
        lab.host.wall_error_ns = 0
        lab.run(120)
    assert history(station) == ["+host-clock", "-host-clock"]


def test_a_standard_that_loses_lock(tmp_path):
    with scenario(tmp_path, {"rb": {"model": "prs10", "clock": "reference"}}) as lab:
        station = lab.station("a", standards={"rb": {}}).start()
        lab.inject("loss_of_lock", "rb", at_s=100, duration_s=200)
        lab.run(250)
        assert alarms(station)["unlocked:rb"].severity == "critical"
        assert "not locked" in steering_obstacles(station.daemon.context, ["rb"])[0]
        lab.run(600)
        assert not alarms(station)
    assert history(station).count("+unlocked:rb") == 1


def test_the_air_conditioning_fails(tmp_path):
    with quiet_station(tmp_path, health={"limits": {"room": {"humidity": [30, 60]}}}) as (lab, station):
        lab.inject("temperature_step", at_s=600, duration_s=600, size=9)
        lab.run(900)
        assert set(alarms(station)) == {"room-temperature:room", "room-change:room", "limit:room.humidity"}
        lab.run(4800)
        assert not alarms(station)
    assert len(history(station)) == 6


def test_the_disk_warns_early_then_is_critical_and_does_not_waver(tmp_path, monkeypatch):
    disk = types.SimpleNamespace(free=5000e6)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: disk)
    with quiet_station(tmp_path, archive={"warn_free_mb": 2000, "sync_interval_s": 600}) as (lab, station):
        severities = []
        for free_mb in (5000, 1990, 2010, 1990, 150, 3000):
            disk.free = free_mb * 1e6
            lab.run(120)
            severities.append(alarms(station).get("disk") and alarms(station)["disk"].severity)
    assert severities == [None, "warning", "warning", "warning", "critical", None]
    assert history(station) == ["+disk", "+disk", "-disk"]


def test_another_service_has_a_problem_or_fails_or_is_ignored(tmp_path):
    other = Troubled()
    with quiet_station(tmp_path, other, health={"ignore": ["noise"]}) as (lab, station):
        for key in ("upload-overdue:bipm", "noise:rx"):
            other.fail(key)
            lab.run(60)
        other.wrong = None
        lab.run(20)
    assert history(station) == ["+upload-overdue:bipm", "-upload-overdue:bipm", "+failure:Troubled"]


@pytest.mark.parametrize(("days_left", "words"), [(43, None), (28, "expires on"), (1, "expired on")])
def test_the_leap_table_warns_weeks_ahead_and_logging_crosses_its_expiry(tmp_path, days_left, words):
    day = date_of_mjd(installed_leap_table().expires_mjd - days_left)
    with running_station(tmp_path, start=f"{day}T{'23:58:30' if days_left == 1 else '12:00:00'}") as (lab, station):
        lab.run(180 if days_left == 1 else 45)
        assert station.daemon.instruments["rx"].connected
        assert history(station) == (["+leap-table"] if words else [])
        assert not words or words in alarms(station)["leap-table"].text
    assert not station.told("outage")
    assert len(list((station.folder / "rinex").glob("*O.rnx*"))) == (2 if days_left == 1 else 1)


def test_a_leap_that_the_table_lacks_is_told_before_and_after(tmp_path):
    faults = [{"kind": "leap_second"}]
    with running_station(tmp_path, start="2026-03-31T23:25:00", faults=faults) as (lab, station):
        lab.run(34 * 60)
        assert "at the end of 2026-03-31" in alarms(station)["leap-announced:rx"].text
        assert "leap-mismatch:rx" not in alarms(station)
        before = len(archived(station, "rx"))
        lab.run(300)
        assert "= 19 s from the satellites; the table has 18 s" in alarms(station)["leap-mismatch:rx"].text
    assert len(archived(station, "rx")) > before
    assert not station.told("outage")


def test_bad_broadcast_utc_is_refused_and_leaves_the_tracks_alone(tmp_path, monkeypatch):
    honest = _pages.Broadcast

    def broadcast(ephemeris, parameters):
        bad = replace(parameters, time_offsets=(TimeOffset("GPUT", -13.7e-6, 0.0, 0),))
        return honest(ephemeris, bad if ephemeris["number"] % 2 else parameters)

    monkeypatch.setattr(_pages, "Broadcast", broadcast)
    with running_station(tmp_path) as (lab, station):
        lab.run(ONE_TRACK_S + 120)
        assert "-13.700 µs" in alarms(station)["broadcast-utc:rx"].text
        assert "refused" in steering_obstacles(station.daemon.context, ["rx"])[0]
    assert abs(refsys_error_ns(lab, station.tracks())) < 1.5
    (navigation,) = (station.folder / "rinex").glob("*N.rnx*")
    assert [offset.a0 for offset in read_navigation(navigation).time_offsets if offset.scales == "GPUT"] == [0.0]


def test_a_height_that_is_15_m_out(tmp_path):
    latitude, longitude, _ = to_geodetic(POSITION)
    up = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
    with running_station(tmp_path, {"position": (POSITION + 15 * up).tolist()}) as (lab, station):
        lab.run(3 * 960 + 120)
        text = alarms(station)["position:rx"].text
        assert "varies across the sky" in steering_obstacles(station.daemon.context, ["rx"])[0]
    assert float(text.split(" m up")[0].split()[-1]) == pytest.approx(-15, abs=1.5)


def test_the_wrong_sign_of_the_sawtooth(tmp_path):
    with running_station(tmp_path, {"counter_start": "receiver", "pulse_delay_ns": 5000}) as (lab, station):
        lab.run(ONE_TRACK_S + 120)
        assert "subtracting the correction" in alarms(station)["sawtooth:rx"].text


def test_noisy_tracks(tmp_path):
    with scenario(tmp_path, {"rx": RECEIVER | {"code_noise_m": 8.0}}) as lab:
        station = lab.station("a", receivers={"rx": UNWIRED}).start()
        lab.run(2 * 960 + 120)
        assert history(station) == ["+dsg:rx"]
