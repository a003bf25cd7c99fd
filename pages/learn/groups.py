"""The lesson on a 2×2 table that the user sets with sliders. It does not use the sidebar."""

import streamlit as st

from ipcore.analyses.lessons.groups import RISKS, SIZE, SIZES, GroupsLesson
from ipcore.views.lessons import groups as view
from pages.shared.display import show_blocks, show_chart, show_metrics
from pages.shared.text import escape

_KEYS = ("learn-exposed", "learn-unexposed", "learn-size")
_START = (round(100 * RISKS[0]), round(100 * RISKS[1]), SIZE)
_EXAMPLES = {
    "p = 0.02": _START,
    "Large effect, small study": (40, 20, 20),
    "Small effect, huge study": (21, 20, 10_000),
    "No effect, huge study": (20, 20, 10_000),
}


@st.fragment
def show_groups() -> None:
    for key, value in zip(_KEYS, _START, strict=True):
        st.session_state.setdefault(key, value)
    left, table = st.columns([3.2, 1], gap="medium", vertical_alignment="center")
    controls = left.container(gap=None)
    sliders = controls.columns(3, gap="medium")
    exposed, unexposed = (
        column.slider(f"Risk if {group}", 0, 100, format="%d%%", key=key, persist_state="session") / 100
        for column, group, key in zip(sliders, ("exposed", "unexposed"), _KEYS, strict=False)
    )
    size = sliders[2].select_slider(
        "Subjects in each group", SIZES, format_func="{:,}".format, key=_KEYS[2], persist_state="session"
    )
    with controls.container(horizontal=True, vertical_alignment="center"):
        st.markdown("Try:", width="content")
        for label, values in _EXAMPLES.items():
            st.button(f":primary[{label}]", on_click=_set_sliders, args=(values,), type="tertiary")
    lesson = GroupsLesson((exposed, unexposed), size)
    with table:
        show_blocks([view.table(lesson)])
    show_metrics(view.metrics(lesson), "learn")
    st.markdown("**{}.** {}".format(*map(escape, view.moral(lesson))))
    for position, (column, chart) in enumerate(
        zip(st.columns(2, gap="medium"), view.charts(lesson), strict=True)
    ):
        with column:
            show_chart(chart, f"learn-groups-{position}")
    st.markdown("**{}.** {}".format(*map(escape, view.bound(lesson))))
    st.caption("This table is made up by the sliders. The table and settings in the sidebar play no part.")


def _set_sliders(values: tuple[int, int, int]) -> None:
    st.session_state.update(dict(zip(_KEYS, values, strict=True)))
