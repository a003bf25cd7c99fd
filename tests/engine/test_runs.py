"""How a run behaves: its seed, its length, its budget, its verdict."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from ipcore.choices.effort import Effort
from ipcore.choices.estimators import METHODS
from ipcore.core.runs import Progress, finish, with_heartbeat
from ipcore.core.workers import InlineExecutor
from ipcore.evidence.checks import RunningEstimate, verdict_of
from ipcore.evidence.diagnostics import pareto_k
from ipcore.evidence.estimate import estimate_bayes_factor
from tests.engine.pairs import distance, evidence_of, factorial, sample_pair, stratified


@pytest.fixture(scope="module")
def breast():
    return sample_pair("breast_cancer")


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_gives_one_answer_with_any_workers(breast, method):
    seed = np.random.SeedSequence(4)
    with ThreadPoolExecutor(3) as three:
        first, second = (
            evidence_of(breast, seed, executor, draws=100, method=method, length=2000)
            for executor in (InlineExecutor(), three)
        )
    assert (first.log_bayes_factor, first.error) == (second.log_bayes_factor, second.error)
    assert np.array_equal(first.prior.alternative, second.prior.alternative)


@pytest.mark.parametrize("method", ["auto", "kde", "ergodic"])
@pytest.mark.parametrize("length", [100, 1001, 30_000])
def test_the_length_counts_transitions_over_all_chains(breast, method, length):
    assert evidence_of(breast, method=method, length=length).transitions == length


def test_a_run_reports_progress_and_stops_when_closed(breast):
    run = estimate_bayes_factor(breast, Effort(length=1_000_000_000, method="rao-blackwell"), 1)
    progress = next(step for step in run if step.log_bayes_factor is not None)
    run.close()
    assert distance(progress, 1.1581, 0.0043, within=0.02) < 4
    assert 0 < progress.fraction < 0.1
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("ipcore_")]


def test_a_run_that_is_stopped_keeps_what_it_has(breast):
    run = estimate_bayes_factor(breast, Effort(length=1_000_000_000, draws=100), 1)
    found = finish(run, watch=lambda progress: progress.can_stop)
    assert found.transitions < 10_000_000 and found.posterior
    assert found.warnings[0].code == "stopped_early"
    assert distance(found, 1.1581, 0.0043, within=0.02) < 4


def test_a_run_that_will_fail_says_so_before_its_budget_is_spent():
    run = estimate_bayes_factor(factorial(12_000, (2, 5, 5, 4, 3)), Effort(budget=0.02, draws=0), 1)
    said = []
    assert finish(run, watch=lambda progress: said.append(progress.failing)).verdict == "unreliable"
    assert any(said)


def test_a_hopeless_run_gives_a_bound_only_where_the_evidence_is_extreme():
    null = factorial(12_000, (2, 5, 5, 4, 3))
    exposed = null.alternative.design[:, -1]
    strong = replace(null, events=np.random.default_rng(0).binomial(null.totals, 0.1 + 0.1 * exposed))
    none, found = (evidence_of(pair, budget=0.02) for pair in (null, strong))
    assert (none.verdict, none.lower_bound, found.verdict) == ("unreliable", None, "unreliable")
    # The same counts with no adjustment have nearly the same Bayes factor, and it is exact.
    totals, events = (
        np.bincount(exposed.astype(int), count).astype(int) for count in (null.totals, strong.events)
    )
    exact = evidence_of(stratified(events, totals)).log_bayes_factor
    assert exact / 2 < found.lower_bound < exact - 3


def test_a_long_step_does_not_silence_a_run():
    release = threading.Event()

    def slow():
        yield Progress(0.25, "working")
        release.wait(60)
        return (yield Progress(0.5, "nearly"))

    beats = []

    def stop(progress):
        beats.append(progress.fraction)
        if beats.count(0.25) == 3:
            release.set()
        return release.is_set()

    assert finish(with_heartbeat(slow(), 0.01), stop) is True
    assert beats[-1] == 0.5


def test_the_error_matches_the_scatter_between_seeds(breast):
    runs = [
        evidence_of(breast, seed, InlineExecutor(), method="rao-blackwell", length=20_000)
        for seed in range(16)
    ]
    scores = np.array([(run.log_bayes_factor - 1.1581) / run.error for run in runs])
    low, high = stats.chi2.ppf([1e-4, 1 - 1e-4], len(scores))
    assert low < np.square(scores).sum() < high


def test_too_short_a_run_on_large_cells_owns_up():
    found = evidence_of(sample_pair("berkeley_admissions"), method="rao-blackwell", length=20_000)
    assert found.verdict == "unreliable"
    assert found.warnings[0].code == "few_training_samples"
    assert found.error > 1


def test_a_spent_budget_gives_a_rough_answer_and_a_remedy(breast):
    found = evidence_of(breast, precision=0.0001, budget=0.005)
    assert found.verdict == "rough"
    assert found.warnings[0].code == "budget_spent"
    assert distance(found, 1.1581, 0.0043) < 4


@pytest.mark.parametrize(
    ("changes", "r_hat", "tail", "verdict"),
    [
        ({}, 1.0, 0.2, "reliable"),
        ({"samples": 100}, 1.0, 0.2, "rough"),
        ({"samples": 25}, 1.0, 0.2, "unreliable"),
        ({"draws": 15}, 1.0, 0.2, "unreliable"),
        ({"weight_loss": 0.5}, 1.0, 0.2, "unreliable"),
        ({}, 1.3, 0.2, "unreliable"),
        ({"draws": 400}, 1.0, 0.9, "rough"),
        ({"log_bayes_factor": 40.0, "samples": 60}, 1.0, 0.9, "reliable"),
        ({"allowance": 0.1}, 1.0, 0.2, "rough"),
    ],
)
def test_each_check_reaches_the_verdict(changes, r_hat, tail, verdict):
    sound = {"noise": 0.01, "allowance": 0.0, "samples": 5000, "draws": 5000, "weight_loss": 0.0, "level": 0}
    found, warnings = verdict_of(
        RunningEstimate(**{"log_bayes_factor": 1.0} | sound | changes), Effort(), r_hat, tail, 2000
    )
    assert (found, bool(warnings)) == (verdict, verdict != "reliable")


def test_fewer_weights_must_have_a_lighter_tail():
    estimate = RunningEstimate(1.0, 0.01, 0.0, samples=400)
    assert [verdict_of(estimate, Effort(), 1.0, 0.65, weights)[0] for weights in (2000, 400)] == [
        "reliable",
        "rough",
    ]


@pytest.mark.parametrize("shape", [0.2, 0.9])
def test_pareto_k_finds_the_upper_tail(shape):
    weights = stats.genpareto.rvs(shape, size=100_000, random_state=1)
    assert abs(pareto_k(np.log(weights)) - shape) < 4 * (1 + shape) / np.sqrt(900)
