"""Retakes the docs' pictures. From the top of a clone: python -m docs.screenshots"""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from ipcore.commands import COMMANDS
from tests.app.driver import LAPTOP, Visitor, find_browser, serving

IMAGES = Path(__file__).parent / "images"


def take(visitor: Visitor, name: str) -> None:
    visitor.page.mouse.move(800, 0)
    expect(visitor.page.get_by_test_id("stSkeleton")).to_have_count(0)
    visitor.page.wait_for_timeout(1500)  # for fades and charts
    picture = Image.open(io.BytesIO(visitor.page.screenshot())).convert("RGB")
    # A palette of 256 colours makes the file about a third as large.
    picture.quantize(method=Image.Quantize.MAXCOVERAGE).save(IMAGES / f"{name}.png", optimize=True)


def bring_to_top(visitor: Visitor, text: str) -> None:
    visitor.page.get_by_text(text, exact=True).evaluate(
        "element => { element.style.scrollMarginTop = '70px'; element.scrollIntoView() }"
    )


def first_visit(visitor: Visitor) -> None:
    take(visitor, "start")
    visitor.run()
    visitor.sees("depending on the training rule")
    take(visitor, "result")


def shaping(visitor: Visitor) -> None:
    visitor.choose("sample", "Low birth weight")
    visitor.sees("smoking")
    visitor.unfold("age: reference")
    visitor.page.wait_for_timeout(1000)
    bring_to_top(visitor, "Model")
    take(visitor, "columns")


def study(visitor: Visitor, name: str, sample: str, height: int) -> None:
    command = COMMANDS[name]
    visitor.page.set_viewport_size({**LAPTOP, "height": height})
    visitor.choose("sample", sample)
    visitor.go_to(command.title)
    visitor.sees(f"{command.title}: {sample}")
    visitor.run()
    take(visitor, command.page)


def studies(visitor: Visitor) -> None:
    study(visitor, "stability", "Breast cancer", 900)
    study(visitor, "robustness", "Breast cancer", 900)
    study(visitor, "subgroups", "Smoking and lung cancer", 1000)
    study(visitor, "select", "Low birth weight", 1030)
    study(visitor, "links", "Bliss's beetles", 1000)


def table_of_tests(visitor: Visitor) -> None:
    visitor.page.set_viewport_size({**LAPTOP, "height": 1320})
    visitor.choose("sample", "Low birth weight")
    visitor.sees("smoking")
    visitor.go_to("Table of tests")
    for exposure, tests in (("ht", 2), ("ui", 3)):
        visitor.choose("compare-each", exposure)
        visitor.sees(f"{tests} tests")
    visitor.run()
    take(visitor, "compare")


def lessons(visitor: Visitor) -> None:
    visitor.go_to("Lessons")
    visitor.sees("as the study grows")
    take(visitor, "learn")
    visitor.main.get_by_role("tab", name="One transition").click()
    visitor.button("Next step").click()
    visitor.sees("step 2")
    take(visitor, "transition")


def threshold(visitor: Visitor) -> None:
    visitor.page.set_viewport_size({**LAPTOP, "height": 850})
    visitor.run()
    visitor.main.get_by_role("tab", name="Large enough to matter?").click()
    visitor.type("The smallest odds ratio that matters", 1.5)
    visitor.sees("above 1.5")
    bring_to_top(visitor, "Large enough to matter?")
    take(visitor, "threshold")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, serving(folder) as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser())
        for scene in (first_visit, shaping, threshold, studies, table_of_tests, lessons):
            visitor = Visitor(browser, address, color_scheme="dark" if scene is threshold else "light")
            scene(visitor.open())
            visitor.close()
