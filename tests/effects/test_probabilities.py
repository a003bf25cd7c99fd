"""Direction, thresholds and the training rules, against quadrature and across seeds."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import ipcore
from ipcore.analyses import posterior
from ipcore.analyses.posterior import probability_if_effect, probability_of_h1, unconditional
from ipcore.analyses.related import RelatedTest
from ipcore.analyses.sensitivity import spread_of
from ipcore.analyses.test import run_sensitivity, run_test
from ipcore.api.validation import prepare
from ipcore.core.runs import finish
from ipcore.design.samples import SAMPLES
from ipcore.evidence.record import Draws, Evidence
from ipcore.glm.links import LINKS
from tests.effects.cohort import COUNTS, counts
from tests.result.made import BREAST, BREAST_OPTIONS

TABLE = counts((1, 1, 8, 20), (1, 0, 3, 20))
SCREENING = counts((1, 1, 214, 72_890), (1, 0, 326, 89_353))  # a small effect in a very large trial


def by_quadrature():
    """The two risks on a grid, with their posterior weights under H1, and P(H1), from the paper's steps."""
    p = np.sin((np.arange(600) + 0.5) * np.pi / 1200) ** 2  # equal weights under Beta(½, ½)
    kernel = np.zeros((600, 600))
    for q in range(1, 21):
        s = np.arange(q + 1)[:, None]
        kernel += (
            stats.binom.pmf(s, q, p).T
            @ (stats.beta.pdf(p, s + 0.5, q - s + 0.5) / stats.beta.pdf(p, 0.5, 0.5))
            / 20
        )
    exposed, unexposed = (stats.binom.pmf(events, 20, p) for events in (8, 3))
    joint = np.einsum("uv,uw->vw", kernel, kernel) / 600 * np.outer(exposed, unexposed)
    factor = joint.mean() / (exposed * unexposed).mean()
    return p[:, None], p[None, :], joint / joint.sum(), factor / (1 + factor)


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_direction_and_thresholds_against_quadrature(link):
    high, low, weights, alternative = by_quadrature()
    options = {"link": link, "design": "trial", "threshold": 2, "threshold_difference": 0.3, "seed": 1}
    (effect,) = ipcore.analyze(TABLE, **COUNTS, **options).effects
    log_ratio = special.logit(high) - special.logit(low) if link == "logit" else np.log(high / low)
    by_ratio, by_difference = effect["thresholds"]
    assert by_ratio["measure"] == {"logit": "odds ratio", "probit": "risk ratio"}[link]
    for keys, name, region in (
        (effect, "higher", (high > low) + (high == low) / 2),
        (effect, "beyond", np.abs(log_ratio) > np.log(2)),
        (by_ratio, "below", log_ratio < -np.log(2)),
        (by_difference, "above", high - low > 0.3),
    ):
        found, error = keys[f"probability_{name}"], keys[f"probability_{name}_error"]
        assert abs(found - alternative * (weights * region).sum()) < 4 * error + 0.001
        assert error < 0.01
    assert abs(effect["probability_higher"] - (weights * (high > low)).sum()) > 0.2  # H0 does count
    assert sum(effect[f"probability_{side}"] for side in ("higher", "none", "lower")) == pytest.approx(1)


def test_a_large_study_rules_out_an_effect_that_matters_and_the_threshold_needs_no_run():
    result = ipcore.analyze(counts((1, 1, 1000, 10_000), (1, 0, 1000, 10_000)), **COUNTS, seed=1)
    assert result.posterior_probability == pytest.approx(0.277, abs=0.001)
    assert result.effects[0]["probability_beyond"] is None
    assert result.with_threshold(1.25).effects[0]["probability_beyond"] < 0.001
    assert result.with_threshold(0.99).effects[0]["probability_beyond"] > 0.15


def test_the_errors_match_the_scatter_between_seeds():
    runs = [
        ipcore.analyze(BREAST, **BREAST_OPTIONS, threshold=2.5, length=20_000, seed=s).effects[0]
        for s in range(16)
    ]
    values, errors = np.array(
        [(run["probability_beyond"], run["probability_beyond_error"]) for run in runs]
    ).T
    assert 0.5 < values.std(ddof=1) / np.sqrt(np.mean(errors**2)) < 1.6


def test_replicates_that_disagree_widen_the_error():
    holds = np.arange(1600) < 800

    def error(replicate):
        evidence = Evidence(50.0, 0.0, "forward", "reliable", posterior=Draws(None, None, replicate))
        return unconditional(
            probability_if_effect(holds, evidence.posterior), probability_of_h1(evidence, 0.5)
        ).error

    assert error(np.arange(1600) // 100) == pytest.approx(0.5 / np.sqrt(15))
    assert error(np.arange(1600) % 16) < 0.001


@pytest.mark.parametrize("link", LINKS)
def test_a_sample_of_many_patterns_gives_the_same_mean_risks(link):
    rng = np.random.default_rng(2)
    design = np.column_stack(
        [np.ones(6000), rng.normal(size=(6000, 3)).clip(-3, 3), rng.random(6000) < 0.004]
    )
    draws = rng.normal([-2.6, 0.3, 0.2, 0.1, -1], [0.04, 0.03, 0.03, 0.03, 0.8], (300, 5))
    exact = np.exp(LINKS[link].log_p(draws @ design.T)).mean(axis=1)
    found = posterior.mean_risks(design, np.full(6000, 1 / 6000), LINKS[link], draws)
    ends, true_ends = (np.quantile(risks, [0.025, 0.5, 0.975]) for risks in (found, exact))
    assert ends == pytest.approx(true_ends, abs=0.01 * np.ptp(true_ends))
    assert np.corrcoef(found, exact)[0, 1] > 0.999


def test_rules_that_disagree_are_said_to():
    result = ipcore.analyze(SCREENING, **COUNTS, design="trial", sensitivity=True, seed=1)
    minimal = ipcore.analyze(SCREENING, **COUNTS, training="minimal", seed=1)
    found = result.sensitivity
    assert (found["lowest"], found["highest"]) == pytest.approx(
        (minimal.posterior_probability, result.posterior_probability)
    )
    assert found["lowest"] < 0.2 < 0.7 < found["highest"]
    assert found["holds"] is False
    assert "rules disagree" in result.sentence
    assert [(rule["training"], rule["same_as"]) for rule in found["rules"]] == [
        ("repeats", ("quantiles",)),
        ("minimal", ()),
    ]
    narrow, wide = (rule["prior_middle_half"][0] for rule in found["rules"])
    assert wide[0] < 0.5 < narrow[0] < 1 < narrow[1] < 2 < wide[1]
    assert "--sensitivity" in result.command
    assert minimal.sensitivity is None


def test_a_stratified_table_gets_its_range_over_the_rules_as_json():
    strata = {"centre": list("aabbccdd"), "x": [0, 1] * 4, "events": [30, 55, 80, 110] * 2, "total": 900}
    result = ipcore.analyze(
        pd.DataFrame(strata),
        events="events",
        total="total",
        test="x",
        adjust="centre",
        sensitivity=True,
        seed=1,
    )
    assert result.method == "stratified"
    assert json.loads(json.dumps(result.sensitivity))["holds"] is True


@pytest.mark.parametrize(
    ("logs", "holds"),
    [((1, 2), True), ((-1, -2), True), ((1, -1), False), ((1, 0.05), None), ((1, None), None), ((0,), None)],
)
def test_a_conclusion_holds_only_if_every_rule_is_clearly_on_one_side(logs, holds):
    runs = [RelatedTest(None if log is None else Evidence(log, 0.05, "forward", "reliable")) for log in logs]
    assert spread_of(runs, 0.5).holds is holds


def test_after_a_stop_the_other_training_rules_run_no_longer_than_the_first_did():
    options = {"events": "deaths", "total": "total", "test": "receptor", "adjust": "stage", "seed": 1}
    run = run_test(prepare(SAMPLES[0].path, **options, length=2_000_000_000))
    with pytest.raises(StopIteration) as end:
        progress = next(run)
        while True:
            progress = run.send(progress.can_stop)
    own, other = finish(run_sensitivity(end.value.value)).sensitivity
    assert other.evidence.transitions == pytest.approx(own.evidence.transitions, rel=0.1)
