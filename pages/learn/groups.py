"""The lessons on a 2×2 table that the user sets with sliders. They do not use the sidebar."""

from collections.abc import Sequence

import streamlit as st

from ipcore.analyses.lessons.groups import RISKS, SIZE, SIZES, GroupsLesson
from ipcore.choices.training_rules import RULES
from ipcore.render.chart import Chart
from ipcore.views.lessons import groups as view
from ipcore.views.lessons import repeats
from pages.shared.display import show_blocks, show_chart, show_metrics
from pages.shared.text import escape

_KEYS = ("learn-exposed", "learn-unexposed", "learn-size", "learn-prior", "learn-training")
_START = (round(100 * RISKS[0]), round(100 * RISKS[1]), SIZE, 0.5, "repeats")
_EXAMPLES = {
    "p = 0.02": _START,
    "Large effect, small study": (40, 20, 20, 0.5, "repeats"),
    "Small effect, huge study": (21, 20, 10_000, 0.5, "repeats"),
    "No effect, huge study": (20, 20, 10_000, 0.5, "repeats"),
    "Lindley's paradox": (51, 50, 30_000, 0.5, "minimal"),
}
_PRIORS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
_RULES = ("repeats", "minimal")  # in a 2×2 table the quantile-based rule is the same as the first
_RULE_HELP = (
    "The size of the imaginary samples from which the priors are learnt. With full-size samples the prior "
    "of the effect narrows as the study grows. With minimal ones it stays wide."
)


@st.fragment
def show_groups() -> None:
    left, table = st.columns([3.3, 1], gap="medium", vertical_alignment="center")
    with left:
        lesson = _choose_lesson()
    with table:
        show_blocks([view.table(lesson)])
    show_metrics(view.metrics(lesson), "learn")
    _show_point(*view.moral(lesson))
    _show_charts(view.charts(lesson), "learn-groups")
    _show_point(*view.bound(lesson))
    st.caption("This table is made up by the sliders. The table and settings in the sidebar play no part.")


@st.fragment
def show_repeats() -> None:
    lesson = _choose_lesson()
    words, table = st.columns([1.5, 1], gap="medium", vertical_alignment="center")
    with words:
        _show_point(*repeats.moral(lesson))
    with table:
        show_blocks([repeats.table(lesson)])
    _show_charts(repeats.charts(lesson), "learn-repeats")
    st.caption(escape(repeats.note(lesson)))


def _choose_lesson() -> GroupsLesson:
    """Show the controls and the examples, which both lessons share, and return what they are set to."""
    for key, value in zip(_KEYS, _START, strict=True):
        st.session_state.setdefault(key, value)
    controls = st.container(gap=None)
    columns = controls.columns([1, 1, 1.2, 1, 1.05])
    exposed, unexposed = (
        column.slider(f"Risk if {group}", 0, 100, format="%d%%", key=key, persist_state="session") / 100
        for column, group, key in zip(columns, ("exposed", "unexposed"), _KEYS, strict=False)
    )
    size = columns[2].select_slider(
        "Subjects in each group", SIZES, format_func="{:,}".format, key=_KEYS[2], persist_state="session"
    )
    prior = columns[3].select_slider("Prior probability", _PRIORS, key=_KEYS[3], persist_state="session")
    training = columns[4].selectbox(
        "Training rule",
        _RULES,
        format_func=lambda name: RULES[name].label.capitalize(),
        key=_KEYS[4],
        help=_RULE_HELP,
        persist_state="session",
    )
    with controls.container(horizontal=True, vertical_alignment="center"):
        st.markdown("Try:", width="content")
        for label, values in _EXAMPLES.items():
            st.button(f":primary[{label}]", on_click=_set_controls, args=(values,), type="tertiary")
    return GroupsLesson((exposed, unexposed), size, prior, training)


def _set_controls(values: tuple[int, int, int, float, str]) -> None:
    st.session_state.update(dict(zip(_KEYS, values, strict=True)))


def _show_point(heading: str, text: str) -> None:
    st.markdown(f"**{escape(heading)}.** {escape(text)}")


def _show_charts(charts: Sequence[Chart], key: str) -> None:
    for position, (column, chart) in enumerate(zip(st.columns(2, gap="medium"), charts, strict=True)):
        with column:
            show_chart(chart, f"{key}-{position}")
