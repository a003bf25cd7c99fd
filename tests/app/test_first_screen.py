"""The main page's first screen: the headline figures beside the plot of the prior and the posterior."""

import pytest
from playwright.sync_api import expect

from ipcore.choices.effort import MIN_LENGTH
from tests.app.test_browser import HEADLINE, start_a_long_run

DOSES = "dose,cases,total\nnone,12,90\nlow,20,80\nmedium,25,70\nhigh,30,60\n"


def sees_the_whole_answer(visitor):
    plot = visitor.widget("half-prior-and-posterior")
    for curve in ("Integral prior", "Posterior"):
        expect(plot.locator(".legend")).to_contain_text(curve)
    for part in (plot, *map(visitor.metric, (HEADLINE, "p-value", "odds ratio"))):
        expect(part).to_be_in_viewport(ratio=0.99)
    return plot


def test_the_priors_fit_beside_the_answer_beneath_a_guess_and_on_a_phone(visitor):
    visitor.open().upload("doses.csv", DOSES.encode())
    visitor.sees("Guess")
    visitor.run()
    plot = sees_the_whole_answer(visitor)
    assert sorted(plot.locator(".ytick").all_text_contents()) == ["high", "low", "medium"]
    visitor.page.get_by_role("tab", name="Priors").click()
    tab = visitor.page.get_by_role("tabpanel", name="Priors")
    expect(tab.get_by_test_id("stElementContainer").first).to_contain_text("(a) dose")
    visitor.page.set_viewport_size({"width": 390, "height": 800})
    visitor.page.wait_for_function(
        "plot => { const box = plot.getBoundingClientRect(); return box.width > 300 && box.right <= 390 }",
        arg=plot.element_handle(),
    )


def test_the_estimate_is_seen_to_settle_while_a_long_chain_runs(visitor):
    start_a_long_run(visitor.open())
    chart = visitor.widget("half-running-estimate")
    expect(chart).to_contain_text("Steps of the simulation")
    for part in (chart, visitor.metric("so far"), visitor.metric("p-value")):
        expect(part).to_be_in_viewport(ratio=0.99)
    line = chart.locator(".js-line").first
    expect(line).not_to_have_attribute("d", line.get_attribute("d"))
    visitor.button("Cancel").click()
    visitor.sees("The run was cancelled")


def test_the_card_has_the_prior_probability_beside_the_range_over_the_rules(app):
    app.type_counts(23, 25, 31, 113)
    app.work.change_settings(prior_probability=0.1)
    app.run()
    (card,) = [
        caption.value.replace("\\", "") for caption in app.at.caption if "training rule" in caption.value
    ]
    assert "0.1 before the data" in card


@pytest.mark.parametrize(
    ("rows", "offered"),
    [
        (b"0,0,50,500\n1,0,100,500\n0,1,100,500\n1,1,200,500\n", "offer-length"),
        (b"0,0,10,100\n1,0,70,100\n0,1,70,100\n1,1,100,100\n", "offer-link"),
    ],
    ids=["too short", "does not fit"],
)
def test_the_log_link_is_given_up_only_if_it_does_not_fit(app, rows, offered):
    app.upload("cohort.csv", b"exposed,stage,deaths,total\n" + rows)
    app.set("adjust", ["stage"])
    app.work.change_settings(link="log", length=MIN_LENGTH)
    app.run()
    assert [button.key for button in app.at.button if str(button.key).startswith("offer-")] == [offered]
