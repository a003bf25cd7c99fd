"""The tabs beneath a test's answer: effect sizes, thresholds, risks, priors, manuscript text and details."""

from collections.abc import Callable
from dataclasses import replace

import streamlit as st

from ipcore.analyses.settings import SIDES
from ipcore.analyses.test import HypothesisTest
from ipcore.render.chart import Chart
from ipcore.render.document import ResultTable
from ipcore.table.frames import to_csv
from ipcore.views import coefficients, names, sections
from ipcore.views.test import figures, imputation, manuscript, missing, report, rules, shape, tables
from ipcore.views.test.figures import prior_chart, prior_draws
from ipcore.views.view import Parts
from pages.analysis import NAME
from pages.shared.display import download, download_chart, message, show_blocks, show_chart
from pages.shared.entries import Numbers, number_box
from pages.shared.runs import following
from pages.shared.text import escape
from pages.shared.widgets import bound, choice
from pages.shared.workspace import workspace

_RATIO = Numbers(0.001, 1000, optional=True)
_POINTS = Numbers(0.001, 99, optional=True, percent=True)
_PRIORS = (0.001, 0.002, 0.005, *(step / 100 for step in range(1, 100)))


def show_tabs(test: HypothesisTest, parts: Parts) -> None:
    """Show the tabs. Only the open one is drawn, because the figures are slow to build."""
    has_gaps = test.study.pooled or missing.is_shown(test)
    tabs: dict[str, Callable[[], None]] = {
        "How large": lambda: _show_size(test),
        "Large enough to matter?": lambda: _show_threshold(test),
        "Absolute risks": lambda: _show_risks(test),
        "Priors": lambda: _show_priors(test),
        **({missing.TITLE: lambda: _show_missing(test)} if has_gaps else {}),
        "For the manuscript": lambda: _show_manuscript(parts),
        "Details": lambda: _show_details(test, parts),
    }
    for tab, show in zip(
        st.tabs(list(tabs), key="answer-tab", on_change="rerun"), tabs.values(), strict=True
    ):
        if tab.open:
            with tab:
                show()


def show_untitled(grid: ResultTable | None) -> None:
    """Show a table without its title, or nothing if it is None."""
    if grid:
        show_blocks([replace(grid, title="")])


def _show_figure(chart: Chart | None, name: str) -> None:
    if chart:
        show_chart(chart, name)
        with st.container(horizontal=True, gap="xsmall"):
            download_chart("Figure", chart, name)


def _show_size(test: HypothesisTest) -> None:
    show_untitled(tables.estimates_grid(test.question, test.effects))
    if curve := shape.curve_chart(test):  # it is drawn above the tabs
        with st.container(horizontal=True, gap="xsmall"):
            download_chart("Curve", curve, "curve")
    _show_figure(figures.forest(test), "forest")
    show_blocks(filter(None, [report.exposure_grid(test), tables.e_values_grid(test)]))


def _show_threshold(test: HypothesisTest) -> None:
    if not any(effect.higher and not effect.log_link_fails for effect in test.effects):
        st.info("This needs the posterior, which this run does not give.")
        return
    ratio = (
        names.measure(test.question)
        if names.is_ratio(test.question)
        else names.for_design(test.question, "risk ratio")
    )
    left, right = st.columns(2)
    with left:
        _show_number(f"The smallest {ratio} that matters", "threshold", _RATIO, "such as 1.5 or 0.8")
    if any(effect.risks for effect in test.effects):
        with right:
            label = names.for_design(test.question, "Or the smallest risk difference, in percentage points")
            _show_number(label, "threshold_difference", _POINTS, "such as 5")
    for grid in tables.threshold_grids(test):
        show_untitled(grid)
    effects = test.effects
    if any(effect.thresholds for effect in effects):
        _show_non_inferiority(test)
    if effects[1:]:
        show_blocks(filter(None, [tables.direction_grid(test)]))
        labels = {names.contrast_label(test.study, effect.contrast): effect for effect in effects}
        effects = (labels[st.selectbox("Comparison to draw", labels)],)
    _show_figure(figures.effect_chart(test, effects), "effect")


def _show_non_inferiority(test: HypothesisTest) -> None:
    """Ask which side is harmful and, once it is named, say whether each margin is met."""
    work = workspace()
    bound(
        st.segmented_control,
        "To use it as a non-inferiority margin, say which is worse",
        "harmful",
        work.settings.harmful,
        lambda side: work.change_settings(harmful=side),
        options=SIDES,
        format_func=lambda side: names.for_design(test.question, f"A {side} risk of the event"),
    )
    for finding in manuscript.margins(test):
        st.markdown(escape(finding))


def _show_number(label: str, field: str, allowed: Numbers, example: str) -> None:
    """Show a box for the optional setting `field`. A percentage is stored as a fraction."""
    work, unit = workspace(), 100 if allowed.percent else 1
    value = getattr(work.settings, field)

    def store(number: float | None) -> None:
        # A ratio of 1 is no threshold.
        work.change_settings(**{field: None if number is None or number == unit else number / unit})

    number_box(label, field, value and unit * value, store, allowed, placeholder=example)


def _show_risks(test: HypothesisTest) -> None:
    if test.settings.design is None:
        st.info("Absolute risks depend on how the subjects were chosen. Say so above, beside Run.")
    elif reason := tables.why_no_risks(test):
        st.info(escape(reason))
    show_untitled(tables.risks_grid(test))


def _show_priors(test: HypothesisTest) -> None:
    _show_all_priors(test)
    st.subheader("What the answer owes to the priors", anchor=False)
    st.markdown(escape(rules.EXPLANATION))
    show_untitled(rules.rules_grid(test))
    if following(NAME):
        st.caption("The other training rules are being tried.")
    bound(
        st.select_slider,
        "How probable it seemed before these data (the prior probability of H1)",
        "prior",
        test.prior_probability,
        lambda prior: workspace().change_settings(prior_probability=prior),
        options=sorted({*_PRIORS, test.prior_probability}),
        format_func="{:g}".format,
    )
    if test.evidence.prior:
        show_blocks([coefficients.priors_grid(test.study, test.coefficients, test.settings.link)])


def _show_all_priors(test: HypothesisTest) -> None:
    """Show the paper's grid, which has the priors of every coefficient, with its switch and downloads."""
    if (draws := prior_draws(test)) is None:
        st.info(escape(figures.why_no_priors(test)))
        return
    grid = st.container()
    with st.container(horizontal=True, gap="xsmall", vertical_alignment="center"):
        chart = prior_chart(test, choice(st.toggle, "Mark the posterior", "test-posterior", False))
        assert chart is not None
        download_chart("Figure", chart, "priors")
        download("Prior draws (CSV)", lambda: to_csv(draws), "_prior_draws.csv")
    with grid:
        show_chart(chart, "priors")


def _show_missing(test: HypothesisTest) -> None:
    show_untitled(imputation.complete_cases_grid(test))
    _show_figure(imputation.imputed_chart(test.study.pooled), "imputed")
    show_blocks(missing.grids(test))


def _show_manuscript(parts: Parts) -> None:
    st.markdown(f"**In one sentence.** {escape(parts.sentence)}")
    st.markdown(f"**Methods.** {escape(parts.methods)}")
    st.markdown(f"**Results.** {escape(parts.results)}")
    st.caption(escape(sections.CITATION))
    st.caption(
        "Report, at the top of the page, has these with numbered tables and figures, for Word or a browser."
    )


def _show_details(test: HypothesisTest, parts: Parts) -> None:
    show_blocks(filter(None, [report.all_coefficients(test)]))
    for note in parts.notes:
        st.caption(message(note))
    st.subheader("How the data were read", anchor=False)
    show_blocks(parts.data)
    st.subheader("How it was computed", anchor=False)
    show_blocks(parts.computing)
    show_blocks(report.repeat_section(test))
