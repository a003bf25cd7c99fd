"""Outcomes, covariates, terms, and the canonical form of a study."""

import numpy as np
import pandas as pd
import pytest

from ipcore.core.errors import InputError
from tests.design.studies import BREAST, BREAST_SPEC, COUNTS, HEADER, ROWS, arrays, is_breast, said, study_of


def subjects(**columns):
    rows = len(next(iter(columns.values())))
    return pd.DataFrame({"x": np.resize(["a", "a", "b"], rows), "ill": np.resize([0, 1], rows), **columns})


def of_subjects(frame, **settings):
    return study_of(frame, **{"outcome": "ill", "test": ("x",), **settings})


@pytest.mark.parametrize("seed", range(5))
def test_one_study_whatever_the_order_the_names_or_the_layout(seed):
    rng = np.random.default_rng(seed)
    values = {"g": ["I", "II", "IV"], "x": [-0.0, 0.0, 0.1, 2.5], "s": ["no", "yes"], "ill": [0, 1]}
    people = pd.DataFrame({name: rng.choice(choices, 150) for name, choices in values.items()})
    weights = people.value_counts().rename("n").reset_index()
    counts = people.groupby(["s", "x", "g"])["ill"].agg(d="sum", n="size").reset_index().eval("well = n - d")
    terms = {"test": ("s", "s:g"), "adjust": ("x", "g")}
    renamed = people.sample(frac=1, random_state=seed).set_axis(["z", "b", "a", "y"], axis=1).iloc[:, ::-1]
    studies = [
        study_of(weights, outcome="ill", weight="n", **terms),
        study_of(counts[::-1], events="d", total="n", **terms),
        study_of(counts, events="d", non_events="well", **terms),
        study_of(renamed, outcome="y", test=("a", "a:z"), adjust=("b", "z")),
    ]
    assert all(arrays(study) == arrays(study_of(people, outcome="ill", **terms)) for study in studies)


@pytest.mark.parametrize(
    "levels",
    [
        ("2", "9", "10"),
        ("No", "Yes"),
        ("FALSE", "TRUE"),
        ("I", "II", "III", "IV", "V", "IX"),
        ("stage IIa", "stage IIb", "stage III", "stage IX"),
        ("<5", "5-9", "10-14", "15+"),
        ("<= 60", "> 60"),
        ("(-5,0]", "(0,5]", "(10,15]"),
        ("0", "1", "2", "3+"),
        ("None", "low", "medium", "high"),
        ("never", "former", "current"),
        ("unexposed", "exposed"),
        ("A", "B", "H", "I", "J"),
        ("AA", "Aa", "aa"),
        ("-", "+"),
    ],
)
def test_levels_are_in_their_natural_order(levels):
    assert of_subjects(subjects(x=levels[::-1] * 4)).covariate("x").levels == levels


def test_spellings_of_a_level_are_merged():
    study = of_subjects(subjects(x=["Ex smoker", "ex  smoker", "EXSMOKER", "25 - 34", "25–34", "25-34"] * 2))
    assert study.totals.tolist() == [6, 6]
    assert "one level" in said(study)


@pytest.mark.parametrize(
    "values",
    [
        ["no", "Yes", "NO", "yes "],
        [False, True] * 2,
        ["N", "Y", "no", "1"],
        ["non", "oui"] * 2,
        ["Alive", "Dead"] * 2,
        ["-", "+"] * 2,
    ],
)
def test_outcomes_that_need_no_question(values):
    assert of_subjects(subjects(ill=[*values, values[1], values[1]])).events.tolist() == [3, 1]


@pytest.mark.parametrize(("value", "event"), [(0, None), (0, "1"), ("no", None), ("alive", "dead"), (1, "2")])
def test_no_events_at_all(value, event):
    assert of_subjects(subjects(ill=[value] * 6), event=event).events.tolist() == [0, 0]


def test_missing_values_are_counted_by_column():
    frame = subjects(ill=[0, 1, 9, 1, 0, 1, 0, 9], z=["1.5", "999.0", None, "2", "?", "3", "4", "5"])
    study = of_subjects(frame, adjust=("z",), missing=("9", "999"))
    assert (study.totals.sum(), study.dropped, study.dropped_by_column) == (4, 4, {"z": 3, "ill": 2})


def test_a_footnote_mark_on_a_level_is_pointed_out():
    assert '"II" and "II*" are separate' in said(study_of(BREAST.replace("|II,low", "|II*,low")))


def test_a_missing_code_leaves_counts_alone():
    study = study_of(BREAST, **BREAST_SPEC, missing=("9",))
    assert is_breast(study)
    assert "taken as a count" in said(study)


def test_empty_strata_are_harmless():
    study = study_of(f"{BREAST}|IV,low,0,0|,high,0,0|IV,other,0,0")
    assert is_breast(study)
    assert not study.warnings


@pytest.mark.parametrize(
    ("values", "code"), [([*range(20, 60), 999], "999"), ([*range(20, 60), -9], "-9"), ([0, 1, 9], "9")]
)
def test_a_likely_missing_code_is_pointed_out(values, code):
    assert f'--missing "x={code}"' in said(of_subjects(subjects(x=values * 3)))


def test_an_ordinary_99_is_not():
    assert not of_subjects(subjects(x=[*range(60, 100)] * 2)).warnings


def test_a_tested_dose_says_how_to_get_a_trend():
    frame = subjects(x=[0, 1, 2, 3, 4, 5] * 3)
    assert "--numeric" in said(of_subjects(frame))
    assert of_subjects(frame, numeric=("x",)).design([("x",)]).names == ("Intercept", "x")


def test_cuts_include_their_upper_ends():
    study = of_subjects(subjects(x=[17, 18, 18.5, 20, 21]), cut={"x": (20, 18, 90)}, reference={"x": "<=18"})
    assert study.covariate("x").levels == ("≤ 18", "(18, 20]", "(20, 90]")
    assert study.totals.tolist() == [2, 2, 1]
    assert "> 90" in said(study)


def test_names_may_hold_colons_and_equals_signs():
    text = BREAST.replace("stage", "T:N").replace("receptor", "ER=x").replace("high", ">=10")
    study = study_of(text, **COUNTS, test=("T:N:ER=x",), reference={"ER": "x=>=10"})
    assert study.test == (("T:N", "ER=x"),)
    assert study.covariate("ER=x").reference == ">=10"


def test_an_interaction_brings_its_main_effects():
    study = study_of(BREAST, **COUNTS, test=("receptor:stage",))
    assert study.adjust == (("receptor",), ("stage",))
    assert "main effects" in said(study)


@pytest.mark.parametrize("absent", ["I,low,2,12|", "|III,high,9,15"])
def test_an_empty_combination_costs_an_interaction_one_column(absent):
    study = study_of(BREAST.replace(absent, "", 1), **COUNTS, test=("receptor:stage",))
    for terms in (study.adjust + study.test, study.test + study.adjust):
        matrix = study.design(terms).matrix
        assert matrix.shape[1] == np.linalg.matrix_rank(matrix) == 5
    assert "no subjects" in said(study)


def test_no_covariates_at_all():
    assert study_of(BREAST, **COUNTS).totals.tolist() == [192]


def test_repeats():
    study = study_of(
        "x,g,deaths,total|1.5,a,0,1|2.5,a,0,1|2.5,b,1,3|3.5,a,1,1|4.5,a,1,1|5.5,a,1,9",
        **COUNTS,
        test=("x",),
        adjust=("g",),
    )
    assert study.repeats([], "repeats").tolist() == [16] * 6
    assert study.repeats([("x",)], "repeats").tolist() == [1, 4, 4, 1, 1, 9]
    assert study.repeats([("x",)], "minimal").tolist() == [1] * 6
    assert study.repeats([("x",)], "quantiles").tolist() == [5, 5, 5, 11, 11, 11]  # quartiles 2.5, 5.5, 5.5
    assert study.repeats([("x",), ("g",)], "quantiles").tolist() == [2, 2, 3, 11, 11, 11]


def test_a_large_offset_is_not_taken_for_a_constant():
    assert len(of_subjects(subjects(x=1e9 + np.arange(30) / 4)).totals) == 30


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("<5", "suppressed"),
        ("75", "more than the total of 74"),
        ("-1", "negative"),
        ("0.23", "whole"),
        ("17 (23%)", "not a count"),
        ("-", "Write 0"),
    ],
)
def test_bad_counts(cell, message):
    with pytest.raises(InputError, match=message) as refusal:
        study_of(BREAST.replace("17", cell))
    assert f'Row 5, column "deaths" has "{cell}"' in str(refusal.value)


@pytest.mark.parametrize(
    ("columns", "settings", "message"),
    [
        ({"ill": [1, 2] * 3}, {}, "Which is the event"),
        ({"ill": [0, 1, 9, 9, 9, 1]}, {"event": "1"}, 'Row 3, column "ill" has "9"'),
        ({"ill": ["dead", "alive"] * 3}, {"event": "deda"}, 'Did you mean "dead"'),
        ({"ill": ["dead"] * 6}, {"event": "deda"}, "never has"),
        ({"ill": [1, None] * 3}, {}, "If a blank means no event"),
        ({"x": [1] * 6}, {}, '"x" is constant'),
        ({"x": [None] * 6}, {}, "No row is complete"),
        ({"x": [f"P{at}" for at in range(30)]}, {}, "identifier"),
        ({"x": range(30)}, {}, "identifier"),
        ({"x": range(30)}, {"categorical": ("x",)}, "identifier"),
        ({"x": [1.5, 2.5, "2.7kg", 3.5]}, {}, 'Row 3, column "x" has "2.7kg"'),
        ({"x": [0, 1] * 10 + ["l"]}, {}, 'Row 21, column "x" has "l"'),
        ({"x": [1.5, np.inf, 2.5, 3.5]}, {}, '"inf"'),
        ({"x": pd.to_datetime(["2024-01-02", "2024-03-04"] * 3)}, {}, "a date"),
        ({"x": [1.5, 2.5, 3.5]}, {"cut": {"x": (9,)}}, "one group"),
        ({"x": [1.5, 2.5, 3.5]}, {"reference": {"x": "1.5"}}, "no reference level"),
        ({"x": list(range(60)) * 3}, {"categorical": ("x",)}, "60 coefficients"),
        (
            {"u": [1.5, 2, 7, 4, 9], "v": [3, 1, 4, 1.5, 5], "w": [4.5, 3, 11, 5.5, 14]},
            {"adjust": ("u", "v", "w")},
            '"w" duplicates "u" and "v"',
        ),
    ],
)
def test_bad_columns(columns, settings, message):
    with pytest.raises(InputError, match=message):
        of_subjects(subjects(**columns), **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"test": ("recepter",)}, 'Did you mean "receptor"'),
        ({"test": ("receptor:stag",)}, 'Did you mean "stage"'),
        ({"test": ("stage",)}, "both tested and adjusted"),
        ({"test": ("deaths",)}, "cannot be a covariate"),
        ({"adjust": ("stage:receptor",)}, "cannot be tested while"),
        ({"adjust": ("er",)}, '"receptor" duplicates "er"'),
        ({"reference": {"stage": "V"}}, 'no level "V"'),
        ({"total": "deaths"}, "both events and total"),
        ({"total": None}, "either the total"),
        ({"outcome": "er"}, "one of two ways"),
    ],
)
def test_bad_settings(settings, message):
    rows = "|".join(f"{row},{int('low' in row)}" for row in ROWS.split("|"))
    with pytest.raises(InputError, match=message):
        study_of(f"{HEADER},er|{rows}", **BREAST_SPEC | settings)
