"""Intervals for a plain table and modified Poisson regression, against statsmodels and SciPy."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint

from ipcore.glm.two_by_two import fisher_exact
from tests.effects.cohort import COUNTS, classical_effects, cohort, counts

TABLES = [(1, 10, 9, 10), (0, 50, 8, 50), (0, 5, 0, 7), (6, 6, 2, 9), (28, 150, 20, 150)]


@pytest.mark.parametrize(("a", "m", "c", "n"), TABLES)
def test_a_plain_table_has_the_intervals_of_wilson_and_newcombe(a, m, c, n):
    (effect,) = classical_effects(counts((1, 1, a, m), (1, 0, c, n)), **COUNTS, design="trial")
    wilson = proportion_confint(a, m, method="wilson")
    newcombe = confint_proportions_2indep(a, m, c, n, method="newcomb")
    assert effect.risks.exposed.confidence_interval == pytest.approx(wilson, abs=1e-12)
    assert effect.risks.difference.confidence_interval == pytest.approx(newcombe)


def test_fishers_p_value_is_that_of_scipy():
    rng = np.random.default_rng(0)
    sizes = np.ceil(10 ** rng.uniform(0, 5, (60, 2))).astype(int)
    drawn = [
        (rng.binomial(m, p), m, rng.binomial(n, 0.9 * p), n)
        for (m, n), p in zip(sizes, rng.random(60), strict=True)
    ]
    for a, m, c, n in TABLES + drawn:
        theirs = stats.fisher_exact([[a, m - a], [c, n - c]]).pvalue
        assert fisher_exact((a, m), (c, n)) == pytest.approx(theirs, rel=1e-6, abs=1e-300)


def test_no_adjusted_interval_leaves_the_possible_range():
    table = counts((1, 1, 1, 10), (1, 0, 9, 10), (2, 1, 0, 2), (2, 0, 2, 2))
    (effect,) = classical_effects(table, **COUNTS, adjust="stratum", design="trial")
    assert effect.risks.difference.confidence_interval[0] == -1


def steep():
    """A risk that is logistic in age and reaches nearly 1, which no constant risk ratio can follow."""
    rng = np.random.default_rng(1)
    age = rng.integers(30, 90, 800)
    exposed = (rng.random(800) < age / 120).astype(int)
    return pd.DataFrame(
        {"age": age, "exposed": exposed, "ill": (rng.logistic(size=800) < (age - 60) / 6).astype(int)}
    )


@pytest.mark.parametrize("fails", [False, True])
def test_modified_poisson_is_that_of_statsmodels_and_leads_only_if_the_log_link_fails(fails):
    frame = steep() if fails else cohort().rename(columns={"male": "exposed"})
    (effect,) = classical_effects(frame, outcome="ill", test="exposed", adjust="age", link="log")
    design = sm.add_constant(frame[["age", "exposed"]].astype(float))
    theirs = sm.GLM(frame.ill.astype(float), design, sm.families.Poisson()).fit(cov_type="HC0", tol=1e-12)
    assert effect.modified_poisson.estimate == pytest.approx(theirs.params.exposed, abs=1e-7)
    assert effect.modified_poisson.confidence_interval == pytest.approx(
        tuple(theirs.conf_int().loc["exposed"]), abs=1e-6
    )
    assert effect.reported is (effect.modified_poisson if fails else effect.adjusted)


def test_a_group_in_which_everyone_had_the_event_is_no_misfit():
    (effect,) = classical_effects(counts((1, 1, 10, 10), (1, 0, 5, 10)), **COUNTS, link="log")
    assert not effect.log_link_fails
    assert effect.modified_poisson.estimate == pytest.approx(np.log(2))
