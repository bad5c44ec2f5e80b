"""What a station shows before its first track."""

import pytest

from refsys.formats.delay_values import as_utc, instant_of
from support.command import refsys
from support.health import fetch
from support.stations import COUNTER, DELAYS, RECEIVER, WIRED, running_station, scenario

EXTERNAL = {"model": "mosaic-t", "reference": "reference", "reference_delay_ns": 30.0}


def receiver_status(station):
    return station.daemon.services["health"].snapshot()["instruments"]["rx"]


def test_a_provisional_value_comes_at_once_and_gives_way_to_the_track_when_that_is_due(tmp_path):
    with running_station(tmp_path, config={"status_page": {"port": 0}}) as (lab, station):
        lab.run(65)
        first, page = receiver_status(station), fetch(station, "/")[1]
        lab.run(600)
        assert receiver_status(station)["values"]["provisional_G_L3P"]["age_s"] < 360
        lab.run((instant_of(as_utc(first["track_due"])) - lab.bench.now) / 1e9 - 90)
        assert "refsys_G_L3P" not in receiver_status(station)["values"]
        lab.run(100)
        later = receiver_status(station)
    assert first["values"]["provisional_G_L3P"]["value"] == pytest.approx(250e-9, abs=3e-9)
    assert ">provisional<" in page
    assert "The first track is due at 06:33 UTC" in page
    assert later["values"]["refsys_G_L3P"]["value"] == pytest.approx(250e-9, abs=3e-9)
    assert "provisional_G_L3P" not in later["values"]
    assert later["track_due"] is None


@pytest.mark.parametrize(
    ("receiver", "section", "tolerance_ns"),
    [
        (EXTERNAL, {"wiring": "external-clock", "position": WIRED["position"], "delays": DELAYS}, 3),
        (RECEIVER, {key: value for key, value in WIRED.items() if key != "position"}, 20),
    ],
)
def test_it_is_right_on_an_external_clock_and_near_without_a_position(tmp_path, receiver, section, tolerance_ns):
    with scenario(tmp_path, {"rx": RECEIVER | receiver, "tic": COUNTER}) as lab:
        station = lab.station("a", receivers={"rx": section}, counters={"tic": {}}).start()
        lab.run(120)
        value_s = receiver_status(station)["values"]["provisional_G_L3P"]["value"]
    assert value_s * 1e9 == pytest.approx(250, abs=tolerance_ns)


def test_a_wrong_position_gives_no_value(tmp_path):
    x, y, z = WIRED["position"]
    with running_station(tmp_path, {"position": [x + 300, y, z]}) as (lab, station):
        lab.run(100)
        assert "provisional_G_L3P" not in receiver_status(station)["values"]


def test_a_station_without_its_ports_is_never_ok(tmp_path):
    with scenario(tmp_path, {"room": {"model": "vaisala"}}) as lab:
        station = lab.station("a", counters={"tic": {"model": "53131a", "address": str(tmp_path / "tty")}}).start()
        lines = []
        for _ in range(5):
            lab.run(1.9)
            lines.append(refsys("status", station.folder, status=None).stdout.splitlines()[0])
    assert lines[0] == "WARNING A: The station is starting, and waits for tic."
    assert lines[-1].startswith("CRITICAL A: No data from tic")
    assert not any(line.startswith("OK") for line in lines)
