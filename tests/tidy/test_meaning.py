"""Tables that read cleanly but do not mean what they seem to. Each gets a doubt, and a remedy that works."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import ipcore
from ipcore.design.build import build_study
from ipcore.design.spec import Spec
from ipcore.table import read_table
from ipcore.views import tidying
from ipcore.views.doubts import is_doubt, remedies
from tests.design.studies import BREAST, BREAST_SPEC, COUNTS, said, study_of, table_of

SUBJECTS = {"outcome": "ill", "test": ("x",)}


def people(count=120, seed=0, **columns):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"x": rng.integers(2, size=count), "ill": rng.integers(2, size=count), **columns})


def before_and_after(table, code, **settings):
    """The subjects as read, and after the first remedy for the notice with this code."""
    table, spec = read_table(table), Spec(**settings)
    study = build_study(table, spec)
    (notice,) = (notice for notice in study.warnings if notice.code == code)
    assert is_doubt(notice)
    mended = build_study(table, remedies(notice, spec)[0].spec)
    assert code not in [notice.code for notice in mended.warnings]
    return study.totals.sum(), mended.totals.sum()


def test_an_arm_as_large_as_the_rest_is_kept():
    study = study_of("arm,deaths,total|a,8,100|b,10,100|c,12,100|usual care,30,300", **COUNTS, test=("arm",))
    assert study.totals.sum() == 600


def test_a_subtotal_between_its_bands():
    table = table_of("age,deaths,total|<65,9,120|>=65,31,140|65-74,12,80|75+,19,60")
    assert before_and_after(table, "subtotal_suspected", **COUNTS, test=("age",)) == (400, 260)


def test_a_frequency_column_left_unused():
    table = table_of("x,ill,Freq|0,0,70|0,1,20|1,0,62|1,1,28")
    assert before_and_after(table, "frequency_unused", **SUBJECTS) == (4, 180)


def test_survey_weights():
    table = people(w=np.random.default_rng(1).integers(200_000, 3_000_000, 120))
    assert before_and_after(table, "survey_weights", **SUBJECTS, weight="w") == (table.w.sum(), 120)


def test_one_patient_on_several_rows():
    table = pd.concat([people(patient_id=np.arange(1000, 1120))] * 3, ignore_index=True)
    assert before_and_after(table, "subjects_repeated", **SUBJECTS) == (360, 120)


def test_hidden_rows():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["x", "ill"], *people().values.tolist()]:
        book.active.append(row)
    for row in range(2, 22):
        book.active.row_dimensions[row].hidden = True
    book.save(file)
    assert before_and_after(file.getvalue(), "hidden_rows_used", **SUBJECTS) == (120, 100)


def test_a_heap_of_99s_is_missing_in_its_own_column_alone():
    ages = np.r_[np.random.default_rng(2).integers(40, 91, 108), [99] * 12]
    table = people(age=ages, weight_kg=np.r_[99, np.arange(119) + 45])
    assert before_and_after(table, "suspect_code", **SUBJECTS, adjust=("age", "weight_kg")) == (120, 108)


def test_a_plain_cohort_raises_no_doubt():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        table = people(
            300, seed, id=np.arange(300), age=rng.integers(18, 100, 300), children=rng.poisson(2, 300)
        )
        assert not any(map(is_doubt, study_of(table, **SUBJECTS, adjust=("age",)).warnings))


@pytest.mark.parametrize("label", ["NA", "#N/A"])
def test_a_label_that_says_it_is_missing_is_not_filled_in(label):
    study = study_of(f"x,sex,deaths,total|a,f,3,50|a,m,4,50|b,f,6,50|{label},m,9,40", **COUNTS, test=("x",))
    assert (study.totals.sum(), study.dropped) == (150, 40)


def test_spss_declares_nominal_codes_and_labelled_ends_are_no_missing_codes(tmp_path):
    table = people(240, hospital=np.arange(240) % 12 + 1.0, pain=np.arange(240) % 11 * 1.0)
    labels = {"pain": {0: "No pain", 10: "Worst pain"}}
    measures = {"hospital": "nominal", "pain": "scale"}
    pyreadstat.write_sav(table, tmp_path / "t.sav", variable_measure=measures, variable_value_labels=labels)
    study = study_of(tmp_path / "t.sav", **SUBJECTS, adjust=("hospital", "pain"))
    assert (len(study.covariate("hospital").levels), study.covariate("pain").levels) == (12, ())
    assert not any(map(is_doubt, study.warnings))


def test_matched_pairs_get_the_conditional_estimate_and_no_probability():
    exposures = [(1, 0)] * 9 + [(0, 1)] * 3 + [(1, 1), (0, 0)] * 2
    rows = [(pair, 1 - role, x[role]) for pair, x in enumerate(exposures) for role in (0, 1)]
    table = pd.DataFrame(rows, columns=["pair", "ill", "x"])
    result = ipcore.analyze(table, **SUBJECTS, adjust="pair", categorical="pair", method="schwarz")
    assert result.verdict == "unreliable"
    assert result.effects[0]["ratio"]["estimate"] == pytest.approx(9 / 3, rel=1e-3)


@pytest.mark.parametrize(
    "levels", [("Unchecked", "Checked"), ("0-27 days", "1-11 months", "1-4 years", "10-14 years")]
)
def test_levels_are_in_their_natural_order(levels):
    table = pd.DataFrame({"x": levels[::-1], "deaths": 3, "total": 10 + np.arange(len(levels))})
    assert study_of(table, **COUNTS, test=("x",)).covariate("x").levels == levels


def test_ages_with_their_unit_can_be_numbers():
    table = people(age=[f"{age} years" if age < 90 else "90+ years" for age in 62 + np.arange(120) % 30])
    assert "--numeric" in said(study_of(table, **SUBJECTS, adjust=("age",)))
    assert study_of(table, **SUBJECTS, adjust=("age",), numeric=("age",)).covariate("age").values.max() == 90


def test_a_typing_slip_and_a_poor_reference_are_pointed_out():
    text = "x,deaths,total|control,0,30|placebo,9,50|palcebo,1,2|treated,5,50"
    warnings = said(study_of(text, **COUNTS, test=("x",)))
    assert '"palcebo" and "placebo" are separate' in warnings and "x=placebo" in warnings


def test_each_change_has_a_switch_that_undoes_it_and_as_is_undoes_all():
    table, spec = table_of(f"{BREAST.replace('II,high', 'II,High', 1)}|Total,all,54,192"), Spec(**BREAST_SPEC)
    study = build_study(table, spec)
    spellings, totals = tidying.switches(study, spec)
    assert tidying.marks(study)[8] == "left out"
    assert len(build_study(table, spellings.flipped).covariate("receptor").levels) == 3
    alone = Spec(**COUNTS, test=("stage",), undo=totals.flipped.undo)
    kept = build_study(table, alone)
    assert kept.totals.sum() == 384
    assert tidying.switches(kept, alone)[-1].flipped.undo == ()
    assert not tidying.changes_in(build_study(table, Spec(**COUNTS, test=("receptor",), as_is=True)))
