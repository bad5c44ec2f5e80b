"""Theo1, the total deviations, the spectrum and the cornered hat."""

import itertools

import numpy as np
import pytest
from scipy import signal

from refsys.core.errors import DataError
from refsys.timing.stability.derived import cornered_hat
from refsys.timing.stability.deviations import BIASED_KINDS, deviations
from refsys.timing.stability.record import PhaseRecord
from refsys.timing.stability.spectrum import spectrum
from support.outside import peer_module, real
from support.power_law import NOISES, power_law


def record_of(phase, step_s=1.0):
    return PhaseRecord.of(phase, None, step_s)


def devs(*arguments, **options):
    return np.array([point.dev for point in deviations(*arguments, **options)])


def stable32(name):
    record = record_of(np.loadtxt(real("stability/phasedat/PHASE.DAT")))
    return record, np.loadtxt(real(f"stability/phasedat/phase_dat_{name}.txt"), encoding="latin-1")


# Stable32 corrects the bias in some of its tables and not in others.
@pytest.mark.parametrize(
    ("name", "corrected"),
    [
        *((name, True) for name in ("theo1_alpha0", "theo1_alpha0_decade", "htotdev_octave")),
        *((f"{kind}_{spacing}", False) for kind in ("mtotdev", "ttotdev") for spacing in ("octave", "decade")),
        ("htotdev_octave_nobias", False),
    ],
)
def test_stable32_tables(name, corrected):
    record, table = stable32(name)
    points = deviations(record, name.partition("_")[0], table[:, 1], correct_bias=corrected)
    np.testing.assert_allclose([point.dev for point in points], table[:, 5], rtol=1e-4)
    np.testing.assert_allclose([point.n for point in points], table[:, 2], rtol=1e-4)
    for point, row in zip(points, table, strict=True):
        if row[4] and row[3] == point.alpha:
            assert (point.low, point.high) == pytest.approx((row[4], row[6]), rel=0.02)


@pytest.mark.parametrize("name", ["mtotdev", "ttotdev_all"])
def test_stable32_tables_of_all_times(name):
    """The record is white frequency noise. From 69 s on, Stable32 corrects some points for flicker phase noise."""
    record, table = stable32(name)
    kind, table = name.partition("_")[0], table[::3]
    equal = np.isclose(devs(record, kind, table[:, 1]), table[:, 5], rtol=1e-4, atol=0)
    assert equal[table[:, 1] < 69].all()
    np.testing.assert_allclose(devs(record, kind, table[~equal, 1], alpha=1), table[~equal, 5], rtol=1e-4)


@pytest.mark.parametrize("kind", BIASED_KINDS)
def test_allantools_agrees_before_the_bias_correction(kind):
    phase = power_law(np.random.default_rng(1), 101, -1) * 1e-9 + 1e-6 * np.arange(101)
    taus = np.array([10, 22, 64] if kind == "theo1" else [1, 2, 5, 16]) * 10.0
    expected = getattr(peer_module("allantools"), kind)(phase, 0.1, taus=taus)[1]
    ours = devs(record_of(phase, 10.0), kind, taus * (0.75 if kind == "theo1" else 1), correct_bias=False)
    np.testing.assert_allclose(ours, expected, rtol=1e-8)


@pytest.mark.parametrize("alpha", NOISES)
@pytest.mark.parametrize(("kind", "plain"), [("theo1", "oadev"), ("mtotdev", "mdev"), ("htotdev", "ohdev")])
def test_a_corrected_variance_is_the_plain_one_and_its_interval_holds(kind, plain, alpha):
    records = [record_of(power_law(np.random.default_rng([seed, 2]), 500, alpha)) for seed in range(60)]
    truth = np.sqrt(np.mean([devs(record, plain, [18], intervals=False) ** 2 for record in records]))
    value, low, high = np.array([deviations(record, kind, [18], alpha=alpha)[0][1:4] for record in records]).T
    if kind == "htotdev" and alpha > 0:  # no correction is published
        assert 1 < np.sqrt(np.mean(value**2)) / truth < 1.2
    else:
        assert np.sqrt(np.mean(value**2)) == pytest.approx(truth, rel=0.06)
        assert 0.5 < np.mean((low < truth) & (truth < high)) < 0.95


@pytest.mark.parametrize("kind", BIASED_KINDS)
def test_gaps_are_left_out(kind):
    phase = power_law(np.random.default_rng(3), 20_000, 0)
    (whole,) = deviations(record_of(phase), kind, [12])
    phase[[500, 17_000]] = np.nan
    frequency = np.diff(phase)
    frequency[9000:9100] = np.nan
    for record in (record_of(phase), PhaseRecord.of(frequency, None, 1.0, frequency=True)):
        (point,) = deviations(record, kind, [12])
        assert point.n < whole.n
        assert point.dev == pytest.approx(whole.dev, rel=0.01)


def test_every_averaging_time_and_the_progress():
    record, shares = record_of(power_law(np.random.default_rng(4), 401, 0)), []
    assert [point.tau_s for point in deviations(record, "oadev", "all")] == list(range(1, 101))
    assert [point.tau_s for point in deviations(record, "tierms", "decade")] == [1, 2, 4, 10, 20, 40, 100]
    assert deviations(record, "theo1", progress=shares.append)[-1].tau_s == 300
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_the_spectrum_is_welchs():
    phase = power_law(np.random.default_rng(5), 5000, -1) * 1e-9
    frequencies, expected = signal.welch(np.diff(phase) / 30, 1 / 30, nperseg=128)
    points = spectrum(record_of(phase, 30.0))[-32:]
    np.testing.assert_allclose([point.f_hz for point in points], frequencies[32:64])
    np.testing.assert_allclose([point.s_y for point in points], expected[32:64], rtol=1e-9)


@pytest.mark.parametrize(("alpha", "density", "level"), [(2, "s_x", 2 * 10), (0, "s_y", 2 / 10)])
def test_white_noise_has_its_level_across_gaps(alpha, density, level):
    phase = power_law(np.random.default_rng(6), 60_000, alpha)
    phase[20_000:21_000] = np.nan
    points = spectrum(record_of(phase, 10.0))
    ratios, low, high = np.array([(getattr(one, density) / level, one.low, one.high) for one in points]).T
    assert (np.diff([point.f_hz for point in points]) > 0).all()
    assert ratios[-128:].mean() == pytest.approx(1, abs=0.03)
    assert 0.58 < np.mean((ratios * low < 1) & (ratios * high > 1)) < 0.78


def test_a_spectrum_needs_an_unbroken_stretch():
    phase = power_law(np.random.default_rng(7), 1000, 0)
    phase[::40] = np.nan
    assert len(spectrum(record_of(phase))) == 14
    phase[::10] = np.nan
    with pytest.raises(DataError, match="too broken"):
        spectrum(record_of(phase))


@pytest.mark.parametrize("levels", [(1, 1, 1), (1, 2, 4), (1, 2, 2, 3, 6)])
def test_the_hats_intervals_hold_each_clock(levels):
    held = []
    for seed in range(80):
        phases = np.cumsum(np.random.default_rng([seed, 3]).normal(0, levels, (600, len(levels))), axis=0).T
        pairs = {
            (a, b): deviations(record_of(phases[a] - phases[b]), "oadev", [4], alpha=0)
            for a, b in itertools.combinations(range(len(levels)), 2)
        }
        held.append([point.low <= levels[clock] / 2 <= point.high for clock, (point,) in cornered_hat(pairs).items()])
    assert (np.abs(np.mean(held, axis=0) - 0.72) < 0.17).all()
