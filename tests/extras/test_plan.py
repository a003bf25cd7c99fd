import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from statsmodels.stats.proportion import samplesize_proportions_2indep_onetail

import ipcore
from ipcore.analyses.plan import Proposal, chance_of_evidence, prospect
from ipcore.analyses.two_groups import FINE_STEP, TwoGroups
from ipcore.glm.links import LINKS


def summed_over_training_samples(events, sizes, largest):
    """The Bayes factor as a finite sum of beta functions over every training sample of both groups."""
    parts = []
    for y, n, most in zip(events, sizes, largest, strict=True):
        q, s = np.array([(q, s) for q in range(1, most + 1) for s in range(q + 1)]).T
        predictive = special.beta(y + s + 0.5, n - y + q - s + 0.5) / special.beta(s + 0.5, q - s + 0.5)
        parts.append((q, s, special.comb(q, s) * predictive / most))
    (q1, s1, w1), (q2, s2, w2) = parts
    q, s = q1[:, None] + q2, s1[:, None] + s2
    alternative = w1 @ special.beta(s + 0.5, q - s + 0.5) @ w2
    return alternative / special.beta(sum(events) + 0.5, sum(sizes) - sum(events) + 0.5)


def prior_risks(sizes, count, rng):
    """Draws from the prior under H1, by the paper's steps."""
    common = rng.beta(0.5, 0.5, count)
    for size in sizes:
        q = rng.integers(1, size + 1, count)
        s = rng.binomial(q, common)
        yield rng.beta(s + 0.5, q - s + 0.5)


def test_the_chances_for_200_a_group():
    found = ipcore.plan(risks=(0.3, 0.15), size=200, evidence=10)
    assert found.chance_if_effect == pytest.approx(0.796, abs=5e-4)
    assert found.chance_if_none == pytest.approx(0.0052, abs=5e-5)
    assert found.command == "ipcore plan --risks 0.3 0.15 --size 200"


@pytest.mark.parametrize(
    ("sizes", "training"), [((1, 1), "repeats"), ((7, 16), "repeats"), ((16, 7), "minimal")]
)
def test_every_table_agrees_with_the_finite_sum(sizes, training):
    outcomes = [np.arange(size + 1) for size in sizes]
    largest = (1, 1) if training == "minimal" else sizes
    known = [summed_over_training_samples(events, sizes, largest) for events in itertools.product(*outcomes)]
    known = np.reshape(known, [size + 1 for size in sizes])
    found = TwoGroups.of(sizes, outcomes, training).log_bayes_factors()
    np.testing.assert_allclose(found, np.log(known), atol=2e-5)

    weights = np.outer(
        stats.binom.pmf(outcomes[0], sizes[0], 0.7), stats.binom.pmf(outcomes[1], sizes[1], 0.2)
    )
    planned = ipcore.plan(risks=(0.7, 0.2), size=sizes, evidence=3, training=training)
    assert planned.chance_if_effect == pytest.approx(weights[known >= 3].sum(), abs=1e-8)


@pytest.mark.parametrize(
    ("events", "sizes"),
    [((0, 9), (100_000, 100_000)), ((30_400, 150), (100_000, 450)), ((999, 990), (1000, 1000))],
)
def test_large_tables_agree_with_the_test(events, sizes):
    table = pd.DataFrame({"group": [1, 0], "events": events, "total": sizes})
    known = ipcore.analyze(table, events="events", total="total", test="group").log_bayes_factor
    groups = TwoGroups.of(sizes, [np.array([count]) for count in events], "repeats")
    assert groups.log_bayes_factors().item() == pytest.approx(known, abs=5e-4)
    assert groups.paired_log_bayes_factors().item() == pytest.approx(known, abs=5e-4)


@pytest.mark.parametrize(("events", "sizes"), [((12, 20), (40, 120)), ((0, 2), (60, 30))])
@pytest.mark.parametrize(("link", "scale"), [("logit", special.logit), ("log", np.log)])
def test_the_chance_beyond_a_threshold_agrees_with_weighted_prior_draws(events, sizes, link, scale):
    risks = np.clip([*prior_risks(sizes, 300_000, np.random.default_rng(1))], 1e-300, 1 - 1e-16)
    weights = np.prod(
        [p**y * (1 - p) ** (n - y) for p, y, n in zip(risks, events, sizes, strict=True)], axis=0
    )
    weights /= weights.sum()
    beyond = np.abs(scale(risks[0]) - scale(risks[1])) > math.log(1.5)
    known = weights @ beyond
    error = np.linalg.norm(weights * (beyond - known))
    groups = TwoGroups.of(sizes, [np.array([count]) for count in events], "repeats", FINE_STEP)
    assert abs(groups.beyond(LINKS[link], 1.5).item() - known) < 4 * error < 0.02
    assert abs(groups.beyond(LINKS[link], 1.7).item() - known) > 4 * error


def test_classical_power_and_size_agree_with_other_libraries():
    found = ipcore.plan(risks=(0.6, 0.2), size=(12, 18))
    tables = [(a, b) for a in range(13) for b in range(19) if 0 < a + b < 30]
    known = sum(
        stats.binom.pmf(a, 12, 0.6) * stats.binom.pmf(b, 18, 0.2)
        for a, b in tables
        if stats.chi2_contingency([[a, 12 - a], [b, 18 - b]], correction=False).pvalue < 0.05
    )
    assert found.classical_power == pytest.approx(known, abs=1e-8)
    size = samplesize_proportions_2indep_onetail(0.4, 0.2, 0.9, ratio=2)
    assert ipcore.plan(risks=(0.6, 0.2), power=0.9, allocation=2).classical_size == math.ceil(size)


def test_the_size_found_is_past_the_last_dip_of_the_saw():
    proposal = Proposal((0.8, 0.3), power=0.5)
    by_size = {size: chance_of_evidence(proposal, (size, size)) for size in range(1, 60)}
    dips = [
        size for size in range(2, 40) if by_size[size] < by_size[size - 1] - 0.002 and by_size[size] > 0.1
    ]
    assert dips
    for size in dips[:2]:
        power = (by_size[size] + by_size[size - 1]) / 2
        found = ipcore.plan(risks=proposal.risks, power=power)
        assert found.size == 1 + max(size for size, chance in by_size.items() if chance < power) > size


def test_a_large_study_rules_out_what_it_cannot_give_evidence_against():
    found = prospect(Proposal((0.5, 0.49), (100_000,)), (100_000, 100_000), sketch=True).if_none
    assert found.evidence_for_none == 0
    assert found.interval_excludes > 0.999 and found.improbable > 0.999
    assert found.significance == pytest.approx(0.05, abs=0.001)
    assert prospect(Proposal((0.5, 0.49), (20,)), (20, 20)).if_none.improbable == 0


def test_leaving_out_outcomes_of_one_group_keeps_the_chance(monkeypatch):
    proposal, sizes = Proposal((0.3, 0.28), (9000, 20_000)), (9000, 20_000)
    whole = chance_of_evidence(proposal, sizes)
    monkeypatch.setattr("ipcore.analyses.plan._MAX_TABLES", 1000)
    assert 0 < abs(chance_of_evidence(proposal, sizes) - whole) < 2e-4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"risks": (30, 15), "size": 100}, "write 30% as 0.3"),
        ({"risks": 0.3, "size": 100}, "two risks"),
        ({"risks": ("high", 0.1), "size": 100}, "Give a number"),
        ({}, "Give either the size"),
        ({"size": 100, "power": 0.8}, "Give either the size"),
        ({"size": 0}, "Choose a size from 1"),
        ({"size": (0, 5)}, "Choose a size from 1"),
        ({"size": 10.5}, "whole number"),
        ({"size": (10, 20), "allocation": 3}, "Leave out the allocation"),
        ({"size": 100, "allocation": math.nan}, "for each in the first"),
        ({"power": 80}, "write 80% as 0.8"),
        ({"size": 100, "evidence": 0.1}, "above 1"),
        ({"size": 100, "threshold": 1}, "above 1"),
        ({"size": 100, "training": "none"}, "Choose one of"),
        ({"risks": (0.2, 0.2), "power": 0.8}, "risks are equal"),
        ({"risks": (1e-7, 2e-7), "power": 0.8}, "further apart"),
    ],
)
def test_bad_plans_are_refused_with_a_remedy(options, message):
    with pytest.raises(ipcore.InputError, match=message):
        ipcore.plan(**{"risks": (0.3, 0.15), **options})
