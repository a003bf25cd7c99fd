import numpy as np
import pytest
from scipy import optimize, special, stats

from ipcore.glm import classical
from ipcore.glm.links import LINKS, link_named
from ipcore.glm.separation import separated
from tests.result.made import made, two_by_two


def fit(columns, events, totals, link="logit"):
    design = np.column_stack([np.ones(len(events)), *columns])
    return classical.fit(design, link_named(link), np.asarray(events), np.asarray(totals))


def test_the_papers_odds_ratios_and_p_values():
    result = made()
    assert [c.ratio for c in result.coefficients[1:]] == pytest.approx([3.11, 18.84, 2.51], abs=0.005)
    assert result.p_value_wald == pytest.approx(0.02, abs=0.0005)


@pytest.mark.parametrize(
    ("link", "p"),
    [
        ("logit", 0.021428),
        ("probit", 0.022141),
        ("cloglog", 0.017667),
        ("cauchit", 0.023486),
        ("log", 0.021116),
    ],
)
def test_likelihood_ratio_under_each_link(link, p):
    assert made(link=link).p_value_lrt == pytest.approx(p, rel=1e-4)


@pytest.mark.parametrize(
    ("link", "ratio", "variance"),
    [
        ("logit", (9 / 11) / (4 / 21), 1 / 9 + 1 / 11 + 1 / 4 + 1 / 21),
        ("log", (9 / 20) / (4 / 25), 1 / 9 - 1 / 20 + 1 / 4 - 1 / 25),
    ],
)
def test_a_two_by_two_table_gives_the_textbook_interval(link, ratio, variance):
    result = two_by_two((9, 20), (4, 25), link=link)
    half = 1.959964 * np.sqrt(variance)
    assert result.coefficients[1].ratio_interval == pytest.approx(ratio * np.exp([-half, half]))
    assert not result.warnings


def test_joint_wald_test_does_not_depend_on_the_reference_level():
    first, last = (made(test="stage", adjust="receptor", reference={"stage": level}) for level in (1, 3))
    assert first.p_value_wald == pytest.approx(last.p_value_wald)
    assert first.p_value_lrt == pytest.approx(2.2793e-07, rel=1e-4)


def test_tiny_p_values_keep_their_digits_and_never_reach_zero():
    table = np.array([[3000, 7000], [1000, 9000]])
    expected = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").pvalue
    assert expected < 1e-280
    assert two_by_two((3000, 10000), (1000, 10000)).p_value_lrt == pytest.approx(expected, rel=1e-6, abs=0)
    assert two_by_two((300_000, 10**6), (100_000, 10**6)).p_value_lrt > 0


@pytest.mark.parametrize("link", LINKS)
def test_a_zero_cell_has_no_estimate_but_keeps_the_likelihood_ratio_test(link):
    result = two_by_two((0, 28), (4, 30), link=link)
    expected = stats.chi2_contingency([[0, 28], [4, 26]], correction=False, lambda_="log-likelihood").pvalue
    assert [c.estimate is None for c in result.coefficients] == [False, True]
    assert result.p_value_wald is None
    assert result.p_value_lrt == pytest.approx(expected)
    assert "does not exist for exposed = 1" in result.warnings[-1]


def test_an_empty_stratum_costs_only_its_own_coefficient():
    whole = fit([[0, 1, 0, 1], [0, 0, 1, 1]], [4, 9, 0, 0], [25, 20, 10, 10])
    part = fit([[0, 1]], [4, 9], [25, 20])
    assert np.isnan(whole.estimates).tolist() == [False, False, True]
    assert whole.estimates[:2] == pytest.approx(part.estimates)
    assert whole.standard_errors[:2] == pytest.approx(part.standard_errors)


def test_no_events_at_all():
    result = two_by_two((0, 20), (0, 25))
    assert result.p_value_lrt == 1
    assert any("No subject had the event" in warning for warning in result.warnings)


@pytest.mark.parametrize("seed", range(25))
def test_separation_agrees_with_one_program_for_each_pattern(seed):
    rng = np.random.default_rng(seed)
    design = np.column_stack([np.ones(9), rng.integers(0, 3, (9, 3))])
    totals = rng.integers(1, 3, 9)
    events = rng.binomial(totals, special.expit(design @ rng.normal(0, 1, 4)))
    signed = np.vstack([design[events > 0], -design[events < totals]])
    reach = [
        -optimize.linprog(-row if y else row, -signed, np.zeros(len(signed)), bounds=(-1, 1)).fun
        for row, y in zip(design, events, strict=True)
    ]
    assert separated(design, events, totals, bounded=False).tolist() == [r > 1e-7 for r in reach]


def test_one_overlapping_subject_among_many_undoes_separation():
    x = np.linspace(-1, 1, 20_000)
    events, totals = (x > 0).astype(int), np.ones(len(x), dtype=int)
    assert np.isnan(fit([x], events, totals).estimates).all()
    events[10_007] = 0
    assert np.isfinite(fit([x], events, totals).estimates).all()


@pytest.mark.parametrize("link", LINKS)
def test_the_scale_of_a_covariate_changes_nothing(link):
    x, events, totals = np.arange(8.0), [6, 13, 18, 28, 42, 43, 51, 55], np.full(8, 60)
    plain = fit([x], events, totals, link)
    for shift, scale in ((1e9, 1), (0, 1e-9), (1e15, 1e12)):
        moved = fit([shift + scale * x], events, totals, link)
        assert moved.log_likelihood == pytest.approx(plain.log_likelihood)
        assert moved.standard_errors[1] * scale == pytest.approx(plain.standard_errors[1])


def test_the_log_link_reaches_a_maximum_on_its_edge():
    x, totals = np.arange(5.0), np.full(5, 20)
    events = np.array([3, 8, 15, 19, 20])
    found = fit([x], events, totals, "log")
    along_edge = optimize.minimize_scalar(
        lambda slope: -stats.binom.logpmf(events, totals, np.exp(slope * (x - 4))).sum(), bounds=(0.01, 2)
    )
    assert found.at_edge
    assert found.fitted.max() <= 1
    assert found.log_likelihood == pytest.approx(-along_edge.fun, abs=1e-6)
    assert classical.wald(found.estimates, found.covariance) is None


def test_the_cauchit_fit_finds_the_highest_of_several_modes():
    x = np.array([-2, -1, -0.5, 0.5, 1, 2, 30, 40])
    events, totals = np.array([0, 1, 1, 9, 9, 10, 0, 0]), np.array([10, 10, 10, 10, 10, 10, 2, 1])
    a, b = np.meshgrid(np.linspace(-5, 5, 201), np.linspace(-10, 10, 801))
    grid = stats.binom.logpmf(events, totals, stats.cauchy.cdf(a[..., None] + b[..., None] * x)).sum(axis=-1)
    profile = grid.max(axis=1)
    assert ((profile[1:-1] > profile[2:]) & (profile[1:-1] > profile[:-2])).sum() > 1
    assert fit([x], events, totals, "cauchit").log_likelihood == pytest.approx(grid.max(), abs=0.01)
