"""The Data page: steps are written in forms, and are edited, removed and kept."""

from dataclasses import replace

import pandas as pd
import pytest

from ipcore.api import saving
from ipcore.design.build import select_subjects
from ipcore.design.drafts import draft_of
from ipcore.design.editing import with_levels_followed, with_step, without_step
from ipcore.design.spec import Spec
from ipcore.table import read_table
from ipcore.views.steps import losses, step_report
from pages.shared.results import work_to_save
from tests.app.session import Session

FRAME = pd.DataFrame(
    {
        "age": [20 + row for row in range(60)],
        "site": ["A", "B", "O'Hare"] * 20,
        "pain score": [0, 0, 1, 4, None] * 12,
        "entry": ["2021-01-01"] * 60,
        "exit": ["2021-01-11", "2021-03-01", "2021-01-02"] * 20,
    }
)
TABLE = read_table(FRAME)


@pytest.fixture
def app():
    session = Session()
    yield session
    session.close()


def fill(app, kind, **entries):
    app.set(f"new-{kind}", True)
    for field, value in entries.items():
        app.set(f"step-{field}", value)


@pytest.mark.parametrize(
    ("option", "text"),
    [
        ("where", "age >= 40"),
        ("where", "-1.5 <= age <= 65"),
        ("where", "site not in ('A', 'O''Hare')"),
        ("where", "`pain score` != 0"),
        ("where", "`pain score` is not missing"),
        ("where", "exit < '2021-02-01'"),
        ("derive", "`any pain` = `pain score` > 0"),
        ("derive", "stay = days(entry, exit)"),
        ("recode", "site:A,'O''Hare'=other"),
        ("recode", "pain score:4=missing"),
    ],
)
def test_a_step_opens_in_a_form_that_writes_it_again(option, text):
    draft = draft_of(option, text, list(FRAME))
    assert draft.expression is None and draft.text(select_subjects(TABLE, Spec())) == text


def test_a_derived_column_is_renamed_or_removed_wherever_it_is_used():
    spec = Spec(
        derive=("log = age / 10", "old = log(LOG) > 1 or site = 'log'"),
        recode=("log:2=missing",),
        where=("`log` > 3", "age < 70"),
        outcome="old",
        event="yes",
        test=("site", "site:log"),
        per={"log": 2},
        missing=("log", "log=7"),
        label={"log": "Decades", "site:A": "log"},
    )
    assert with_step(TABLE, spec, "derive", "`x y` = age / 10", spec.derive[0]) == replace(
        spec,
        derive=("`x y` = age / 10", "old = log(`x y`) > 1 or site = 'log'"),
        recode=("x y:2=missing",),
        where=("`x y` > 3", "age < 70"),
        test=("site", "site:x y"),
        per={"x y": 2},
        missing=("log", "x y=7"),
        label={"x y": "Decades", "site:A": "log"},
    )
    rest = without_step(TABLE, spec, "derive", spec.derive[0])
    assert rest == Spec(where=("age < 70",), test=("site",), missing=("log",), label={"site:A": "log"})
    assert {"the outcome", 'the label "Decades"'} < set(losses(spec, rest, spec.derive[0]))


def test_a_reference_follows_its_level_into_a_merged_one():
    spec = Spec(reference={"site": "B"}, label={"site:B": "Bern", "site:O'Hare": "Chicago"})
    merged = replace(spec, recode=("site:A,B=Europe",))
    followed = with_levels_followed(merged, select_subjects(TABLE, spec), select_subjects(TABLE, merged))
    assert (followed.reference, followed.label) == ({"site": "Europe"}, {"site:O'Hare": "Chicago"})


def test_reports_count_subjects_and_warn_that_a_new_column_ignores_a_recoding():
    table = read_table(pd.DataFrame({"dose": [0, 1, 9], "deaths": [1, 2, 3], "n": [10, 30, 60]}))
    steps = {"derive": "any = dose > 0", "recode": "dose:9=missing", "where": "dose < 5"}
    spec = Spec(events="deaths", total="n", **{option: (text,) for option, text in steps.items()})
    derived, _, kept = (step_report(select_subjects(table, spec), *step) for step in steps.items())
    assert derived.summary == "no: 10 (25.0%); yes: 30 (75.0%). None is missing."
    assert [notice.code for notice in derived.notices] == ["missing_too_late"]
    assert kept.summary.startswith("Leaves 40 of 100 subjects.")


def test_steps_are_made_without_syntax_and_survive_a_save_and_a_newer_export(app):
    app.upload("trial.csv", FRAME.drop(columns="entry").to_csv(index=False).encode())
    assert app.at.main.get("page_link")
    app.go_to("data")
    fill(app, "yes_no", name="pain", column="pain score", bound="0")
    assert "no: 24 (50.0%); yes: 24 (50.0%). Missing for 12 of 60 subjects." in app.text()
    app.set("step-add", True)
    app.set("as-outcome-0", True)
    fill(app, "keep", column="age", bound="400", add=True)
    assert "Every row" in app.text("error") and app.widget("step-bound").value == "400"
    assert not app.work.spec.where
    app.set("step-bound", "40")
    app.set("step-add", True)
    assert "Leaves 40 of 60 subjects" in app.text()
    app.set("test", ["site"])
    app.go_to("analysis")
    assert "32 subjects · 16 events · 20 left out by your steps" in app.text()
    app.run()
    spec, saved = app.work.spec, saving.dump(work_to_save(app.work, with_table=False))
    app.tab_work.workspaces.clear()
    app.redraw()
    app.upload("work.ipcore", saved)
    app.upload("newer.csv", FRAME.to_csv(index=False).encode())
    assert app.work.spec == spec
    app.upload("newer.csv", FRAME.assign(age="old", visit=1).to_csv(index=False).encode())
    app.go_to("data")
    assert app.work.spec == spec and "not a number" in app.text("error")
    app.set("remove-1", True)
    app.set("remove-all-0", True)
    assert app.work.spec == Spec(test=("site",)) and not app.at.error


def test_one_row_can_be_kept_for_each_subject(app):
    app.upload("visits.csv", b"id,arm,died\n1,a,0\n1,a,1\n2,b,0\n3,b,1\n4,a,0\n")
    app.go_to("data")
    app.set("one-row-per", "id")
    assert app.work.study().events.sum() == 1
    app.set("which-row", "last")
    assert (app.work.study().events.sum(), app.work.study().totals.sum()) == (2, 4)


def test_the_flow_keeps_the_subjects_whose_values_are_imputed(app):
    frame = FRAME.assign(died=[0, 1, 1, 0] * 15)
    app.upload("gaps.csv", frame.to_csv(index=False).encode())
    app.work.spec = Spec(outcome="died", test=("site",), adjust=("pain score",), impute=True)
    app.go_to("data")
    assert "has 60 subjects, and none is left out" in app.text()


def test_table_1_gives_each_warning_once_whether_or_not_its_column_is_in_the_model(app):
    frame = FRAME.assign(died=[0, 1, 1, 0] * 15, site=["A", "a", "B"] * 20, age=[999, *range(21, 80)])
    app.upload("slips.csv", frame.to_csv(index=False).encode())
    app.work.spec = Spec(outcome="died", test=("site",))
    app.go_to("describe")
    app.wait()
    assert app.text("warning").count("holds 999") == 1
    assert "read as one level" not in app.text("warning")
