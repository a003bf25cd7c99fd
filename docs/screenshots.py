"""Retakes the docs' pictures. From the top of a clone: python -m docs.screenshots"""

import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.app.driver import LAPTOP, Visitor, find_browser, serving

IMAGES = Path(__file__).parent / "images"


def take(visitor: Visitor, name: str) -> None:
    visitor.page.mouse.move(800, 0)
    expect(visitor.page.get_by_test_id("stSkeleton")).to_have_count(0)
    visitor.page.wait_for_timeout(1500)  # for fades and charts
    visitor.page.screenshot(path=IMAGES / f"{name}.png")


def bring_to_top(visitor: Visitor, text: str) -> None:
    visitor.page.get_by_text(text, exact=True).evaluate(
        "element => { element.style.scrollMarginTop = '70px'; element.scrollIntoView() }"
    )


def first_visit(visitor: Visitor) -> None:
    take(visitor, "start")
    visitor.run()
    take(visitor, "result")


def shaping_and_running(visitor: Visitor) -> None:
    visitor.choose("sample", "Low birth weight")
    visitor.sees("smoking")
    visitor.unfold("How columns are read")
    visitor.page.wait_for_timeout(1000)
    bring_to_top(visitor, "How columns are read")
    take(visitor, "columns")
    visitor.unfold("How columns are read")
    visitor.unfold("Precision or chain length")
    visitor.sidebar.get_by_role("radio", name="Chain length").click()
    visitor.type("Transitions, over all chains", 20_000_000)
    visitor.sees("20,000,000 transitions")
    visitor.start()
    visitor.sees("So far")
    visitor.page.wait_for_timeout(8000)
    take(visitor, "running")
    visitor.button("Cancel").click()


def study(visitor: Visitor, title: str, sample: str, height: int, top: str = "") -> None:
    visitor.page.set_viewport_size({**LAPTOP, "height": height})
    visitor.choose("sample", sample)
    visitor.go_to(title)
    visitor.sees(f"{title}: {sample}")
    visitor.run()
    if top:
        bring_to_top(visitor, top)
    take(visitor, title.lower())


def studies(visitor: Visitor) -> None:
    study(visitor, "Stability", "Breast cancer", 1000, "The spread of the repeats")
    study(visitor, "Robustness", "Breast cancer", 830)
    study(visitor, "Selection", "Low birth weight", 1030, "Inclusion probabilities")
    study(visitor, "Links", "Bliss's beetles", 1020, "The probability of each link")


def lessons(visitor: Visitor) -> None:
    visitor.go_to("Learn")
    visitor.sees("as the study grows")
    take(visitor, "learn")
    visitor.main.get_by_role("tab", name="One transition").click()
    visitor.button("Next step").click()
    visitor.sees("step 2")
    take(visitor, "transition")


def priors(visitor: Visitor) -> None:
    visitor.run()
    visitor.page.get_by_text("Show the posterior").click()
    visitor.sees("Posterior under H1")
    bring_to_top(visitor, "Integral priors")
    take(visitor, "priors")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, serving(folder) as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser())
        for scene in (first_visit, shaping_and_running, priors, studies, lessons):
            visitor = Visitor(browser, address, color_scheme="dark" if scene is priors else "light")
            scene(visitor.open())
            visitor.close()
