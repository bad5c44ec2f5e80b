"""The detectors alone: on real tracks, and on weeks of telemetry."""

import types

import numpy as np
import pytest

from refsys.core.constants import SPEED_OF_LIGHT
from refsys.core.time import DAY, HOUR, MINUTE
from refsys.formats.cggtts.reader import read_cggtts
from refsys.station.daemon.health._position import displacement_m
from refsys.station.daemon.health._steps import StepDetector
from refsys.station.daemon.health._tracks import TrackWatch
from refsys.station.daemon.health._trends import drift_findings
from refsys.station.folder.history import History, Sample, SeriesName
from refsys.station.folder.settings.health import HealthSettings
from support.outside import real


@pytest.mark.parametrize(
    "name",
    [
        "ugr-polarx5tr/GZUG0060.600",
        "ugr-polarx5tr/EZUG0060.600",
        "gtr51/GZGTR560.258",
        "nmia-openttp/javad/57490.cctf",
        "nmia-openttp/trimble/57491.cctf",
        "nmia-travelling/GMRX0157.607",
    ],
)
def test_a_real_laboratorys_day_raises_nothing(name):
    watch = TrackWatch("rx", HealthSettings())
    samples = watch.take(real(f"cggtts/{name}"))
    assert len(samples) > 80
    assert not [finding for sample in samples for finding in watch.findings(sample.time)]
    assert watch.take(real(f"cggtts/{name}")) == []


def test_a_displaced_antenna_is_found_in_real_tracks():
    tracks = read_cggtts(real("cggtts/ugr-polarx5tr/GZUG0060.600")).tracks[:200].copy()
    # Nearer to the satellites in the east, so their signals come early.
    tracks["refsys"] -= 6.0 * np.cos(tracks["elevation"]) * np.sin(tracks["azimuth"]) / SPEED_OF_LIGHT
    assert displacement_m(tracks, 4.0) == pytest.approx([6, 0, 0], abs=1.5)
    assert displacement_m(tracks, 8.0) is None


@pytest.mark.parametrize(("rate", "sawtooth_s"), [(0, 8e-9), (3e-7, 21e-9), (-1e-9, 80e-9)])
def test_a_step_is_told_from_drift_sawtooth_and_the_wrap(rate, sawtooth_s):
    seconds = np.arange(600.0)
    noise = np.random.default_rng(1).uniform(-0.5, 0.5, 600) * sawtooth_s
    readings = (1e-7 + rate * seconds + noise + 1e-6 * (seconds >= 400)) % 1
    detector = StepDetector(50e-9, 5, 10)
    steps = {second: step for second, one in zip(seconds, readings, strict=True) if (step := detector.add(second, one))}
    assert steps == {404: pytest.approx(1e-6, abs=sawtooth_s * 1.2)}


def test_an_ageing_tube_is_noticed_and_old_values_are_thinned(tmp_path):
    store, start, noise = History(tmp_path / "health.sqlite"), 17_000 * DAY, np.random.default_rng(2)
    config = types.SimpleNamespace(standards={"cs": None}, health=HealthSettings())
    for hour in range(40 * 24):
        values = {
            ("electron_multiplier", "V"): 1500 + 0.25 * hour + noise.normal(),
            ("supply_5v", "V"): noise.normal(5, 0.01),
            ("ion_pump_current", "A"): noise.normal(0, 1e-7),
            ("steering", ""): 1e-15 * hour,
        }
        times = (start + hour * HOUR, start + hour * HOUR + MINUTE)
        store.save([], [Sample("cs", *name, time, value) for name, value in values.items() for time in times], [])
    now = start + 40 * DAY
    assert not list(drift_findings(store, config, start + 10 * DAY))
    assert [finding.key for finding in drift_findings(store, config, now)] == ["drift:cs.electron_multiplier"]
    store.prune(now)
    assert len(store.means(SeriesName("cs", "supply_5v", "V"), 0, now, 1)) == 33 * 24 + 2 * 48
    store.close()
