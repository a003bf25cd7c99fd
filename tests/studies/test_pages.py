import io

import docx
from playwright.sync_api import expect


def charts(visitor):
    return visitor.result.get_by_test_id("stPlotlyChart")


def test_stability_is_drawn_as_it_runs_can_be_cancelled_and_ends_in_advice(visitor):
    visitor.open("stability").sees("Stability: Breast cancer")
    visitor.widget("stability-methods").get_by_role("combobox").press("Backspace")  # kde is the slower
    visitor.type("Repeats", 1000)
    visitor.start()
    visitor.sees("of 3,001 done")
    expect(visitor.main.locator(".js-plotly-plot")).to_contain_text("rao-blackwell")
    visitor.button("Cancel").click()
    visitor.sees("The run was cancelled")
    visitor.type("Repeats", 2)
    visitor.run()
    visitor.sees("Advice")
    expect(charts(visitor)).to_have_count(3)


def test_robustness_gives_its_sentence_and_goes_out_of_date(visitor):
    visitor.open("robustness").type("Precision", 0.03)
    visitor.run()
    visitor.sees("The conclusion holds")
    expect(charts(visitor)).to_have_count(1)
    visitor.type("Precision", 0.02)
    visitor.sees("Out of date")


def test_selection_and_links_share_a_report(visitor):
    visitor.open("selection").sees("4 models: expect")
    visitor.sees("every model is compared with one reference")
    visitor.run()
    visitor.sees("Model-averaged effects")
    visitor.go_to("Links")
    visitor.choose("links-versus", "probit")
    visitor.run()
    visitor.sees("The Bayes factor of the logit link over probit")
    report = docx.Document(io.BytesIO(visitor.download("Report (Word)")))
    titles = [paragraph.text for paragraph in report.paragraphs if paragraph.style.name == "Heading 1"]
    assert titles == ["Which covariates matter?", "Does the logit link fit better than probit?"]


def test_the_choices_of_the_pages_are_checked_before_a_run(app):
    app.go_to("selection")
    app.set("selection-adjust", ["stage"])
    assert app.widget("selection-candidates").value == ["receptor"] and "2 models" in app.text()
    app.set("selection-candidates", [])
    assert "Choose at least one candidate" in app.text() and app.widget("start").disabled
    app.set("adjust", [])
    app.go_to("links")
    assert "cannot tell the links apart" in app.text()
    app.go_to("stability")
    app.set("stability-methods", [])
    assert "No estimator was chosen" in app.text() and app.widget("start").disabled
