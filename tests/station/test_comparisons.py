"""Clock comparisons, and steering from bulletins, through the real drivers."""

import contextlib

import numpy as np
import pytest

from refsys.core.errors import ConfigError, DataError
from refsys.core.time import HOUR
from refsys.core.utc import installed_leap_table
from refsys.formats.comparisons import Visit, append_round, day_files, read_rounds
from refsys.scenarios.kit import Scenario
from refsys.station.folder.station import Station
from refsys.station.folder.steering import Intent, Memory
from support.bulletins import bulletin_text
from support.command import refsys
from support.disciplined import actions, steering

DELAYS_NS = {"111": 12.0, "112": 47.5, "113": -3.0}
CLOCKS = {
    "reference": {"kind": "maser"},
    "cs1": {"offset_ns": -800.0},
    "cs2": {"offset_ns": 350.0},
    "cs3": {"offset_ns": -90_000.0, "frequency_offset": 1e-11},
}
COMPARISONS = {
    "switch": "mux",
    "counter": "tic",
    "counter_start": "reference",
    "interval_s": 60,
    "readings": 5,
    "bipm_code": 10099,
    "clocks": {
        f"cs{n}": {"channel": 110 + n, "kind": "caesium", "delay_ns": DELAYS_NS[f"11{n}"], "bipm_code": 1350000 + n}
        for n in (1, 2, 3)
    },
}
TABLES = {"counters": {"tic": {}}, "switches": {"mux": {}}, "comparisons": COMPARISONS}
BULLETINS = {"source": "bulletins", "bulletins": "bipm", "acronym": "LAB", "clock": "maser", "standard": "stepper"}
ENABLED = BULLETINS | {"enabled": True, "max_correction": 1e-13}
BEHIND = dict.fromkeys(range(61_249, 61_280, 5), 20.0)


@contextlib.contextmanager
def laboratory(folder):
    instruments = {
        "mux": {"model": "34970a", "channels": {f"11{n}": f"cs{n}" for n in (1, 2, 3)}, "delays_ns": DELAYS_NS},
        "tic": {"model": "53230a", "start": "reference", "stop": "mux"},
        "stepper": {"model": "hrog"},
    }
    with Scenario(folder, start="2026-09-10T23:55:00Z", clocks=CLOCKS, instruments=instruments) as lab:
        yield lab


def with_bulletin(lab, table=ENABLED, **tables):
    station = lab.station("a", standards={"stepper": {}}, steering=table, **tables)
    (station.folder / "bipm").mkdir()
    (station.folder / "bipm" / "cirt.464").write_text(bulletin_text(464, BEHIND))
    return station


def test_each_clock_is_measured_with_its_delay_across_midnight_a_restart_and_a_step(tmp_path):
    with laboratory(tmp_path) as lab:
        station = lab.station("a", **TABLES).start()
        lab.inject("clock_jump", "cs1", at_s=470, size=40e-9)
        lab.run(350)
        before = list(station.daemon.services["comparisons"].scale_points())
        station.stop()
        with day_files(station.folder / "clocks")[-1].open("a") as file:
            file.write("61294,60,cs")
        station.start()
        lab.run(300)
        service = station.daemon.services["comparisons"]
        after, (panel,), (problem,) = list(service.scale_points()), service.panels(), service.problems()
    warnings = []
    rounds = read_rounds(day_files(station.folder / "clocks"), warnings)
    assert (len(rounds), warnings) == (10, [])
    for visit in (visit for visits in list(rounds.values())[1:] for visit in visits.values()):
        true_s = lab.truth.clock(visit.clock).phase(visit.time) - lab.truth.clock("reference").phase(visit.time)
        assert visit.phase_s == pytest.approx(true_s, abs=0.1e-9)
        assert visit.readings == 5
    np.testing.assert_allclose([point[1] for point in after[: len(before)]], [p[1] for p in before], atol=2e-12)
    assert np.abs(np.diff([point.offset_s for point in after])).max() < 0.5e-9
    assert problem.text.startswith("cs1: phase step of +40.") or problem.text.startswith("cs1: phase step of +39.")
    assert [row[0] for row in panel.rows] == ["cs1", "cs2", "cs3", "Ensemble"]
    assert len(refsys("scale", "ensemble", station.folder, "--json").json["clocks"]) == 3
    refsys("scale", "clock-file", station.folder, "--day", "2026-09-11", "--out", tmp_path / "daily")
    cells = (tmp_path / "daily").read_text().split()
    assert [float(cell) for cell in cells[3::2]] == pytest.approx([800.0, -350.0, 90_000.0 - 3], abs=0.5)


def test_too_few_clocks_leave_the_clock_untouched(tmp_path):
    with laboratory(tmp_path) as lab:
        station = with_bulletin(lab, ENABLED | {"ensemble": True}, **TABLES).start()
        lab.run(260)
        lab.inject("unplug", "mux")
        lab.run(240)
        assert "too few clocks" in steering(station).problems()[0].text
        assert "was not read" in station.daemon.services["comparisons"].problems()[0].text
    assert actions(station, "steer") == []


def test_the_ensemble_shows_what_the_clock_did_after_the_last_bulletin(tmp_path):
    tables = TABLES | {"comparisons": COMPARISONS | {"interval_s": 43_200}}
    with laboratory(tmp_path) as lab:
        station = with_bulletin(lab, ENABLED | {"ensemble": True}, **tables)
        for index in range(2 * (61_294 - 61_247)):
            time = int(installed_leap_table().instants(61_247)) + index * 12 * HOUR
            advanced_s = 50e-9 * (index > 2 * (61_285 - 61_247))
            visits = [Visit(time, f"cs{n}", time, n * 1e-7 - advanced_s, 0.0, 5, 0.0) for n in (1, 2, 3)]
            append_round(station.folder / "clocks", visits)
        station.start()
        lab.run(60)
    (action,) = actions(station, "steer")
    assert float(action["offset_ns"]) == pytest.approx(-20.0 + 50.0, abs=0.1)
    assert float(action["setting"]) < 0


def test_a_bulletin_is_steered_on_once_whatever_restarts_and_copies_follow(tmp_path):
    with laboratory(tmp_path) as lab:
        station = with_bulletin(lab).start()
        lab.run(60)
        station.stop()
        (station.folder / "bipm" / "copy").write_text(bulletin_text(464, BEHIND))
        station.start()
        lab.run(60)
        with station.daemon.turn("stepper") as stepper:
            setting = stepper.frequency_offset()
    (action,) = actions(station, "steer")
    assert float(action["setting"]) == setting > 1e-14
    assert float(action["offset_ns"]) == pytest.approx(-20.0, abs=0.01)
    assert any("repeats Circular T 464" in text for text in station.told("steering"))


@pytest.mark.parametrize(
    ("table", "file", "cause"),
    [
        (ENABLED, ("bipm/cirt.465", "CIRCULAR T 465\n"), "has no table"),
        (ENABLED | {"max_correction": 1e-15}, None, "beyond the limit"),
        (ENABLED, ("state/steering.json", '{"version": 1'), "damaged"),
        (ENABLED, ("state/steering.json", '{"version": 2}'), "version 2"),
        (BULLETINS, None, None),
    ],
)
def test_the_clock_stays_untouched_and_the_station_says_why(tmp_path, table, file, cause):
    with laboratory(tmp_path) as lab:
        station = with_bulletin(lab, table)
        if file:
            (station.folder / file[0]).parent.mkdir(exist_ok=True)
            (station.folder / file[0]).write_text(file[1])
        station.start()
        lab.run(60)
        with station.daemon.turn("stepper") as stepper:
            assert stepper.frequency_offset() == 0
    if cause:
        assert cause in station.daemon.services["health"].alarms["steering-refused"].text
    else:
        assert steering(station).panels()[0].rows[-1][1].startswith("Set the steering to +")
    assert not file or (station.folder / file[0]).read_text() == file[1]


@pytest.mark.parametrize("sent", [True, False])
def test_a_correction_that_a_crash_interrupts_is_neither_repeated_nor_forgotten(tmp_path, monkeypatch, sent):
    from refsys.drivers.standards.hrog import Hrog

    steer, on_disk = Hrog.steer_frequency, []

    def crash(driver, offset):
        on_disk.append((station.folder / "state" / "steering.json").read_text())
        if sent:
            steer(driver, offset)
        raise OSError

    with laboratory(tmp_path) as lab:
        with monkeypatch.context() as patch:
            patch.setattr(Hrog, "steer_frequency", crash)
            station = with_bulletin(lab).start()
            lab.run(40)
            station.stop()
        (station.folder / "state" / "steering.json").write_text(on_disk[0])
        station.start()
        lab.run(60)
        with station.daemon.turn("stepper") as stepper:
            assert stepper.frequency_offset() > 1e-14
    assert actions(station, "found")[-1]["remark"] == f"An interrupted correction was {'made' if sent else 'not made'}."
    assert len(actions(station, "steer")) == (0 if sent else 1)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"comparisons": COMPARISONS | {"clocks": {"a": {"channel": 111, "kind": "maser"}}}}, "delay_ns"),
        ({"comparisons": COMPARISONS | {"interval_s": 30}}, "can take 45 s"),
        ({"comparisons": COMPARISONS | {"interval_s": 1000}}, "divide a day"),
        ({"steering": BULLETINS | {"enabled": True}}, "max_correction"),
        ({"steering": BULLETINS | {"remote": "x"}}, "does not apply"),
        ({"steering": BULLETINS | {"ensemble": True, "fewest_clocks": 4}}, "needs 4 clocks"),
    ],
)
def test_a_mistake_in_the_tables_is_named(tmp_path, tables, cause):
    with laboratory(tmp_path) as lab, pytest.raises(ConfigError, match=cause):
        Station.load(lab.station("a", standards={"stepper": {}}, **(TABLES | tables)).folder)


def test_a_pending_command_that_is_no_number_counts_as_damage(tmp_path):
    (tmp_path / "steering.json").write_text(Memory(intent=Intent(1000, 7.0, 0.0)).as_json().replace("7.0", "NaN"))
    with pytest.raises(DataError, match="damaged"):
        Memory.load(tmp_path / "steering.json")
