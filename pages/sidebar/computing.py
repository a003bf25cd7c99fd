"""The link, when a run stops, and the settings that few will change."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from ipcore import options
from ipcore.analyses.settings import Settings
from pages.shared.widgets import bound
from pages.shared.workspace import Workspace

_LINKS = {
    "logit": "Logit (odds ratios)",
    "probit": "Probit",
    "cloglog": "Complementary log-log",
    "cauchit": "Cauchit",
    "log": "Log (risk ratios)",
}
_METHODS = {
    "auto": "Automatic (recommended)",
    "rao-blackwell": "Rao-Blackwell",
    "kde": "The paper's kernel estimate",
    "ergodic": "Ergodic average",
    "carlin-chib": "Carlin and Chib",
    "schwarz": "Schwarz approximation",
}
_TRAINING = {
    "repeats": "Repeats of each pattern",
    "minimal": "Minimal: one subject a row",
    "quantiles": "Repeats within quantiles",
}
_STOPS = ("Precision", "Chain length")
_SEED = "[0-9]{1,15}"
_FIRST_LENGTH = 100_000


def describe(settings: Settings) -> list[str]:
    """The link, the stopping rule, and any folded setting that is not as usual."""
    stop = f"{settings.length:,} transitions" if settings.length else f"precision {settings.precision:g}"
    said = [f"{settings.link} link", stop]
    for field, label in (("method", "method"), ("training", "training samples"), ("seed", "seed")):
        if (value := getattr(settings, field)) != getattr(Settings, field):
            said.append(f"{label} {value}")
    return said


def show_link(work: Workspace) -> None:
    _show_choice(work, "Link", "link", options.LINKS, _LINKS)


def show_computing(work: Workspace) -> None:
    with st.expander("Precision or chain length", icon=":material/timer:"):
        _show_stop(work)
    with st.expander("More settings", icon=":material/tune:"):
        advice = "Automatic picks the estimator that suits the table. The others are those of the paper."
        _show_choice(work, "Method", "method", options.METHODS, _METHODS, advice)
        advice = "How many imaginary subjects each covariate pattern may lend to the priors."
        _show_choice(work, "Training samples", "training", options.TRAINING_RULES, _TRAINING, advice)
        bound(
            st.text_input,
            "Seed",
            "seed",
            "" if work.settings.seed is None else str(work.settings.seed),
            lambda text: work.change_settings(seed=int(text) if re.fullmatch(_SEED, text) else None),
            validate=(f"^{_SEED}$", "Give a whole number of up to 15 digits."),
            placeholder="A new one for each run",
            help="The same seed, table and settings give the same numbers.",
        )


def _show_stop(work: Workspace) -> None:
    by_length = work.settings.length is not None
    bound(
        st.segmented_control,
        "Stop the run by",
        "stop",
        _STOPS[by_length],
        lambda stop: work.change_settings(length=_FIRST_LENGTH if _STOPS.index(stop) else None),
        options=_STOPS,
        required=True,
        width="stretch",
        label_visibility="collapsed",
    )
    if by_length:
        limits = {"min_value": options.MIN_LENGTH, "max_value": options.MAX_LENGTH, "step": 10_000}
        _show_setting(work, st.number_input, "Transitions, over all chains", "length", **limits)
    else:
        errors = {"min_value": options.MIN_PRECISION, "max_value": 0.1, "step": 0.001, "format": "%.4f"}
        _show_setting(work, st.number_input, "Error allowed in P(H1)", "precision", **errors)


def _show_choice(
    work: Workspace,
    label: str,
    field: str,
    choices: tuple[str, ...],
    names: Mapping[str, str],
    help: str | None = None,
) -> None:
    _show_setting(
        work, st.selectbox, label, field, options=choices, format_func=lambda c: names.get(c, c), help=help
    )


def _show_setting(work: Workspace, widget: Callable[..., Any], label: str, field: str, **look: Any) -> None:
    def store(value: object) -> None:
        work.change_settings(**{field: value})

    bound(widget, label, field, getattr(work.settings, field), store, **look)
