"""The chance that a draw is valid under the log link, by importance sampling, against counting the tries."""

import numpy as np
import pytest
from scipy import stats

from ipcore.chain.basis import draw_bases
from ipcore.chain.chain import Chain
from ipcore.evidence.rao_blackwell.problem import Problem
from ipcore.evidence.rao_blackwell.tailored import Tailor
from ipcore.evidence.rao_blackwell.validity import divided_by_validity, log_one_less_exp
from ipcore.evidence.tuning import VALIDITY_ALLOWANCE
from tests.engine.pairs import made_pair


def cohort(rng, subjects, measurements):
    columns = [rng.integers(2, size=subjects), *rng.normal(size=(measurements, subjects))]
    return made_pair(columns[1:], columns[:1], rng.random(subjects) < 0.2, [1] * subjects, link="log")


def test_sampling_and_thinning_leave_the_weights_as_counting_does():
    rng = np.random.default_rng(1)
    problem = Problem.of(cohort(rng, 60, 3), rng)
    model, envelope = problem.chain.models[1], problem.envelopes[1]
    rows, _, log_dets = draw_bases(model, 400, rng)
    wide = np.argsort(log_dets)[-100:].repeat(4)  # on the others, valid draws are too rare to count
    rows, log_dets = rows[wide], log_dets[wide]
    angles = (problem.anchors[1].angle[rows],) * 2

    def total(samples):
        return np.exp(divided_by_validity(model, rows, angles, log_dets, rng, samples)[0]).sum()

    counted, sampled = np.array([(total(()), total(envelope.samples(rng))) for _ in range(40)]).T
    error = np.hypot(*(stats.sem(totals) / totals.mean() for totals in (counted, sampled)))
    assert abs(np.log(sampled.mean() / counted.mean())) < 4 * error + VALIDITY_ALLOWANCE < 0.2


def test_tailored_rows_are_a_basis_even_when_some_nearly_coincide():
    rng = np.random.default_rng(2)
    near = np.repeat(rng.normal(size=(3, 6)), 5, axis=1) + 1e-5 * rng.normal(size=(3, 30))
    level = np.arange(30) == 0
    pair = made_pair([*near, np.arange(30) == 1], [level], rng.integers(5, size=30), [20] * 30, link="log")
    chain, problem = Chain.of(pair), Problem.of(pair, rng)
    states = next(chain.run(chain.start(2000, 4, rng), 1, rng)).traces[1]
    trace, _, _ = Tailor.of(chain, 1, problem.anchors[1], problem.far[1].rows, rng).retraced(states, 4, rng)
    assert np.isin(trace.rows, [0, 1]).sum(axis=1).min() == 2  # each rare level has one subject
    np.testing.assert_allclose(
        trace.log_det, np.linalg.slogdet(chain.models[1].design[trace.rows])[1], atol=1e-3
    )


def test_the_quick_log_of_one_less_a_risk_has_six_digits():
    eta = -np.geomspace(1e-9, 40, 300).astype(np.float32)
    found = [log_one_less_exp(value) for value in eta]
    assert found == pytest.approx(np.log(-np.expm1(eta.astype(float))), rel=2e-6, abs=3e-6)
