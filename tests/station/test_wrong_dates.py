"""A computer's date that nothing vouches for decides nothing that lasts."""

import pytest

from refsys import read_logged
from refsys.core.time import DAY, HOUR, SECOND
from refsys.formats.comparisons import day_files, read_rounds
from refsys.scenarios.kit import Scenario
from support.health import alarms, history
from support.stations import ONE_TRACK_S, running_station, scenario

ROOM = {"room": {"model": "vaisala"}}


def days(station, name="room"):
    return sorted({path.name.split("_")[1].partition(".")[0] for path in (station.folder / "raw" / name).iterdir()})


def test_boots_with_future_dates_delete_no_real_day(tmp_path):
    for day, wrong_days in ((10, 0), (11, 0), (12, 0), (13, 400), (14, 900), (15, 2000)):
        with scenario(tmp_path, ROOM, start=f"2026-01-{day}T06:00:00") as lab:
            lab.host.wall_error_ns = wrong_days * DAY
            station = lab.station("a", sensors={"room": {}}, archive={"keep_days": 3, "warn_free_mb": 0}).start()
            lab.run(90)
            lab.host.wall_error_ns = 0
            lab.run(600)
    assert days(station) == ["2026-01-13", "2026-01-14", "2026-01-15"]
    times = read_logged(station.folder, "room:temperature").series.times
    assert times[-1] <= lab.bench.now
    assert (times >= lab.truth.start - SECOND).sum() == 13  # those of the wrong minute too


def test_with_no_time_service_a_short_stop_is_trusted_and_a_long_one_after_a_day(tmp_path):
    with scenario(tmp_path, ROOM, start="2026-01-10T06:00:00") as lab:
        lab.host.has_time_service = False
        station = lab.station("a", sensors={"room": {"poll_s": 600}})
        for stop_s in (600, 3 * 86_400):
            station.start()
            lab.run(100)
            station.stop()
            assert history(station) == []
            lab.run(stop_s)
        station.start()
        lab.run(7200)
        assert (days(station), list(station.folder.glob("raw/room/*.sha256"))) == (["2026-01-10", "2026-01-13"], [])
        lab.run(80_000)
    assert history(station) == ["+date-in-doubt", "-date-in-doubt"]
    assert len(list(station.folder.glob("raw/room/*.sha256"))) == 2


@pytest.mark.parametrize("has_time_service", [True, False])
def test_today_is_neither_sealed_nor_sent_while_the_receiver_is_away_and_the_date_wrong(tmp_path, has_time_service):
    (tmp_path / "share").mkdir()
    config = {"delivery": {"to": {"x": {"folder": "../share"}}}}
    with running_station(tmp_path, config=config, start="2026-01-15T06:00:00") as (lab, station):
        lab.run(60)
        station.stop()
        lab.host.has_time_service, lab.host.wall_error_ns = has_time_service, 400 * DAY
        lab.inject("unplug", "rx", duration_s=1000)
        station.start()
        lab.run(990)
        assert "date-in-doubt" in alarms(station)
        lab.run(ONE_TRACK_S / 9)
    assert (list(station.folder.glob("raw/*/*.sha256")), list(tmp_path.glob("share/*/*"))) == ([], [])
    assert days(station, "rx") == days(station, "tic") == ["2026-01-15"]


def test_comparisons_go_on_by_themselves_after_a_wrong_date(tmp_path):
    clocks = {"reference": {"kind": "maser"}, **{f"cs{n}": {"offset_ns": -800.0 * n} for n in (1, 2)}}
    instruments = {
        "mux": {"model": "34970a", "channels": {f"11{n}": f"cs{n}" for n in (1, 2)}},
        "tic": {"model": "53230a", "start": "reference", "stop": "mux"},
    }
    table = {"switch": "mux", "counter": "tic", "counter_start": "reference", "interval_s": 60, "readings": 3}
    table["clocks"] = {f"cs{n}": {"channel": 110 + n, "kind": "caesium", "delay_ns": 0.0} for n in (1, 2)}
    with Scenario(tmp_path, start="2026-09-10T06:05:10Z", clocks=clocks, instruments=instruments) as lab:
        station = lab.station("a", counters={"tic": {}}, switches={"mux": {}}, comparisons=table).start()
        lab.run(150)
        station.stop()
        lab.host.wall_error_ns = 30 * DAY
        station.start()
        lab.run(180)
        assert "date-in-doubt" in alarms(station)
        lab.host.wall_error_ns = 0
        lab.run(180)
        points = station.daemon.services["comparisons"].scale_points()
    rounds = read_rounds(day_files(station.folder / "clocks"), [])
    assert (len(rounds), points[-1].time, max(rounds) < lab.truth.start + HOUR) == (5, max(rounds), True)
    assert "3 rounds were made under a wrong date" in station.told("measurement")[0]
