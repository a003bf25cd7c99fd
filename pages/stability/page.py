from functools import partial

import streamlit as st

from ipcore.analyses.stability import check_plan, run_stability
from ipcore.choices import effort
from ipcore.choices.estimators import ESTIMATORS, METHODS
from ipcore.core.errors import InputError
from ipcore.views.stability import VIEW, spread_chart
from pages.shared.started import Start
from pages.shared.studies import StudyPage, question
from pages.shared.widgets import choice
from pages.shared.workspace import workspace
from pages.stability.steps import STEPS

PAGE = StudyPage("stability", VIEW, spread_chart, ignore=("method", "length", "precision"))
LENGTHS = (500, 1000, 2000, 5000, 10_000, 20_000, 40_000, 100_000, 160_000, 300_000, 1_000_000)
OWN = "Your own"


def read_length(length: int | str) -> int:
    """Return a chain length that the user chose or typed. Thousands separators are allowed."""
    digits = "".join(str(length).replace(",", "").split())
    if not digits.isdecimal() or len(digits) > 15:
        raise InputError(f"The chain length {length!r} cannot be read. Give a whole number, such as 25000.")
    return int(digits)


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
        repeats = choice(
            st.number_input,
            "Runs at each length",
            "stability-repeats",
            repeats,
            min_value=2,
            max_value=effort.MAX_REPEATS,
        )
        precision = choice(
            st.number_input,
            "Error wanted",
            "stability-precision",
            precision,
            min_value=effort.MIN_PRECISION,
            max_value=0.1,
            step=0.001,
            format="%.4f",
        )


def prepare() -> Start:
    asked = question(method="auto", length=None, precision=precision)
    sizes = sorted({read_length(length) for length in lengths})
    check_plan(methods, sizes, repeats)
    st.markdown(lesson)
    return partial(run_stability, asked, methods, sizes, repeats)


PAGE.show(prepare, box.container(), button, (methods, lengths, repeats, precision))
