import io
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from scipy import stats

from ipcore.core.runs import Progress
from ipcore.render.chart import Axis, Band, Bars, Chart, Line, Panel, Points, Rule
from ipcore.render.interactive import to_plotly
from ipcore.render.static import to_image
from ipcore.views.figures import density, running_chart
from ipcore.views.test.figures import prior_chart
from tests.result.made import made

NAME = "_<b>x</b> %{y} $a_^$"
EVERY_MARK = Chart(
    "Every mark",
    [
        Panel(
            [
                Band([1, 100], [1, 2], [3, 4]),
                Line([1, 100], [2, 3], name=NAME),
                Points([10], [2], y_interval=([1.5], [4]), name=NAME),
                Rule("y", 2.5, name="true"),
            ],
            Axis(NAME, log=True, range=(1, 100)),
            title=NAME,
        ),
        Panel([Bars([0, 1], [0.8, 0.2], ([0.7, 0.1], [0.9, 0.4]), True)], y=Axis(categories=(NAME, "b"))),
    ],
    columns=2,
)


def test_plotly_draws_every_mark_and_reads_no_markup():
    figure = to_plotly(EVERY_MARK)
    _, line, points, bars = figure.data
    assert (line.showlegend, points.showlegend) == (True, False)
    assert (points.error_y.arrayminus, points.error_y.array) == ((0.5,), (2.0,))
    assert (bars.orientation, bars.xaxis, figure.layout.shapes[0].y0) == ("h", "x2", 2.5)
    assert figure.layout.xaxis.range == (0, 2)
    assert figure.layout.yaxis2.range[0] > figure.layout.yaxis2.range[1]
    layout = figure.layout
    for text in (line.name, layout.xaxis.title.text, layout.annotations[0].text, layout.yaxis2.ticktext[0]):
        assert not set(text) & set("<%$")
    assert "%{y}" not in line.hovertemplate


def test_matplotlib_draws_for_print_and_reads_no_formula():
    assert Image.open(io.BytesIO(to_image(EVERY_MARK))).width == 3780
    svg = to_image(EVERY_MARK, "svg")
    assert ElementTree.fromstring(svg).tag.endswith("svg")
    assert svg.count(b"$a_^$") == 4


@pytest.mark.parametrize("law", [stats.norm(2, 3), stats.cauchy(2, 3)])
def test_the_density_is_right_whatever_the_tails(law):
    x = np.linspace(-10, 14, 201)
    found = density(law.rvs(20_000, random_state=1), x)
    assert np.abs(found - law.pdf(x)).max() < 0.08 * law.pdf(2)
    assert np.abs(found - law.pdf(x + 2)).max() > 0.2 * law.pdf(2)


def test_priors_are_laid_out_as_in_the_paper():
    result = made()
    chart = prior_chart(result.record)
    titles = ["(a) receptor = 1 (tested)", "(b) Intercept", "(c) stage = 2", "(d) stage = 3"]
    assert ([panel.title for panel in chart.panels], chart.columns) == (titles, 2)
    tested, intercept = ({mark.name: mark for mark in panel.marks} for panel in chart.panels[:2])
    assert tested["Prior under H0"].value == 0
    assert tested["Classical estimate"].value == pytest.approx(np.log(2.51), abs=0.002)
    assert isinstance(intercept["Prior under H0"], Line)
    assert len(prior_chart(result.record, posterior=True).panels[0].marks) == len(tested) + 1
    assert [title.text for title in result.prior_figure().layout.annotations] == titles


def test_cauchit_tails_do_not_flatten_the_plot():
    assert all(np.ptp(panel.x.range) < 80 for panel in prior_chart(made(link="cauchit").record).panels)


def test_prior_draws_have_zero_for_a_tested_coefficient_under_h0():
    spread = made().prior_draws().groupby("hypothesis")["receptor = 1"].std()
    assert spread.to_dict() == pytest.approx({"H0": 0, "H1": 4}, rel=0.15)


def test_the_running_estimate_starts_afresh_with_a_new_estimator():
    assert running_chart([Progress(0, "Starting")]) is None
    steps = [Progress(0.1, "", n, value, 0.1) for n, value in ((900, 5), (100, 1), (200, 0))]
    band, line, _ = running_chart(steps, prior=0.25).panels[0].marks
    assert line.x == [100, 200]
    assert band.low[-1] < line.y[-1] == pytest.approx(0.25)
