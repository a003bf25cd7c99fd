import io

import docx
import pytest
from playwright.sync_api import expect

from pages.shared.results import current_results


def charts(visitor):
    return visitor.result.get_by_test_id("stPlotlyChart")


def test_stability_is_drawn_as_it_runs_and_keeps_what_it_has_when_stopped(visitor):
    visitor.open("stability").sees("Stability: Breast cancer")
    visitor.main.get_by_role("radio", name="Your own").click()
    visitor.type("Runs at each length", 1000)
    visitor.start()
    visitor.sees("of 3,002 done")
    expect(visitor.main.locator(".st-key-so-far .js-plotly-plot").last).to_contain_text("Rao-Blackwell")
    visitor.button("Stop and keep").click()
    visitor.sees("The analysis was stopped early")
    expect(charts(visitor)).to_have_count(3)


def test_selection_and_links_share_a_report(visitor):
    visitor.open("selection").sees("4 models: expect")
    visitor.run()
    visitor.sees("Model-averaged odds ratios")
    visitor.go_to("Link functions")
    visitor.choose("links-versus", "probit")
    visitor.run()
    visitor.sees("The Bayes factor of the logit link over probit")
    visitor.button("Report").click()
    report = docx.Document(io.BytesIO(visitor.download("Report (Word)")))
    titles = [paragraph.text for paragraph in report.paragraphs if paragraph.style.name.startswith("Heading")]
    assert titles[0] == "Does the logit link fit better than probit?"
    assert any(title.endswith("Which covariates matter?") for title in titles)


@pytest.mark.parametrize(
    ("page", "choices", "name", "expected"),
    [
        (
            "robustness",
            {"robustness-part": "priors", "priors-low": 0.25, "priors-high": 4.0},
            "priors",
            "4.00 on the odds ratio for receptor",
        ),
        ("sequence", {"sequence-order": "stage"}, "sequence", "with 192 subjects"),
        ("plan", {"plan-aim": "The power, for a given size"}, "plan", "is 79.6%"),
        ("plan", {"plan-aim": "The power, for a given size", "plan-threshold": 0.8}, "plan", "below 0.8"),
    ],
)
def test_a_page_runs_with_its_own_choices(app, page, choices, name, expected):
    app.go_to(page)
    for key, value in choices.items():
        app.set(key, value)
    app.run()
    assert expected in current_results(app.work)[name].sentence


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
    app.set("stability-step", "Your own")
    app.set("stability-methods", [])
    assert "No estimator was chosen" in app.text() and app.widget("start").disabled
