import numpy as np
import pytest

from refsys.core.series import Series
from refsys.core.time import SECOND
from refsys.timing.links.frequency import estimate_frequency

STEP_S = 960


def series(values, kept=slice(None), step_s=STEP_S):
    return Series((np.arange(len(values)) * step_s * SECOND)[kept], values[kept])


@pytest.mark.parametrize("step_s", [1, STEP_S])
def test_white_phase_noise_gives_the_textbook_error_of_a_slope(step_s):
    count = 3000
    noise = 1e-9 * np.random.default_rng(2).normal(size=count)
    found = estimate_frequency(series(noise, step_s=step_s))
    assert found.noise == "white phase noise"
    assert found.uncertainty == pytest.approx(1e-9 * np.sqrt(12 / count**3) / step_s, rel=0.15, abs=0)


def test_long_averages_that_are_quiet_by_chance_do_not_shrink_white_noise():
    noise = 1e-9 * np.random.default_rng(2).normal(size=200)  # its means of nine scatter half as much as they should
    found = estimate_frequency(series(noise))
    assert found.uncertainty == pytest.approx(1e-9 * np.sqrt(12 / 200**3) / STEP_S, rel=0.1, abs=0)


def test_white_frequency_noise_gives_six_fifths_of_the_allan_variance():
    count = 3000
    walk = 1e-9 * np.random.default_rng(2).normal(size=count).cumsum()
    found = estimate_frequency(series(walk))
    assert found.noise == "white frequency noise"
    assert found.uncertainty == pytest.approx(1e-9 * np.sqrt(1.2 / count) / STEP_S, rel=0.15, abs=0)


@pytest.mark.parametrize("sums", [0, 1, 2], ids=["white phase", "white frequency", "random-walk frequency"])
def test_one_sigma_covers_about_two_thirds_of_days_with_gaps(sums):
    rng, count, covered = np.random.default_rng(sums), 89, []
    for _ in range(200):
        values = 1e-9 * rng.normal(size=2 * count)
        for _ in range(sums):
            values = values.cumsum()
        kept = rng.random(count) > 0.05
        kept[40:44] = False
        today, tomorrow = (estimate_frequency(series(day, kept)) for day in np.split(values, 2))
        covered.append(abs(today.offset - tomorrow.offset) / np.sqrt(2) < today.uncertainty)
    assert 0.58 < np.mean(covered) < 0.78


def test_a_large_offset_and_rate_change_nothing_but_the_offset():
    noise = 1e-10 * np.random.default_rng(3).normal(size=150)
    plain = estimate_frequency(series(noise))
    moved = estimate_frequency(series(noise + 0.3 + 1e-7 * STEP_S * np.arange(150)))
    assert moved.offset - 1e-7 == pytest.approx(plain.offset, abs=1e-20)
    assert moved.uncertainty == pytest.approx(plain.uncertainty, rel=1e-4, abs=0)


def test_a_short_record_has_a_slope_but_no_uncertainty():
    found = estimate_frequency(series(np.array([0, 1e-9, 2e-9])))
    assert found.offset == pytest.approx(1e-9 / STEP_S, abs=1e-24)
    assert np.isnan(found.uncertainty)
    assert np.isnan(estimate_frequency(series(np.zeros(1))).offset)
