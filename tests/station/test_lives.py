"""A few of the lives that benchmarks/bench_lives.py runs by the hundred."""

from refsys.core.time import DAY
from refsys.station.folder.gate import Gate
from support.lives import Life


def test_a_station_that_is_moved_rewired_and_calibrated_late(tmp_path):
    life = Life(tmp_path, 1).live(["receiver", "move", "calibration", "wiring", "restore"])
    assert (life.violations, life.calibrated_tracks >= 6) == ([], True)


def test_a_station_that_is_killed_damaged_and_misdated(tmp_path):
    life = Life(tmp_path, 2).live(["kill", "date", "damage", "stall"])
    assert (life.violations, life.calibrated_tracks >= 5) == ([], True)


def test_the_check_fails_when_the_gate_keeps_no_copy(tmp_path, monkeypatch):
    monkeypatch.setattr(Gate, "keep", lambda *_, **__: None)
    life = Life(tmp_path, 3).live(["cable", "calibration"])
    assert any("with no copy kept" in violation for violation in life.violations)


def test_an_edit_of_delays_that_the_record_overrides_leaves_a_rebuild_equal(tmp_path):
    life = Life(tmp_path, 4)
    life.visit(seconds=60)
    life.calibration()
    life.wiring()
    life.now += 2 * DAY
    life.visit(seconds=60)
    life.cal_id = "2002-2026"
    life.visit(seconds=60)
    assert (list(life.other_after_restore()), len(list(tmp_path.glob("a/cggtts/GZ*")))) == ([], 1)
