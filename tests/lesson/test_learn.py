"""The lesson on a 2×2 table, and the command and function behind both lessons."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import ipcore
from ipcore.analyses.lessons.groups import Groups
from ipcore.cli import main
from ipcore.design.samples import SAMPLES
from ipcore.views.lessons.groups import charts

BREAST = [
    str(SAMPLES[0].path),
    "--events",
    "deaths",
    "--total",
    "total",
    "--test",
    "receptor",
    "--adjust",
    "stage",
]


def test_it_opens_on_a_p_value_of_two_percent():
    lesson = ipcore.learn()
    assert round(lesson.to_dict()["p_value_lrt"], 3) == 0.02
    assert "p = 0.020 does not mean 98%" in str(lesson)
    assert 0.7 < lesson.to_dict()["posterior_probability"] < 0.85


@pytest.mark.parametrize(("events", "size"), [((31, 17), 100), ((0, 4), 20), ((2100, 2000), 10_000)])
def test_the_figures_are_those_of_a_test_of_the_same_table(events, size):
    frame = pd.DataFrame({"x": [1, 0], "cases": events, "total": size})
    test = ipcore.analyze(frame, events="cases", total="total", test="x", prior_probability=0.2, seed=1)
    lesson = ipcore.learn(risks=np.divide(events, size), size=size, prior_probability=0.2)
    for key in ("p_value_lrt", "log_bayes_factor", "posterior_probability"):
        assert lesson.to_dict()[key] == pytest.approx(getattr(test, key), rel=1e-6)
    effect = test.coefficients[1]
    expected = effect.estimate and pytest.approx((effect.estimate, *effect.confidence_interval), rel=1e-5)
    assert lesson.record.groups.log_odds_ratio == expected


def test_the_two_curves_are_the_chances_of_each_table():
    size, splits = 4, Groups(3, 1, 4).splits()

    def after_training(events, risk):
        terms = [
            stats.binom.pmf(s := np.arange(q + 1), q, risk)
            @ stats.betabinom.pmf(events, size, s + 0.5, q - s + 0.5)
            for q in range(1, size + 1)
        ]
        return np.mean(terms)

    def marginal(chance, table):
        def both(u):
            return chance(table.exposed, np.sin(u) ** 2) * chance(table.unexposed, np.sin(u) ** 2)

        return integrate.quad(both, 0, np.pi / 2)[0]

    chances = (lambda events, risk: stats.binom.pmf(events, size, risk), after_training)
    gaps = [np.log([marginal(c, table) for c in chances]) - table.log_chances for table in splits]
    assert len(splits) == 5 and np.ptp(gaps) < 1e-3


def test_evidence_for_no_effect_levels_off():
    growth = {row["size"]: row for row in ipcore.learn(risks=(0.2, 0.2)).to_dict()["growth"]}
    assert growth[10_000]["posterior_probability"] == pytest.approx(0.277, abs=0.001)
    assert min(row["posterior_probability"] for row in growth.values()) > 0.25


@pytest.mark.parametrize("risks", [(0, 0), (1, 1), (1, 0), (0.01, 0), (0.5, 0.49)])
@pytest.mark.parametrize("size", [1, 37, 10_000_000])
def test_every_corner_has_an_answer_and_its_figures(risks, size):
    lesson = ipcore.learn(risks=risks, size=size)
    keys = lesson.to_dict()
    assert 0 < keys["posterior_probability"] < 1 and 0 < keys["p_value_lrt"] <= 1
    marks = [mark for chart in charts(lesson.record) for mark in chart.panels[0].marks if hasattr(mark, "y")]
    assert all(np.isfinite(mark.y).all() for mark in marks)
    assert "nan" not in str(lesson)


def test_the_command_walks_through_a_transition_and_repeats_it(capsys):
    assert main(["learn", *BREAST, "--length", "100", "--json"]) == 0
    keys = json.loads(capsys.readouterr().out)
    assert [len(keys[half]["rows"]) for half in ("to_null", "to_alternative")] == [3, 4]
    assert {row["covariates"]["stage"] for row in keys["to_null"]["rows"]} == {"I", "II", "III"}
    for row in keys["to_alternative"]["rows"]:
        assert row["beta"] == [row["events"] + 0.5, row["size"] - row["events"] + 0.5]
    assert np.shape(keys["played"]["long_run_quartiles"]) == (4, 3)
    columns = {"events": "deaths", "total": "total", "test": "receptor", "adjust": "stage"}
    assert ipcore.learn(BREAST[0], **columns, length=100, seed=keys["seed"]).to_dict() == keys


@pytest.mark.parametrize(
    ("words", "said"),
    [(BREAST, "Step 4: H1 learns"), (["--risks", "0.3", "0.2", "--size", "200"], "p = 0.021")],
)
def test_each_lesson_prints_and_makes_a_handout(words, said, capsys, tmp_path):
    assert main(["learn", *words, "--report", str(tmp_path / "lesson.html")]) == 0
    assert said in capsys.readouterr().out
    assert said in (tmp_path / "lesson.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--risks", "30", "20"], "30% is 0.3"),
        (["--risks", "nan", "0.2"], "from 0 to 1"),
        (["--size", "0"], "from 1 to"),
        (["--size", "2.5"], "whole number"),
        (["--prior-probability", "1"], "between 0 and 1"),
        (["--link", "log"], "Give a table too"),
        ([*BREAST, "--size", "10"], "--size belongs to"),
        ([*BREAST, "--length", "1e6"], "at most 100,000"),
        (BREAST[:5], "Nothing is tested"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(words, said, capsys):
    assert main(["learn", *words]) == 2
    assert said in capsys.readouterr().err
