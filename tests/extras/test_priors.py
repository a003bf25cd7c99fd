"""The other priors, against their published values and against quadrature."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import ipcore
from ipcore.analyses.priors import intrinsic_probit
from ipcore.design.build import build_study
from ipcore.design.samples import SAMPLES
from ipcore.evidence.odds import posterior_probability
from ipcore.table import read_table

TWO_GROUPS = pd.DataFrame({"x": [0, 1], "ill": [4, 10], "n": [25, 20]})
OPTIONS = {"events": "ill", "total": "n", "test": "x", "seed": 1}


@pytest.mark.parametrize(("key", "known"), [("breast_cancer", 0.690), ("birthwt", 0.872)])
def test_the_intrinsic_priors_give_the_known_values(key, known):
    sample = next(sample for sample in SAMPLES if sample.key == key)
    found = intrinsic_probit(build_study(read_table(sample.path), sample.spec), 1)
    assert found.error < 0.01
    assert posterior_probability(found.log_bayes_factor) == pytest.approx(known, abs=0.0005 + found.error)


def by_quadrature(mean, sd):
    alpha, z = np.linspace(-6, 3, 900)[:, None], np.linspace(-6, 6, 2001)

    def likelihood(beta):
        return stats.binom.pmf(4, 25, special.expit(alpha)) * stats.binom.pmf(
            10, 20, special.expit(alpha + beta)
        )

    return np.log(
        np.average(likelihood(mean + sd * z).sum(axis=0), weights=stats.norm.pdf(z)) / likelihood(0).sum()
    )


def test_normal_priors_agree_with_quadrature():
    found = ipcore.priors(TWO_GROUPS, **OPTIONS, limits=(1, 6))
    assert found.own_prior["limits"] == pytest.approx([1, 6])
    for point in (found.own_prior, *found.normal_priors[::8]):
        error = point["log_bayes_factor_error"]
        assert abs(point["log_bayes_factor"] - by_quadrature(point["mean"], point["sd"])) < 4 * error < 0.05
    for sd in found.matching_sds:
        assert by_quadrature(0, sd) == pytest.approx(found.integral["log_bayes_factor"], abs=0.03)


def test_a_flat_prior_gives_no_answer_under_separation():
    table = pd.DataFrame({"x": [0, 1, 0, 1], "sex": list("ffmm"), "ill": [0, 0, 4, 9], "n": 20})
    found = ipcore.priors(table, **OPTIONS, adjust="sex")
    assert found.normal_priors == () and found.integral and "separation" in found.warnings[0]


def test_limits_out_of_order_are_refused():
    with pytest.raises(ipcore.InputError, match="the lower first"):
        ipcore.priors(TWO_GROUPS, **OPTIONS, limits=(4, 0.25))
