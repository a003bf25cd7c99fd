"""Work is never replaced unasked, and what is on the screen is what was run."""

import io
from dataclasses import replace

import openpyxl
import pytest
from playwright.sync_api import expect

from ipcore.api import saving
from ipcore.core.errors import InputError
from ipcore.design.samples import SAMPLES
from ipcore.table import read_table
from pages.shared.entries import Numbers
from pages.shared.results import work_to_save

TRIAL = b"arm,deaths,total\ndrug,23,48\nplacebo,31,144\n"
AGES = b"ill,age\n" + b"".join(b"%d,%d\n" % (row % 3 == 0, 20 + row % 37) for row in range(80))


def edit(app, content):
    app.work.edit(read_table(content, name="edited.csv"))
    app.redraw()


def test_whatever_replaces_the_table_leaves_a_way_back_to_all_the_work(app):
    app.upload("trial.csv", TRIAL)
    edit(app, TRIAL.replace(b"23", b"24"))
    app.work.change_settings(prior_probability=0.1)
    app.run()
    mine, result = app.work, app.result()
    saved = saving.dump(work_to_save(mine, False))
    app.set("source", "Sample")
    app.set("sample", SAMPLES[1].title)
    app.type_counts(1, 2, 3, 4)
    app.set("source", "File")
    assert app.work is mine
    for name, content in (("other.csv", TRIAL), ("saved.ipcore", saved)):
        app.upload(name, content)
        assert app.work is not mine
        assert app.work.settings.prior_probability == (0.5 if name == "other.csv" else 0.1)
        assert app.work.edited == (name == "saved.ipcore") and app.work.guessed == {"outcome", "test"}
        app.set("back-0", True)
        assert (app.work, app.result()) == (mine, result) and "Out of date" not in app.text()
    app.set("undo-edit", True)
    assert "54 events" in app.text() and "Out of date" in app.text()
    app.set("discard-0", True)
    assert [work.title for work in app.tab_work.workspaces[-3:]] == ["2×2 table", "other.csv", "trial.csv"]


def test_the_boxes_follow_the_grid_and_other_counts_are_another_study(app):
    app.type_counts(23, 25, 31, 113)
    edit(app, b"exposure,events,non-events\nexposed,24,25\nunexposed,31,113\n")
    assert app.widget("exposed-events").value == "24"
    app.set("exposed-non-events", 26)
    assert "194 subjects · 55 events" in app.text()
    app.set("undo-edit", True)
    app.set("undo-edit", True)
    app.set("exposed-events", 24)
    app.work.change_settings(prior_probability=0.1)
    app.work.choices["priors-low"] = 0.5
    app.run()
    app.set("unexposed-events", 32)
    assert "56 events" in app.text() and app.work.settings.prior_probability == 0.1
    app.set("exposed-non-events", 40)
    assert "209 subjects" in app.text() and not app.work.results
    assert app.work.settings.prior_probability == 0.5 and "priors-low" not in app.work.choices
    app.set("back-0", True)
    assert "193 subjects" in app.text() and app.at.metric and "Out of date" not in app.text()
    for refused in ("-5", "12.7", ""):
        app.set("exposed-events", refused)
        assert app.widget("exposed-events").value == refused and app.at.button("start").disabled
        assert "Exposed: events" in app.text("error") and "Out of date" in app.text()


def test_moving_a_cut_point_keeps_the_reference_and_the_labels(app):
    app.upload("ages.csv", AGES)
    app.set("kind-age", "bands")
    app.set("cut-age", "30, 40")
    app.set("reference-age", "≥40")
    app.set("label-age:<30", "Young")
    app.set("label-age:≥40", "Old")
    first = app.work.spec
    app.set("cut-age", "30, 45")
    assert (app.work.spec.reference, app.work.spec.label) == ({"age": "≥45"}, {"age:<30": "Young"})
    app.set("cut-age", "30, 40")
    assert app.work.spec == first


def test_each_sheet_keeps_its_edits(app):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for sheet in (book.active, book.create_sheet("2020")):
        for row in (("arm", "deaths", "total"), ("a", 5, 50), ("b", 2, 40)):
            sheet.append(row)
    book.save(file)
    app.upload("trial.xlsx", file.getvalue())
    edit(app, TRIAL)
    app.set("sheet", "2020")
    assert "7 events" in app.text()
    app.set("sheet", "Sheet")
    assert "54 events" in app.text()


def test_a_study_size_follows_the_user_and_is_saved_without_the_sample(app):
    app.go_to("plan")
    app.set("plan-aim", "The power, for a given size")
    app.set("plan-size", 20)
    app.set("plan-unexposed", 0.3)
    assert "For 30%, type 30" in app.text()
    app.run()
    app.set("sample", SAMPLES[1].title)
    app.set("plan-size", 21)
    app.set("sample", SAMPLES[0].title)
    assert app.widget("plan-size").value == "21"
    app.set("plan-size", 20)
    saved = work_to_save(app.work, False)
    assert (list(saved.results), saved.title, saved.spec) == (["plan"], "", None)
    app.go_to("analysis")
    app.upload("study_size.ipcore", saving.dump(saved))
    app.work.settings = replace(app.work.settings, design="trial")
    assert list(work_to_save(app.work, False).results) == ["plan"]
    app.go_to("plan")
    assert app.widget("plan-size").value == "20"
    assert "As it was saved" in app.text() and "Out of date" not in app.text()


def test_a_refused_total_can_be_kept(app):
    app.upload("trial.csv", TRIAL + b"Total,54,193\n")
    assert "looks like a total" in app.text("error")
    app.set("refusal-0", True)
    assert "385 subjects" in app.text()
    app.upload("other.csv", TRIAL + b"Total,54,192\n")
    assert "192 subjects" in app.text()


@pytest.mark.parametrize(
    ("text", "whole", "number"),
    [("1,000", True, 1000), (" 1 000", True, 1000), ("1,5", False, 1.5), ("0,125", False, 0.125)]
    + [(text, True, None) for text in ("1.000", "1,5", "-1", "x", "")]
    + [(text, False, None) for text in ("1,500", "nan", "inf", "30%")],
)
def test_a_typed_number_is_never_guessed(text, whole, number):
    allowed = Numbers(0, 5000, whole=whole)
    if number is None:
        with pytest.raises(InputError):
            allowed.read(text)
    else:
        assert allowed.read(text) == number


def test_in_the_browser_a_sample_a_refused_entry_a_removed_file_and_forgetting(visitor):
    visitor.open().upload("trial.csv", TRIAL)
    visitor.sees("192 subjects")
    visitor.run()
    visitor.sidebar.get_by_test_id("stFileChipDeleteBtn").get_by_role("button").click()
    visitor.sees("Choose a file")
    expect(visitor.result).to_have_count(0)
    visitor.source("Sample")
    visitor.sees("Breast cancer")
    visitor.unfold("Your earlier work")
    visitor.button("trial.csv").click()
    expect(visitor.result).to_be_visible()

    visitor.unfold("Priors and computing")
    visitor.type("Seed", -5)
    visitor.sees("Seed: “-5” cannot be used")
    expect(visitor.button("Run")).to_be_disabled()
    expect(visitor.result).to_have_count(0)

    second = visitor.page.context.new_page()
    second.goto(visitor.address)
    expect(second.get_by_test_id("stMain")).to_contain_text("trial.csv")
    second.wait_for_function("window.forgetting")  # scripts load just after the text
    visitor.button("Forget my data").click()
    visitor.button("Yes, forget them").click()
    for page in (visitor.page, second):
        expect(page.get_by_test_id("stMain")).to_contain_text("Breast cancer")
        expect(page.get_by_text("trial.csv")).to_have_count(0)


def test_each_step_of_the_stability_lesson_keeps_its_result(app):
    app.go_to("stability")
    first = app.widget("stability-step").value
    app.set("stability-step", "Your own")
    app.set("stability-lengths", [500, 1000])
    app.set("stability-repeats", 2)
    app.run()
    app.set("stability-step", first)
    assert "Out of date" not in app.text()
    app.upload("class.ipcore", saving.dump(work_to_save(app.work, False)))
    assert "As it was saved" not in app.text()
    app.set("stability-step", "Your own")
    assert "As it was saved" in app.text() and "Out of date" not in app.text()
