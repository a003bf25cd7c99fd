"""The user's words and units, and groups with their lower ends."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ipcore.core.errors import InputError
from ipcore.design.build import build_study
from ipcore.design.spec import spec_from
from ipcore.table import Declared, read_table
from tests.design.studies import arrays, said

PEOPLE = pd.DataFrame(
    {
        "age": np.arange(40, 64) % 17 + 40,
        "smoke": [0, 1, 1] * 8,
        "band": ["<65", ">=65"] * 12,
        "Pain (choice=Back)": ["no", "no", "yes", "no"] * 6,
        "low": [0, 0, 0, 1, 1, 1] * 4,
    }
)


def study_with(table=PEOPLE, **keywords):
    usual = {"outcome": "low", "test": "smoke", "adjust": ["age", "band", "Pain (choice=Back)"]}
    return build_study(read_table(table), spec_from(usual | keywords))


def test_labels_change_no_name_and_no_number():
    words = ["Smoke=Smoking", "smoke:yes=Smoker", "band:>=65=Older (age>=65)", "Pain (choice=Back)=Back pain"]
    study, plain = study_with(label=words), study_with()
    design = study.design(study.adjust + study.test)
    assert design.labels == (
        "Intercept",
        "age",
        "band = Older (age>=65)",
        "Back pain = yes",
        "Smoking = Smoker",
    )
    assert design.names == plain.design(plain.adjust + plain.test).names
    assert (arrays(study), study.warnings) == (arrays(plain), ())


@pytest.mark.parametrize(
    ("label", "event"),
    [
        ({}, "low = 1"),
        ({"low": "Low weight"}, "Low weight"),
        ({"low": "Weight", "low:1": "low"}, "Weight = low"),
    ],
)
def test_the_event_in_the_users_words(label, event):
    study = study_with(label=label)
    assert (study.event, study.event_label) == ("low = 1", event)


def test_the_labels_of_a_file_hold_unless_the_user_gives_others():
    table = replace(read_table(PEOPLE), declared=Declared(labels={"smoke": "SMOKES", "age": "Age at entry"}))
    study = study_with(table, label="smoke=Smoking")
    assert [c.label for c in study.covariates] == ["Smoking", "Age at entry", "band", "Pain (choice=Back)"]


def test_a_label_for_no_level_is_pointed_out():
    assert 'has no level "2"' in said(study_with(label="smoke:2=Heavy"))


def test_units_scale_the_design_and_not_the_values():
    study, plain = study_with(per="age=10"), study_with()
    assert np.array_equal(study.covariate("age").values, plain.covariate("age").values)
    assert np.allclose(10 * study.design([("age",)]).matrix[:, 1], plain.covariate("age").values)


@pytest.mark.parametrize(
    ("ages", "points", "levels", "totals"),
    [
        ([44, 45, 49, 50, 51], "45,50", ("<45", "45–49", "≥50"), [1, 2, 2]),
        ([44, 45, 49.5, 50, 51], "45,50", ("<45", "45 to <50", "≥50"), [1, 2, 2]),
        ([0, 1, 1, 2, 7], "2,1", ("<1", "1", "≥2"), [1, 2, 2]),
    ],
)
def test_bands_include_their_lower_ends(ages, points, levels, totals):
    frame = pd.DataFrame({"age": ages, "low": [0, 1, 0, 1, 0]})
    typed = levels[-1].replace("≥", ">=")
    study = study_with(frame, test="age", adjust=(), bands=f"age={points}", reference=f"age={typed}")
    age = study.covariate("age")
    assert (age.levels, age.reference, study.totals.tolist()) == (levels, levels[-1], totals)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"label": "smok=Smoking"}, 'Did you mean "smoke"'),
        ({"label": "Smoking"}, "Give the column and its value"),
        ({"per": "age=0"}, "positive number"),
        ({"per": "age=ten"}, "positive number"),
        ({"per": "age=10", "cut": "age=50"}, "not per unit"),
        ({"bands": "age=50", "cut": "age=50"}, "groups twice"),
        ({"bands": "age=10"}, "one group"),
    ],
)
def test_bad_words_and_units(keywords, message):
    with pytest.raises(InputError, match=message):
        study_with(**keywords)
