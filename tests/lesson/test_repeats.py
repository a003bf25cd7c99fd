"""The training rule in the 2×2 lesson, and the study repeated 1,000 times."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import ipcore
from ipcore.analyses.lessons.groups import Groups, GroupsLesson
from ipcore.analyses.lessons.repeats import repeated


def minimal_bayes_factor(first, second, size):
    """Under H1 each risk is Beta(3/2, 1/2) with probability θ and otherwise Beta(1/2, 3/2); θ is Jeffreys."""

    def after_one(events, theta):
        event, none = stats.betabinom.pmf(events, size, [1.5, 0.5], [0.5, 1.5])
        return theta * event + (1 - theta) * none

    def both(u):
        return after_one(first, np.sin(u) ** 2) * after_one(second, np.sin(u) ** 2)

    split = stats.hypergeom.pmf(first, 2 * size, first + second, size)
    null = split * stats.betabinom.pmf(first + second, 2 * size, 0.5, 0.5)
    return integrate.quad(both, 0, np.pi / 2)[0] / (np.pi / 2) / null


def test_minimal_training_samples_show_lindleys_paradox():
    lesson = ipcore.learn(risks=(0.51, 0.5), size=30_000, training="minimal")
    assert np.exp(lesson.log_bayes_factor) == pytest.approx(
        minimal_bayes_factor(15_300, 15_000, 30_000), 1e-3
    )
    assert "p = 0.014, yet the data favour no effect" in str(lesson) and "is bounded" not in str(lesson)
    frame = pd.DataFrame({"x": [1, 0], "cases": lesson.events, "total": 30_000})
    test = ipcore.analyze(frame, events="cases", total="total", test="x", training="minimal", seed=1)
    assert lesson.log_bayes_factor == pytest.approx(test.log_bayes_factor, abs=1e-3)
    full_size = ipcore.learn(risks=(0.51, 0.5), size=30_000)
    assert full_size.log_bayes_factor > 0 and "Lindley" not in str(full_size)


@pytest.mark.parametrize("training", ["repeats", "minimal"])
def test_the_repeats_are_the_sum_over_every_table(training):
    size, prior = 8, 0.2
    tables = np.array(list(itertools.product(range(size + 1), repeat=2)))
    p = np.array(
        [
            stats.chi2_contingency([t, size - t], False, "log-likelihood").pvalue if t[0] != t[1] else 1
            for t in tables
        ]
    )
    logs = [Groups(*t.tolist(), size, training).evidence.log_bayes_factor for t in tables]
    probabilities = special.expit(np.array(logs) + special.logit(prior))
    found = ipcore.learn(risks=(0.7, 0.3), size=size, prior_probability=prior, training=training)
    keys = found.to_dict()["repeated"]
    effect, none = (stats.binom.pmf(tables, size, risks).prod(axis=1) for risks in ((0.7, 0.3), 0.3))
    for case, chances in (("if_effect", effect), ("if_none", none)):
        for key, values in (("p_values", p), ("probabilities", probabilities)):
            assert keys[case][key] == pytest.approx(
                np.histogram(values, 20, (0, 1), weights=chances)[0], abs=1e-8
            )
    for key, chosen in (("significant", p < 0.05), ("just_significant", (p >= 0.01) & (p < 0.05))):
        false, true = (1 - prior) * none[chosen].sum(), prior * effect[chosen].sum()
        assert keys[f"false_among_{key}"] == pytest.approx(false / (false + true))


def test_a_large_study_has_the_power_of_the_normal_approximation():
    found = repeated(GroupsLesson((0.51, 0.5), 30_000))
    z = 0.01 / np.sqrt(2 * 0.505 * 0.495 / 30_000)
    assert found.if_effect.significant == pytest.approx(stats.norm.cdf(z - 1.96), abs=0.003)
    assert found.if_none.significant == pytest.approx(0.05, abs=0.001)
