"""Steering never repeats a correction, whatever is lost, renamed or misdated. A maser is 20 ns behind UTC."""

import shutil

import pytest

from refsys.core.time import DAY
from refsys.drivers.standards.hrog import Hrog
from refsys.scenarios.kit import Scenario
from refsys.station.folder.steering import Memory
from support.bulletins import bulletin_text
from support.disciplined import actions, steering
from support.health import alarms

CLOCKS = {"maser": {"kind": "ideal", "offset_ns": -20.0}, "reference": {"kind": "ideal", "follows": "maser"}}
TABLE = {"source": "bulletins", "bulletins": "bipm", "acronym": "LAB", "clock": "maser", "enabled": True}


def tables(lab, name="stepper"):
    return {
        "standards": {name: lab.connection("stepper")},
        "steering": TABLE | {"standard": name, "max_correction": 2e-14},
    }


def daily(lab, station, days):
    """It corrects once a day, and the time between needs no daemon."""
    for _ in range(days):
        station.start()
        lab.run(40)
        station.stop()
        lab.run(86_400 - 40)


@pytest.fixture
def steered(tmp_path):
    instruments = {"stepper": {"model": "hrog", "clock": "reference"}}
    with Scenario(tmp_path, start="2026-09-10T12:00:00Z", clocks=CLOCKS, instruments=instruments) as lab:
        station = lab.station("a", **tables(lab))
        (station.folder / "bipm").mkdir()
        (station.folder / "bipm" / "cirt.464").write_text(
            bulletin_text(464, dict.fromkeys(range(61_249, 61_280, 5), 20.0))
        )
        yield lab, station


@pytest.mark.parametrize("loss", ["rename", "state", "old state", "damaged state", "state and logbook"])
def test_a_lost_or_renamed_state_repeats_no_correction(steered, loss):
    lab, station = steered
    state = station.folder / "state" / "steering.json"
    daily(lab, station, 2)
    early = state.read_bytes()
    daily(lab, station, 12)
    if loss == "rename":
        station.configure(**tables(lab, "hrog"))
    else:
        state.unlink() if loss.startswith("state") else state.write_bytes(early if loss == "old state" else b"{")
    if "logbook" in loss:
        shutil.rmtree(station.folder / "steering")
    daily(lab, station, 14)
    assert abs(lab.true_offset_ns()) < 0.5
    assert steering(station).status.offset.phase_s * 1e9 == pytest.approx(lab.true_offset_ns(), abs=0.5)


def test_after_an_old_backup_is_restored_it_refuses_until_a_bulletin_has_later_values(steered, tmp_path):
    lab, station = steered
    daily(lab, station, 1)
    shutil.copytree(station.folder, tmp_path / "backup")
    daily(lab, station, 10)
    shutil.rmtree(station.folder)
    (tmp_path / "backup").rename(station.folder)
    setting = lab.truth.clock("reference").steering
    daily(lab, station, 2)
    assert lab.truth.clock("reference").steering == setting
    assert "history is not known" in alarms(station)["steering-refused"].text
    (station.folder / "state" / "steering.json").unlink()
    daily(lab, station, 3)
    assert lab.truth.clock("reference").steering == setting
    (station.folder / "bipm" / "rapid").write_text(
        bulletin_text(2638, dict.fromkeys(range(61_305, 61_309), 1.0), rapid=True)
    )
    daily(lab, station, 1)
    assert steering(station).status.state == "steering"


def test_a_bulletin_that_is_taken_away_is_not_steered_on(steered):
    lab, station = steered
    station.start()
    lab.run(60)
    (station.folder / "bipm" / "cirt.464").unlink()
    lab.run(60)
    assert "no bulletin" in alarms(station)["steering-holdover"].text


def test_a_reboot_with_the_date_a_week_ahead_corrects_nothing_and_costs_no_day(steered):
    lab, station = steered
    daily(lab, station, 2)
    lab.host.wall_error_ns = 7 * DAY
    station.start()
    lab.run(1300)
    assert (len(actions(station, "steer")), steering(station).status.state) == (2, "holdover")
    lab.host.wall_error_ns = 0
    lab.run(60)
    assert (len(actions(station, "steer")), steering(station).status.state) == (3, "steering")


def test_a_stop_during_a_correction_lets_it_end_first(steered, monkeypatch):
    def steer(driver, offset):
        station.daemon.stop()
        return real(driver, offset)

    lab, station = steered
    real = Hrog.steer_frequency
    monkeypatch.setattr(Hrog, "steer_frequency", steer)
    station.start()
    lab.run(60)
    (action,) = actions(station, "steer")
    assert float(action["setting"]) == pytest.approx(lab.truth.clock("reference").steering, rel=1e-4, abs=0)
    assert Memory.load(station.folder / "state" / "steering.json").intent is None
