"""The part of the page that compares the answer under integral priors with that under other priors."""

from functools import partial

import streamlit as st

from ipcore.analyses.priors import Normal, run_priors
from ipcore.views.priors import VIEW, limited_ratio, priors_chart
from pages.shared.display import show_hypotheses
from pages.shared.entries import Numbers, number_choice
from pages.shared.started import Start
from pages.shared.studies import StudyPage, question
from pages.shared.text import escape
from pages.shared.workspace import Incomplete

PAGE = StudyPage("priors", VIEW, priors_chart)
RATIO = Numbers(1e-6, 1e6, optional=True)
ADVICE = (
    "If there is an effect, between which ratios were you 95% sure that it lay, before these data? For"
    " example, 0.25 and 4. Leave both empty if you had no view."
)


def _prepare(low: float | None, high: float | None) -> Start:
    asked, limits = question(), [limit for limit in (low, high) if limit is not None]
    if asked.study.test:
        st.caption(escape(f"Your limits are on {limited_ratio(asked)}."))
    if len(limits) == 1:
        raise Incomplete("Give both of your limits for the ratio, or neither.")
    if limits:
        Normal.within(limits)
    show_hypotheses(asked.study, asked.settings.design)
    return partial(run_priors, asked, limits)


def show_priors() -> None:
    """Show the boxes for the user's own limits, the Run button and the result."""
    about, lower, upper, button = st.container(border=True).columns(
        [3.4, 1.2, 1.2, 1.1], vertical_alignment="center"
    )
    with lower:
        low = number_choice(
            "Your lowest ratio", "priors-low", None, RATIO, placeholder="optional", help=ADVICE
        )
    with upper:
        high = number_choice("Your highest ratio", "priors-high", None, RATIO, placeholder="optional")
    PAGE.show(partial(_prepare, low, high), about, button, (low, high))
