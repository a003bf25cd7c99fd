from functools import partial

import streamlit as st

from ipcore.analyses.plan import MAX_SIZE, Proposal, run_plan
from ipcore.analyses.settings import Settings
from ipcore.views.plan import VIEW
from pages.shared.entries import Numbers, number_choice
from pages.shared.started import Start
from pages.shared.studies import StudyPage
from pages.shared.widgets import choice
from pages.shared.workspace import workspace

USED = ("link", "training")
PAGE = StudyPage("plan", VIEW, ignore=vars(Settings()).keys() - set(USED))
AIMS = ("The size, for a given power", "The power, for a given size")
RISK = Numbers(0.0001, 99.9999, percent=True)
RATIO = Numbers(0.001, 1000)

PAGE.show_title()
with st.container(border=True):
    first, second, third = st.columns(3)
    with first:
        exposed = number_choice("Risk if exposed, %", "plan-exposed", 30.0, RISK)
        unexposed = number_choice("Risk if unexposed, %", "plan-unexposed", 15.0, RISK)
        allocation = number_choice("Unexposed subjects for each exposed one", "plan-allocation", 1.0, RATIO)
    with second:
        advice = "3 is moderate evidence, 10 strong and 30 very strong."
        evidence = number_choice(
            "Bayes factor wanted", "plan-evidence", 10.0, Numbers(1.01, 1e6), help=advice
        )
        advice = (
            "Such as 1.5, or 0.8 for a protective effect. It counts both ways. A study rules it out if the "
            "95% confidence interval lies between this ratio and its inverse."
        )
        threshold = number_choice("Smallest ratio that matters", "plan-threshold", 1.5, RATIO, help=advice)
    with third:
        power: float | None = None
        size: tuple[int, ...] = ()
        if choice(st.radio, "Find", "plan-aim", AIMS[0], options=AIMS) == AIMS[0]:
            label = "Power: the chance of that Bayes factor, %"
            power = number_choice(label, "plan-power", 80.0, Numbers(1, 99.9, percent=True)) / 100
        else:
            size = (number_choice("Exposed subjects", "plan-size", 200, Numbers(1, MAX_SIZE, whole=True)),)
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
