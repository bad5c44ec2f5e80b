import numpy as np
import pytest

from refsys.timing.ppp._least_squares import Equations, solve_least_squares


@pytest.mark.parametrize("seed", range(5))
def test_the_moving_front_gives_what_one_dense_inverse_gives(seed):
    random = np.random.default_rng(seed)
    epoch = np.repeat(np.arange(40), 6)
    columns = np.column_stack([np.zeros_like(epoch), 1 + epoch // 5, 9 + (epoch + random.integers(0, 9, 240)) // 8])
    count = columns.max() + 1
    observed = Equations(columns, random.normal(size=(240, 3)), random.normal(size=240), random.uniform(0.1, 9, 240))
    walk = Equations(np.array([[1, 2], [2, 3], [1, 8]]), np.tile([-1.0, 1.0], (3, 1)), np.ones(3), np.full(3, 5.0))
    prior = random.uniform(0.01, 1, count)
    found = solve_least_squares(observed, epoch, epoch // 7, [walk], prior)

    design = np.zeros((243, count + 40))
    np.put_along_axis(design[:240], columns, observed.coefficients, axis=1)
    np.put_along_axis(design[240:], walk.columns, walk.coefficients, axis=1)
    design[np.arange(240), count + epoch] = 1
    weighted = design.T * np.concatenate([observed.weights, walk.weights])
    covariance = np.linalg.inv(weighted @ design + np.diag(np.append(prior, np.zeros(40))))
    expected = covariance @ weighted @ np.concatenate([observed.values, walk.values])
    assert np.concatenate([found.unknowns, found.clocks]) == pytest.approx(expected)
    assert np.concatenate([found.variances, found.clock_variances]) == pytest.approx(np.diag(covariance))
    wanted = random.permutation(count)[:9]
    assert found.covariance(wanted) == pytest.approx(covariance[np.ix_(wanted, wanted)])
