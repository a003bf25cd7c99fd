"""The explicit transition: its arithmetic, and its stationary law."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

from ipcore.analyses.lessons.chain import Course, Walk, long_run
from ipcore.analyses.settings import Settings
from ipcore.core.runs import finish
from ipcore.design.build import build_study
from ipcore.design.samples import SAMPLES
from ipcore.design.spec import Spec
from ipcore.glm.links import LINKS
from ipcore.render.interactive import to_plotly
from ipcore.table import read_table
from ipcore.views.lessons.chain import describe_step, trace_chart

BREAST, BIRTHWT = SAMPLES[:2]
BATCHES = 30


def course_of(sample, **settings):
    return Course.of(build_study(read_table(sample.path), sample.spec), Settings(seed=1, **settings))


def course_on(frame, spec, **settings):
    return Course.of(build_study(read_table(frame), spec), Settings(seed=1, **settings))


def mean_and_error(values):
    """By batches, which allows for the chain's memory."""
    means = np.array([batch.mean(axis=0) for batch in np.array_split(values, BATCHES)])
    return means.mean(axis=0), means.std(axis=0, ddof=1) / np.sqrt(BATCHES)


def distance_from_engine(course, length=4500):
    """The largest gap, in standard errors, in the shares below the engine's quantiles."""
    own, engine = finish(Walk(course).play(length)), finish(long_run(course.chain, 2))
    cuts = np.quantile(engine, [0.15, 0.5, 0.85], axis=0)
    (a, error_a), (b, error_b) = (mean_and_error(draws[:, None] < cuts) for draws in (own, engine))
    return np.max(np.abs(a - b) / np.hypot(error_a, error_b))


@pytest.mark.slow
@pytest.mark.parametrize("link", LINKS)
def test_the_stationary_law_is_the_engines(link):
    assert distance_from_engine(course_of(BREAST, link=link)) < 4.5


def test_a_uniform_prior_in_place_of_jeffreys_is_caught(monkeypatch):
    monkeypatch.setattr("ipcore.analyses.lessons.chain.JEFFREYS", 1.0)
    assert distance_from_engine(course_of(BREAST)) > 6


@pytest.mark.slow
def test_the_prior_sds_of_low_birth_weight_are_as_published():
    course = course_of(BIRTHWT)
    published = {
        "Intercept": [5.4],
        "race": [5.5, 4.9],
        "ptl": [5.1],
        "age": [5.7, 5.4, 5.8, 6.2],
        "smoke": [4.2],
    }
    assert [name.split()[0] for name in course.names] == [n for n, sds in published.items() for _ in sds]
    variance, error = mean_and_error(finish(Walk(course).play(15_000)) ** 2)
    sd = np.sqrt(variance)
    # The published figures are rounded, and have about as much Monte Carlo error as these.
    allowed = 0.05 + 4 * np.sqrt(2) * error / (2 * sd)
    assert np.all(np.abs(sd - np.concatenate(list(published.values()))) < allowed)
    assert allowed.max() < 0.6


@pytest.mark.parametrize("training", ["repeats", "minimal", "quantiles"])
def test_the_numbers_shown_follow_from_one_another(training):
    course = course_of(BIRTHWT, training=training)
    walk, (null, alternative) = Walk(course), course.chain.pair.models
    assert walk.last.halves[0].risks == pytest.approx(0.5)
    for _ in range(20):
        walk.advance()
        source, before = alternative, walk.last.start
        for model, half in zip((null, alternative), walk.last.halves, strict=True):
            assert half.risks == pytest.approx(special.expit(source.design[half.rows] @ before))
            assert half.drawn == pytest.approx(special.expit(model.design[half.rows] @ half.coefficients))
            assert np.linalg.matrix_rank(model.design[half.rows]) == len(half.rows)
            assert np.all((half.events <= half.sizes) & (half.sizes <= model.repeats[half.rows]))
            source, before = model, half.coefficients


@pytest.mark.parametrize("link", LINKS)
def test_twenty_coefficients_of_continuous_covariates(link):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(500, 100, (120, 19))).add_prefix("x").assign(y=rng.integers(2, size=120))
    course = course_on(frame, Spec(outcome="y", test=("x0",), adjust=tuple(frame.columns[1:19])), link=link)
    walk = Walk(course)
    trace = finish(walk.play(30))
    assert trace.shape == (30, 20) and np.isfinite(trace).all()
    if link == "log":  # plain rejection would almost never get here
        assert (course.chain.pair.alternative.design @ trace.T).max() < 0
    steps = [describe_step(course, walk.last, number) for number in range(1, 5)]
    assert [len(step.sample.rows) for step in steps] == [19, 19, 20, 20]
    assert all(np.isfinite(panel.y.range).all() for panel in steps[3].chart.panels)
    assert f"x7: {course.values(walk.last.halves[1].rows[0])['x7']:.8g}" in steps[3].sample.rows[0][1]


@pytest.mark.slow
def test_huge_cells_are_called_slow_and_keep_their_narrow_prior():
    size = 50_000
    frame = pd.DataFrame({"x": ["a", "b"], "cases": [300, 400], "total": size})
    course = course_on(frame, Spec(events="cases", total="total", test=("x",)))
    assert course.slowness[0].code == "chain_slow"
    assert not course_of(BREAST).slowness

    # With one factor the prior under H0 is exactly Beta(½, ½), so that under H1 needs no chain.
    rng = np.random.default_rng(3)
    sizes = rng.integers(1, size + 1, (2, 50_000))
    events = rng.binomial(sizes, rng.beta(0.5, 0.5, 50_000))
    exact = np.diff(special.logit(rng.beta(events + 0.5, sizes - events + 0.5)), axis=0)
    prior = finish(long_run(course.chain, 1))
    share, error = mean_and_error(np.abs(prior[:, 1]) < np.median(np.abs(exact)))
    assert abs(share - 0.5) < 4.5 * np.hypot(error, 0.5 / np.sqrt(50_000))
    assert to_plotly(trace_chart(course, 1, Walk(course).trace, prior)).data[-1].name == "Long-run prior"


def test_pauses_do_not_change_the_path():
    course = course_of(BREAST)
    paused = Walk(course)
    finish(paused.play(7))
    paused.advance()
    assert np.array_equal(finish(paused.play(20)), finish(Walk(course).play(20)))
