"""What a station shows before its first track."""

import numpy as np
import pytest

from refsys.core.readings import ReceiverOutput
from refsys.core.time import MINUTE
from refsys.formats.cggtts.reader import read_cggtts
from refsys.formats.delay_values import as_utc, instant_of
from refsys.formats.rinex.navigation import read_navigation
from refsys.formats.rinex.observations import read_observations
from refsys.station.daemon.health._tracks import track_middles
from refsys.station.folder.archive.streams import Stretch
from refsys.station.folder.settings.instruments import ReceiverSetup
from refsys.workflows.station.provisional import provisional_value
from support.command import refsys
from support.health import fetch
from support.outside import real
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


def test_on_a_real_day_it_agrees_with_the_tracks_of_another_program():
    folder = real("rinex-to-cggtts/nya1")
    observations = read_observations(next(folder.glob("*2024127*_MO.*")))
    navigation = read_navigation(next(folder.glob("*2024127*_GN.*")))
    theirs = read_cggtts(folder / "CGGTTS.GPS")
    receiver = ReceiverSetup(wiring="external-clock", position=theirs.header.position_m, codes=("L3P",))
    middles, errors_ns = track_middles(theirs.tracks), []
    for middle in np.unique(middles)[:-1].tolist():
        stretch = Stretch({}, ReceiverOutput(observations.between(middle - MINUTE, middle + MINUTE)), np.empty(0))
        value = provisional_value("rx", receiver, theirs.header.delays, stretch, [], navigation)
        errors_ns.append((value.value - np.median(theirs.tracks["refsys"][middles == middle])) * 1e9)
    assert len(errors_ns) > 80
    assert abs(np.mean(errors_ns)) < 1
    assert np.abs(errors_ns).max() < 5
