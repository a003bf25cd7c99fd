import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats

from ipcore.analyses.checks import fit_notices
from ipcore.api.validation import prepare
from ipcore.glm import classical
from ipcore.glm.fit_tests import goodness_of_fit, homogeneity
from ipcore.glm.links import LINKS
from tests.effects.cohort import COUNTS, counts

STRATA, EXPOSED = np.repeat(np.arange(6), 2), np.tile([1.0, 0.0], 6)
DESIGN = np.column_stack([np.ones(12), STRATA[:, None] == np.arange(1, 6), EXPOSED])
LOGIT = LINKS["logit"]


def p_values(events, totals):
    fit = classical.fit(DESIGN, LOGIT, events, totals)
    common = fit, DESIGN, LOGIT, events, totals
    return goodness_of_fit(*common), homogeneity(*common, EXPOSED[:, None], STRATA)


def codes(frame, **options):
    asked = prepare(frame, **COUNTS | options)
    return [notice.code for notice in fit_notices(asked.study, asked.settings.link)]


def test_both_are_pearsons_test_where_the_interaction_saturates_the_model():
    totals = np.full(12, 200)
    events = np.random.default_rng(0).binomial(totals, 0.3 + 0.02 * STRATA * EXPOSED)
    theirs = sm.GLM(np.c_[events, totals - events], DESIGN, family=sm.families.Binomial()).fit()
    assert p_values(events, totals) == pytest.approx([stats.chi2.sf(theirs.pearson_chi2, 5)] * 2, rel=1e-5)


@pytest.mark.parametrize("size", [6, 40, 400])
def test_a_right_model_is_seldom_accused_however_sparse(size):
    rng, totals = np.random.default_rng(size), size * (1 + STRATA % 3)
    risks = special.expit(-3 + 0.6 * STRATA + EXPOSED)
    found = np.array([p_values(rng.binomial(totals, risks), totals) for _ in range(150)], float)
    assert ((found < 0.05).sum(axis=0) <= 7.5 + 3 * np.sqrt(7.5)).all()


def test_opposite_effects_in_two_strata_are_named():
    options = {"adjust": "stratum"}
    assert codes(
        counts(("a", 1, 60, 200), ("a", 0, 30, 200), ("b", 1, 30, 200), ("b", 0, 60, 200)), **options
    ) == ["effect_differs"]
    assert (
        codes(counts(("a", 1, 60, 200), ("a", 0, 30, 200), ("b", 1, 90, 200), ("b", 0, 55, 200)), **options)
        == []
    )


def test_a_curve_fitted_as_a_line_is_a_poor_fit():
    def table(events):
        return counts(*((0, dose, count, 200) for dose, count in enumerate(events)))

    assert codes(table([80, 40, 20, 45, 110]), numeric="exposed") == ["poor_fit"]
    assert codes(table([20, 33, 52, 77, 110]), numeric="exposed") == []
