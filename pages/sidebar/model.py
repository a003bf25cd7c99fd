"""The sidebar's choice of the outcome, the exposure and the confounders."""

from functools import partial

import streamlit as st

from ipcore.design.names import count_columns, find_term
from ipcore.design.study import Term, term_name
from pages.shared.widgets import bound, shown
from pages.shared.workspace import Workspace
from pages.sidebar.covariate import show_covariate

# The layouts of a table, each under the spec field that only it sets.
_LAYOUTS = {
    "total": "Counts: events and totals",
    "non_events": "Counts: events and non-events",
    "outcome": "One row a subject, or weighted rows",
}
_INTERACTIONS = "Once two covariates are chosen, their interaction (a × b) is at the end of the list."


def free_columns(work: Workspace) -> list[str]:
    """Return the columns that can be covariates: those that do not hold counts or weights."""
    taken = count_columns(work.spec)
    return [name for name in work.names if name not in taken]


def chosen_terms(work: Workspace) -> dict[str, Term]:
    """Return the tested and adjusted terms, each as the columns that it multiplies, by name."""
    return {name: find_term(name, work.names) for name in (*work.spec.test, *work.spec.adjust)}


def chosen_columns(work: Workspace) -> list[str]:
    """Return the columns that appear in any tested or adjusted term."""
    return list(dict.fromkeys(name for term in chosen_terms(work).values() for name in term))


def _marked(work: Workspace, name: str, label: str) -> str:
    return f"{label} (a guess)" if name in work.guessed else label


def show_outcome(work: Workspace) -> None:
    """Show the choice of the table's layout, and of the columns that hold the outcome."""

    def switch(layout: str) -> None:
        work.guessed.discard("outcome")
        events = None if layout == "outcome" else work.spec.events
        work.change_spec(events=events, total=None, non_events=None, outcome=None, event=None, weight=None)

    marked = (layout for layout in _LAYOUTS if getattr(work.spec, layout) is not None)
    layout = next(marked, shown("layout", "total"))
    bound(
        st.selectbox,
        "Layout",
        "layout",
        layout,
        switch,
        options=list(_LAYOUTS),
        format_func=_LAYOUTS.get,
        label_visibility="collapsed",
    )
    left, right = st.columns(2, gap="xsmall")
    with left:
        label, field = ("Outcome", "outcome") if layout == "outcome" else ("Events", "events")
        _show_column(work, _marked(work, "outcome", label), field)
    with right:
        if layout == "outcome":
            _show_event(work)
        else:
            _show_column(work, "Total" if layout == "total" else "Non-events", layout)
    if layout == "outcome":
        _show_column(work, "Frequency weight", "weight")


def use_column(work: Workspace, field: str, column: str | None) -> None:
    """Make a column the outcome, a count or the weight, and take it out of the model's terms."""
    work.guessed.discard("outcome")
    lost = {name for name, term in chosen_terms(work).items() if column in term}
    work.change_spec(
        **{field: column},
        event=None if field == "outcome" else work.spec.event,
        test=tuple(name for name in work.spec.test if name not in lost),
        adjust=tuple(name for name in work.spec.adjust if name not in lost),
    )


def _show_column(work: Workspace, label: str, field: str) -> None:
    bound(
        st.selectbox,
        label,
        field,
        getattr(work.spec, field),
        partial(use_column, work, field),
        options=[None] * (field == "weight") + work.names,
        format_func=lambda column: "None: each row is one subject" if column is None else column,
        placeholder="Choose",
    )


def _show_event(work: Workspace) -> None:
    outcome, event = work.spec.outcome, work.spec.event
    levels = list(work.columns()[outcome].levels) if outcome else []
    if study := work.valid_study():  # it knows an inferred event too, as the table spells it
        event = study.event.removeprefix(f"{outcome} = ")
    bound(
        st.selectbox,
        "The event is",
        "event",
        event,
        lambda level: work.change_spec(event=level),
        options=levels if event is None or event in levels else [*levels, event],
        placeholder="Choose",
        disabled=outcome is None,
    )


def show_terms(work: Workspace) -> None:
    """Show the lists of exposures and confounders, each followed by the settings of its columns."""

    def store(field: str, other: str, names: list[str]) -> None:
        if field == "test" and "test" in work.guessed:  # the user's choice replaces the guess
            names = [name for name in names if name not in work.spec.test] or names
            work.guessed.discard("test")
        rest = tuple(name for name in getattr(work.spec, other) if name not in names)
        work.change_spec(**{field: tuple(names), other: rest})

    terms = offered_terms(work)
    for field, other, label, placeholder, advice in (
        (
            "test",
            "adjust",
            "Exposure",
            "Choose the exposure",
            "What you ask about. Two or more are tested together.",
        ),
        ("adjust", "test", "Adjust for", "Nothing", "The confounders, which are in both models."),
    ):
        bound(
            st.multiselect,
            _marked(work, field, label),
            field,
            list(getattr(work.spec, field)),
            partial(store, field, other),
            options=list(terms),
            format_func=lambda name: " × ".join(terms.get(name, (name,))),
            placeholder=placeholder,
            help=f"{advice} {_INTERACTIONS}",
            select_all=False,
            wrap=True,
        )
        for name in chosen_columns(work):
            if any(name in terms[term] for term in work.spec.test) == (field == "test"):
                show_covariate(work, name)
    if work.collapsed:
        st.caption("The saved file did not include your whole table. For other columns, open that table.")


def offered_terms(work: Workspace) -> dict[str, Term]:
    """Return the terms to offer, by name: every free column, and the interactions among those chosen."""
    chosen, columns = chosen_terms(work), chosen_columns(work)
    offered = {name: (name,) for name in free_columns(work)} | chosen
    seen = set(map(frozenset, offered.values()))
    for term in [*((name,) for name in columns), *chosen.values()]:
        for product in ((*term, name) for name in columns):
            if frozenset(product) not in seen:
                seen.add(frozenset(product))
                offered.setdefault(term_name(product), product)
    return offered
