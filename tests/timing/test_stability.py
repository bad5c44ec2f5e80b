import functools
import re

import numpy as np
import pytest

from refsys.core.errors import DataError
from refsys.core.time import SECOND
from refsys.emulators.laboratory.noise import NoiseLevels, PhaseNoise
from refsys.timing.stability.derived import dynamic_deviations, three_cornered_hat
from refsys.timing.stability.deviations import BIASED_KINDS, KIND_NAMES, deviations
from refsys.timing.stability.record import PhaseRecord
from refsys.workflows.links.compare import LinkSettings, clock_offset
from refsys.workflows.links.days import Days
from support.outside import peer_module, real

RECORDS = {
    "Cs5071A": "5071A_phase.txt.gz",
    "gps": "gps_1pps_phase_data.txt.gz",
    "phasedat": "PHASE.DAT",
    "Keysight53230A_ti_noise_floor": "tic_phase.txt",
}
# Stable32 names white frequency noise here, but flicker phase noise, as we do, in its table of all averaging times.
OTHER_NOISE_TYPE = {("phasedat", "totdev"): {128, 256}}


@functools.cache
def real_record(folder):
    return PhaseRecord.of(np.loadtxt(real(f"stability/{folder}/{RECORDS[folder]}")), None, 1.0)


def column(points, name):
    return np.array([getattr(point, name) for point in points])


def white_frequency(seed, count=20_000, level=1e-11):
    return np.cumsum(np.random.default_rng(seed).standard_normal(count)) * level


@pytest.mark.parametrize("folder", RECORDS)
def test_stable32_tables(folder):
    compared = 0
    for path in sorted(real(f"stability/{folder}").glob("*.txt")):
        kinds = [word for word in re.split("[_.]", path.name.lower()) if word in KIND_NAMES]
        if not kinds or kinds[0] in BIASED_KINDS:
            continue
        table = np.loadtxt(path)
        plain = kinds[0] in ("mtie", "tierms")
        limits = not plain and table[0, 4] > 0
        table = table if limits else table[:: 1 + len(table) // 40]
        points = deviations(real_record(folder), kinds[0], table[:, 0], intervals=limits)
        np.testing.assert_allclose(column(points, "dev"), table[:, -1 if plain else 5], rtol=1e-4)
        if limits:
            assert column(points, "n").tolist() == table[:, 2].tolist()
            errors = np.abs(np.stack([column(points, "low") / table[:, 4], column(points, "high") / table[:, 6]]) - 1)
            assert set(table[errors.max(axis=0) > 0.02, 0]) == OTHER_NOISE_TYPE.get((folder, kinds[0]), set())
        compared += 1
    assert compared >= 7


@pytest.mark.parametrize("kind", [kind for kind in KIND_NAMES if kind not in BIASED_KINDS])
@pytest.mark.parametrize("seed", range(3))
def test_allantools_agrees_on_complete_records(kind, seed):
    phase = PhaseNoise(NoiseLevels(1e-11, 1e-11, 1e-12, 1e-13), (seed,)).at_each(np.arange(1500 + 37 * seed))
    taus, expected, *_ = getattr(peer_module("allantools"), kind)(phase, 0.1, taus=[10, 30, 170, 1000, 3000])
    points = deviations(PhaseRecord.of(phase, None, 10.0), kind, taus)
    np.testing.assert_allclose(column(points, "dev"), expected, rtol=1e-9)


@pytest.mark.parametrize("kind", ["adev", "oadev", "mdev", "ohdev", "totdev"])
@pytest.mark.parametrize("noise", ["white phase", "white frequency"])
def test_gaps_keep_the_deviation_and_the_intervals_their_coverage(kind, noise):
    taus = np.array([1, 8, 64])
    if noise == "white frequency":
        truth = 1e-11 / np.sqrt(taus) * (np.sqrt((1 + 1 / taus**2) / 2) if kind == "mdev" else 1)
    else:
        truth = 1e-11 * np.sqrt(10 / 3 if kind == "ohdev" else 3) / taus ** (1.5 if kind == "mdev" else 1)
    found = []
    for seed in range(100):
        random = np.random.default_rng([seed, 1])
        phase = white_frequency(seed) if noise == "white frequency" else random.standard_normal(20_000) * 1e-11
        phase[random.random(len(phase)) < 0.05] = np.nan
        phase[5000:8600] = np.nan
        found.append([point[1:4] for point in deviations(PhaseRecord.of(phase, None, 1.0), kind, taus)])
    value, low, high = np.moveaxis(np.array(found), 2, 0)
    np.testing.assert_allclose(value.mean(axis=0), truth, rtol=0.02)
    assert 0.58 < np.mean((low < truth) & (truth < high)) < 0.78


def test_only_whole_differences_count():
    phase = white_frequency(1, 100)
    phase[50] = np.nan
    assert deviations(PhaseRecord.of(phase, None, 1.0), "oadev", [4])[0].n == 100 - 8 - 3
    frequency = np.diff(white_frequency(1, 101))
    frequency[50] = np.nan
    assert deviations(PhaseRecord.of(frequency, None, 1.0, frequency=True), "oadev", [4])[0].n == 101 - 8 - 8


def test_tracks_keep_their_schedule_and_reach_beyond_a_day():
    minutes = (2 + 16 * np.arange(89) + 1436 * np.arange(200)[:, None]).ravel()
    phase = white_frequency(2, minutes[-1] + 1, 1e-11 * 60**0.5)[minutes]
    record = PhaseRecord.of(phase, minutes * 60 * SECOND, None)
    assert (record.tau0_s, record.step_s) == (960, 240)
    for kind, share in (("oadev", 1), ("adev", 1), ("mdev", 0.5**0.5)):
        points = [point for point in deviations(record, kind) if 3000 < point.tau_s < 400_000]
        assert 86_160 in column(points, "tau_s")
        np.testing.assert_allclose(column(points, "dev"), share * 1e-11 / column(points, "tau_s") ** 0.5, rtol=0.25)
    assert deviations(record, "oadev", [960])[0].n == 87 * 200


def test_jittery_time_stamps_find_their_grid():
    seconds = np.delete(np.arange(5000), np.arange(1000, 2000))
    times = (seconds + np.random.default_rng(1).uniform(-0.04, 0.04, len(seconds))) * SECOND
    record = PhaseRecord.of(seconds.astype(float), times.astype(np.int64), None)
    assert (record.step_s, len(record.phase), record.phase[4000]) == (1, 5000, 4000)
    with pytest.raises(DataError, match="about 1"):
        PhaseRecord.of(seconds.astype(float), seconds * SECOND, 30.0)


def test_a_large_frequency_offset_and_the_sample_interval_change_nothing():
    noise = np.diff(white_frequency(3, 100_001, 1e-14))
    plain = deviations(PhaseRecord.of(noise, None, 1.0, frequency=True))
    offset = deviations(PhaseRecord.of(noise + 1e-4, None, 960.0, frequency=True))
    np.testing.assert_allclose([point[1:4] for point in offset], [point[1:4] for point in plain], rtol=1e-5)


@pytest.mark.parametrize(
    ("levels", "alpha"),
    [(NoiseLevels(1), 2), (NoiseLevels(0, 1), 0), (NoiseLevels(0, 0, 0, 1), -2)],
)
def test_noise_types(levels, alpha):
    record = PhaseRecord.of(PhaseNoise(levels, (4,)).at_each(np.arange(50_000)), None, 1.0)
    assert column(deviations(record, "oadev", [1, 4, 16]), "alpha").tolist() == [alpha] * 3


@pytest.mark.parametrize("kind", ["adev", "oadev"])
def test_a_random_walk_of_frequency_is_told_from_twenty_averages(kind):
    records = [PhaseRecord.of(np.cumsum(white_frequency(seed, 1001)), None, 1.0) for seed in range(40)]
    assert np.median([deviations(record, kind, [50])[0].alpha for record in records]) == -2


@pytest.mark.parametrize("frequency", [False, True])
def test_drift_is_found_and_removed(frequency):
    seconds = np.arange(20_000.0)
    phase = white_frequency(5, level=1e-13) + 3e-9 * seconds + 1e-14 * seconds**2 / 2
    values = np.diff(phase) if frequency else phase
    values[100] = np.nan
    record, offset, drift = PhaseRecord.of(values, None, 1.0, frequency=frequency).detrended(2)
    assert (offset, drift) == pytest.approx((3.1e-9, 1e-14), rel=1e-3, abs=0)
    assert deviations(record, "oadev", [400])[0].dev == pytest.approx(5e-15, rel=0.25, abs=0)


def test_the_three_cornered_hat_separates_clocks():
    a, b, c = (white_frequency(seed, 200_000, level) for seed, level in ((1, 1e-11), (2, 2e-11), (3, 3e-11)))
    pairs = [deviations(PhaseRecord.of(phase, None, 1.0), "oadev", [1]) for phase in (a - b, b - c, c - a)]
    found = {name: points[0].dev for name, points in three_cornered_hat(*pairs).items()}
    assert found == pytest.approx({"A": 1e-11, "B": 2e-11, "C": 3e-11}, rel=0.03, abs=0)


def test_the_dynamic_deviation_shows_when_the_noise_grows():
    frequency = np.diff(white_frequency(6, 20_001)) * np.repeat([1, 5], 10_000)
    windows = dynamic_deviations(PhaseRecord.of(frequency, None, 1.0, frequency=True), 2000, taus_s=[1])
    for window in windows:
        if abs(window.middle_s - 10_000) >= 1000:
            assert window.points[0].dev == pytest.approx(1e-11 if window.middle_s < 10_000 else 5e-11, rel=0.1, abs=0)
    assert len(windows) == 37


def test_a_large_offset_and_frequency_cost_the_modified_deviation_no_digits():
    noise = np.random.default_rng(4).normal(0, 1e-11, 50_000)
    records = (PhaseRecord.of(phase, None, 1.0) for phase in (noise, noise + 0.5 + 1e-6 * np.arange(len(noise))))
    quiet, offset = ([point.dev for point in deviations(record, "mdev", intervals=False)] for record in records)
    assert offset == pytest.approx(quiet, rel=1e-4, abs=0)


@pytest.mark.parametrize("degree", [1, 2])
def test_removing_a_trend_keeps_the_noise_type_of_a_real_caesium(degree):
    (point,) = deviations(real_record("Cs5071A").detrended(degree)[0], "oadev", [10_000])
    assert (point.alpha, point.low, point.high) == pytest.approx((0, 0.942e-13, 1.102e-13), rel=1e-3, abs=0)


@pytest.mark.parametrize("kind", ["oadev", "tdev", "totdev", "ohdev", "tierms", "mtotdev"])
def test_every_hour_of_the_tracks_uneven_day_counts(kind):
    """A clock with a large frequency offset, and all of its noise in the hours around the long step."""
    minutes = (16 * np.arange(89) + 1436 * np.arange(60)[:, None]).ravel()
    every = np.arange(minutes[-1] + 1)
    phase = np.cumsum(np.random.default_rng(7).normal(0, 1e-11, len(every)) * ((every + 200) % 1436 < 400))
    phase += 1e-9 * 60 * every * (kind != "tierms")
    (even,) = deviations(PhaseRecord.of(phase[::16], None, 960.0), kind, [15_360])
    (uneven,) = deviations(PhaseRecord.of(phase[minutes], minutes * 60 * SECOND, None), kind, [15_360])
    assert uneven.dev == pytest.approx(even.dev, rel=0.05, abs=0)


def test_real_tracks_give_the_deviation_of_all_their_epochs():
    series = clock_offset([real("cggtts/syref25")], LinkSettings(days=Days(59543, 59568))).link.series
    record = PhaseRecord.of(series.values, series.times, None)
    for kind in ("oadev", "totdev"):
        (point,) = deviations(record, kind, [30_720])
        assert point.dev == pytest.approx(1.98e-13, rel=0.03, abs=0)
        assert point.n > 2100
