"""Each estimator against quadrature, brute force or a long independent run, in standard errors."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from ipcore.core.workers import generator
from ipcore.evidence.rao_blackwell.backward import backward_scheme
from ipcore.evidence.rao_blackwell.forward import (
    forward_scheme,
    guided_scheme,
    lifted_scheme,
    with_tailored_bases,
)
from ipcore.evidence.rao_blackwell.problem import Problem
from ipcore.glm.links import LINKS
from tests.engine import brute_force
from tests.engine.pairs import distance, evidence_of, factorial, made_pair, read, sample_pair, stratified

BREAST = 1.1581, 0.0043


@pytest.mark.parametrize(
    ("events", "totals", "known"),
    [
        ([3, 10], [20, 25], 0.5717),
        ([4, 0], [30, 28], 1.4683),
        ([4100, 1110], [200_000, 50_000], 1.3336),
        ([1000, 1000], [10_000, 10_000], -0.9596),
        ([1000, 3000], [10_000, 10_000], 639.4353),
    ],
)
def test_quadrature_gives_the_known_values(events, totals, known):
    found = evidence_of(stratified(events, totals))
    assert found.method == "quadrature"
    assert found.log_bayes_factor == pytest.approx(known, abs=5e-4)


@pytest.mark.parametrize("seed", range(5))
def test_quadrature_equals_the_finite_sum_over_training_samples(seed):
    rng = np.random.default_rng(seed)
    totals = rng.integers(1, 15, rng.integers(2, 6))
    events = rng.integers(totals + 1)
    p = np.sin((np.arange(400) + 0.5) / 400 * np.pi / 2) ** 2
    product = np.ones(400)
    for y, n in zip(events, totals, strict=True):
        q, s = np.array([(q, s) for q in range(1, n + 1) for s in range(q + 1)]).T[..., None]
        predictive = special.beta(y + s + 0.5, n - y + q - s + 0.5) / special.beta(s + 0.5, q - s + 0.5)
        product *= (stats.binom.pmf(s, q, p) * predictive).sum(axis=0) / n
    null = special.beta(events.sum() + 0.5, (totals - events).sum() + 0.5) / np.pi
    found = evidence_of(made_pair([], np.eye(len(totals))[1:], events, totals))
    assert abs(found.log_bayes_factor - np.log(product.mean() / null)) < found.error


@pytest.mark.parametrize("link", LINKS)
def test_the_forward_estimator_agrees_with_quadrature(link):
    pair = made_pair([], [[0, 1, 0], [0, 0, 1]], [2, 9, 0], [14, 20, 9], link=link)
    exact, found = evidence_of(pair, draws=8000), evidence_of(pair, method="rao-blackwell", draws=8000)
    assert (found.method, found.verdict) == ("forward", "reliable")
    assert distance(found, exact.log_bayes_factor, exact.error) < 4
    for name in ("prior", "posterior"):
        quantiles = np.quantile(getattr(exact, name).alternative, [0.1, 0.5, 0.9], axis=0)
        below = (getattr(found, name).alternative[:, None] < quantiles).mean(axis=0)
        assert np.abs(below - [[0.1], [0.5], [0.9]]).max() < 4 * 0.5 / np.sqrt(1000)


DOSE = [0.0, 0.5, 1.5, 4.0]
TINY = {
    "strata": stratified([1, 4, 2, 5], [6, 5, 4, 6]),
    "log link": made_pair([[0, 0, 1, 1]], [DOSE], [1, 1, 2, 3], [5, 4, 4, 4], link="log"),
    "separation": made_pair([[0, 1, 0, 1]], [DOSE], [0, 0, 3, 2], [3, 2, 3, 2], link="probit"),
    "separation, Cauchit": made_pair([[0, 1, 0, 1]], [DOSE], [0, 0, 3, 2], [3, 2, 3, 2], link="cauchit"),
    "no events": stratified([0, 0, 0, 0], [6, 5, 4, 6], link="cloglog"),
    "two links": made_pair([DOSE], [], [1, 1, 2, 6], [6, 5, 5, 6], link="log", null_link="cauchit"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TINY)
def test_auto_agrees_with_brute_force(name):
    found = evidence_of(TINY[name], precision=0.01 if name == "two links" else 0.004)
    known, error = brute_force.log_bayes_factor(TINY[name], steps=12 if name == "two links" else 50)
    assert found.verdict == "reliable"
    assert error < 0.03
    assert distance(found, known, error) < 4


@pytest.mark.parametrize(
    ("key", "link", "training", "known"),
    [
        ("breast_cancer", "logit", "repeats", BREAST),
        ("breast_cancer", "logit", "minimal", (0.703, 0.0014)),
        ("breast_cancer", "cauchit", "repeats", (0.9139, 0.0049)),
        ("breast_cancer", "log", "repeats", (1.376, 0.0092)),
        ("birthwt", "logit", "repeats", (1.506, 0.004)),
        ("berkeley_admissions", "logit", "repeats", (-0.945, 0.03)),
    ],
)
def test_auto_gives_the_known_values(key, link, training, known):
    found = evidence_of(sample_pair(key, link, training))
    assert found.verdict == "reliable"
    assert distance(found, *known) < 4


def test_a_wrong_chain_is_caught():
    pair = sample_pair("breast_cancer")
    halved = replace(pair, alternative=replace(pair.alternative, repeats=pair.alternative.repeats // 2))
    assert distance(evidence_of(halved, precision=0.002), *BREAST) > 4


@pytest.mark.slow
@pytest.mark.parametrize("link", ["logit", "log"])
@pytest.mark.parametrize("kind", ["lifted", "guided", "backward"])
def test_every_scheme_gives_the_forward_answer(kind, link):
    pair, rng = (
        stratified([30, 45, 62, 70], [120, 130, 140, 125], link=link),
        generator(np.random.SeedSequence(2)),
    )
    problem = Problem.of(pair, rng)
    forward = forward_scheme(problem, 16)
    scheme = {
        "lifted": lambda: lifted_scheme(problem, forward, rng),
        "guided": lambda: replace(guided_scheme(problem, forward, rng), burn_in=10),
        "backward": lambda: backward_scheme(problem, rng),
    }[kind]()
    found, known = read(scheme, 300_000), read(forward, 300_000)
    assert found.ess_ratio > 1
    assert abs(found.log_bayes_factor - known.log_bayes_factor) < 4 * np.hypot(found.noise, known.noise) < 0.2


@pytest.mark.slow
def test_a_sampled_chance_of_validity_agrees_with_counting_tries():
    cells = np.indices((2, 2, 2, 3)).reshape(4, -1)
    events = np.random.default_rng(3).binomial(2, 0.15 + 0.1 * cells[0] + 0.05 * cells[3])
    pair, rng = (
        made_pair(cells[1:], cells[:1], events, np.full(24, 2), link="log"),
        generator(np.random.SeedSequence(2)),
    )
    scheme = forward_scheme(Problem.of(pair, rng), 16)
    assert scheme.envelopes[1]
    sampled, counted = (read(each, 100_000) for each in (scheme, replace(scheme, envelopes=(None, None))))
    assert (
        abs(sampled.log_bayes_factor - counted.log_bayes_factor)
        < 4 * np.hypot(sampled.noise, counted.noise)
        < 0.2
    )


def test_the_backward_step_is_refused_where_one_step_scatters_widely():
    rng, factors = generator(np.random.SeedSequence(2)), (2, 5, 4, 3, 2)
    small, large = (Problem.of(factorial(subjects, factors), rng) for subjects in (30_000, 3_000_000))
    assert backward_scheme(small, rng) is None
    assert min(backward_scheme(large, rng).allowances) < 0.1


@pytest.mark.slow
def test_tailored_bases_agree_with_the_chains_own_and_carry_more_samples():
    rng = generator(np.random.SeedSequence(2))
    problem = Problem.of(factorial(1000, (2, 3, 3, 2, 2)), rng)
    forward = forward_scheme(problem, 16)
    own, tailored = read(forward, 1_000_000), read(with_tailored_bases(problem, forward, rng), 1_000_000)
    assert (
        abs(own.log_bayes_factor - tailored.log_bayes_factor) < 4 * np.hypot(own.noise, tailored.noise) < 0.3
    )
    assert tailored.samples > own.samples > 300


def test_the_priors_of_large_cells_agree_with_quadrature():
    pair = stratified([2000, 2100], [20_000, 20_000])
    exact, found = evidence_of(pair, draws=8000), evidence_of(pair, method="schwarz", draws=2000)
    quantiles = np.quantile(exact.prior.alternative[:, 1], [0.1, 0.3, 0.7, 0.9])
    below = (found.prior.alternative[:, 1, None] < quantiles).mean(axis=0)
    assert np.abs(below - [0.1, 0.3, 0.7, 0.9]).max() < 4 * 0.5 / np.sqrt(1000)


def test_the_backward_step_carries_a_bayes_factor_of_e_to_the_600():
    pair, rng = stratified([1000, 3000], [10_000, 10_000]), generator(np.random.SeedSequence(2))
    found = read(backward_scheme(Problem.of(pair, rng), rng), 2_000_000)
    assert found.ess_ratio > 1
    assert abs(found.log_bayes_factor - 639.4353) < 3 * found.error < 1


def test_two_saturated_models_cannot_be_told_apart():
    found = evidence_of(made_pair([[0, 1]], [], [3, 9], [20, 22], link="cauchit", null_link="logit"))
    assert (found.method, found.log_bayes_factor) == ("exact", 0)


def test_the_answer_does_not_depend_on_a_covariates_units():
    plain, scaled = (
        evidence_of(made_pair([[0, 1, 0, 1]], [dose], [1, 2, 5, 8], [9, 9, 9, 9]))
        for dose in (np.array(DOSE), 1e9 + 1e3 * np.array(DOSE))
    )
    assert distance(plain, scaled.log_bayes_factor, scaled.error) < 4
