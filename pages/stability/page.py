import streamlit as st

from ipcore import options
from ipcore.analyses.stability.run import check_plan, run_stability
from ipcore.errors import InputError
from ipcore.views import primers
from pages.shared.display import show_hypotheses
from pages.shared.studies import Plan, StudyPage, ask_precision, question
from pages.shared.workspace import workspace

PAGE = StudyPage("Stability", primers.STABILITY, ignore=("method", "length", "precision"))
LENGTHS = (500, 1000, 2000, 5000, 10_000, 20_000, 30_000, 50_000, 100_000, 300_000, 1_000_000)


def read_length(choice: int | str) -> int:
    """A typed length may have separators of thousands."""
    digits = "".join(str(choice).replace(",", "").split())
    if not digits.isdecimal() or len(digits) > 15:
        raise InputError(f"The chain length {choice!r} cannot be read. Give a whole number, such as 25000.")
    return int(digits)


PAGE.show_title("How does the length of the chain affect the estimate, and how long is long enough?")
box = st.container(border=True)
about, button = box.columns([5, 1], vertical_alignment="center")
left, right = box.columns([3, 1])
methods = left.multiselect(
    "Estimators",
    options.METHODS,
    ["rao-blackwell", "kde"],
    key="stability-methods",
    help="They are described at the foot of the page.",
    select_all=False,
    persist_state="session",
)
lengths = left.multiselect(
    "Chain lengths",
    LENGTHS,
    options.DEFAULT_LENGTHS,
    format_func=lambda length: f"{length:,}" if isinstance(length, int) else length,
    key="stability-lengths",
    help="Choose from the list, or type your own.",
    accept_new_options=True,
    select_all=False,
    persist_state="session",
)
with right:
    repeats = st.number_input(
        "Repeats",
        2,
        options.MAX_REPEATS,
        options.DEFAULT_REPEATS,
        key="stability-repeats",
        persist_state="session",
    )
    wanted = "The advice gives the length that brings the error of P(H1) down to this."
    precision = ask_precision("Wanted precision", "stability-precision", options.DEFAULT_PRECISION, wanted)


def prepare() -> Plan:
    asked = question(workspace().tested_study(), method="auto", length=None, precision=precision)
    sizes = sorted({read_length(length) for length in lengths})
    check_plan(methods, sizes, repeats)
    show_hypotheses(asked.study)
    return Plan(run_stability, asked, [methods, sizes, repeats])


PAGE.show(prepare, about, button, options=(methods, lengths, repeats, precision))
