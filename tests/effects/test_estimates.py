"""The classical figures, against statsmodels and closed forms."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats
from statsmodels.discrete.conditional_models import ConditionalLogit

from ipcore.analyses.effects import e_values
from ipcore.glm import classical
from ipcore.glm.conditional import conditional_fit
from ipcore.glm.firth import firth
from ipcore.glm.intervals import Estimate
from ipcore.glm.links import LINKS
from tests.effects.cohort import COUNTS, classical_effects, cohort, counts

FRAME = cohort()
MODEL = {"outcome": "ill", "test": "dose", "adjust": ["male", "age"], "reference": {"dose": "a"}}
THEIRS = {"logit": "Logit", "probit": "Probit", "cloglog": "CLogLog", "cauchit": "Cauchy", "log": "Log"}
STRATA = [(1, 1, 12, 40), (1, 0, 9, 70), (2, 1, 30, 55), (2, 0, 8, 25), (3, 1, 3, 9), (3, 0, 0, 11)]

pytestmark = pytest.mark.filterwarnings("ignore:The .* link function does not respect")


def rows(frame, interaction=False):
    columns = [np.ones(len(frame)), frame.male, frame.age, frame.dose == "b", frame.dose == "c"]
    columns += [frame.male * column for column in columns[3:]] if interaction else []
    return np.column_stack(columns).astype(float)


def glm(design, link="logit"):
    family = sm.families.Binomial(getattr(sm.families.links, THEIRS[link])())
    start = np.r_[family.link(0.2), np.zeros(design.shape[1] - 1)]
    return sm.GLM(FRAME.ill.to_numpy(), design, family=family).fit(start, tol=1e-13, maxiter=500)


def delta(fitted, function):
    """With a numerical gradient."""
    gradient = optimize.approx_fprime(fitted.params, function, 1e-8)
    reach = 1.959964 * np.sqrt(gradient @ fitted.cov_params() @ gradient)
    return function(fitted.params) + np.array([0, -reach, reach])


def three(estimate):
    return [estimate.estimate, *estimate.confidence_interval]


def assert_risks(risks, fitted, exposed, unexposed):
    high, low = (lambda theta, x=x: fitted.model.predict(theta, x).mean() for x in (exposed, unexposed))
    for found, function in (
        (risks.exposed, high),
        (risks.unexposed, low),
        (risks.difference, lambda theta: high(theta) - low(theta)),
        (risks.log_ratio, lambda theta: np.log(high(theta) / low(theta))),
    ):
        assert three(found) == pytest.approx(delta(fitted, function), rel=1e-3, abs=1e-5)


@pytest.mark.parametrize("link", THEIRS)
def test_crude_adjusted_and_standardised_estimates(link):
    effect = classical_effects(FRAME, **MODEL, link=link, design="cohort")[1]
    fitted, crude = glm(rows(FRAME), link), glm(rows(FRAME)[:, [0, 3, 4]], link)
    assert three(effect.adjusted) == pytest.approx([fitted.params[4], *fitted.conf_int()[4]], abs=1e-5)
    assert three(effect.crude) == pytest.approx([crude.params[2], *crude.conf_int()[2]], abs=1e-5)
    assert_risks(effect.risks, fitted, rows(FRAME.assign(dose="c")), rows(FRAME.assign(dose="a")))


def test_a_measurement_is_raised_by_its_unit_from_each_subjects_own_value():
    options = MODEL | {"test": "age", "adjust": ["male", "dose"], "per": {"age": 10}}
    (effect,), fitted = classical_effects(FRAME, **options, design="cohort"), glm(rows(FRAME))
    assert effect.adjusted.estimate == pytest.approx(10 * fitted.params[2])
    assert_risks(effect.risks, fitted, rows(FRAME.assign(age=FRAME.age + 10)), rows(FRAME))


def test_under_an_interaction_the_contrast_is_averaged_over_the_subjects():
    options = MODEL | {"test": ["dose", "dose:male"], "design": "cohort"}
    main, _, product, _ = classical_effects(FRAME, **options)
    fitted = glm(rows(FRAME, True))
    assert three(main.adjusted) == pytest.approx(
        delta(fitted, lambda t: t[3] + FRAME.male.mean() * t[5]), abs=1e-5
    )
    assert_risks(main.risks, fitted, *(rows(FRAME.assign(dose=level), True) for level in "ba"))
    assert (product.risks, product.adjusted.estimate) == (None, pytest.approx(fitted.params[5]))
    recoded = classical_effects(FRAME, **options | {"reference": {"dose": "a", "male": 1}})[0]
    assert recoded.adjusted.estimate == pytest.approx(main.adjusted.estimate)


@pytest.mark.parametrize("design", [None, "case-control"])
def test_risks_need_a_design_that_gives_them(design):
    assert [effect.risks for effect in classical_effects(FRAME, **MODEL, design=design)] == [None, None]


def test_a_stratum_without_events_only_dilutes_the_risks():
    options = COUNTS | {"adjust": "stratum", "categorical": "stratum", "design": "trial"}
    (part,) = classical_effects(counts(*STRATA[:4]), **options)
    (whole,) = classical_effects(counts(*STRATA[:4], (3, 1, 0, 95), (3, 0, 0, 95)), **options)
    assert three(whole.risks.difference) == pytest.approx(np.array(three(part.risks.difference)) / 2)
    assert three(whole.risks.log_ratio) == pytest.approx(three(part.risks.log_ratio))


def test_an_adjusted_arm_without_events_has_a_risk_of_zero_and_no_wald_interval():
    table = counts((1, 1, 0, 14), (1, 0, 3, 15), (2, 1, 0, 14), (2, 0, 3, 15))
    (effect,) = classical_effects(table, **COUNTS, adjust="stratum", design="trial")
    assert effect.risks.exposed == Estimate(0.0)
    assert effect.risks.difference == Estimate(pytest.approx(-0.2))


def test_mantel_haenszel():
    tables = [
        [[e[2], e[3] - e[2]], [u[2], u[3] - u[2]]] for e, u in zip(STRATA[::2], STRATA[1::2], strict=True)
    ]
    theirs = sm.stats.StratifiedTable(np.array(tables, float).transpose(1, 2, 0))
    options = COUNTS | {"adjust": "stratum", "categorical": "stratum"}
    name, odds = classical_effects(counts(*STRATA), **options)[0].mantel_haenszel
    assert (name, three(odds)) == (
        "odds ratio",
        pytest.approx([theirs.logodds_pooled, *theirs.logodds_pooled_confint()]),
    )
    name, risk = classical_effects(counts(*STRATA), **options, link="log")[0].mantel_haenszel
    assert (name, risk.estimate) == ("risk ratio", pytest.approx(np.log(theirs.riskratio_pooled)))
    twice = counts(*STRATA[:2], (2, 1, 12, 40), (2, 0, 9, 70))
    pooled = sm.stats.Table2x2([[24, 56], [18, 122]]).log_riskratio_confint()
    assert classical_effects(twice, **options, link="log")[0].mantel_haenszel[
        1
    ].confidence_interval == pytest.approx(pooled)
    assert classical_effects(FRAME, **MODEL)[0].mantel_haenszel is None  # age is a measurement


@pytest.mark.parametrize("link", LINKS)
def test_firths_estimate_and_interval_against_a_general_optimiser(link):
    design = np.array([[1, 0, 0], [1, 1, 0], [1, 0, 1], [1, 1, 1.0]])
    events, totals, law = np.array([5, 9, 0, 0]), np.array([20, 22, 9, 14]), LINKS[link]

    def loss(theta):
        eta = design @ theta
        if law.bounded and eta.max() >= 0:
            return 1e9
        p, slope = np.exp(law.log_p(eta)), np.exp(law.log_slope(eta))
        information = design.T * (totals * slope**2 / (p * (1 - p))) @ design
        return -stats.binom.logpmf(events, totals, p).sum() - np.linalg.slogdet(information)[1] / 2

    def least(function, start):
        return optimize.minimize(
            function, start, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10}
        )

    best, found = least(loss, [-1, 0.3, -1]), firth(design, law, events, totals, np.eye(3)[2])
    assert found.estimate == pytest.approx(best.x[2], rel=1e-3)
    for end in found.confidence_interval:
        profile = least(lambda rest, end=end: loss(np.r_[rest, end]), best.x[:2])
        assert 2 * (profile.fun - best.fun) == pytest.approx(3.8415, abs=0.01)


def test_the_e_value_of_the_papers_example():
    """VanderWeele and Ding (2017): a risk ratio of 3.9 (1.8 to 8.7) gives 7.26 and 3."""
    for sign in (1, -1):
        ends = tuple(sorted(sign * np.log([1.8, 8.7])))
        assert e_values(Estimate(sign * np.log(3.9), ends)) == pytest.approx((7.26, 3.0), abs=0.005)
    assert e_values(Estimate(0.2, (-0.1, 0.5)))[1] == 1
    assert [classical_effects(FRAME, **MODEL, design=d)[0].e_values is None for d in ("trial", "cohort")] == [
        True,
        False,
    ]


def test_the_conditional_fit_of_pairs_is_mcnemars_ratio():
    pairs = np.repeat([[1, 0], [0, 1], [1, 1], [0, 0]], [9, 3, 2, 2], axis=0)
    columns = np.column_stack([pairs.ravel(), np.repeat(np.arange(16.0), 2)])  # the second was matched on
    estimates, covariance = conditional_fit(
        columns, np.tile([1, 0], 16), np.ones(32, int), np.repeat(np.arange(16), 2)
    )
    assert (np.exp(estimates[0]), covariance[0, 0]) == pytest.approx((3, 1 / 9 + 1 / 3), rel=1e-5)
    assert np.isnan(estimates[1])
    assert (
        conditional_fit(columns[:18, :1], np.tile([1, 0], 9), np.ones(18, int), np.repeat(np.arange(9), 2))
        is None
    )


def test_the_conditional_fit_of_larger_sets():
    rng = np.random.default_rng(1)
    x, sets = rng.normal(size=(160, 2)) * [1, 50], np.repeat(np.arange(40), 4)
    y = pd.Series(x[:, 0] + rng.gumbel(size=160)).groupby(sets).rank().eq(4).to_numpy(int)
    theirs = ConditionalLogit(y, x, groups=sets).fit(method="newton")
    estimates, covariance = conditional_fit(x, y, np.ones(160, int), sets)
    assert [*estimates, *np.sqrt(np.diag(covariance))] == pytest.approx(
        [*theirs.params, *theirs.bse], rel=1e-4
    )


def test_a_combination_that_the_data_determine_has_an_estimate_under_separation():
    design = np.array([[1, 0, 0], [1, 1, 0], [1, 0, 1.0]])
    fit = classical.fit(design, LINKS["logit"], np.array([0, 4, 9]), np.array([10, 25, 20]))
    assert np.isnan(fit.estimates).all()
    assert fit.wald(np.array([0, -1, 1.0])).estimate == pytest.approx(
        special.logit(9 / 20) - special.logit(4 / 25)
    )


@pytest.mark.parametrize("size", [1100, 12_000])
def test_one_huge_set_among_pairs(size):
    """The known value maximises Fisher's noncentral hypergeometric law of the large set, times the pairs'."""
    exposed, cases, both = size // 2, 2 * size // 5, size // 4
    columns = np.array([*[1, 0] * 400, *[0, 1] * 300, 1, 0])[:, None].astype(float)
    events = np.array([*[1, 0] * 700, both, cases - both])
    totals, sets = np.array([*[1] * 1400, exposed, size - exposed]), np.repeat(np.arange(701), 2)
    estimates, _ = conditional_fit(columns, events, totals, sets)

    def score(beta):
        expected = stats.nchypergeom_fisher.mean(size, exposed, cases, np.exp(beta))
        return both - expected + 400 - 700 * special.expit(beta)

    assert estimates[0] == pytest.approx(optimize.brentq(score, 0, 2), rel=2e-4)
