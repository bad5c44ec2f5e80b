"""A few of the lives that benchmarks/bench_lives.py runs by the hundred."""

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
