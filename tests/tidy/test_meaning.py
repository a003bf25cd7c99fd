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
from ipcore.views.doubts import changes_in, is_doubt, marks, remedies, switches
from tests.design.studies import BREAST, BREAST_SPEC, COUNTS, said, study_of, table_of

SUBJECTS = {"outcome": "ill", "test": ("x",)}


def people(count=120, seed=0, **columns):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"x": rng.integers(2, size=count), "ill": rng.integers(2, size=count), **columns})


def before_and_after(table, code, **settings):
    """Return the number of subjects before and after the first remedy for the notice with this code."""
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
    spellings, totals = switches(study, spec)
    assert marks(study)[8] == "left out"
    assert len(build_study(table, spellings.flipped).covariate("receptor").levels) == 3
    alone = Spec(**COUNTS, test=("stage",), undo=totals.flipped.undo)
    kept = build_study(table, alone)
    assert kept.totals.sum() == 384
    assert switches(kept, alone)[-1].flipped.undo == ()
    assert not changes_in(build_study(table, Spec(**COUNTS, test=("receptor",), as_is=True)))


def doubts(table, **settings):
    return [notice.code for notice in study_of(table, **settings).warnings if is_doubt(notice)]


def test_survey_weights_beside_a_measurement():
    rng = np.random.default_rng(3)
    table = people(age=rng.integers(20, 80, 120), peso=rng.integers(100, 900, 120))
    assert before_and_after(table, "survey_weights", **SUBJECTS, weight="peso") == (table.peso.sum(), 120)


def test_a_large_table_by_single_years_of_age_is_no_survey():
    cells = pd.MultiIndex.from_product([range(20, 80), [0, 1], [0, 1]], names=["age", "x", "ill"]).to_frame()
    table = cells.reset_index(drop=True).assign(size=np.random.default_rng(3).integers(100, 900, len(cells)))
    assert doubts(table, **SUBJECTS, adjust=("age",), weight="size") == []


def visits(name):
    """Return three rows for each of 60 patients, whose outcome varies. `name` is the identifier's."""
    rng = np.random.default_rng(4)
    patients = people(60, sex=rng.choice(["f", "m"], 60), **{name: [f"P{at}" for at in range(60)]})
    return patients.loc[patients.index.repeat(3)].reset_index(drop=True).assign(ill=rng.integers(2, size=180))


@pytest.mark.parametrize(
    "table",
    [
        visits("patient_id").assign(record_id=range(180)).iloc[:, ::-1],
        visits("patient_id").assign(site=["nose", "throat", "groin"] * 60),
        visits("prontuário"),
    ],
    ids=["beside a row number", "beside a site", "under any name"],
)
def test_patients_on_several_rows(table):
    assert before_and_after(table, "subjects_repeated", **SUBJECTS) == (180, 60)


def test_an_identifier_on_the_first_row_alone():
    table = visits("patient_id")
    table["patient_id"] = table.patient_id.where(table.index % 3 == 0)
    assert doubts(table, **SUBJECTS) == ["subject_written_once"]


def test_centres_that_number_their_own_patients_and_households_repeat_nobody():
    rng = np.random.default_rng(5)
    table = people(180, sex=rng.choice(["f", "m"], 180))
    assert doubts(table.assign(patient_id=np.arange(180) // 3, site=[1, 2, 3] * 60), **SUBJECTS) == []
    assert doubts(table.assign(home=np.arange(180) // 3, x=np.arange(180) // 3 % 2), **SUBJECTS) == []


@pytest.mark.parametrize(
    ("rows", "adjust", "expected"),
    [
        ("m,1,12,80|m,0,7,95|f,1,9,70|f,0,5,101|Both sexes,1,20,150|Both sexes,0,15,195", (), (691, 346)),
        ("England,1,22,153|England,0,13,199|N,1,12,80|N,0,7,95|S,1,9,70|S,0,5,101", ("g",), (698, 346)),
        ("a,never,11,300|a,ever,43,362|a,former,17,200|a,current,24,150", (), (1012, 650)),
    ],
)
def test_a_subtotal_that_is_only_nearly_the_sum(rows, adjust, expected):
    table = table_of(f"g,x,deaths,total|{rows}")
    assert before_and_after(table, "subtotal_suspected", **COUNTS, test=("x",), adjust=adjust) == expected


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("death,1,20,203|death,0,35,198|stroke,1,17,203|stroke,0,31,198", (802, 401)),
        ("ITT,1,20,200|ITT,0,35,200|per protocol,1,17,181|per protocol,0,31,178", (759, 400)),
    ],
)
def test_stacked_tables_of_the_same_subjects(rows, expected):
    table = table_of(f"g,x,deaths,total|{rows}")
    assert before_and_after(table, "tables_stacked", **COUNTS, test=("x",)) == expected


def test_a_table_pasted_twice_is_doubted_and_equal_centres_are_not():
    assert doubts("x,deaths,total" + "|1,12,80|0,7,95" * 2, **COUNTS, test=("x",)) == ["rows_copied"]
    assert doubts("centre,x,deaths,total|a,1,9,50|a,0,4,25|b,1,7,50|b,0,6,25", **COUNTS, test=("x",)) == []


@pytest.mark.parametrize(
    "rows", ["0,0,70|0,1,<5|1,0,62|1,1,28", "0,0,70|0,1,20|1,0,62|1,1,28|0,0,31|0,1,9|1,0,40|1,1,15"]
)
def test_a_frequency_column_with_a_suppressed_or_a_split_cell(rows):
    assert doubts(f"x,ill,count|{rows}", **SUBJECTS) == ["frequency_unused"]


def test_matched_pairs_under_any_name_and_as_a_slope():
    table = people(120, kumi=np.arange(120) // 2).assign(ill=[0, 1] * 60)
    assert doubts(table, **SUBJECTS) == doubts(table, **SUBJECTS, adjust=("kumi",)) == ["matching_ignored"]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([*range(20, 80), 997, 998, 999], ["997", "998", "999"]),
        ([*range(20, 80), -9, -2], ["-9", "-2"]),
        ([1, 2] * 9 + [7, 9], ["7", "9"]),
        (range(1, 10), []),
        (range(-2, 3), []),
        (np.repeat(np.arange(88, 100), np.arange(1, 13) ** 2), []),
    ],
)
def test_missing_codes_are_those_that_do_not_continue_the_real_values(values, codes):
    study = study_of(people(3 * len(values), v=list(values) * 3), **SUBJECTS, adjust=("v",))
    assert [v for n in study.warnings if n.code == "suspect_code" for v in n.facts["values"]] == codes


def test_missing_codes_may_be_listed_with_commas():
    table = people(v=[1, 2, 1, 2, 7, 9] * 20)
    assert study_of(table, **SUBJECTS, adjust=("v",), missing=("v=7,9",)).dropped == 40


@pytest.mark.parametrize(
    "last", ["Whole milk,30,200", "All-trans retinoic acid,30,200", "All the time,25,600"]
)
def test_a_level_is_not_a_total_for_one_word_of_its_name(last):
    study = study_of(f"x,deaths,total|a,10,100|b,20,100|{last}", **COUNTS, test=("x",))
    assert len(study.covariate("x").levels) == 3
