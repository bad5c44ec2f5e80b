import math
from dataclasses import replace

import numpy as np
import pytest

from refsys.core.steps import Disturbances, Step
from refsys.core.time import SECOND
from refsys.timing.steps import disturbances_of, find_disturbances, is_outlier, piece_numbers, without
from refsys.workflows.links.compare import LinkSettings, clock_offset, compare
from refsys.workflows.links.days import Days
from support.command import refsys
from support.outside import real
from support.power_law import NOISES, clean_record, place_for_a_step

NS = 1e-9


def white(count=600, seed=1, step_s=30, rate=0.0):
    times = np.arange(count) * step_s * SECOND
    return times, np.random.default_rng(seed).normal(0, NS, count) + rate * step_s * np.arange(count)


def rows(found, step_s=30):
    return [one.time // (step_s * SECOND) for one in found]


def test_an_outlier_is_one_outlier_and_no_step():
    times, values = white()
    values[200] += 150 * NS
    found = find_disturbances(times, values)
    assert not found.steps
    assert rows(found.outliers) == [200]
    assert found.outliers[0].size_s == pytest.approx(150 * NS, abs=5 * NS)


@pytest.mark.parametrize("bad", [[0], [599], [0, 1], [300, 301, 302], [300, 302], [100, 104]])
def test_bad_readings_at_the_ends_and_in_runs(bad):
    times, values = white()
    values[bad] += 40 * NS
    found = find_disturbances(times, values)
    assert not found.steps
    assert rows(found.outliers) == bad


def test_millisecond_jumps_on_a_steep_slope():
    times, values = white(2870, rate=-3.07e-7)
    found = find_disturbances(times, (values + 0.5e-3) % 1e-3)
    assert [step.size_s for step in found.steps] == pytest.approx([1e-3] * 26, abs=3 * NS)
    assert not found.outliers
    assert np.ptp(without(times, (values + 0.5e-3) % 1e-3, found) - values) < 15 * NS


def test_a_sample_taken_during_a_step_is_an_outlier_beside_one_step():
    times, values = white()
    values[300] += 60 * NS
    values[301:] += 100 * NS
    found = find_disturbances(times, values)
    assert rows(found.outliers) == [300]
    assert rows(found.steps) == [301]
    assert found.steps[0].size_s == pytest.approx(100 * NS, abs=3 * NS)


def test_a_step_inside_a_gap():
    times, values = white(1000, rate=1e-9)
    values[500:] += 30 * NS
    values[450:550] = np.nan
    (step,) = find_disturbances(times, values).steps
    assert (step.since, step.time) == (times[449], times[550])
    assert step.size_s == pytest.approx(30 * NS, abs=5 * NS)


def test_a_gap_too_long_to_tell():
    times, noise = white(1000)
    values = np.cumsum(np.cumsum(noise))
    values[400:600] = np.nan
    found = find_disturbances(times, values)
    assert not found.steps
    assert rows(found.long_gaps) == [600]
    assert abs(found.long_gaps[0].size_s) < found.long_gaps[0].limit_s
    assert piece_numbers(times, found).max() == 0
    assert piece_numbers(times, found, long_gaps=True).max() == 1


@pytest.mark.parametrize("noise", [0.0, 0.15, 0.3, 1.0])
@pytest.mark.parametrize("rate", [0.0, 1e-12, 1e-10])
def test_the_last_digit_of_quantised_readings_is_no_step(noise, rate):
    times, values = white(2000)
    readings = np.rint((noise * values + rate * times / SECOND) / NS) * NS
    assert not find_disturbances(times, readings)
    readings[700:] += 20 * NS
    assert rows(find_disturbances(times, readings).steps) == [700]


def test_a_record_without_noise():
    times = white()[0]
    assert not find_disturbances(times, np.zeros(600))
    values = 1e-12 * times / SECOND + np.where(np.arange(600) >= 50, 5 * NS, 0)
    assert [step.size_s for step in find_disturbances(times, values).steps] == pytest.approx([5 * NS])


@pytest.mark.parametrize("change", [1, 3, 10, 1000])
def test_a_change_of_frequency_is_no_step(change):
    for seed in range(5):
        times, values = white(seed=seed)
        assert not find_disturbances(times, values + change * NS * np.maximum(np.arange(600) - 300.4, 0))


def test_known_steps_are_listed_and_measured_if_they_have_no_size():
    times, values = white()
    values[100:] += 102 * NS
    values[400:] += 3 * NS
    known = Step(int(times[100]) - SECOND, 102 * NS), Step(int(times[400]), math.nan), Step(int(times[-1]) + SECOND, NS)
    first, second = find_disturbances(times, values, known).steps
    assert first == known[0]
    assert second.time == times[400]
    assert second.size_s == pytest.approx(3 * NS, abs=2 * NS)


def test_nothing_under_the_least_size_is_named():
    times, values = white()
    values[100:] += 30 * NS
    values[300] += 30 * NS
    assert not find_disturbances(times, values, least_s=50 * NS)


def test_a_record_longer_than_one_part():
    times, values = white(140_000)
    places = [46_665, 93_333, 120_000]
    for place in places:
        values[place:] += 15 * NS
    values[46_700] -= 20 * NS
    found = find_disturbances(times, values)
    assert rows(found.steps) == places
    assert np.flatnonzero(is_outlier(times, found)).tolist() == [46_700]


def test_any_short_or_broken_record_gives_an_answer():
    generator = np.random.default_rng(0)
    for _ in range(120):
        count = int(generator.integers(0, 30))
        times = np.cumsum(generator.choice([1, 1, 1, 2, 50, 10_000][: generator.integers(1, 7)], count)) * SECOND
        values = generator.normal(0, NS, count) * generator.choice([0, 1, 1, 1e4][: generator.integers(1, 5)], count)
        found = find_disturbances(times, values)
        assert isinstance(found, Disturbances)
        assert {one.time for one in found.steps + found.outliers + found.long_gaps} <= set(times.tolist())


@pytest.mark.parametrize("alpha", NOISES)
def test_seeded_records_with_gaps_and_daily_terms(alpha):
    """benchmarks/bench_steps.py takes many more."""
    random, false, missed = np.random.default_rng([alpha + 2, 1]), 0, 0
    for _ in range(20):
        times, values, noise = clean_record(random, alpha)
        false += len(find_disturbances(times, values).steps)
        row = place_for_a_step(random, times)
        values[row:] += random.choice([-1, 1]) * random.uniform(8, 16) * noise
        missed += times[row] not in [step.time for step in find_disturbances(times, values).steps]
    assert (false, missed) == (0, 0)


def test_a_known_step_is_one_step_though_a_file_rounds_its_time():
    times, values = white()
    values[100:] += 102 * NS
    found = find_disturbances(times - 4000, values, [Step(int(times[100]), 102 * NS)])
    assert found == Disturbances((Step(int(times[100]) - 4000, 102 * NS),))


def test_a_short_excursion_is_not_left_as_half_a_step():
    times, values = white(2000)
    values[1000:1006] += np.linspace(6, 36, 6) * NS
    found = find_disturbances(times, values)
    assert not found.steps
    assert {1002, 1003, 1004, 1005} <= set(rows(found.outliers)) <= set(range(1000, 1006))


def test_a_real_step_in_a_gap_four_times_as_long_as_the_data():
    series = clock_offset([real("cggtts/syref25")], LinkSettings(days=Days(59510, 59541))).link.series
    step = max(disturbances_of(series).steps, key=lambda step: abs(step.size_s))
    before, after = series.values[np.searchsorted(series.times, [step.since, step.time])]
    assert after - before == pytest.approx(1243 * NS, abs=2 * NS)
    # The clock runs at −2.1e-13 before the gap and at −1.5e-13 after it.
    assert -2.2e-13 < (after - before - step.size_s) / ((step.time - step.since) / SECOND) < -1.4e-13


def test_real_receivers_on_one_clock_show_no_step():
    """Their difference jumps by up to 7 ns whenever the satellites change."""
    ends = ([real(f"cggtts/nmia-openttp/{name}")] for name in ("javad", "trimble"))
    assert not disturbances_of(compare(*ends).link.series)


def test_a_satellite_that_leaves_the_mean_is_no_step_of_the_clock(tmp_path):
    """At 17:30 G24 is 8 ns from the others, and is left out from then on. PPP shows that the maser runs on."""
    day = real("stations/algo-hers-2018-001")
    refsys("cggtts", "make", day / "algo0010.18O.gz", "--nav", day / "brdc0010.18n.gz", "--out", tmp_path)
    series = clock_offset([tmp_path]).link.series
    assert not disturbances_of(series)
    stepped = replace(series, values=series.values + 4 * NS * (np.arange(len(series)) >= 30))
    assert [step.size_s for step in disturbances_of(stepped).steps] == pytest.approx([4 * NS], abs=NS)


@pytest.mark.parametrize("name", ["gps/gps_1pps_phase_data.txt.gz", "Keysight53230A_ti_noise_floor/tic_phase.txt"])
def test_real_counter_logs_are_continuous(name):
    values = np.loadtxt(real(f"stability/{name}"))
    assert not find_disturbances(np.arange(len(values)) * SECOND, values)


@pytest.mark.parametrize("period", [8 * NS, 21 * NS])
def test_a_receivers_sawtooth_is_no_step(period):
    """Taken for steps, its jumps would turn the quartz's frequency into the pulse's."""
    times, noise = white(3000)
    values = np.cumsum(period / 10 * np.sin(np.arange(3000) / 300)) % period + noise / 10
    assert not find_disturbances(times, values)
    values[1000:] += 100 * NS
    assert rows(find_disturbances(times, values).steps) == [1000]


def test_equal_steps_that_add_up_are_no_sawtooth():
    times, values = white(3000)
    assert len(find_disturbances(times, values + 20 * NS * (np.arange(3000) // 300)).steps) == 9


@pytest.mark.parametrize(
    "seconds",
    [(600 * np.arange(300)[:, None] + np.arange(10)).ravel(), np.append(np.arange(2000), 2000 + 60 * np.arange(1000))],
    ids=["bursts", "a slower pace"],
)
def test_many_long_gaps_are_judged_as_a_series_of_their_own(seconds):
    values = white(3000)[1] + 1e-12 * seconds
    assert not find_disturbances(seconds * SECOND, values)
    values[2500:] += 20 * NS
    found = find_disturbances(seconds * SECOND, values)
    assert rows(found.steps, 1) == [seconds[2500]]
    assert found.steps[0].size_s == pytest.approx(20 * NS, abs=3 * NS)
    values[2500:] += 1e-3
    assert rows(find_disturbances(seconds * SECOND, values).steps, 1) == [seconds[2500]]
