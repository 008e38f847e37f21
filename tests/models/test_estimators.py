"""A bar's variance from its range, on simulated random walks of variance 1."""

import numpy as np
import pytest

from riskstream.models.catalogue import build_model
from riskstream.models.filters.estimators import ESTIMATORS, bar_variance
from riskstream.models.filters.memory import MEMORY, memory_weights, remember
from riskstream.models.moves import COLUMNS, HIGH, LOW, OPEN, RETURN
from riskstream.models.refit import fit_all
from tests.simulate import moves_of, simulated_bars


def mean_variance(estimator, steps, gaps=0.0, from_open=True):
    paths = np.cumsum(np.column_stack((gaps + np.zeros(len(steps)), steps)), axis=1)
    moves = np.zeros((len(paths), COLUMNS))
    moves[:, [OPEN, RETURN]] = paths[:, [0, -1]]
    moves[:, HIGH], moves[:, LOW] = paths.max(axis=1), paths.min(axis=1)
    return np.mean([bar_variance(move, ESTIMATORS.index(estimator), from_open) for move in moves])


@pytest.mark.parametrize("count", [5, 20])
def test_addrs_is_unbiased_with_few_laplace_steps_where_rogers_satchell_is_not(count):
    steps = np.random.default_rng(0).laplace(0, np.sqrt(0.5 / count), (60_000, count))
    assert mean_variance("addrs", steps) == pytest.approx(1, abs=0.015)
    assert mean_variance("rogers-satchell", steps) < 0.75


FINE_STEPS = np.random.default_rng(1).normal(0, np.sqrt(1 / 2000), (3000, 2000))


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_each_estimator_finds_the_variance_of_a_fine_walk_and_only_one_adds_the_gap(estimator):
    gaps = np.resize([0.7, -0.7], len(FINE_STEPS))
    expected = 1.49 if estimator == "yang-zhang" else 1
    assert mean_variance(estimator, FINE_STEPS, gaps) == pytest.approx(expected, abs=0.06)


def test_the_estimator_option_changes_what_arfima_sees():
    moves = moves_of(simulated_bars(600))
    models = (build_model(f"arfima-normal:p=0,q=0,estimator={e}", (0.99,)) for e in ESTIMATORS)
    assert len({fit_all(model, moves).state[1] for model in models}) == len(ESTIMATORS)


@pytest.mark.parametrize("d", [0.1, 0.45, 0.9])
def test_the_fixed_memory_is_within_1_percent_of_every_fractional_weight_to_1000_lags(d):
    memory, weights, lags = np.zeros(MEMORY), memory_weights(d), np.arange(1, 1001)
    response = [remember(memory, weights, float(lag == 1)) for lag in lags]
    np.testing.assert_allclose(response, -np.cumprod((lags - 1 - d) / lags), rtol=0.01)
