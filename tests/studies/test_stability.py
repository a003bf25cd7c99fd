import math

import pytest

import ipcore
from ipcore.choices.estimators import ESTIMATORS
from ipcore.core.workers import InlineExecutor
from ipcore.views.stability import fan_chart, spread_chart
from tests.studies.tables import BREAST, RECEPTOR, use_engine


def stability(**options):
    return ipcore.stability(BREAST, **(RECEPTOR | {"seed": 1} | options))


def noisy(monkeypatch, bias=0.0, verdict="reliable", accurate="reliable"):
    """The truth is P(H1) = 0.5, and the SD of P(H1) is 1 / √T."""

    def answer(pair, effort, rng):
        if effort.length is None:
            return 0.0, 0.001, accurate
        error = 4 / math.sqrt(effort.length)
        return rng.normal(bias, error), error, verdict

    return use_engine(monkeypatch, answer)


@pytest.mark.slow
def test_the_kernel_recipe_gives_the_papers_first_column_and_is_called_biased():
    result = stability(method="kde", lengths=1000, repeats=30)
    (row,) = result.rows
    assert abs(row.mean - 0.710) < 4 * math.hypot(row.mean_error, 0.020 / math.sqrt(50))
    assert 0.010 < row.sd < 0.035
    assert (
        abs(result.accurate.posterior_probability - 0.761)
        < 4 * result.accurate.posterior_probability_error + 0.001
    )
    assert result.advice[0].length is None and "bias from smoothing" in result.advice[0].text
    assert len(result.record.rows[0].traces[0]) > 2


def test_schwarz_is_run_once_and_has_no_noise(monkeypatch):
    calls = use_engine(monkeypatch, lambda pair, effort, rng: (rng.normal(), 0.0, "approximate"))
    result = stability(method="schwarz")
    assert [row.sd for row in result.rows] == [0, 0, 0] and len(calls) == 2
    assert "no length changes the answer" in result.advice[0].text


@pytest.mark.parametrize("precision", [0.005, 0.001])
def test_the_advised_length_is_that_of_the_root_law(monkeypatch, precision):
    noisy(monkeypatch)
    result = stability(repeats=100, precision=precision)
    assert abs(math.log(result.advice[0].length * precision**2)) < 4 * math.sqrt(2 / 99)
    assert all(row.reported_error == pytest.approx(row.length**-0.5, rel=0.02) for row in result.rows)


def test_no_length_below_those_tried_is_advised(monkeypatch):
    noisy(monkeypatch)
    assert stability(precision=0.1).advice[0].length == 1000


@pytest.mark.parametrize(("shortest", "advised"), [(5000, 5000), (20_000, None)])
def test_no_length_is_advised_whose_runs_fail_their_checks(monkeypatch, shortest, advised):
    def answer(pair, effort, rng):
        return rng.normal(0, 0.001), 0.001, "unreliable" if (effort.length or 1e9) < shortest else "reliable"

    use_engine(monkeypatch, answer)
    (advice,) = stability().advice
    assert advice.length == advised and "fail their own checks" in advice.text


def test_near_certainty_the_runs_are_judged_by_their_log_bayes_factors(monkeypatch):
    use_engine(
        monkeypatch, lambda _, effort, rng: (rng.normal(38 if effort.length else 40, 0.01), 0.01, "reliable")
    )
    result = stability()
    keys = result.to_dict()
    assert keys["advice_scale"] == "log_bayes_factor" and keys["rows"][0]["mean"] == pytest.approx(1)
    assert result.advice[0].length is None and "below the accurate value" in result.advice[0].text
    assert "log Bayes factor over independent runs" in str(result)


@pytest.mark.slow
def test_each_estimator_with_a_chain_has_running_estimates():
    chained = ["auto", "rao-blackwell", "kde", "ergodic", "carlin-chib"]
    result = stability(method=[*chained, "schwarz"], lengths=1000, repeats=2)
    panels = fan_chart(result.record).panels
    assert [panel.title for panel in panels] == [ESTIMATORS[name].label for name in chained]
    assert all(len(panel.marks[0].x) >= 3 for panel in panels)


def test_progress_draws_the_runs_so_far(monkeypatch):
    noisy(monkeypatch)
    charts = []

    def watch(step):
        if step.so_far:
            charts.append(spread_chart(step.so_far()))

    stability(repeats=3, executor=InlineExecutor(), progress=watch)
    dots = [
        sum(len(m.x) for m in c.panels[0].marks if getattr(m, "faint", False)) if c else 0 for c in charts
    ]
    assert dots == [0, 0, 0, 0, 0, 2, 4, 6, 7, 8]


@pytest.mark.parametrize(
    ("engine", "words"),
    [
        ({"bias": -0.5}, "below the accurate value"),
        ({"verdict": "unreliable", "accurate": "unreliable"}, "20 of 20 failed their own checks"),
    ],
)
def test_runs_that_agree_but_are_wrong_get_no_length(monkeypatch, engine, words):
    noisy(monkeypatch, **engine)
    (advice,) = stability().advice
    assert advice.length is None and words in advice.text


def test_an_unreliable_accurate_value_is_not_shown(monkeypatch):
    noisy(monkeypatch, accurate="unreliable")
    result = stability()
    assert result.to_dict()["accurate"] is None and result.rows[0].bias is None
    assert "could not be established" in result.warnings[0] and "bias is unknown" in result.advice[0].text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"repeats": 1}, "from 2 to"),
        ({"lengths": []}, "from 1 to"),
        ({"lengths": [10]}, "chain length is 10"),
        ({"lengths": [1000.5]}, "whole number"),
        ({"method": "kernel"}, "no method 'kernel'"),
        ({"method": []}, "No estimator"),
        ({"test": []}, "Nothing is tested"),
    ],
)
def test_bad_choices_are_refused(options, words):
    with pytest.raises(ipcore.InputError, match=words):
        stability(**options)
