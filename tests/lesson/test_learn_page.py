"""The Learn page, in real Chromium."""

import re

from playwright.sync_api import expect


def show(visitor, part):
    visitor.settle()
    visitor.main.get_by_role("tab", name=part).click()


def test_the_sliders_work_while_the_table_has_an_error(visitor):
    visitor.open("learn").sees("p = 0.020 does not mean 98%")
    expect(visitor.metric("P(H1 | data)")).to_have_text("0.784")
    visitor.choose("events", "total")
    visitor.choose("total", "deaths")
    show(visitor, "One transition")
    expect(visitor.main.get_by_test_id("stAlert")).to_be_visible()

    show(visitor, "A 2×2 table")
    visitor.widget("learn-size").get_by_role("slider").press("ArrowRight")
    expect(visitor.metric("p-value")).to_have_text("< 0.001")
    expect(visitor.metric("P(H1 | data)")).to_have_text("0.972")
    visitor.button("No effect, huge study").click()
    expect(visitor.metric("P(H1 | data)")).to_have_text("0.277")


def test_step_then_play_pause_and_reset(visitor):
    show(visitor.open("learn"), "One transition")
    for step, shown in enumerate(["Risk under H1", "Beta(", "Risk under H0"], 1):
        visitor.sees(f"Transition 1, step {step}.")
        visitor.sees(shown)
        visitor.button("Next step").click()
    visitor.sees("H1 new")
    visitor.button("Next transition").click()
    visitor.sees("Transition 2, step 1.")

    show(visitor, "Let it play")
    visitor.sees("2 of 5,000 transitions")
    visitor.button("Play").click()
    visitor.sees(re.compile(r"Playing · \d\d"))
    visitor.sees("The median of each coefficient")
    visitor.button("Pause").click()
    visitor.sees("Paused")
    visitor.button("Reset").click()
    visitor.sees("Ready · 1 of 5,000 transitions")
