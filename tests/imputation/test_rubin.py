"""The classical results after imputation, against statsmodels, R's mice and the full likelihood."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from benchmarks.imputation import evidence_of, imputed
from benchmarks.missing_studies import SCENARIOS, factor
from ipcore.analyses.models import p_values
from ipcore.glm import rubin
from ipcore.glm.intervals import Estimate

ESTIMATES = np.array([[0.52, -0.10], [0.61, 0.05], [0.35, -0.22], [0.70, 0.02], [0.44, -0.31]])
WITHIN = np.array([[0.04, 0.01], [0.01, 0.09]])


def test_rubins_rules_agree_with_mice():
    # mice::pool.scalar(Q, rep(0.04, 5)) gives the total variance and the degrees of freedom.
    total, degrees = 0.062716, 30.4896875732
    found = rubin.pool([Estimate.wald(value, 0.2) for value in ESTIMATES[:, 0]])
    assert found.confidence_interval == pytest.approx(stats.t.interval(0.95, degrees, 0.524, total**0.5))
    one = ESTIMATES[:, :1].mean(axis=0), WITHIN[:1, :1], np.cov(ESTIMATES.T)[:1, :1]
    assert rubin.joint_p_value(*one, 5) == pytest.approx(2 * stats.t.sf(0.524 / total**0.5, degrees))
    assert rubin.missing_information(*one[1:], 5) == pytest.approx(1 - 0.04 / total)


def test_the_joint_test_agrees_with_mitml():
    # mitml::testConstraints(qhat = Q, uhat = U, constraints = c("a", "b"), method = "D1")
    assert rubin.joint_p_value(ESTIMATES.mean(axis=0), WITHIN, np.cov(ESTIMATES.T), 5) == pytest.approx(
        0.0795789029673
    )


def test_imputations_that_agree_change_nothing_and_one_without_an_estimate_leaves_none():
    same = Estimate.wald(0.5, 0.2)
    assert rubin.pool([same] * 3).confidence_interval == pytest.approx(same.confidence_interval)
    assert rubin.pool([same, same, Estimate()]) == Estimate()


def test_a_missing_measurement_agrees_with_statsmodels():
    import statsmodels.api as sm
    from statsmodels.imputation import mice

    own, count = SCENARIOS["mostly-missing"](np.random.default_rng(1), 800, 0.6), 20
    pooled = imputed(own.observed, count, seed=1, **own.options).pooled
    data = mice.MICEData(own.observed, k_pmm=5, rng=np.random.default_rng(1))
    other = mice.MICE("y ~ c + x", sm.Logit, data, n_skip=0, fit_kwds={"disp": 0}).fit(1, count)
    between = np.diag(pooled.between)
    assert (abs(pooled.mean - other.params) < 4 * np.sqrt(2 * between / count)).all()
    noise = between * np.sqrt(4 / (count - 1))  # of the difference between two total variances
    assert (abs(pooled.standard_errors**2 - other.bse**2) < 4 * noise).all()
    assert between[2] > pooled.within[2][2]  # so a single imputation's error would be far too small


def full_likelihood(frame, tested):
    """Maximise the likelihood of all that was observed, where the confounder has two levels."""
    from statsmodels.tools.numdiff import approx_hess

    x, y = frame["x"].to_numpy()[:, None], frame["y"].to_numpy()[:, None]
    possible, c = np.column_stack([frame["c"] != "b", frame["c"] != "a"]), np.array([0, 1])

    def loss(t):
        levels = special.expit((2 * c - 1) * (t[0] + t[1] * x))
        outcomes = special.expit((2 * y - 1) * (t[2] + t[3] * c + tested * t[4] * x))
        return -np.log((possible * levels * outcomes).sum(axis=1)).sum()

    best = optimize.minimize(loss, np.zeros(5))
    return best.x[4], np.linalg.pinv(approx_hess(best.x, loss))[4, 4], -best.fun


def test_a_missing_confounder_agrees_with_the_full_likelihood():
    own, count = factor(np.random.default_rng(2), 1500, 0.5, levels=2), 60
    (estimate, variance, high), (*_, low) = (full_likelihood(own.observed, tested) for tested in (1, 0))
    study = imputed(own.observed, count, seed=1, **own.options)
    pooled, between = study.pooled, study.pooled.between[2][2]
    assert pooled.mean[2] == pytest.approx(estimate, abs=4 * np.sqrt(between / count))
    assert pooled.standard_errors[2] ** 2 == pytest.approx(variance, abs=4 * between * np.sqrt(2 / count))

    # Schwarz's penalty is for the complete data, whose information is greater by the ratio of the variances.
    found = evidence_of(study, 1, method="schwarz", draws=0)
    known = high - low - np.log(1500 * pooled.within[2][2] / variance) / 2
    assert found.log_bayes_factor == pytest.approx(known, abs=3 * found.error)
    assert stats.chi2.isf(p_values(study, "logit")[0], 1) / 2 == pytest.approx(
        high - low, abs=4 * found.error
    )
