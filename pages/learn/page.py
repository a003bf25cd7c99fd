import streamlit as st

from ipcore.views.lessons import primer, repeats
from pages.learn.chain import show_play, show_steps
from pages.learn.groups import show_groups, show_repeats
from pages.shared.display import show_title
from pages.shared.text import escape


def show_primer() -> None:
    for first in range(0, len(primer.BAYES_FACTORS), 2):
        for column, (heading, text) in zip(
            st.columns(2, border=True), primer.BAYES_FACTORS[first:], strict=False
        ):
            column.subheader(escape(heading), anchor=False)
            column.markdown(escape(text))


PARTS = {
    "A 2×2 table": show_groups,
    repeats.TITLE: show_repeats,
    "What is a Bayes factor?": show_primer,
    "One transition": show_steps,
    "Let it play": show_play,
}

show_title("Lessons")
for tab, show in zip(st.tabs(list(PARTS), key="learn-part", on_change="rerun"), PARTS.values(), strict=True):
    if tab.open:
        with tab:
            show()
