"""Days are made again when their delays change, and what they replace is kept."""

import shutil

import pytest

from refsys.formats.cggtts.reader import read_cggtts
from refsys.station.folder.ledger import read_day
from support.command import refsys
from support.stations import DELAYS, ONE_TRACK_S, POSITION, WIRED, product_files, running_station

ENTRY = 'version = 1\n[[entry]]\ninstrument = "rx"\nvalid_from = {}\ncab_dly_ns = 110.0\n'
NEXT_DAY = "2026-01-16T06:17:00"
FILE = "GZXA0161.055"


@pytest.fixture(scope="module")
def final_day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day")
    for start, seconds in (("2026-01-15T06:17:00", ONE_TRACK_S), (NEXT_DAY, 40)):
        with running_station(folder, start=start) as (lab, station):
            lab.run(seconds)
    return station


@pytest.fixture
def copy(final_day, tmp_path):
    shutil.copytree(final_day.folder, tmp_path / "a")
    return tmp_path


def shift_ns(station, final_day):
    return (station.tracks(FILE)["refsys"] - final_day.tracks(FILE)["refsys"]).mean() * 1e9


def test_a_new_entry_remakes_its_days_while_the_daemon_runs(final_day, copy):
    with running_station(copy, start="2026-01-16T06:20:00") as (lab, station):
        lab.run(70)
        assert [product for product in station.products if product.mjd == 61055] == []
        (station.folder / "delays.toml").write_text(ENTRY.format("2026-01-01T00:00:00Z"))
        lab.run(70)
        assert shift_ns(station, final_day) == pytest.approx(-10, abs=0.06)
    assert read_cggtts(station.folder / "cggtts" / FILE).header.delays.cable_ns == 110
    assert [product.final for product in station.products if product.path.name == FILE] == [True]
    kept = [path.read_bytes() for path in station.folder.glob("superseded/*/*")]
    assert kept == [(final_day.folder / "cggtts" / FILE).read_bytes()]
    refsys("archive", "rebuild", station.folder, "--out", copy / "again")
    assert product_files(copy / "again") == product_files(station.folder)


def test_an_entry_for_a_later_date_leaves_the_day_alone(copy):
    (copy / "a" / "delays.toml").write_text(ENTRY.format("2026-01-16T01:00:00Z"))
    with running_station(copy, start="2026-01-16T06:20:00") as (lab, station):
        lab.run(70)
    assert {product.mjd for product in station.products} == {61056}


@pytest.mark.parametrize("moved_m", [0, 20])
def test_edited_delays_remake_earlier_days_unless_the_antenna_has_moved_too(final_day, copy, moved_m):
    changes = {"delays": DELAYS | {"ref_dly_ns": 40.0}, "position": (*POSITION[:2], WIRED["position"][2] + moved_m)}
    with running_station(copy, changes, start="2026-01-16T06:20:00") as (lab, station):
        lab.run(70)
    assert shift_ns(station, final_day) == pytest.approx(0 if moved_m else 10, abs=0.06)
    assert ["was made again" in text for text in station.told("product-warning", "products")] == [True] * (not moved_m)


def test_a_damaged_record_stops_no_logging_and_changes_no_product(final_day, copy):
    with running_station(copy, start="2026-01-16T06:20:00") as (lab, station):
        lab.run(10)
        (station.folder / "delays.toml").write_text("[[entry")
        lab.run(70)
        assert station.daemon.instruments["rx"].connected
    assert any("delays.toml" in text for text in station.told("failure"))
    assert shift_ns(station, final_day) == 0


@pytest.mark.parametrize("edited", [False, True])
def test_a_day_that_has_lost_its_record_keeps_the_cggtts_that_it_had(final_day, copy, edited):
    (copy / "a" / "state" / "products" / "rx" / "2026-01-15.json").write_bytes(bytes(700))
    before = (final_day.folder / "cggtts" / FILE).read_bytes() + b"\n" * edited
    (copy / "a" / "cggtts" / FILE).write_bytes(before)
    changes = {"position": (*POSITION[:2], POSITION[2] + 20)}
    with running_station(copy, changes, start="2026-01-16T06:20:00") as (lab, station):
        lab.run(70)
    assert (station.folder / "cggtts" / FILE).read_bytes() == before
    assert any("had lost its record" in text for text in station.told("product-warning")) == edited
    assert read_day(station.folder, "rx", 61055).final
