import math

import pytest

import ipcore
from ipcore.choices.estimators import ESTIMATORS
from ipcore.core.workers import InlineExecutor
from ipcore.views.stability import fan_chart, noise_chart, spread_chart
from pages.stability.steps import STEPS
from tests.studies.tables import BREAST, PATHS, RECEPTOR, use_engine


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


def lesson(step, **options):
    _, methods, lengths, repeats = list(STEPS.values())[step]
    return stability(**({"method": methods, "lengths": lengths, "repeats": repeats} | options))


def words(result):
    return " ".join(str(result).split())


@pytest.mark.slow
def test_the_first_step_of_the_lesson_needs_no_excuse():
    repeats = 10  # fewer than on the page, to be quick
    result = lesson(0, repeats=repeats)
    for row in result.rows:
        assert row.unreliable == 0 and abs(row.bias) < 4 * row.bias_error
        assert abs(math.log(row.reported_error / row.sd)) < 4 / math.sqrt(2 * (repeats - 1))
        # The SD of 60 runs at each of five lengths gave c = 0.87 ± 0.04. A widened error is far above that.
        assert 0.7 < row.reported_error * math.sqrt(row.length) < 1.15
    assert result.accurate.posterior_probability_error < result.rows[-1].reported_error / 2


@pytest.mark.slow
def test_running_estimates_do_not_make_slow_chains_fail_their_checks():
    options = {"events": "infarctions", "total": "total", "test": "arm", "link": "log"}
    (row,) = ipcore.stability(PATHS["aspirin_trial"], **options, lengths=40_000, repeats=3, seed=1).rows
    assert row.unreliable == 0


def test_the_steps_of_the_lesson_hold_at_nearly_every_seed(monkeypatch):
    noisy(monkeypatch)
    seeds, whole, covered, agreed = 25, 0, 0, 0
    for seed in range(seeds):
        record = lesson(0, seed=seed, executor=InlineExecutor()).record
        other = lesson(1, seed=seeds + seed, method="rao-blackwell", executor=InlineExecutor()).record
        (low, high), (other_low, other_high) = record.advice[0].interval, other.advice[0].interval
        whole += "without" not in noise_chart(record).caption
        covered += low <= 0.005**-2 <= high
        agreed += low <= other_high and other_low <= high
    assert (
        whole >= seeds - 2
        and agreed >= seeds - 2
        and covered >= 0.95 * seeds - 4 * math.sqrt(seeds * 0.95 * 0.05)
    )


def test_short_runs_that_break_the_law_are_named_and_left_out_of_the_fit(monkeypatch):
    def answer(pair, effort, rng):
        error = 4 / math.sqrt(effort.length or 1e8)
        return rng.normal(0, error / 5 if effort.length == 1000 else error), error, "reliable"

    use_engine(monkeypatch, answer)
    result = stability(repeats=100)
    assert "without the runs of 1,000 transitions" in noise_chart(result.record).caption
    assert "Runs of 1,000 transitions claim more error" in words(result) and "In the other rows" in words(
        result
    )
    assert abs(math.log(result.advice[0].length * 0.005**2)) < 4 * math.sqrt(2 / 198)


def test_runs_that_claim_too_little_error_are_named(monkeypatch):
    use_engine(monkeypatch, lambda pair, effort, rng: (rng.normal(0, 0.1), 0.01, "reliable"))
    assert "claim less error" in words(result := stability()) and "agrees with the SD" not in words(result)


@pytest.mark.parametrize(("verdict", "error"), [("reliable", 0.003), ("rough", 0.012), ("unreliable", 0.012)])
def test_long_runs_get_a_finer_accurate_value_where_it_can_be_had(monkeypatch, verdict, error):
    def answer(pair, effort, rng):
        finer = effort.length is None and effort.precision < 0.003
        return (0.0, 0.003, verdict) if finer else (rng.normal(0, 0.012), 0.012, "reliable")

    use_engine(monkeypatch, answer)
    result = stability(lengths=160_000, repeats=2)
    assert result.record.reference.usable.error == error and not result.warnings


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
