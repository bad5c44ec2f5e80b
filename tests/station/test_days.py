"""Midnight, leap seconds, rollovers, a wrong host clock, restarts and retention."""

import gzip

import numpy as np
import pytest

from refsys.core.time import DAY, SECOND, from_calendar
from refsys.drivers.receivers.ublox.driver import ZedF9t
from refsys.formats.rinex.observations import read_observations
from refsys.station.daemon.service import Service
from refsys.station.folder.ledger import made_products
from refsys.workflows.station.products.day import DayProducts
from support.command import refsys
from support.outside import real
from support.stations import (
    COUNTER,
    ONE_TRACK_S,
    RECEIVER,
    UNWIRED,
    archived,
    notes,
    product_files,
    refsys_error_ns,
    running_station,
    scenario,
)

EVERY_SECOND = {"rinex": {"interval_s": 1}}
MIDNIGHT = from_calendar(2026, 1, 16)


def epochs(station):
    return [read_observations(path).times for path in sorted(station.folder.glob("rinex/*O.rnx"))]


def raw_names(station, name="rx"):
    return sorted(path.name for path in (station.folder / "raw" / name).iterdir() if ".journal" not in path.name)


def decoded(path):
    decoder = ZedF9t.decoder(measurements=False)
    output = decoder.feed(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
    return output, output.skipped_bytes + decoder.finish().skipped_bytes


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """A serial line that delivers in pieces, a late last epoch, and a restart between two tracks."""
    instruments = {"rx": RECEIVER | {"port": "uart1"}, "tic": COUNTER}
    late = {"kind": "late_reply", "target": "rx", "at_s": 598.9, "duration_s": 1, "size": 1.2}
    folder = tmp_path_factory.mktemp("night")
    tables = {"instruments": instruments, "start": "2026-01-15T23:50:00", "faults": [late]}
    with running_station(folder, EVERY_SECOND, **tables) as (lab, station):
        lab.run(2500)
        seen_live = list(station.products)
        station.stop()
        station.start()
        lab.run(40)
    return lab, station, seen_live


def test_rinex_days_meet_at_midnight_with_no_epoch_lost_or_repeated(night):
    first, second = epochs(night[1])
    assert (first[-1], second[0]) == (MIDNIGHT - SECOND, MIDNIGHT)
    assert set(np.diff(np.concatenate([first[-300:], second[:300]]))) == {SECOND}


def test_raw_files_are_cut_between_frames_by_the_time_in_them(night):
    station = night[1]
    assert raw_names(station) == ["rx_2026-01-15.sha256", "rx_2026-01-15.ubx.gz", "rx_2026-01-16.ubx"]
    before, after = (decoded(station.folder / "raw" / "rx" / name)[0] for name in raw_names(station)[1:])
    assert (before.time_marks[-1].second, after.time_marks[0][:2]) == (MIDNIGHT - SECOND, (MIDNIGHT, 0))
    assert refsys("archive", "verify", station.folder, "--json").json["damaged"] == 0


def test_the_track_across_midnight_appears_once_whole_under_its_start_date(night):
    lab, station, _ = night
    tracks = station.tracks("GZXA0161.055")
    assert (set(tracks["start_s"]), set(tracks["length_s"])) == ({(23 * 60 + 54) * 60}, {780})
    assert station.tracks("GZXA0161.056")["start_s"].min() == 10 * 60
    assert abs(refsys_error_ns(lab, station.tracks())) < 1.0


def test_products_appear_while_logging_and_the_finished_day_is_final(night):
    _, station, seen_live = night
    final = {product.path.name for product in seen_live if product.final}
    assert final == {"GZXA0161.055", "XA0100XXX_R_20260150000_01D_01S_MO.rnx", "XA0100XXX_R_20260150000_01D_MN.rnx"}
    assert {product.path.name for product in seen_live} - final == {"GZXA0161.056"}
    assert {product.path.name for product in made_products(station.folder) if product.final} == final
    assert [product for product in station.products[len(seen_live) :] if product.mjd == 61055] == []


def test_rebuild_gives_the_live_products_byte_for_byte(night, tmp_path):
    assert refsys("archive", "rebuild", night[1].folder, "--out", tmp_path, "--json").json["files"] == 6
    assert product_files(tmp_path) == product_files(night[1].folder)
    assert "another folder" in refsys("archive", "rebuild", night[1].folder, "--out", night[1].folder, status=2).stderr


def test_a_missing_next_day_is_named(tmp_path):
    with running_station(tmp_path, start="2026-01-15T23:58:00") as (lab, station):
        lab.run(110)
    assert "the next day's data are absent" in station.told("product-warning")[-1]


def test_after_two_midnights_off_the_data_go_into_the_file_of_their_own_day(tmp_path):
    with scenario(tmp_path, {"rx": RECEIVER | {"port": "uart1"}}, start="2026-01-15T23:58:00") as lab:
        station = lab.station("a", receivers={"rx": UNWIRED | EVERY_SECOND}).start()
        lab.run(30)
        # Nothing looks at the emulator meanwhile, so it may sleep.
        lab.inject("unplug", "rx", duration_s=86_400 + 2000)
        lab.bench.emulator("rx").wake_at += DAY + 1995 * SECOND
        lab.run(400)
        lab.bench.now += DAY
        lab.run(1690)
    assert raw_names(station) == ["rx_2026-01-15.sha256", "rx_2026-01-15.ubx.gz", "rx_2026-01-17.ubx"]
    assert [int(times[0] - MIDNIGHT) // DAY for times in epochs(station)] == [-1, 1]
    assert {product.mjd for product in station.products if product.final} == {61055}


@pytest.mark.parametrize("start", ["2016-12-31T23:58:00", "2038-11-20T23:58:00", "2019-04-06T23:58:00"])
def test_a_leap_second_or_a_week_rollover_costs_no_epoch(tmp_path, start):
    with running_station(tmp_path, EVERY_SECOND, start=start) as (lab, station):
        lab.run(200)
    first, second = epochs(station)
    assert set(np.diff(np.concatenate([first[-60:], second]))) == {SECOND}
    assert second[0] == lab.truth.start + 120 * SECOND


def test_a_leap_second_that_the_table_lacks_is_taken_from_the_satellites(tmp_path):
    leap = {"kind": "leap_second"}
    with running_station(tmp_path, start="2026-06-30T23:45:00", faults=[leap]) as (lab, station):
        lab.run(2700)
    assert "GPS − UTC = 19 s" in "".join(station.told("product-warning"))
    assert abs(refsys_error_ns(lab, station.tracks())) < 1.0


def test_a_receiver_that_is_1024_weeks_early_still_gives_todays_files(tmp_path):
    with running_station(tmp_path, faults=[{"kind": "week_rollover", "target": "rx"}]) as (lab, station):
        lab.run(ONE_TRACK_S)
    assert raw_names(station) == ["rx_2026-01-15.ubx"]
    assert abs(refsys_error_ns(lab, station.tracks())) < 1.0


def test_a_false_and_stepping_host_clock_overwrites_and_misdates_nothing(tmp_path):
    with running_station(tmp_path) as (lab, station):
        for run_s in (30, 40):
            lab.host.wall_error_ns -= lab.host.posix_ns()  # it boots in 1970, twice
            lab.run(run_s)
            station.stop()
            earlier = archived(station, "rx")
            station.start()
        for step in (3 * DAY, -2 * SECOND):
            lab.run(200)
            lab.host.wall_error_ns += step
        lab.run(ONE_TRACK_S - 470)
    assert archived(station, "rx").startswith(earlier)
    assert all("2026-01-15" in name for name in raw_names(station) + raw_names(station, "tic"))
    assert [text[-12:] for text in station.told("host-clock-step")][-2:] == ["+259200.0 s.", "d by -2.0 s."]
    assert notes(station, "tic", "host-clock-step")[-1].content == {"step_s": -2.0}
    assert (abs(refsys_error_ns(lab, station.tracks())) < 1.0, station.told("outage")) == (True, [])


def test_bytes_from_before_the_first_fix_are_kept_but_date_no_file(tmp_path):
    with running_station(tmp_path, faults=[{"kind": "reset", "target": "rx"}]) as (lab, station):
        lab.host.wall_error_ns = -4000 * DAY
        lab.run(20)
        assert raw_names(station) == ["rx_undated.ubx"]
        lab.run(20)
    assert (raw_names(station), raw_names(station, "tic")) == (["rx_2026-01-15.ubx"], ["tic_2026-01-15.txt"])
    assert len(archived(station, "rx")) == station.daemon.instruments["rx"].received_bytes


def test_products_that_failed_are_made_after_a_restart(tmp_path, monkeypatch):
    monkeypatch.setattr(DayProducts, "advance", lambda *_: 1 / 0)
    with running_station(tmp_path) as (lab, station):
        lab.run(ONE_TRACK_S)
        station.stop()
        assert (len(station.told("failure")), len(station.tracks())) == (1, 0)
        monkeypatch.undo()
        station.start()
        lab.run(100)
        assert abs(refsys_error_ns(lab, station.tracks())) < 1.0


def test_retention_spares_the_newest_days_and_those_not_sent(tmp_path):
    class Delivery(Service):
        def still_needs(self, path):
            return "2026016" in path.name

    with scenario(tmp_path, {"rx": RECEIVER}) as lab:
        station = lab.station("a", receivers={"rx": UNWIRED}, archive={"keep_days": 3})
        for day in range(5):
            lab.run(86_400 - 60 if day else 0)
            station.start(Delivery())
            lab.run(60 if day < 4 else 700)
            station.stop()
            lab.bench.emulator("rx").wake_at += DAY - 65 * SECOND
    assert sorted({name[11:13] for name in raw_names(station)}) == ["16", "17", "18", "19"]
    assert sorted({path.name[16:19] for path in station.folder.glob("rinex/*")}) == ["016", "017", "018", "019"]
    assert len(station.told("removed")) == 1


def test_a_replayed_capture_is_archived_byte_for_byte_and_gives_products_of_2018(tmp_path):
    capture = gzip.decompress(real("captures/ubx/m8_base_20181015_61min.ubx.gz").read_bytes())
    with scenario(tmp_path, {"rx": {"model": "m8t"}}, captures={"rx": capture}) as lab:
        receiver = {"wiring": "none", "listen_only": True, "delays": {"uncalibrated": True}}
        station = lab.station("a", receivers={"rx": receiver}).start()
        lab.run(3700)
        station.stop()
        position = refsys("survey", station.folder, "--json").json["position_m"]
        station.configure(receivers={"rx": receiver | {"position": position}})
        station.start()
        lab.run(1)
    assert (station.folder / "raw" / "rx" / "rx_2018-10-15.ubx").read_bytes() == capture
    assert len(epochs(station)[0]) >= 120
    tracks = station.tracks()
    assert (set(tracks["mjd"]), len(set(tracks["start_s"]))) == ({58406}, 3)
    assert np.abs(tracks["refsys"]).max() < 30e-9
