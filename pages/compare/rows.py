"""The choice of the rows of a table of tests. It follows the sidebar until the user changes it here."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from ipcore.analyses.comparison import USUAL_LIMITS, Layout
from ipcore.choices.values import as_names
from ipcore.design.spec import Spec
from pages.shared.entries import Numbers, number_choice
from pages.shared.widgets import LIST_LOOK, bound, choice
from pages.shared.workspace import Incomplete, Workspace
from pages.sidebar.model import free_columns, offered_terms

EACH, _MODELS = "compare-each", "compare-models"
_RATIO = Numbers(1e-6, 1e6)


def show_rows(work: Workspace) -> tuple[Spec, Layout]:
    """Show the outcomes, the exposures and the models, and return the spec and the layout that they make."""
    spec, columns = work.spec, work.columns()
    own = spec.outcome or spec.events
    fitting = (
        [name for name in columns if columns[name].numbers and name not in (spec.total, spec.non_events)]
        if spec.events
        else [name for name in free_columns(work) if len(columns[name].levels) in (1, 2)]
    )
    left, right = st.columns([2, 3])
    with left:
        offered = list(dict.fromkeys(filter(None, [own, *fitting])))
        advice = "Any yes/no column. The Data page makes one from a score."
        outcomes = choice(
            st.multiselect,
            "Outcomes",
            "compare-outcomes",
            offered[:1],
            options=offered,
            help=advice,
            **LIST_LOOK,
        )
    terms = [name for name in offered_terms(work) if name not in outcomes]
    with right:
        usual = [name for name in spec.test if name in terms]
        each = choice(st.multiselect, "Exposures, one at a time", EACH, usual, options=terms, **LIST_LOOK)
    models = _show_models(work, terms)
    limits = _show_limits() if len(models) > 1 else ()
    events = (f"{own}={spec.event}",) if spec.event is not None else ()
    # A model called Crude must not be adjusted for what the sidebar holds.
    base = replace(spec, test=(), adjust=() if models else spec.adjust, event=None)
    return base, Layout(tuple(outcomes), events, tuple(each), dict(models), limits)


def check_rows(work: Workspace, layout: Layout) -> None:
    """Raise `Incomplete` if the user still has a choice to make."""
    if not (work.spec.outcome or work.spec.events):
        raise Incomplete("Say which columns hold the outcome, under Outcome in the sidebar.")
    if not (layout.outcomes and layout.each):
        raise Incomplete("Choose at least one outcome and one exposure.")
    if "" in layout.models or len(layout.models) < len(_models(work)):
        raise Incomplete("Give each model a name of its own.")


def adjusted_terms(work: Workspace) -> list[str]:
    """Return the terms that any of the adjustment sets has."""
    return list(dict.fromkeys(term for _, terms in _models(work) for term in terms))


def _models(work: Workspace) -> list[tuple[str, tuple[str, ...]]]:
    """Return the name and the terms of each model. They may come from a saved file, so they are checked."""
    kept = work.choices.get(_MODELS)
    pairs = (
        [pair for pair in kept if isinstance(pair, list | tuple) and len(pair) == 2]
        if isinstance(kept, list)
        else []
    )
    return [(str(name).strip(), as_names(terms)) for name, terms in pairs]


def _show_models(work: Workspace, terms: list[str]) -> list[tuple[str, tuple[str, ...]]]:
    def change(at: int, part: int, value: Any) -> None:
        models = [list(model) for model in _models(work)]
        models[at][part] = value
        work.choices[_MODELS] = models

    def add() -> None:
        earlier = _models(work) or [("Crude", ())]
        work.choices[_MODELS] = [*earlier, (f"Model {len(earlier)}", earlier[-1][1] or work.spec.adjust)]

    def remove(at: int) -> None:
        work.choices[_MODELS] = [model for other, model in enumerate(_models(work)) if other != at]

    models = _models(work)
    for at, (name, own) in enumerate(models):
        first, second, third = st.columns([2, 7, 1], vertical_alignment="bottom")
        look: dict[str, Any] = {"label_visibility": "collapsed" if at else "visible"}
        bound(first.text_input, "Model", f"compare-name-{at}", name, partial(change, at, 0), **look)
        look |= LIST_LOOK | {"options": list(dict.fromkeys([*terms, *own])), "placeholder": "Nothing"}
        bound(
            second.multiselect,
            "Adjusted for",
            f"compare-terms-{at}",
            list(own),
            partial(change, at, 1),
            **look,
        )
        third.button("Remove", f"compare-remove-{at}", on_click=remove, args=(at,), type="tertiary")
    label = "Add a model" if models else "Compare adjustment sets"
    st.button(label, "compare-add", on_click=add, icon=":material/add:", type="tertiary")
    return models


def _show_limits() -> tuple[float, ...]:
    with st.expander("The prior that all the models share", type="compact"), st.container(horizontal=True):
        low = number_choice("Its lower 95% limit for the ratio", "compare-low", USUAL_LIMITS[0], _RATIO)
        return low, number_choice("Its upper limit", "compare-high", USUAL_LIMITS[1], _RATIO)
