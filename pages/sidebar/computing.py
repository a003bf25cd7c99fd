"""The sidebar's settings for the link function, the priors and the computation."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from ipcore.analyses.settings import MAX_SEED, Settings
from ipcore.choices import effort
from ipcore.choices.estimators import ESTIMATORS, METHODS
from ipcore.choices.study_designs import DESIGNS
from ipcore.choices.training_rules import RULES
from ipcore.glm.links import LINKS
from ipcore.views.wording import capitalised
from pages.shared.entries import Numbers, number_box
from pages.shared.widgets import bound
from pages.shared.workspace import PAGE_SEED, Workspace

# Each way to end a run, with the length and the precision that it starts from.
_STOPS = {
    "Once the answer has settled": (None, None),
    "At a computing error that I set": (None, effort.DEFAULT_PRECISION),
    "After a chain length that I set": (100_000, None),
}
CHAIN_LENGTH = Numbers(effort.MIN_LENGTH, effort.MAX_LENGTH, whole=True)
ERRORS = Numbers(effort.MIN_PRECISION, 0.1)


def describe(settings: Settings) -> list[str]:
    """Return phrases that name the link, and each computing setting that differs from its default."""
    said = [f"{LINKS[settings.link].label} link"]
    if settings.length:
        said.append(f"a chain of {settings.length:,}")
    elif settings.precision:
        said.append(f"computing error below {settings.precision:g}")
    if settings.method != Settings.method:
        said.append(ESTIMATORS[settings.method].label)
    if settings.training != Settings.training:
        said.append(f"{RULES[settings.training].label} training samples")
    if settings.seed != PAGE_SEED:
        said.append("a new seed each run" if settings.seed is None else f"seed {settings.seed}")
    return said


def show_design(work: Workspace) -> None:
    """Show the choice of the kind of study, which stands beside Run."""
    bound(
        st.selectbox,
        "Kind of study",
        "design",
        work.settings.design,
        lambda name: work.change_settings(design=name),
        options=list(DESIGNS),
        format_func=lambda name: DESIGNS[name].label,
        placeholder="Please choose",
        help="How were the subjects chosen? It decides whether absolute risks can be given, and whether an "
        "association may be called an effect.\n\n"
        + "\n".join(f"- **{kind.label}.** {kind.description}" for kind in DESIGNS.values()),
    )


def show_link(work: Workspace) -> None:
    names = {
        name: capitalised(link.label) + (f" ({link.ratio}s)" if link.ratio else "")
        for name, link in LINKS.items()
    }
    advice = "\n".join(f"- **{capitalised(link.label)}.** {link.description}" for link in LINKS.values())
    _show_setting(
        work, st.selectbox, "Link function", "link", options=list(names), format_func=names.get, help=advice
    )


def show_computing(work: Workspace) -> None:
    """Show the collapsed section with the training rule, the stopping rule, the estimator and the seed."""
    with st.expander("Priors and computing", icon=":material/tune:"):
        advice = "The priors are learnt from imaginary samples. This rule says how large those are.\n"
        advice += "".join(f"\n- **{capitalised(rule.label)}:** {rule.samples}." for rule in RULES.values())
        _show_setting(
            work,
            st.selectbox,
            "Training rule",
            "training",
            options=list(RULES),
            format_func=lambda name: capitalised(RULES[name].label),
            help=advice,
        )
        _show_stop(work)
        advice = "\n".join(
            f"- **{ESTIMATORS[name].label}.** {ESTIMATORS[name].description}" for name in METHODS
        )
        _show_setting(
            work,
            st.selectbox,
            "Estimator",
            "method",
            options=METHODS,
            format_func=lambda name: ESTIMATORS[name].label,
            help=advice,
        )
        _show_number(
            work,
            "Seed",
            "seed",
            Numbers(0, MAX_SEED, whole=True, optional=True),
            placeholder="A new one for each run",
            help=(
                "It starts the random numbers, so that Run twice gives one answer. Clear it to get new ones"
                " each run."
            ),
        )


def _show_stop(work: Workspace) -> None:
    def store(stop: str) -> None:
        work.change_settings(length=_STOPS[stop][0], precision=_STOPS[stop][1])

    settings, stops = work.settings, list(_STOPS)
    now = stops[2 if settings.length else 1 if settings.precision else 0]
    bound(st.selectbox, "End the run", "stop", now, store, options=stops)
    if settings.length:
        _show_number(work, "Transitions, over all chains", "length", CHAIN_LENGTH)
    elif settings.precision:
        _show_number(work, "Error allowed in the probability", "precision", ERRORS)


def _show_number(work: Workspace, label: str, field: str, allowed: Numbers, **look: Any) -> None:
    value = getattr(work.settings, field)
    number_box(label, field, value, lambda number: work.change_settings(**{field: number}), allowed, **look)


def _show_setting(work: Workspace, widget: Callable[..., Any], label: str, field: str, **look: Any) -> None:
    def store(value: object) -> None:
        work.change_settings(**{field: value})

    bound(widget, label, field, getattr(work.settings, field), store, **look)
