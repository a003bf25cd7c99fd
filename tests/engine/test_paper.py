"""The figures that the paper publishes."""

import numpy as np
import pytest
from scipy import special, stats

from tests.engine.pairs import distance, evidence_of, sample_pair


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "method", "length", "published"),
    [
        ("breast_cancer", "kde", 1000, 0.710),
        ("breast_cancer", "kde", 10_000, 0.726),
        ("breast_cancer", "carlin-chib", 5000, 0.722),
        ("birthwt", "kde", 10_000, 0.671),
    ],
)
def test_the_kernel_recipe_gives_the_published_probability(key, method, length, published):
    pair = sample_pair(key)
    runs = [evidence_of(pair, seed, method=method, length=length) for seed in range(8)]
    found = special.expit([run.log_bayes_factor for run in runs])
    assert abs(found.mean() - published) < 4 * np.hypot(stats.sem(found), 0.003)
    assert found.mean() < 0.75  # the true values are 0.76 and 0.82
    assert all(run.verdict == "approximate" and run.warnings[0].code == "kernel_bias" for run in runs)


def test_the_priors_have_the_published_sds():
    # The intercept, race (2), previous labours, age (4) and smoking.
    published = [5.4, 5.5, 4.9, 5.1, 5.7, 5.4, 5.8, 6.2, 4.2]
    draws = evidence_of(sample_pair("birthwt"), method="schwarz", draws=60_000).prior.alternative
    errors = stats.sem([part.std(axis=0) for part in np.array_split(draws, 32)])
    # The published figures are rounded, and have the noise of 30,000 transitions.
    assert (np.abs(draws.std(axis=0) - published) < 0.05 + 4 * np.sqrt(3) * errors).all()


def test_the_ergodic_average_is_right_when_long_and_owns_up_when_short():
    pair = sample_pair("breast_cancer")
    long, short = (evidence_of(pair, method="ergodic", length=length) for length in (3_000_000, 5000))
    assert distance(long, 1.1581, 0.0043) < 4
    assert long.error < 0.08
    assert short.verdict == "unreliable"


def test_schwarz_counts_subjects():
    found = evidence_of(sample_pair("breast_cancer"), method="schwarz")
    assert found.log_bayes_factor == pytest.approx((stats.chi2.isf(0.021428, 1) - np.log(192)) / 2, abs=1e-3)
    assert found.verdict == "approximate"
