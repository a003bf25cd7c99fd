from functools import partial

import streamlit as st

from ipcore.analyses.stability import check_plan, run_stability
from ipcore.choices import effort
from ipcore.choices.estimators import ESTIMATORS, METHODS
from ipcore.views.stability import VIEW, spread_chart
from pages.shared.entries import Numbers, number_choice
from pages.shared.started import Start
from pages.shared.studies import StudyPage, question
from pages.shared.widgets import choice
from pages.shared.workspace import workspace
from pages.sidebar.computing import CHAIN_LENGTH, ERRORS
from pages.stability.steps import STEPS

PAGE = StudyPage("stability", VIEW, spread_chart, ignore=("method", "length", "precision"))
LENGTHS = (500, 1000, 2000, 5000, 10_000, 20_000, 40_000, 100_000, 160_000, 300_000, 1_000_000)
OWN = "Your own"


PAGE.show_title()
box = st.container(border=True)
left, button = box.columns([5, 1], vertical_alignment="center")
with left:
    step = choice(
        st.segmented_control,
        "Step of the lesson",
        "stability-step",
        next(iter(STEPS)),
        options=[*STEPS, OWN],
        required=True,
        label_visibility="collapsed",
    )
lesson, methods, lengths, repeats = STEPS.get(step) or ("", *next(iter(STEPS.values()))[1:])
precision = effort.DEFAULT_PRECISION
if step == OWN:
    wide, narrow = box.columns([3, 1])
    with wide:
        advice = "\n".join(
            f"- **{ESTIMATORS[name].label}.** {ESTIMATORS[name].description}" for name in METHODS
        )
        methods = choice(
            st.multiselect,
            "Estimators",
            "stability-methods",
            methods,
            options=METHODS,
            format_func=lambda name: ESTIMATORS[name].label,
            help=advice,
            select_all=False,
        )
        lengths = choice(
            st.multiselect,
            "Chain lengths",
            "stability-lengths",
            lengths,
            options=list(dict.fromkeys([*LENGTHS, *workspace().choices.get("stability-lengths", ())])),
            format_func=lambda length: f"{length:,}" if isinstance(length, int) else length,
            help="Choose from the list, or type your own.",
            accept_new_options=True,
            select_all=False,
        )
    with narrow:
        allowed = Numbers(2, effort.MAX_REPEATS, whole=True)
        repeats = number_choice("Runs at each length", "stability-repeats", repeats, allowed)
        precision = number_choice("Error wanted", "stability-precision", precision, ERRORS)


def prepare() -> Start:
    asked = question(method="auto", length=None, precision=precision)
    sizes = sorted({int(CHAIN_LENGTH.read(str(length)) or 0) for length in lengths})
    check_plan(methods, sizes, repeats)
    st.markdown(lesson)
    return partial(run_stability, asked, methods, sizes, repeats)


PAGE.show(prepare, box.container(), button, (methods, lengths, repeats, precision), part=step)
