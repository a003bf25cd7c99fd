import streamlit as st

from pages.robustness.choices import PAGE, show_choices
from pages.robustness.priors import show_priors
from pages.shared.results import finished
from pages.shared.widgets import choice

PARTS = {"robustness": "Links and training rules", "priors": "Other priors"}

PAGE.show_title()
part = choice(
    st.radio,
    "What to vary",
    "robustness-part",
    next((name for name in PARTS if name in finished()), "robustness"),
    options=list(PARTS),
    format_func=PARTS.get,
    horizontal=True,
)
if part == "priors":
    show_priors()
else:
    show_choices()
