"""Derived columns, recodings and criteria, held against pandas, and the flow of subjects."""

import shlex

import numpy as np
import pandas as pd
import pytest

import ipcore
from ipcore.api import saving
from ipcore.api.validation import prepare
from ipcore.cli.parser import parse
from ipcore.core.errors import InputError
from ipcore.design.build import build_study, select_subjects
from ipcore.design.spec import spec_from
from ipcore.render.document import Figure
from ipcore.render.interactive import to_plotly
from ipcore.render.static import to_image
from ipcore.table import read_table
from ipcore.tidy.steps import written_recoding
from ipcore.views.notices import worded

NAN = np.nan
FRAME = pd.DataFrame(
    {
        "age": [39, 40, 65, NAN, 999],
        "score": [0, 2.5, NAN, 1, 0],
        "site": ["A", "b", "B", "C, east", None],
        "smokes": ["no", "yes", "Yes", None, "no"],
        "blood pressure": [120, 0, 140, 150, 100],
        "seen": ["2020-01-31", "2020-03-01", None, "2021-01-31", "2019-12-31"],
    }
)


def subjects(frame=FRAME, **options):
    return select_subjects(read_table(frame), spec_from({"missing": "age=999"} | options))


def shown(column):
    return [None if code < 0 else column.shown(code) for code in column.codes]


def cohort(seed, size=400):
    rng = np.random.default_rng(seed)
    columns = {
        "ill": rng.random(size) < 0.3,
        "arm": rng.integers(0, 2, size),
        "age": rng.integers(20, 80, size),
    }
    frame = pd.DataFrame(columns | {"site": rng.integers(1, 5, size)}).astype(float)
    return frame.mask(rng.random(frame.shape) < 0.08)


@pytest.mark.parametrize(
    ("expression", "values"),
    [
        ("age / 10 - -2^2", [7.9, 8, 10.5, NAN, NAN]),
        ("2^-1 * age^0", [0.5, 0.5, 0.5, NAN, NAN]),
        ("score > 0", [0, 1, NAN, 1, 0]),
        ("age >= 40 or score > 0", [0, 1, 1, 1, NAN]),
        ("age >= 40 and score > 0", [0, 1, NAN, NAN, 0]),
        ("not site in ('A', \"B\")", [0, 0, 0, 1, NAN]),
        ("40 <= AGE < 65", [0, 1, 0, NAN, NAN]),
        ("age is not missing", [1, 1, 1, 0, 0]),
        ("smokes + (smokes = 1)", [0, 2, 2, NAN, 0]),
        ("score * 0.1 + 0.2 == 0.3", [0, 0, NAN, 1, 0]),
        ("if(score > 0, age, missing)", [NAN, 40, NAN, NAN, NAN]),
        ("round(score) + max(score, 1)", [1, 5.5, NAN, 2, 1]),
        ('120 / `blood pressure` * "blood pressure"', [120, NAN, 120, 120, 120]),
        ("days('2020-01-31', seen)", [0, 30, NAN, 366, -31]),
        ("year(seen + 1) + (seen > '2020-02-01')", [2020, 2021, NAN, 2022, 2020]),
    ],
)
def test_an_expression_has_its_value_and_missing_stays_missing(expression, values):
    np.testing.assert_allclose(subjects(derive=f"x = {expression}").column("x").row_numbers(), values)


def test_text_is_derived_and_recoded_before_the_criteria_apply():
    found = subjects(
        derive="group = if(age < 40, 'young', if(age < 65, 'middle', site))",
        recode=[
            written_recoding("site", ["a", "C, east"], "other"),
            "score:0=1",
            "score:1=2",
            "score:2.5=missing",
        ],
        where="site != 'B'",
    )
    assert shown(found.tidied.prepared["group"]) == ["young", "middle", "b", None, None]
    assert shown(found.tidied.prepared["score"]) == ["1", None, None, "2", "1"]
    assert shown(found.column("site")) == ["other", "other"]


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ({"where": "age > 1 and agee < 3"}, 'character 13.*Did you mean "age"'),
        ({"where": "site = A"}, "single quotes"),
        ({"where": "age > 1,5"}, "decimals"),
        ({"where": "(age > 1"}, "At its end"),
        ({"where": "age"}, "not yes or no"),
        ({"where": "age = missing"}, "is missing"),
        ({"where": "site > 2"}, 'Row 1, column "site"'),
        ({"where": "site = 'D'"}, "Every row has been left out.*No row has"),
        ({"derive": "x = __import__('os').getcwd()"}, "no function"),
        ({"derive": "x = age.real"}, "no column"),
        ({"derive": "age = age + 1"}, "already a column"),
        ({"derive": "age > 1"}, "Give a name"),
        ({"derive": "x = " + "(" * 5000 + "age"}, "nested"),
        ({"derive": "x = " + "age + " * 500 + "1"}, "operations"),
        ({"derive": "x = " + "1" * 20_000}, "characters"),
        ({"recode": "sight:A=B"}, 'Did you mean "site"'),
        ({"recode": ["site:A=x", "site:A=y"]}, "already recoded"),
    ],
)
def test_a_mistake_is_refused_with_its_place(step, words):
    with pytest.raises(InputError, match=words):
        subjects(**step)


def test_any_string_of_tokens_gives_a_value_or_a_refusal():
    tokens = (
        "age site seen smokes 'A' '2020-01-01' 0 9e99 ( ) , + - / ^ = < and not in is missing if log min days"
    )
    rng, table, values = np.random.default_rng(1), read_table(FRAME), 0
    for _ in range(3000):
        text = " ".join(rng.choice(tokens.split(), rng.integers(1, 6)))
        try:
            select_subjects(table, spec_from({"derive": f"x = {text}"})).flow()
            values += 1
        except InputError:
            pass
    assert values > 50


def test_doubtful_steps_get_warnings_and_the_users_own_choices_none():
    def warnings(**options):
        frame = cohort(1).fillna(1).assign(height=lambda f: np.where(f.index == 3, 999, 150 + f.age))
        return " ".join(map(worded, prepare(frame, outcome="ill", test="arm", **options).study.warnings))

    assert not warnings(where="age > 30", exclude="site=2", recode="site:3,4=other", adjust="site")
    assert "has no result in rows" in warnings(derive="x = age / (site - 1)", adjust="x")
    assert "no result" not in warnings(derive="x = if(site = 1, 0, age / (site - 1))", adjust="x")
    assert '"height" holds 999' in warnings(derive="x = age / height", adjust="x")
    assert "999" not in warnings(where="height != 999")
    assert "before any value is recoded" in warnings(
        derive="x = site > 2", recode="site:4=missing", adjust="x"
    )
    assert 'names "5" in "site"' in warnings(recode="site:4,5=3", adjust="site")


@pytest.mark.parametrize("seed", range(3))
def test_the_flow_agrees_with_pandas_for_subjects_and_for_counts(seed):
    frame = cohort(seed)
    kept = [frame]
    for keep in ("age >= 40", "site in (1, 3, 4)", "ill == ill", "arm == arm"):
        kept.append(kept[-1].query(keep))
    counts = frame.groupby(list(frame), dropna=False).size().reset_index(name="n")
    for table, weight in ((frame, None), (counts, "n")):
        study = prepare(
            table, outcome="ill", weight=weight, test="arm", where=["age >= 40", "not site = 2"]
        ).study
        assert [step.remaining for step in study.flow.steps] == list(map(len, kept))
        assert [step.by_arm for step in study.flow.steps] == [
            ((f.arm == 0).sum(), (f.arm == 1).sum()) for f in kept
        ]
        assert (study.excluded, study.totals.sum()) == (400 - len(kept[2]), len(kept[-1]))
    assert study.flow.steps[1].step == f"age was below 40, or this was unknown (for {frame.age.isna().sum()})"


def test_the_flow_counts_a_subject_with_several_visits_once():
    visits = pd.DataFrame({"id": np.repeat(range(40), 3), "visit": [1, 2, 3] * 40})
    visits = visits.assign(age=visits.id + visits.visit, ill=visits.id % 3 == 0, arm=visits.id % 2)
    study = prepare(visits, outcome="ill", test="arm", adjust="age", where="age >= 10", first_per="id").study
    assert [(step.excluded, step.remaining) for step in study.flow.steps] == [(0, 40), (7, 33)]
    assert study.totals[study.covariate("age").values == 10].sum() == 3


def test_steps_see_a_table_of_counts_without_its_totals_and_with_its_labels_filled_in():
    text = "age,arm,dead,alive\n30,a,1,9\n,b,2,9\n40,a,3,20\n,b,5,21\n50,a,7,13\n,b,11,10\nTotal,,29,82\n"
    steps = {"derive": ["n = dead + alive", "old = age > 45"], "where": "age > 35"}
    spec = spec_from({"events": "dead", "total": "n", "test": "arm", "adjust": "old", **steps})
    study = build_study(read_table(text.encode(), name="t.csv"), spec)
    assert [step.remaining for step in study.flow.steps] == [111, 90]
    assert sorted(study.totals) == [20, 21, 23, 26]


def test_steps_are_in_methods_the_command_and_a_saved_file():
    steps = {"derive": "older = age > 60", "recode": "site:3,4=other", "where": "not (age < 30 or site = 2)"}
    options = {"outcome": "ill", "test": "arm", "adjust": ["older", "site"], "method": "schwarz", **steps}
    result = ipcore.analyze(cohort(0), label={"age": "Age"}, **options)
    sentences = (
        "We defined older as whether Age was above 60. In site, we recoded “3” and “4” as “other”. "
        "We included only subjects for whom Age was at least 30 and site was not 2."
    )
    assert sentences in result.parts.methods
    assert (
        parse(shlex.split(result.command)[1:]).items()
        >= {name: [text] for name, text in steps.items()}.items()
    )
    work = saving.parse(saving.dump(saving.Work({"test": result})))
    assert work.results["test"].record.spec.where == (steps["where"],)
    again = build_study(work.table, work.spec)
    assert again.flow.steps == result.record.study.flow.steps and sentences in " ".join(again.flow.methods)


@pytest.mark.parametrize(("design", "box"), [("cohort", "Remaining: "), ("trial", "Allocated to arm")])
def test_the_report_has_the_flow_as_a_sentence_and_a_diagram(design, box):
    frame = cohort(2)
    result = ipcore.analyze(
        frame, outcome="ill", test="arm", where="age >= 40", design=design, method="schwarz"
    )
    blocks = saving.parse(saving.dump(saving.Work({"test": result}))).results["test"].report_document().blocks
    at = next(at for at, block in enumerate(blocks) if isinstance(block, Figure))
    assert blocks[at - 1].text.startswith(
        f"Of the 400 subjects in the file, we excluded {(~(frame.age >= 40)).sum()} "
    )
    chart = blocks[at].chart
    assert box in " ".join(line for each in chart.panels[0].boxes for line in each.lines)
    assert to_image(chart).startswith(b"\x89PNG") and len(to_plotly(chart).layout.shapes) == len(
        chart.panels[0].boxes
    )


def test_methods_name_the_missing_codes_of_the_columns_in_use():
    table = pd.DataFrame({"ill": [0, 1, 1, 0] * 5, "age": [*range(30, 66, 2), 30, 999], "sex": [1, 9] * 10})
    found = ipcore.analyze(
        table, outcome="ill", test="age", missing=["age=999", "sex=9", -1], method="schwarz"
    )
    assert "We treated “-1” in any variable and “999” in age as missing." in found.parts.methods
