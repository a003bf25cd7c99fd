"""The small plot of the prior and the posterior that stands beside the answer."""

from dataclasses import replace

import numpy as np
import pytest

from ipcore.analyses.question import Question
from ipcore.analyses.settings import Settings
from ipcore.analyses.test import run_test
from ipcore.core.runs import Progress, finish
from ipcore.design.build import build_study
from ipcore.design.samples import SAMPLES
from ipcore.evidence.record import Draws
from ipcore.render.chart import Line
from ipcore.table import read_table
from ipcore.views.figures import running_chart
from ipcore.views.test.figures import headline_chart


@pytest.fixture(scope="module")
def trial():
    sample = next(sample for sample in SAMPLES if sample.key == "aspirin_trial")
    study = build_study(read_table(sample.path), sample.spec)
    return finish(run_test(Question(study, sample.spec, Settings(seed=1))))


@pytest.mark.parametrize(("scale", "centre", "sd"), [(3, 0.5, 0.01), (0.01, -0.5, 0.1), (10, 22, 2)])
def test_each_curve_keeps_its_place_and_width_under_a_cauchy_prior(trial, scale, centre, sd):
    rng, size = np.random.default_rng(1), (20_000, 2)
    prior, posterior = (
        Draws(draws[:, :1], draws)
        for draws in (scale * rng.standard_cauchy(size), rng.normal(centre, sd, size))
    )
    evidence = replace(trial.evidence, prior=prior, posterior=posterior)
    (panel,) = headline_chart(replace(trial, evidence=evidence)).panels
    lines = [mark for mark in panel.marks if isinstance(mark, Line)]
    for line, middle, half_width in zip(lines, (0, centre), (scale, 1.177 * sd), strict=True):
        x, height = np.log(line.x) if panel.x.log else line.x, 0.4 - line.y
        upper_half = x[height > height.max() / 2]
        # Smoothing widens a peak a little, and the grid rounds its ends.
        assert (upper_half[[0, -1]] - middle) / half_width == pytest.approx([-1, 1], abs=0.3)
        assert panel.x.range[0] <= line.x[0] and line.x[-1] <= panel.x.range[1]


def test_only_the_curves_that_the_run_drew_are_plotted(trial):
    chart = headline_chart(replace(trial, evidence=replace(trial.evidence, posterior=None)))
    assert [mark.name for mark in chart.panels[0].marks if isinstance(mark, Line)] == ["Integral prior"]
    assert "no posterior" in chart.caption
    assert headline_chart(replace(trial, evidence=replace(trial.evidence, prior=None))) is None


def test_overwhelming_evidence_settles_on_the_scale_of_the_bayes_factor():
    steps = [Progress(0.5, "", n, np.log(factor), 0.1) for n, factor in ((100, 1e8), (200, 1e9))]
    assert running_chart(steps).panels[0].marks[1].y == pytest.approx([8, 9])
