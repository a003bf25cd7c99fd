from functools import partial
from typing import Any

import streamlit as st

from ipcore.analyses.plan import MAX_SIZE, Proposal, run_plan
from ipcore.analyses.settings import Settings
from ipcore.views.plan import VIEW
from pages.shared.started import Start
from pages.shared.studies import StudyPage
from pages.shared.widgets import choice
from pages.shared.workspace import workspace

USED = ("link", "training")
PAGE = StudyPage("plan", VIEW, ignore=vars(Settings()).keys() - set(USED))
AIMS = ("The size, for a given power", "The power, for a given size")


def number(label: str, key: str, usual: float, low: float, high: float, **look: Any) -> Any:
    return choice(st.number_input, label, f"plan-{key}", usual, min_value=low, max_value=high, **look)


PAGE.show_title()
with st.container(border=True):
    first, second, third = st.columns(3)
    with first:
        exposed = number("Risk if exposed, %", "exposed", 30.0, 0.0001, 99.9999, step=1.0, format="%g")
        unexposed = number("Risk if unexposed, %", "unexposed", 15.0, 0.0001, 99.9999, step=1.0, format="%g")
        allocation = number(
            "Unexposed subjects for each exposed one", "allocation", 1.0, 0.001, 1000.0, step=1.0, format="%g"
        )
    with second:
        evidence = number(
            "Bayes factor wanted",
            "evidence",
            10.0,
            1.01,
            1e6,
            step=1.0,
            format="%g",
            help="3 is moderate evidence, 10 strong and 30 very strong.",
        )
        threshold = number(
            "Smallest ratio that matters",
            "threshold",
            1.5,
            0.001,
            1000.0,
            step=0.1,
            format="%g",
            help=(
                "Such as 1.5, or 0.8 for a protective effect. It counts both ways. A study rules it out if"
                " the 95% confidence interval lies between this ratio and its inverse."
            ),
        )
    with third:
        aim = choice(st.radio, "Find", "plan-aim", AIMS[0], options=AIMS)
        power = (
            number(
                "Power: the chance of that Bayes factor, %", "power", 80.0, 1.0, 99.9, step=5.0, format="%g"
            )
            / 100
            if aim == AIMS[0]
            else None
        )
        size = () if power else (number("Exposed subjects", "size", 200, 1, MAX_SIZE, step=50),)
    about, button = st.columns([5, 1], vertical_alignment="center")
asked = ((exposed / 100, unexposed / 100), size, power, allocation, evidence, threshold)


def prepare() -> Start:
    settings = workspace().settings
    st.caption(
        "Two groups, compared once at the end. Of the sidebar, only the link function and the training"
        " rule play a part."
    )
    return partial(run_plan, Proposal(*asked, link=settings.link, training=settings.training))


PAGE.show(prepare, about, button, asked)
