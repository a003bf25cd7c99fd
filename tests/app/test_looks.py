"""The lessons' examples, the dark theme's contrast and the forest plot on a phone, in real Chromium."""

from playwright.sync_api import expect

from tests.app.driver import LAPTOP

# WCAG's contrast of an element's text, or of an SVG shape's fill, with everything that is painted behind it.
CONTRAST = """element => {
  const canvas = new OffscreenCanvas(1, 1).getContext("2d");
  const paint = (color, opacity = 1) => {
    Object.assign(canvas, { fillStyle: color, globalAlpha: opacity }).fillRect(0, 0, 1, 1);
    const [r, g, b] = [...canvas.getImageData(0, 0, 1, 1).data].map(value => value / 255)
      .map(value => value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
  };
  const styles = [];
  for (let at = element; at; at = at.parentElement) styles.unshift(getComputedStyle(at));
  const behind = styles.map(style => paint(style.backgroundColor)).at(-1);
  const ink = styles.at(-1)[element instanceof SVGElement ? "fill" : "color"];
  const front = paint(ink, styles.reduce((opacity, style) => opacity * style.opacity, 1));
  return Math.max(front / behind, behind / front);
}"""
TEXTS_FIT = """plot => [...plot.querySelectorAll(".annotation-text")]
  .map(text => text.getBoundingClientRect())
  .every(box => box.left >= 0 && box.right <= Math.min(innerWidth, plot.getBoundingClientRect().right + 1))"""


def test_the_lessons_can_be_read_and_used_in_the_dark_theme(visitor):
    visitor.page.emulate_media(color_scheme="dark")
    visitor.open("learn")
    expect(visitor.page.get_by_test_id("stTopNav").locator("[aria-current]")).to_have_text("Help")
    shaded = visitor.main.locator(".scatterlayer .js-fill").first
    assert shaded.evaluate(CONTRAST) >= 3
    visitor.button("Forget my data").click()
    texts = {
        "selected tab": visitor.main.get_by_role("tab", selected=True).locator("p"),
        "link": visitor.main.get_by_text("Large effect, small study"),
        "selected source": visitor.sidebar.get_by_role("radio", name="Sample").locator("p"),
        "tag": visitor.sidebar.locator("[data-tag] span"),
        "primary button": visitor.button("Yes, forget them").locator("p"),
    }
    visitor.page.add_style_tag(content="* { animation: none !important; transition: none !important }")
    contrasts = {name: text.first.evaluate(CONTRAST) for name, text in texts.items()}
    assert min(contrasts.values()) >= 4.5, contrasts
    visitor.page.keyboard.press("Escape")

    visitor.button("Lindley's paradox").click()
    visitor.sees("p = 0.014, yet the data favour no effect")
    visitor.settle()
    visitor.main.get_by_role("tab", name="Repeat this study").click()
    visitor.sees("the true risks are 51% and 50%")
    visitor.widget("learn-prior").get_by_role("slider").press("Home")
    visitor.sees("Suppose that 10 of 1,000 such studies")


def test_a_forest_plot_keeps_its_numbers_on_a_phone(visitor):
    visitor.open().run()
    visitor.main.get_by_role("tab", name="How large").click()
    plot = visitor.widget("forest").locator(".js-plotly-plot")
    for size, names_beside in (({"width": 390, "height": 844}, False), (LAPTOP, True)):
        visitor.page.set_viewport_size(size)
        expect(plot.locator(".ytick").first).to_be_attached(attached=names_beside)
        expect(plot).to_contain_text("2.51")
        visitor.page.wait_for_function(TEXTS_FIT, arg=plot.element_handle())
