"""A position that is far out, and a delay that cannot be one, through the real daemon."""

import numpy as np
import pytest

from refsys.formats.cggtts.reader import read_cggtts
from refsys.gnss.geodesy import local_frame
from refsys.station.folder.station import Station
from refsys.timing.survey import check_position
from support.command import refsys
from support.health import alarms, history
from support.real_days import ANTENNAS
from support.real_days import station as real_station
from support.stations import ONE_TRACK_S, POSITION, running_station


@pytest.mark.parametrize(("offset_m", "told"), [((620e3, 0, -30e3), "621 km away"), ((0, 100, 0), " m north")])
def test_a_position_that_is_far_out_is_named_within_five_minutes(tmp_path, offset_m, told):
    position = POSITION + np.array(offset_m) @ local_frame(np.array(POSITION))
    with running_station(tmp_path, {"position": position.tolist()}) as (lab, station):
        lab.run(150)
        assert told in alarms(station)["position:rx"].text
    assert len(history(station)) == 1


@pytest.mark.parametrize("name", ["nist", "esbc"])
def test_a_minute_of_real_ranges_tells_a_wrong_position_from_the_right_one(name):
    observations, navigation = real_station(name)
    for first in range(0, 2800, 350):
        minute = observations.between(*observations.times[[first, first + 2]].tolist())
        assert not check_position(minute, navigation, ANTENNAS[name], 4.0).is_wrong
        assert check_position(minute, navigation, tuple(np.add(ANTENNAS[name], (60, 0, 0))), 4.0).is_wrong


def test_a_delay_in_seconds_is_refused_by_check_and_logged_as_uncalibrated_with_an_alarm(tmp_path):
    delays = {"int_dly_ns": {"GPS:C1": 20.0, "GPS:C2": 17.0}, "cab_dly_ns": 150e-9, "ref_dly_ns": 5, "cal_id": "1-2024"}
    with running_station(tmp_path, {"delays": delays}) as (lab, station):
        lab.run(ONE_TRACK_S + 120)
        assert "CAB DLY = 1.5e-07 looks like seconds" in alarms(station)["delay-value:rx"].text
        assert "looks like seconds" in refsys("check", station.folder, status=78).stderr
        header = read_cggtts(next((station.folder / "cggtts").glob("GZ*"))).header
        assert (header.delays.uncalibrated, header.delays.cal_id) == (True, "NA")
        refsys("calibrate", "apply", station.folder, "--cab-dly", 150, "--from", "2000-01-01")
        lab.run(90)
        assert "delay-value:rx" not in alarms(station)
    refsys("check", station.folder)


@pytest.mark.parametrize(
    ("lines", "faults"),
    [
        ('cab_dly_ns = "150.5"', 0),
        ("cab_dly_ns = { value = 150.5, u = 0.1 }", 0),
        ("cab_dly_ns = 150e9", 1),
        ("cab_dly_ns = 150.5\nint_dly_ns = { 'GPS:C1' = 20000 }", 1),
    ],
)
def test_a_stored_configuration_opens_whatever_its_delays(tmp_path, lines, faults):
    lines += "\nint_dly_ns = { 'GPS:C1' = 20 }" * ("int_dly" not in lines)
    text = f"""version = 1
        laboratory = {{ name = "LAB", code = "LA" }}
        [receivers.rx]
        model = "mosaic-t"
        address = "/dev/absent"
        wiring = "external-clock"
        [receivers.rx.delays]
        ref_dly_ns = 5
        {lines}
    """
    station = Station.parse(tmp_path, text)
    assert (len(station.present("rx").delay_faults(0)), station.is_calibrated("rx", 0)) == (faults, not faults)
