"""Receivers that log by themselves, and outages that are filled from their files."""

import bz2
import gzip
import json
import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from refsys.core.errors import ConfigError, DataError, UsageError
from refsys.core.time import DAY, from_calendar
from refsys.formats.cggtts.reader import read_cggtts
from refsys.formats.rinex.observations import read_observations
from refsys.formats.toml_text import toml_text
from refsys.gnss.geodesy import antenna_position
from refsys.station.folder.archive.verify import verify_archive
from refsys.station.folder.collected import Collected
from refsys.station.folder.gate import revisions
from refsys.station.folder.ledger import read_day
from refsys.station.folder.station import Station
from refsys.workflows.station.first_day import check_addresses
from refsys.workflows.station.log_files.filling import fill_outages
from refsys.workflows.station.log_files.taking import declared_times
from refsys.workflows.station.products.rebuild import rebuild_products
from refsys.workflows.station.setup import list_periods
from support.command import refsys
from support.file_servers import PASSWORD, USER, ftp_server, sftp_server, web_server
from support.log_files import EMULATED, TABLE, by_cable, by_files, file_table, own_files, track_lines
from support.stations import POSITION, WIRED, archived, product_files, running_station, scenario

START, SECONDS, MJD = "2026-01-15T23:20:00", 3300, 61055
AFTERWARDS = "2026-01-16T00:20:00"
QUICK = {"poll_s": 60, "late_h": 1}


@pytest.fixture(scope="module")
def cable(tmp_path_factory):
    return by_cable(tmp_path_factory.mktemp("cable"), START, SECONDS)


@pytest.fixture(scope="module")
def pieces(cable):
    """Of ten minutes each, from 23:20."""
    return own_files(cable, 600)


@pytest.fixture(scope="module")
def interrupted(tmp_path_factory):
    return by_cable(tmp_path_factory.mktemp("interrupted"), START, SECONDS, outage=(700, 1200)).folder


@pytest.fixture
def card(tmp_path):
    (tmp_path / "card").mkdir()
    return tmp_path / "card"


def offer(folder, pieces, numbers):
    for number in numbers:
        (folder / f"log{number}.sbf").write_bytes(pieces[number])


def taken(station):
    return [gzip.decompress(path.read_bytes()) for path in sorted(station.folder.glob("raw/rx/*_f*.sbf.gz"))]


def test_late_cut_repeated_and_packed_files_from_ftp_give_the_products_of_the_cable(tmp_path, card, cable, pieces):
    (tmp_path / "password").write_text(PASSWORD)
    login = {"user": USER, "password": {"file": str(tmp_path / "password")}}
    (card / "26016").mkdir()
    with ftp_server(card) as url, by_files(tmp_path, AFTERWARDS, url, files=QUICK, **login) as (lab, station):
        offer(card, pieces, [0, 3])
        offer(card / "26016", pieces, range(4, len(pieces)))
        (card / "log2.sbf").write_bytes(pieces[2][: len(pieces[2]) // 2 + 7])
        (card / "again.sbf.gz").write_bytes(gzip.compress(pieces[0]))
        (card / "events.txt").write_text("started\n")
        lab.run(900)
        assert not read_day(station.folder, "rx", MJD).final
        assert 0 < len(track_lines(station.folder)) < len(track_lines(cable.folder))
        (card / "late.sbf.bz2").write_bytes(bz2.compress(pieces[1] + pieces[2][:5000]))
        offer(card, pieces, [2])
        lab.run(2700)
        assert read_day(station.folder, "rx", MJD).final
        assert not station.daemon.context.live.alarms.keys() & {"no-data:rx", "failure:rx", "failure:products"}
    assert track_lines(station.folder) == track_lines(cable.folder)
    ours, theirs = (sorted(one.folder.glob("rinex/*O.rnx"))[0].read_text() for one in (station, cable))
    first_by_cable = "> 2026 01 15 23 20 30"
    assert ours.split(first_by_cable)[1] == theirs.split(first_by_cable)[1]
    assert [taken(station).count(piece) for piece in (pieces[0], pieces[2], pieces[3])] == [1, 1, 1]
    assert (card / "again.sbf.gz").read_bytes() in [path.read_bytes() for path in station.folder.glob("raw/rx/*.gz")]
    assert len([told for told in station.told("driver-warning") if "events.txt" in told]) == 1
    assert any(product.final and product.kind == "cggtts" for product in station.products)
    assert verify_archive(station.folder).damaged == []
    assert len(list_periods(Station.load(station.folder))) == 1
    rebuild_products(Station.load(station.folder), tmp_path / "again")
    assert product_files(tmp_path / "again") == product_files(station.folder)


def test_a_file_is_not_taken_while_it_grows_and_leaves_a_finished_day_alone(tmp_path, card, pieces):
    with by_files(tmp_path, "2026-01-16T01:00:00", card, files=QUICK) as (lab, station):
        for tenth in range(1, 11):
            (card / "log.sbf").write_bytes(pieces[0][: len(pieces[0]) * tenth // 10])
            lab.run(40)
        assert taken(station) == []
        lab.run(900)
        assert taken(station) == [pieces[0]]
        assert read_day(station.folder, "rx", MJD).final
        values = refsys("status", station.folder, "--json", status=None).json["instruments"]["rx"]["values"]
        assert values["antenna"]["age_s"] == pytest.approx(90 * 60 + 1300, abs=90), "the file ends at 23:30"
        before = product_files(station.folder)
        offer(card, pieces, [1])
        lab.run(3600)
        assert product_files(station.folder) == before
        assert any("'refsys archive remake'" in told for told in station.told("product-warning"))
        assert not [told for told in station.told("alarm") if "no-tracks" in told]
        assert "has no file with data after 2026-01-15T23:39" in station.daemon.context.live.alarms["no-data:rx"].text


def test_a_late_file_keeps_the_set_up_of_its_time(tmp_path, card, pieces):
    moved = (POSITION[0] + 1, *POSITION[1:])
    with by_files(tmp_path, "2026-01-15T23:42:00", card, files=QUICK) as (lab, station):
        offer(card, pieces, [0])
        lab.run(180)
        station.configure(receivers={"rx": file_table(card, files=QUICK, position=moved)})
        station.reload()
        offer(card, pieces, [1, 2, 3])
        lab.run(180)
    assert any("applies to its data from 2026-01-15T23:44:4" in told for told in station.told("configuration"))
    old, new = (one.period for one in list_periods(Station.load(station.folder)))
    assert (old.setup.receiver.position, new.setup.receiver.position) == (POSITION, moved)
    assert 0 <= new.first - from_calendar(2026, 1, 15, 23, 45) < 5e9
    assert new.first - old.last == 1e9


def test_rinex_files_give_the_same_tracks_and_the_header_keys_reach_the_products(tmp_path, card, cable):
    for path in cable.folder.glob("rinex/*"):
        (card / f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes()))
    keys = {"domes": "13101M004", "antenna_height_m": 1.25, "antenna_east_m": 0.1, "observer": "Time lab"}
    with by_files(tmp_path, AFTERWARDS, card, model="rinex", frame="ITRF2020", **keys) as (lab, station):
        lab.run(300)
    ours, theirs = station.tracks(), cable.tracks()
    assert ours[["start_s", "number"]].tolist() == theirs[["start_s", "number"]].tolist()
    assert abs(np.mean(ours["refsys"] - theirs["refsys"])) < 0.3e-9
    header = read_cggtts(next(station.folder.glob("cggtts/*"))).header
    assert (header.frame, header.position_m) == ("ITRF2020", pytest.approx(POSITION, abs=0.006))
    site = read_observations(next(station.folder.glob("rinex/*O.rnx"))).site
    assert (site.marker_number, site.observer, site.antenna_offset) == ("13101M004", "Time lab", (1.25, 0.1, 0))
    assert antenna_position(site) == pytest.approx(POSITION, abs=2e-4)
    assert np.linalg.norm(POSITION) - np.linalg.norm(site.position) == pytest.approx(1.25, abs=0.002)


@pytest.mark.parametrize("protocol", ["http", "sftp", "ftp without MLSD"])
def test_each_kind_of_server_is_listed_through_its_folders(tmp_path, card, pieces, protocol, monkeypatch):
    (card / "day 15").mkdir()
    (card / "day 15" / "log #1.sbf").write_bytes(pieces[-1])
    (card / "day 15" / "log2.sbf.A").write_bytes(pieces[0])
    monkeypatch.setenv("RECEIVER_PASSWORD", PASSWORD)
    login = {"user": USER, "password": {"env": "RECEIVER_PASSWORD"}}
    refuse = {"ftp_MLSD": lambda handler, path: handler.respond("500 Unknown command.")}
    server = {"http": web_server, "sftp": sftp_server}.get(protocol, lambda root: ftp_server(root, **refuse))
    with server(card) as served:
        url, files = served if isinstance(served, str) else served[0], QUICK
        files = files | {"host_key": served[1].fingerprint} if protocol == "sftp" else files
        with by_files(tmp_path, AFTERWARDS, url, files=files, **login) as (lab, station):
            lab.run(70)
    assert taken(station) == [pieces[-1]]


def test_a_refused_password_is_an_alarm_that_does_not_show_it(tmp_path, card, monkeypatch):
    monkeypatch.setenv("RECEIVER_PASSWORD", "wrong pony")
    login = {"user": USER, "password": {"env": "RECEIVER_PASSWORD"}}
    with ftp_server(card) as url, by_files(tmp_path, AFTERWARDS, url, **login) as (lab, station):
        lab.run(60)
        assert "530" in station.daemon.context.live.alarms["no-data:rx"].text
    assert not any("pony" in notice.text for notice in station.notices)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"serial": "999"}, "its serial number is"),
        ({"model": "zed-f9t", "wiring": "none"}, "it holds SBF, and the model at its time was zed-f9t"),
        ({"position": (POSITION[0] + 500, *POSITION[1:])}, "m from the position"),
    ],
)
def test_a_file_of_another_receiver_is_named_and_kept_aside(tmp_path, card, pieces, table, cause):
    offer(card, pieces, [0])
    with by_files(tmp_path, AFTERWARDS, card, files=QUICK, **table) as (lab, station):
        lab.run(200)
        (told,) = station.told("failure")
        assert told.startswith("log0.sbf is a file of another receiver")
        assert cause in told
        assert (station.folder / told.split()[-1].rstrip(".")).read_bytes() == pieces[0]
        assert taken(station) == []
        station.stop()
        station.configure(receivers={"rx": file_table(card, files=QUICK)})
        station.start()
        lab.run(70)
    assert taken(station) == [pieces[0]]


def test_a_filled_outage_gives_the_unbroken_day_through_the_gate(tmp_path, card, cable, pieces, interrupted):
    folder = shutil.copytree(interrupted, tmp_path / "a")
    before = product_files(folder)
    assert read_day(folder, "rx", MJD).final
    assert track_lines(folder) != track_lines(cable.folder)
    offer(card, pieces, range(len(pieces)))
    assert fill_outages(Station.load(folder), [card], dry_run=True).files == ["log1.sbf", "log2.sbf", "log3.sbf"]
    assert product_files(folder) == before
    answer = json.loads(refsys("archive", "fill", folder, card, "--json").stdout)
    assert [span["from"][:16] for span in answer["filled"]] == ["2026-01-15T23:31"]
    assert track_lines(folder) == track_lines(cable.folder)
    replaced = [one for one in revisions(folder) if one.file.startswith("cggtts/")]
    assert [(folder / one.kept).read_bytes() for one in replaced] == [before[replaced[0].file.removeprefix("cggtts/")]]
    assert "outage was filled" in replaced[0].cause
    assert len(list_periods(Station.load(folder))) == 1
    assert fill_outages(Station.load(folder), [card]).files == []
    rebuild_products(Station.load(folder), tmp_path / "again")
    assert product_files(tmp_path / "again") == product_files(folder)


def test_rinex_at_30_s_fills_an_outage_of_data_at_1_s(tmp_path, cable, interrupted):
    folder = shutil.copytree(interrupted, tmp_path / "a")
    assert len(fill_outages(Station.load(folder), [cable.folder / "rinex"]).filled) == 1
    ours, theirs = (read_cggtts(next(one.glob("cggtts/*61.055"))).tracks for one in (folder, cable.folder))
    assert ours[["start_s", "number"]].tolist() == theirs[["start_s", "number"]].tolist()
    for start_s in set(theirs["start_s"]):
        assert abs(np.mean((ours["refsys"] - theirs["refsys"])[theirs["start_s"] == start_s])) < 0.5e-9


def test_an_outage_of_the_open_day_is_filled_beside_the_daemon(tmp_path, card, cable, pieces):
    offer(card, pieces, [0])
    with scenario(tmp_path, {"rx": EMULATED}, start=START) as lab:
        station = lab.station("a", receivers={"rx": TABLE}).start()
        lab.inject("unplug", "rx", at_s=200, duration_s=300)
        lab.run(900)
        assert fill_outages(Station.load(station.folder), [card]).days is None
        lab.run(600)
    assert len(station.tracks())
    assert set(track_lines(station.folder)) <= set(track_lines(cable.folder))
    times = read_observations(next(station.folder.glob("rinex/*O.rnx"))).times
    assert set(np.diff(times)) == {30e9}
    assert times[-1] > from_calendar(2026, 1, 15, 23, 44)


def test_the_log_of_a_twin_on_the_same_antenna_fills_nothing(tmp_path, card, interrupted):
    folder = shutil.copytree(interrupted, tmp_path / "a")
    twin = by_cable(tmp_path / "twin", "2026-01-15T23:30:00", 240, cable_delay_ns=101.0)
    (card / "twin.sbf").write_bytes(archived(twin, "rx"))
    with pytest.raises(DataError, match=r"twin.sbf is a file of another receiver: near .* its ranges differ by"):
        fill_outages(Station.load(folder), [card])
    assert not list(folder.glob("raw/rx/*_f*"))


def test_an_outage_across_a_change_of_antenna_is_filled_only_when_told_which_one_held(tmp_path, card, pieces):
    offer(card, pieces, [0])
    with scenario(tmp_path, {"rx": EMULATED}, start=START) as lab:
        station = lab.station("a", receivers={"rx": TABLE | {"antenna_serial": "old"}}).start()
        lab.run(60)
        station.stop()
        lab.run(180)
        station.configure(receivers={"rx": TABLE | {"antenna_serial": "new"}})
        station.start()
        lab.run(400)
    undecided = fill_outages(Station.load(station.folder), [card])
    assert undecided.files == []
    assert any("--setup earlier or --setup later" in warning for warning in undecided.warnings)
    ((_, last),) = fill_outages(Station.load(station.folder), [card], setup="earlier").filled
    old, new = (one.period for one in list_periods(Station.load(station.folder)))
    assert (old.setup.receiver.antenna_serial, old.last, new.first) == ("old", last, last + 10**9)


def test_a_day_with_a_gap_is_not_finished_while_its_files_cannot_be_reached(tmp_path, card, pieces):
    offer(card, pieces, [2])
    with by_files(tmp_path, "2026-01-16T00:50:00", f"{card}/", files=QUICK) as (lab, station):
        lab.run(120)
        card.rename(tmp_path / "away")
        lab.run(1800)
        assert not read_day(station.folder, "rx", MJD).final
        (tmp_path / "away").rename(card)
        (card / "across midnight.sbf").write_bytes(pieces[3] + pieces[4])
        lab.run(900)
        assert read_day(station.folder, "rx", MJD).final
    days = [read_observations(path).times for path in sorted(station.folder.glob("rinex/*O.rnx"))]
    assert [len(times) for times in days] == [40, 20]


def test_files_that_were_taken_in_the_first_format_give_their_rinex(tmp_path):
    station = Station.load(Path(__file__).parent / "fixtures" / "taken-1")
    assert verify_archive(station.folder).damaged == []
    assert Collected.load(station.state / "files" / "rx.json").files["log.sbf"].done
    assert [time.first for time in declared_times(station, "rx")] == [10**9]
    observations = read_observations(rebuild_products(station, tmp_path).files[0])
    assert observations.times.tolist() == [from_calendar(2026, 1, 15, 23, 20)]


def test_an_outage_of_a_receiver_behind_a_counter_cannot_be_filled(tmp_path, card, pieces):
    offer(card, pieces, [0])
    with running_station(tmp_path, start=START) as (lab, station):
        lab.run(30)
    with pytest.raises(UsageError, match="cannot be paired with the counter's readings"):
        fill_outages(Station.load(station.folder), [card])


def configured(folder, **table):
    tables = {"version": 1, "laboratory": {"name": "A", "code": "AA"}, "receivers": {"rx": file_table(**table)}}
    return Station.parse(folder, toml_text(tables))


@pytest.mark.parametrize("address", ["ftp://127.0.0.1/LOG", "https://127.0.0.1:8443/", "incoming/", "{here}"])
def test_check_accepts_the_address_of_files(tmp_path, address):
    station = configured(tmp_path, address=address.format(here=tmp_path))
    check_addresses(station)
    assert list(station.config.file_receivers) == ["rx"]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (WIRED | {"address": "incoming/"}, "cannot be paired"),
        ({"address": "ftp://lab:pony@127.0.0.1/"}, "no user or password"),
        ({"address": "ftp:///LOG"}, "SCHEME://HOST/PATH"),
        ({"address": "gopher://127.0.0.1/"}, "not an address"),
        ({"address": "/dev/pts/"}, "a folder, not a port"),
        ({"address": "sftp://127.0.0.1/"}, "SFTP needs user"),
        ({"address": "incoming/", "baud": 9600}, "baud is for a receiver on a cable"),
        ({"address": "/dev/ttyS0", "model": "rinex"}, "needs the address of a folder"),
    ],
)
def test_check_refuses_what_cannot_work(tmp_path, table, cause):
    with pytest.raises(ConfigError, match=cause) as refusal:
        check_addresses(configured(tmp_path, **table))
    assert "pony" not in str(refusal.value)


def test_with_no_receiver_on_a_cable_a_sure_date_is_used_at_once(tmp_path, card):
    with scenario(tmp_path, {"room": {"model": "vaisala"}}, start=AFTERWARDS) as lab:
        station = lab.station("a", receivers={"rx": file_table(card)}, sensors={"room": {}}).start()
        lab.run(5)
        assert {path.stem for path in station.folder.glob("raw/room/*")} == {"room_2026-01-16"}


@pytest.mark.parametrize("error_days", [400, -400])
def test_an_edit_under_a_wrong_date_holds_from_its_true_time(tmp_path, card, pieces, error_days):
    offer(card, pieces, [len(pieces) - 1])
    with by_files(tmp_path, AFTERWARDS, card, files=QUICK) as (lab, station):
        lab.run(70)
        lab.host.wall_error_ns, edited = error_days * DAY, lab.bench.now
        with mock.patch.object(type(lab.host), "vouches_for_date", return_value=True):  # as after a day of it
            station.configure(receivers={"rx": file_table(card, files=QUICK, antenna_serial="B")})
            station.reload()
            lab.run(300)
            lab.host.wall_error_ns = 0
            lab.run(70)
    _, new = declared_times(Station.load(station.folder), "rx")
    assert new.first == pytest.approx(edited, abs=2e9)


def test_data_from_before_the_first_day_leave_the_later_days_in_peace(tmp_path, card, pieces):
    offer(card, pieces, [len(pieces) - 1])
    with by_files(tmp_path, "2026-01-18T00:00:00", card, files=QUICK) as (lab, station):
        lab.run(800)
        assert read_day(station.folder, "rx", MJD + 1).final
        offer(card, pieces, [0])
        lab.run(200)
    assert read_day(station.folder, "rx", MJD)
    assert not [text for text in station.told("product-warning") if "would come out otherwise" in text]


def test_an_outage_of_the_first_release_across_a_move_gets_the_set_up_that_is_named(tmp_path, card):
    """Its journals are made from today's by taking the set-up out."""
    moved, folder = (POSITION[0] + 2, *POSITION[1:]), tmp_path / "a"
    (card / "log.sbf").write_bytes(archived(by_cable(tmp_path / "own", "2026-01-16T06:00:00", 90), "rx"))
    for start, position, seconds in (("2026-01-15T06:17:00", POSITION, 900), ("2026-01-17T06:00:00", moved, 10)):
        with (
            mock.patch.object(Station, "setup_note", return_value=None),
            scenario(tmp_path, {"rx": EMULATED}, start=start) as lab,
        ):
            lab.station("a", receivers={"rx": TABLE | {"position": position}}).start()
            lab.run(seconds)
    assert "--setup earlier" in fill_outages(Station.load(folder), [card], trust=True).warnings[0]
    ((first, _),) = fill_outages(Station.load(folder), [card], setup="earlier", trust=True).filled
    assert Station.load(folder).history("rx").period_at(first).setup.receiver.position == POSITION
