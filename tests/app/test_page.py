"""The main page and the sidebar, without a browser."""

import io
import math
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

from ipcore.api import saving
from ipcore.design.samples import SAMPLES
from ipcore.table import read_table
from pages.analysis.grid import EditedGrid
from pages.shared.results import current_results, work_to_save
from pages.sidebar.covariate import cut_points

CODED = b"ill,smoker,age\n" + b"".join(
    b"%d,%d,%d\n" % (1 + (row % 3 == 0), row % 2, 999 if row == 7 else 20 + row % 37) for row in range(80)
)


def test_every_sample_is_ready_to_run_with_its_own_settings(app):
    for sample in reversed(SAMPLES):
        app.set("sample", sample.title)
        assert (app.work.spec, app.work.settings.link) == (sample.spec, sample.link)
        assert sample.question in app.text()
        assert not app.at.button("start").disabled


def test_the_slider_updates_the_answer_without_a_run_and_other_changes_outdate_it(app):
    app.type_counts(23, 25, 31, 113)
    app.run()
    result = app.result()
    app.work.change_settings(prior_probability=0.01)
    app.redraw()
    odds = math.exp(result.log_bayes_factor) / 99
    assert float(app.at.metric[0].value.replace("\\", "")[:5]) == pytest.approx(odds / (1 + odds), abs=1e-3)
    assert app.result() is result
    assert "Out of date" not in app.text()
    for key, changed, back in (
        ("link", "probit", "logit"),
        ("reference-exposure", "exposed", "unexposed"),
        ("seed", "3", "1"),
    ):
        app.set(key, changed)
        assert "Out of date" in app.text()
        app.set(key, back)
        assert "Out of date" not in app.text()
    app.set("exposed-events", 24)
    assert "Out of date" in app.text()
    app.set("source", "Sample")
    app.set("sample", SAMPLES[0].title)
    assert not app.at.metric


def test_no_table_yet_never_passes_for_the_last_one(app):
    app.type_counts(23, 25, 31, 113)
    app.run()
    for key, value in (("source", "File"), ("source", "Paste")):
        app.set(key, value)
        assert not app.at.metric and "under Data" in app.text("info")
    app.set("source", "2×2")
    assert app.at.metric


def test_a_guess_is_marked_and_the_users_choice_replaces_it(app):
    app.work.change_settings(prior_probability=0.1)
    app.upload("cohort.csv", b"ill,smoker,sex\n" + b"1,0,f\n0,1,m\n1,1,f\n0,0,m\n0,1,f\n1,0,m\n" * 9)
    assert "outcome and exposure are guesses" in app.text()
    assert (app.work.settings.prior_probability, app.work.settings.design) == (0.5, None)
    app.set("test", ["smoker", "sex"])
    assert app.work.spec.test == ("sex",) and "outcome is a guess" in app.text()
    app.set("confirm-guess", True)
    assert "guess" not in app.text()


def test_a_doubt_has_a_remedy_and_a_change_a_switch(app):
    app.upload("bands.csv", b"age,deaths,total\n<65,9,120\n>=65,31,140\n65-74,12,80\n75+,19,60\n")
    assert "400 subjects" in app.text() and "counted twice" in app.text("warning")
    app.set("doubt-0-0", True)
    assert "260 subjects" in app.text() and not app.text("warning")
    app.set("change-exclude=age=>=65", False)
    assert "400 subjects" in app.text()


def test_another_code_page_can_be_chosen(app):
    app.upload("areas.csv", "area,deaths,total\nгород,9,120\nсело,31,140\n".encode("cp1251"))
    app.set("encoding", "cp1251")
    assert app.work.study().covariate("area").levels == ("город", "село")


def test_an_ambiguous_event_is_asked_for_and_columns_can_be_reshaped(app):
    app.upload("coded.csv", CODED)
    assert "Which is the event?" in app.text("error")
    assert "--event" not in app.text()
    assert app.at.button("start").disabled
    app.set("event", "2")
    app.set("adjust", ["age"])
    assert "999" in app.text("warning")
    app.go_to("data")
    app.set("missing", ["999"])
    app.go_to("analysis")
    app.set("kind-age", "cut")
    app.set("cut-age", "thirty")
    assert "Cut points" in app.text("error") and app.at.button("start").disabled
    assert app.widget("cut-age").value == "thirty"
    app.set("cut-age", "30, 40")
    assert app.work.study().covariate("age").levels[0] == "≤ 30"
    app.set("quartiles-age", True)
    assert len(app.work.study().covariate("age").levels) == 4
    app.set("kind-age", "spline")
    app.set("knots-age", "30, 40")
    assert "Knots" in app.text("error") and app.widget("knots-age").value == "30, 40"
    app.set("knots-age", "3")
    assert len(app.work.study().covariate("age").coding.knots) == 3
    app.set("kind-age", "cut")
    app.set("cut-age", "30, 40")
    app.set("reference-age", "> 40")
    app.set("test", ["smoker:age"])
    study = app.work.study()
    assert (study.event, study.dropped, study.test) == ("ill = 2", 1, (("smoker", "age"),))
    assert study.covariate("age").reference == "> 40"
    assert "smoker × age interaction" in app.text()

    spec = app.work.spec
    app.upload("corrected.csv", CODED.replace(b"999", b"33"))
    assert (app.work.spec, app.work.study().dropped) == (spec, 0)


def test_a_widget_starts_at_its_value_so_a_slow_browser_cannot_fall_back_to_another(app):
    app.set("sample", "Bliss's beetles")
    app.redraw()
    for key, shown in (("link", "Complementary log-log (hazard ratios)"), ("total", "total")):
        assert app.widget(key).options[app.widget(key).proto.default] == shown


def test_a_choice_about_the_former_table_is_dropped(app):
    app.widget("test").set_value(["stage"])
    app.set("sample", "Kidney stones")
    assert app.work.spec == app.work.sample.spec


def test_a_covariate_has_one_role_and_the_layout_can_change(app):
    app.set("test", ["receptor", "stage"])
    assert app.work.spec.adjust == ()
    app.set("layout", "non_events")
    assert "Say which columns" in app.text("info")
    app.set("non_events", "total")
    assert "246 subjects" in app.text()
    app.set("test", [])
    assert "Choose the exposure" in app.text("info")


def test_a_sheet_can_be_chosen_and_a_bad_one_loses_nothing(app):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, deaths in (("2019", 5), ("2020", 9)):
        sheet = book.create_sheet(title)
        for row in (("arm", "deaths", "total"), ("a", deaths, 50), ("b", 2, 40)):
            sheet.append(row)
    book.save(file)
    app.upload("trial.xlsx", file.getvalue())
    assert "7 events" in app.text()
    app.set("sheet", "2020")
    app.set("sheet", "Sheet")
    assert "Nothing was loaded" in app.text("error")
    assert "11 events" in app.text()


@pytest.mark.parametrize("with_table", [False, True])
def test_saved_work_opens_as_current_and_runs_again_to_the_same_number(app, with_table):
    app.go_to("subgroups")
    app.run()
    app.go_to("analysis")
    app.run()
    first = app.result()
    app.work.change_settings(prior_probability=0.123)
    app.go_to("subgroups")
    app.run()
    app.upload("mine.ipcore", saving.dump(work_to_save(app.work, with_table)))
    assert "As it was saved" in app.text() and "Out of date" not in app.text()
    assert app.work.collapsed != with_table
    assert "Choose the column" not in app.text()
    app.go_to("analysis")
    assert app.at.metric and "Out of date" not in app.text()
    assert app.work.settings == replace(first.settings, prior_probability=0.123)
    app.run()
    assert app.result() is not first and app.result().log_bayes_factor == first.log_bayes_factor


def test_settings_survive_a_visit_to_every_page_and_a_run_is_collected_there(app):
    app.type_counts(3, 40, 12, 35)
    app.set("link", "cloglog")
    before = app.work.table, app.work.spec, app.work.settings
    app.set("start", True)
    for page in sorted(app.folders(), reverse=True):
        app.go_to(page)
    app.wait()
    assert (app.work.table, app.work.spec, app.work.settings) == before
    assert app.result().study.totals.sum() == 90
    assert "Out of date" not in app.text()


def test_the_report_takes_in_other_pages_while_they_rest_on_the_same_settings(app):
    app.type_counts(3, 40, 12, 35)
    app.go_to("robustness")
    app.run()
    app.go_to("analysis")
    app.run()
    assert list(current_results(app.work)) == ["test", "robustness"]
    app.work.change_settings(prior_probability=0.2)
    app.redraw()
    assert [result.prior_probability for result in current_results(app.work).values()] == [0.2]
    assert "Out of date, and left out: **Robustness**" in app.text()


def test_a_long_table_is_edited_in_parts_and_keeps_the_rest():
    table = read_table(CODED, name="coded.csv")
    sheet = EditedGrid(table, range(10, 20), {12: "left out"})
    part = sheet.shown().drop(index=0)
    part.loc[1, "2"] = 2.5
    part = pd.concat([part, pd.DataFrame([[None, 1, 0, 44, None]], [10], part.columns)])
    edited = sheet.with_edits(part)
    ages = table.frame.age.tolist()
    assert edited.frame.age.tolist() == [*ages[:10], 2.5, *ages[12:20], 44, *ages[20:]]
    assert edited.frame.index[[0, 10, 19, 20]].tolist() == [2, 13, 82, 22]
    assert edited.name == "coded_edited.csv"


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("18, 20, 25", (18, 20, 25)),
        ("18,20,25", (18, 20, 25)),
        ("-1.5; 2 3", (-1.5, 2, 3)),
        ("2,5", ()),
        ("1,000, 2,000", ()),
        ("1,000,000", ()),
        ("18-20", ()),
    ],
)
def test_cut_points_are_never_guessed(text, points):
    assert cut_points(text) == points
