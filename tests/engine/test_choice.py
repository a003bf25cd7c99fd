"""The choice among schemes, from made-up trials, and when a run has done enough."""

import math
from dataclasses import replace

import pytest

import ipcore
from ipcore.choices.effort import Effort
from ipcore.design.samples import SAMPLES
from ipcore.evidence.checks import RunningEstimate, wanted_error
from ipcore.evidence.rao_blackwell import choice
from ipcore.evidence.rao_blackwell.choice import Traits, Trial, choose, growth_needed
from ipcore.evidence.tuning import BUDGET

PLAIN = Traits(reachable=True, liftable=False, guidable=True, uneven=False)


def trial(samples, noise, weight_loss=0.0, allowance=0.0):
    return Trial(RunningEstimate(1.0, noise, allowance, samples, weight_loss=weight_loss), work=BUDGET / 50)


GOOD, SLOW, LOST = trial(5000, 0.015), trial(100, 0.15), trial(1, 1.0)


@pytest.mark.parametrize(
    ("trials", "traits", "expected"),
    [
        ({}, {}, choice.FREE),
        ({}, {"reachable": False}, choice.GUIDED),
        ({}, {"reachable": False, "smoothing": 0.4, "expected": 70}, choice.BACKWARD),
        ({choice.FREE: GOOD}, {"liftable": True, "smoothing": 0.01}, choice.FREE),
        ({choice.FREE: LOST}, {"liftable": True}, choice.LIFTED),
        ({choice.FREE: SLOW}, {"guidable": False}, choice.FREE),
        ({choice.FREE: LOST}, {"guidable": False}, choice.GUIDED),
        ({choice.FREE: None}, {"smoothing": 0.01}, choice.BACKWARD),
        ({choice.FREE: LOST}, {"smoothing": 0.2}, choice.GUIDED),
        ({choice.FREE: LOST, choice.GUIDED: SLOW}, {"smoothing": 0.2}, choice.GUIDED),
        ({choice.FREE: LOST, choice.GUIDED: LOST}, {"smoothing": 0.2}, choice.BACKWARD),
    ],
)
def test_the_most_exact_scheme_that_will_do_comes_first(trials, traits, expected):
    assert choose(trials, replace(PLAIN, **traits), Effort(), BUDGET) == expected


def test_later_schemes_are_lifted_only_if_lifting_did_better():
    assert choice.builds_on_lifted({choice.FREE: LOST, choice.LIFTED: SLOW})
    assert choice.builds_on_lifted({choice.LIFTED: LOST})
    assert not choice.builds_on_lifted({choice.FREE: SLOW, choice.LIFTED: LOST})
    assert not choice.builds_on_lifted({choice.FREE: LOST})


def test_many_terms_tested_beside_a_few_factors_get_an_answer():
    births = next(sample.path for sample in SAMPLES if sample.key == "birthwt")
    tested = ["age", "lwt", "race", "smoke", "ui", "ftv"]
    result = ipcore.analyze(births, outcome="low", test=tested, adjust=["ptl", "ht"], seed=1)
    assert (result.verdict, result.method) == ("reliable", "forward")
    # From 900,000 transitions of free chains, ± 0.02.
    assert abs(result.log_bayes_factor + 1.76) < 3.5 * math.hypot(result.log_bayes_factor_error, 0.02)


def test_digits_that_nobody_sees_are_not_waited_for_unless_she_names_a_precision():
    assert wanted_error(Effort(), 0.0, 0.02) == pytest.approx(0.02)
    assert wanted_error(Effort(), 40.0, 0.02) > 0.5
    assert wanted_error(Effort(precision=0.005), 40.0, 0.02) == pytest.approx(0.05)


def test_patience_runs_out_only_where_no_precision_was_named():
    nearly = trial(2000, 0.035).estimate
    assert growth_needed(nearly, PLAIN, Effort()) > 1 > growth_needed(nearly, PLAIN, Effort(), BUDGET / 2)
    assert growth_needed(nearly, PLAIN, Effort(precision=0.005), BUDGET / 2) > 1


def test_only_a_huge_bayes_factor_may_end_on_a_short_run():
    short = RunningEstimate(1.0, 0.15, 0.0, samples=90)
    assert growth_needed(replace(short, log_bayes_factor=40), PLAIN, Effort(), BUDGET / 2) < 1
    assert growth_needed(replace(short, log_bayes_factor=4), PLAIN, Effort(), BUDGET / 2) > 4


def test_a_scheme_that_fails_hands_the_rest_of_the_budget_to_the_best_other():
    assert choice.second_choice(LOST, [LOST, SLOW], BUDGET / 2) == 1
    assert choice.second_choice(LOST, [LOST, LOST], BUDGET / 2) is None
    assert choice.second_choice(GOOD, [SLOW], BUDGET / 2) is None
