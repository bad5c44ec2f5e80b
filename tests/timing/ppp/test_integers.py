import itertools

import numpy as np

from refsys.timing.ppp._integers import find_integers


def estimates(random, count=12, place=0.6):
    """As in a short arc: three unknowns of the antenna's place blur all of them by more than half a cycle."""
    slopes = random.normal(size=(count, 3)) * place
    truth = random.integers(-1000, 1000, count)
    values = truth + 0.37 + slopes @ random.normal(size=3) + random.normal(0, 0.04, count)
    return truth, values, slopes @ slopes.T + 0.04**2 * np.eye(count), np.zeros(count, np.int64)


def test_whole_numbers_are_found_where_rounding_fails():
    random, fixed = np.random.default_rng(0), 0
    for _ in range(40):
        truth, values, covariance, group = estimates(random, 16)
        found = find_integers(values, covariance, group, group)
        assert len(set((found.integers - truth)[found.fixed])) <= 1
        fixed += found.fixed.sum()
    assert fixed > 0.95 * 40 * 16


def test_a_stray_estimate_stays_float_and_misleads_no_other():
    random = np.random.default_rng(0)
    for _ in range(40):
        truth, values, covariance, group = estimates(random, 16)
        values[3] += 0.45
        found = find_integers(values, covariance, group, group)
        assert len(set((found.integers - truth)[found.fixed])) <= 1
        assert not found.fixed[3]


def test_random_fractions_are_seldom_taken_for_whole():
    random, taken = np.random.default_rng(1), 0
    for count, _ in itertools.product((6, 9, 16), range(30)):
        _, values, covariance, group = estimates(random, count)
        taken += find_integers(values + random.uniform(size=count), covariance, group, group).fixed.any()
    assert taken <= 2
