"""The main page in real Chromium."""

import io
import zipfile

import pytest
from playwright.sync_api import expect

from pages.shared.text import WORD_JOINER
from tests.app.driver import Visitor

COHORT = "smoker,sex,cases,total\nyes,f,20,60\nno,f,12,90\nyes,m,25,70\nno,m,15,80\n"
PASTED = "exposed\tdeaths\ttotal\nyes\t23\t48\nno\t31\t144\n"
HEADLINE = "Probability of an"


def number(visitor, label):
    return float(visitor.metric(label).inner_text().partition(" ")[0])


def words(locator):
    return " ".join(locator.inner_text().replace(WORD_JOINER, "").split())


def start_a_long_run(visitor):
    visitor.unfold("Priors and computing")
    visitor.choose("stop", "After a chain length that I set")
    visitor.type("Transitions, over all chains", 2_000_000_000)
    visitor.sees("a chain of 2,000,000,000")
    visitor.start()
    expect(visitor.button("Cancel")).to_be_visible()


def test_a_first_visit_gets_the_whole_answer_without_scrolling(visitor):
    visitor.open()
    expect(visitor.button("Run")).to_be_in_viewport(ratio=1)
    visitor.run()
    assert number(visitor, HEADLINE) == pytest.approx(0.761, abs=5 * 0.005)
    assert number(visitor, "odds ratio") == 2.51
    for text in ("0.021", "95% CI", "training rule", "higher risk", "Computation reliable"):
        expect(visitor.result.get_by_text(text).first).to_be_in_viewport(ratio=0.8)
    expect(visitor.button("Save")).to_be_in_viewport(ratio=1)
    expect(visitor.button("Run")).to_be_focused()
    expect(visitor.page.locator("#ipcore-announcer")).to_contain_text("The result is in")
    expect(visitor.page.get_by_text("Deploy")).to_have_count(0)


def test_upload_run_take_away_reload_and_stop_a_long_run(visitor, browser):
    visitor.open().upload("cohort.csv", COHORT.encode())
    visitor.sees("There is an association of smoker with the outcome (cases), after adjusting for sex.")
    visitor.run()
    assert number(visitor, "odds ratio") == pytest.approx(2.76, abs=0.02)  # Mantel and Haenszel's
    assert 0.9 < number(visitor, HEADLINE) < 1
    shown = visitor.metric(HEADLINE).inner_text()
    visitor.sees("depending on the training rule")
    assert visitor.download("Figure (PNG)").startswith(b"\x89PNG")
    visitor.button("Report").click()
    word = zipfile.ZipFile(io.BytesIO(visitor.download("Report (Word)"))).read("word/document.xml").decode()
    assert "association with smoker" in word
    visitor.button("Save").click()
    saved = visitor.download("Save the work")

    start_a_long_run(visitor)
    visitor.open().sees("cohort.csv")  # a reload, through which the run goes on
    stranger = Visitor(browser, visitor.address).open()
    expect(stranger.main).not_to_contain_text("smoker")
    stranger.close()
    visitor.button("Stop and keep").click()
    visitor.sees("The run was stopped early")

    visitor.button("Forget my data").click()
    visitor.button("Yes, forget them").click()
    visitor.sees("Breast cancer")
    visitor.upload("cohort.ipcore", saved)
    expect(visitor.result).to_contain_text(shown)


def test_paste_a_table_run_it_and_edit_a_cell(visitor):
    visitor.open().paste(PASTED)
    visitor.sees("There is an association of exposed")
    visitor.run()
    assert number(visitor, "odds ratio") == pytest.approx(23 * 113 / (25 * 31), abs=0.005)

    edit_first_deaths(visitor, "99")
    visitor.sees("more than the total of 48")
    visitor.sees("Out of date")
    visitor.settle()
    edit_first_deaths(visitor, "24")
    visitor.sees("55 events")
    visitor.go_to("Stability")
    visitor.go_to("Effect")
    visitor.sees("Pasted table (edited)")
    table = visitor.download("Table (CSV)").decode("utf-8-sig")
    assert table.split() == ["exposed,deaths,total", "yes,24,48", "no,31,144"]


def edit_first_deaths(visitor, text):
    """The grid is a canvas, which ignores a click until it has been drawn where it was scrolled to."""
    grid, editor = visitor.page.locator(".dvn-scroller"), visitor.page.locator("#portal input")
    for _ in range(100):
        grid.click(position={"x": grid.bounding_box()["width"] * 0.55, "y": 50})
        visitor.page.wait_for_timeout(300)
        if editor.count():
            break
    editor.fill(text)
    editor.press("Enter")


def test_a_bad_file_keeps_the_table_and_the_settings(visitor):
    visitor.open().upload("cohort.csv", COHORT.encode())
    visitor.sees("association of smoker")
    visitor.choose("link", "Probit")
    visitor.upload("photo.png", b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    visitor.sees("Nothing was loaded")
    visitor.sees("300 subjects · 72 events · probit link")
    expect(visitor.button("Run")).to_be_enabled()


def test_markup_in_names_stays_text(visitor):
    name = "**a** <i>b</i> $c$ :red[d] :tada: :material/home: -> www.e.invalid f@g.invalid"
    level = "![h](http://i.invalid/j.png) `k` &amp; ~l~"
    visitor.open().upload("_m_ [n](o).csv", f"{name},deaths,total\nplain,23,48\n{level},31,144\n".encode())
    visitor.sees("[n](o).csv")
    visitor.run()
    assert words(visitor.main).count(f"association of {name}") == 1
    assert level in words(visitor.page.get_by_test_id("stCaptionContainer").filter(has_text="95% CI"))
    assert words(visitor.sidebar).count(name) == 2
    prose = visitor.page.locator(
        "[data-testid=stMarkdownContainer], [data-testid=stCaptionContainer], .stHtml"
    )
    rendered = prose.locator("a, img, i:not([style]), em, del, code, .katex")
    assert rendered.all_inner_texts() == []


def test_a_long_run_does_not_hold_up_a_second_visitor_with_another_table(visitor, browser, server):
    first = Visitor(browser, server).open()
    try:
        first.paste(COHORT)
        first.sees("association of smoker")
        start_a_long_run(first)
        visitor.open().run()
        expect(visitor.main).not_to_contain_text("smoker")
        first.button("Cancel").click()  # or it would go on for two minutes, beside the other tests
        expect(first.button("Cancel")).to_have_count(0)
    finally:
        first.close()
    expect(visitor.result).to_contain_text("receptor")
