"""The stratified estimator, against chains, and as the unsmoothed judge of the backward step."""

import numpy as np
import pytest

from ipcore.core.workers import generator
from ipcore.evidence.rao_blackwell.backward import backward_scheme
from ipcore.evidence.rao_blackwell.problem import Problem
from tests.engine.pairs import distance, evidence_of, read, sample_pair, stratified


@pytest.mark.parametrize(
    ("link", "known"),
    [
        ("logit", (1.1581, 0.0043)),
        ("cloglog", (1.2947, 0.005)),
        ("cauchit", (0.9139, 0.0049)),
        ("log", (1.376, 0.0092)),
    ],
)
def test_it_gives_the_known_values(link, known, monkeypatch):
    monkeypatch.setattr("ipcore.evidence.tuning.STRATIFIED_SHARPNESS", 0)
    found = evidence_of(sample_pair("breast_cancer", link))
    assert found.method == "stratified"
    assert distance(found, *known, within=0.06 if link == "log" else 0.035) < 4


def test_it_agrees_with_the_chains_on_the_posterior_too_where_strata_lack_an_arm_or_events():
    pair = stratified([0, 3, 8, 15, 2, 9, 5], [20, 22, 60, 55, 70, 64, 30])
    found, known = (evidence_of(pair, draws=4000, method=method) for method in ("auto", "rao-blackwell"))
    assert found.method == "stratified"
    assert distance(found, known.log_bayes_factor, known.error, within=0.08) < 4
    quantiles = np.quantile(known.posterior.alternative, [0.1, 0.5, 0.9], axis=0)
    below = (found.posterior.alternative[:, None] < quantiles).mean(axis=0)
    assert np.abs(below - [[0.1], [0.5], [0.9]]).max() < 4 * 0.5 / np.sqrt(1000)


@pytest.mark.parametrize("events", [[30, 45, 62, 70, 20, 33], [9, 16, 12, 21, 10, 11]])
def test_the_backward_allowance_covers_its_smoothing(events):
    pair, rng = stratified(events, [320, 330, 340, 325, 300, 310]), generator(np.random.SeedSequence(2))
    known, smoothed = evidence_of(pair), read(backward_scheme(Problem.of(pair, rng), rng), 600_000)
    assert known.method == "stratified"
    assert distance(smoothed, known.log_bayes_factor, known.error, within=0.3) < 2
