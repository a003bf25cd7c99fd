"""The pooled Bayes factor and posterior, against the enumeration of every completed table."""

import functools

import numpy as np
import pytest

from benchmarks.imputation import evidence_of, imputed
from benchmarks.missing_exposure import COLUMNS, TABLES, Gaps
from ipcore.analyses.posterior import probability_if_effect
from ipcore.evidence.imputed import noise_of_imputations, pooled_gain
from ipcore.evidence.record import Verdict


@functools.cache
def study_of(name, count=40):
    return imputed(TABLES[name].frame, count, seed=1, **COLUMNS)


def test_the_enumeration_finds_no_evidence_in_subjects_whose_exposure_is_unknown():
    table = TABLES["small"]
    assert table.log_bayes_factor() == pytest.approx(
        table._replace(unknown=(0, 0)).log_bayes_factor(), abs=0.01
    )


@pytest.mark.parametrize(
    "name",
    ["moderate", "strong", "null", "by-outcome", "small", "one-event", "zero-cell", "repeats-zero-cell"],
)
def test_the_pooled_bayes_factor_is_within_its_error_of_the_exact_one(name):
    table = TABLES[name]
    found = evidence_of(study_of(name.removeprefix("repeats-")), 1, table.training, draws=0)
    assert found.verdict.quotable
    assert found.log_bayes_factor == pytest.approx(table.log_bayes_factor(), abs=3 * found.error)


def test_the_mean_of_the_log_bayes_factors_would_fail():
    study = study_of("moderate")
    each = [evidence_of(anchor, 1, "minimal", draws=0).log_bayes_factor for anchor in study.anchors.values()]
    assert np.mean(each) - 1.34 > 3 * evidence_of(study, 1, "minimal", draws=0).error


def test_a_narrow_prior_weights_the_imputations():
    table = TABLES["repeats-moderate"]
    found = evidence_of(study_of("repeats-moderate", 200), 1)
    assert found.log_bayes_factor == pytest.approx(table.log_bayes_factor(), abs=3 * found.error)
    assert found.error < 0.3  # the unweighted harmonic mean is too high by 0.95

    exact, drawn = table.log_odds_ratios(400, np.random.default_rng(1)), found.posterior.alternative[:, 1]
    error = exact.std() * np.sqrt(1 / 400 + 0.5 / 200)  # half of the variance is between the imputations
    assert drawn.mean() == pytest.approx(exact.mean(), abs=3 * error)
    assert drawn.std() == pytest.approx(exact.std(), abs=3 * error / np.sqrt(2))


def test_the_error_of_a_posterior_probability_includes_the_noise_of_the_imputations():
    study = study_of("null")
    posterior = evidence_of(study, 1, "minimal").posterior
    effects = posterior.alternative[:, 1]
    noise = (
        np.sqrt(study.pooled.between[1][1] / study.pooled.imputations) / effects.std() / np.sqrt(2 * np.pi)
    )
    assert probability_if_effect(effects > 0, posterior).error == pytest.approx(noise, rel=0.3)


@pytest.mark.parametrize("slope", [1.0, 0.7])
def test_the_formula_agrees_with_the_weighted_mean_for_two_coefficients(slope):
    roots = np.random.default_rng(1).multivariate_normal([1.5, -0.5], [[0.8, 0.3], [0.3, 0.4]], 100_000)
    halves = np.square(roots).sum(axis=1) / 2
    weights, weighted = np.exp(-halves), np.exp((slope - 1) * halves)
    error = np.std(weighted / weighted.mean() - weights / weights.mean()) / np.sqrt(len(roots))
    assert pooled_gain(roots, slope) == pytest.approx(np.log(weighted.mean() / weights.mean()), abs=4 * error)


def test_the_noise_of_the_imputations_is_their_spread_over_repeats():
    repeats = np.random.default_rng(1).normal(3, 0.8, (2000, 100, 1))
    claimed = np.mean([noise_of_imputations(roots) for roots in repeats[:20]])
    assert claimed == pytest.approx(pooled_gain(repeats).std(), rel=0.15)


def test_the_default_makes_more_imputations_when_they_matter():
    few, many = (
        imputed(Gaps((20, 15), (9, 26), unknown).frame, seed=1, precision=0.1, **COLUMNS).pooled.imputations
        for unknown in [(1, 0), (40, 60)]
    )
    assert few == 20 < many


def test_an_answer_that_rests_on_the_imputations_is_unreliable():
    study = imputed(Gaps((6, 60), (3, 60), (400, 0)).frame, 20, seed=1, **COLUMNS)
    found = evidence_of(study, 1)
    assert (found.verdict, found.posterior) == (Verdict.UNRELIABLE, None)
    assert [notice.code for notice in found.warnings] == ["too_much_missing"]
