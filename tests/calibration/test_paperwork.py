import tomllib
from dataclasses import replace

import pytest

from refsys.calibration.campaign.description import Campaign
from refsys.core.time import DAY, SECOND
from refsys.formats.delay_values import as_utc, instant_of
from refsys.formats.settings import parse_settings
from refsys.station.folder.station import Station
from refsys.workflows.certificates.records import conditions_in
from support.cggtts import day_of_tracks, write_day
from support.command import refsys
from support.printing import check_printed
from support.stations import COUNTER, DELAYS, RECEIVER, UNWIRED, WIRED, scenario

HEAD = 'version = 1\nreference = "NORD"\n'


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    instruments = {"rx": RECEIVER, "tic": COUNTER, "other": RECEIVER, "room": {"model": "vaisala"}}
    with scenario(tmp_path_factory.mktemp("visit"), instruments) as lab:
        antenna = {"antenna_type": "TRM59800.00 <b>", "antenna_serial": "5112-354"}
        visited = lab.station(
            "a", receivers={"rx": WIRED | antenna}, counters={"tic": {}}, sensors={"room": {}}
        ).start()
        lab.run(30)
        traveller = lab.station("b", receivers={"other": UNWIRED | {"delays": {"uncalibrated": True}}}).start()
        lab.run(100)
        for station in (visited, traveller):
            station.stop()
    return visited.folder, traveller.folder


def test_the_entry_completes_a_campaign_and_the_sheet_says_what_is_missing(folders, tmp_path):
    refsys("calibrate", "apply", folders[0], "--from", "2026-01-14", "--cab-dly", "101.5+-0.2")
    made = refsys("calibrate", "visit", *folders, "--name", "NORD", "--out", tmp_path, "--json").json
    (visit,) = parse_settings(HEAD + (tmp_path / "visit.toml").read_text(), Campaign, "trip").visits
    assert [(tmp_path / paths[0]).resolve() for paths in (visit.data, visit.traveller_data)] == list(folders)
    assert (visit.cab_dly_ns.value, visit.cab_dly_ns.u, visit.ref_dly_ns.value) == (101.5, 0.2, DELAYS["ref_dly_ns"])
    assert visit.traveller_ref_dly_ns is None
    assert 90 <= (visit.end - visit.start).total_seconds() <= 101
    assert any("The traveller has no REF DLY" in warning for warning in made["warnings"])
    (sheet,) = check_printed(tmp_path / "visit.html")
    assert all(
        text in sheet for text in ("ZED-F9T", "TRM59800.00 <b> 5112-354", "53230A", "2026-01-14", "not measured")
    )

    (tmp_path / "trip.toml").write_text(HEAD + made["entry"])
    again = refsys(
        "calibrate", "visit", *folders, "--name", "NORD", "--campaign", tmp_path / "trip.toml", "--out", tmp_path / "x"
    )
    assert tomllib.loads(again.stdout) == {"visits": tomllib.loads(made["entry"])["visits"]}
    early = refsys("calibrate", "visit", *folders, "--until", "2026-01-01", "--out", tmp_path, status=1)
    assert "nothing at the same time" in early.stderr


def test_a_certificates_conditions_come_from_the_stations_sensor(folders):
    first = instant_of(as_utc("2026-01-15T06:17:00"))
    found = conditions_in(folders[0], first, first + 120 * SECOND, [])
    assert [(one.quantity, one.source) for one in found] == [("temperature", "room"), ("humidity", "room")]
    assert 18 < found[0].least <= found[0].most < 28
    assert not conditions_in(folders[0], first + DAY, first + 2 * DAY, [])


def test_a_links_budget_takes_the_uncertainty_and_age_from_the_stations_record(folders):
    calibration = ("--int-dly", "GPS:C1=21+-0.8,GPS:C2=18+-0.8", "--cab-dly", "100+-0.2", "--ref-dly", "30+-0.1")
    refsys("calibrate", "apply", folders[0], "--from", "2026-02-01", *calibration, "--cal-id", "1001-2026")
    delays = Station.load(folders[0]).delays("rx", 2**61)
    mjd = 61_072 + 1096  # 36 months later

    def terms(applied):
        path = write_day(folders[0] / "cggtts", day_of_tracks(mjd), delays=applied)
        return [term["uncertainty_ns"] for term in refsys("link", "clock", path, "--json").json["budget"]["terms"][1:3]]

    assert terms(delays) == pytest.approx([(0.8**2 + (1.5457 * 0.5) ** 2 + 0.2**2 + 0.1**2) ** 0.5, 1.4], abs=0.005)
    assert terms(replace(delays, cable_ns=90.0))[0] == pytest.approx(1.5)  # not made with those delays
