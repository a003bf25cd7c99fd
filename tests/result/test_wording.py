import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ipcore.evidence import odds
from ipcore.views import wording


@pytest.mark.parametrize(
    ("log_bayes_factor", "error", "probability", "factor"),
    [
        (1.1581, 0.02, "0.761 ± 0.004", "3.2"),
        (1.1581, 0.15, "0.76 ± 0.03", "3"),
        (0.5717, 0, "0.639", "1.77"),
        (-0.9596, 1e-9, "0.277", "0.383"),
        (11.45, 0.02, "> 0.999", "94,000"),
        (16.01, 0.1, "> 0.999", "9 million"),
        (639.4353, 0, "> 0.999", "5.05 × 10²⁷⁷"),
        (60000, 0.3, "> 0.999", "5 × 10²⁶⁰⁵⁷"),
        (-60000, 0.3, "< 0.001", "2 × 10⁻²⁶⁰⁵⁸"),
        (0, 0.8, "0.2 to 0.8", "0.2 to 5"),
        (4.9, 1.4, "> 0.8", "8 to 2,000"),
        (math.nan, math.inf, "–", "–"),
    ],
)
def test_only_supported_digits_are_shown(log_bayes_factor, error, probability, factor):
    assert wording.probability(log_bayes_factor, error) == probability
    assert wording.bayes_factor(log_bayes_factor, error) == factor


@pytest.mark.parametrize(("error", "shown"), [(0.0004, "0.761"), (0.004, "0.76"), (0.02, "0.76 ± 0.02")])
def test_an_error_below_the_digits_shown_is_left_out(error, shown):
    assert wording.chance(0.7612, error, settled=True) == shown


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.floats(-12, 12) | st.floats(-1e6, 1e6), st.floats(0, 1) | st.floats(0, 1e4), st.floats(1e-6, 1 - 1e-6)
)
def test_no_probability_is_ever_certain(value, error, prior):
    assert 0 < odds.posterior_probability(value, prior) < 1
    assert all(0 < float(n) < 1 for n in re.findall(r"[\d.]+", wording.probability(value, error, prior)))
    assert all(0 < float(n) < 100 for n in re.findall(r"[\d.]+", wording.percent(value, error, prior)))
    assert not re.search("inf|nan", wording.bayes_factor(value, error))


def test_the_error_of_the_probability_is_the_slope_times_that_of_the_log():
    slope = (odds.posterior_probability(1.001, 0.2) - odds.posterior_probability(0.999, 0.2)) / 0.002
    assert odds.posterior_probability_error(1, 0.03, 0.2) == pytest.approx(0.03 * slope, rel=1e-5)


@pytest.mark.parametrize(
    ("factor", "error", "words"),
    [
        (2, 0.01, "weak evidence for H1"),
        (1 / 5, 0.01, "moderate evidence for H0"),
        (3.05, 0.02, "weak to moderate evidence for H1"),
        (1.02, 0.02, "no evidence either way"),
        (1e200, 0, "extreme evidence for H1"),
    ],
)
def test_strength_respects_the_error(factor, error, words):
    assert wording.evidence_words(math.log(factor), error) == words


@pytest.mark.parametrize(
    ("p", "shown"),
    [(0.021428, "0.021"), (0.04996, "0.04996"), (2e-6, "< 0.001"), (0.0012, "0.001"), (1, "> 0.99")],
)
def test_p_values(p, shown):
    assert wording.p_value(p) == shown


def test_a_lopsided_interval_keeps_its_small_values():
    assert wording.effect(-42, -13_040, -0.31, ratio=False, digits=2) == "−42 (−13,000 to −0.31)"


def test_a_ratio_per_gram_keeps_digits_that_differ():
    assert wording.effect(0.92, 0.145, 1.695, ratio=True) == "2.51 (1.16 to 5.45)"
    assert wording.effect(2e-4, 1e-4, 3e-4, ratio=True) == "1.00020 (1.00010 to 1.00030)"
