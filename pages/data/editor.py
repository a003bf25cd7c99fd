"""The form for one step, with a preview of what the step would do. Its entries are in `Workspace.draft`."""

import html
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import streamlit as st

from ipcore.core.errors import InputError
from ipcore.design import drafts
from ipcore.design.build import select_subjects
from ipcore.design.drafts import Draft, Kind, Unfinished
from ipcore.design.editing import with_levels_followed, with_step
from ipcore.design.spec import Spec
from ipcore.design.subjects import Subjects
from ipcore.table.phrases import listed, quoted
from ipcore.views.notices import worded
from ipcore.views.steps import StepReport, step_report
from pages.shared.display import message, show_blocks, show_problem
from pages.shared.doubts import show_with_remedies
from pages.shared.text import escape
from pages.shared.widgets import bound
from pages.shared.workspace import Workspace, preparation

KINDS: dict[Kind, tuple[str, str]] = {
    "keep": ("Keep subjects", "filter_alt"),
    "yes_no": ("Make a yes/no column", "rule"),
    "compute": ("Compute a column", "calculate"),
    "days": ("Days between dates", "date_range"),
    "recode": ("Merge or rename levels", "merge"),
}
_SYNTAX = """
| To | Write |
|---|---|
| Calculate | `weight / (height / 100)^2` |
| Compare | `age >= 40`, `sex = 'F'`, `site != 'A'` |
| Combine | `age >= 40 and not (smoker or bmi > 30)` |
| List values | `site in ('A', 'B')` |
| Find gaps | `bmi is missing`, `bmi is not missing` |
| Choose | `if(age < 65, 'younger', 'older')` |
| Use dates | `days(entry, exit) / 365.25`, `year(entry)`, `entry >= '2021-04-14'` |
| Use a function | `log`, `log10`, `log2`, `exp`, `sqrt`, `abs`, `round`, `floor`, `ceil`, `min`, `max` |

Text goes in single quotes, and a name with spaces or signs in backticks, as `` `body weight` ``. What is
computed from a missing value is missing.
"""


def adopt(work: Workspace, spec: Spec) -> None:
    """Take a spec whose steps have changed. References, labels and the event follow their levels."""
    before = None
    with suppress(InputError):
        before = work.subjects()
    work.spec = spec
    with suppress(InputError):
        work.spec = with_levels_followed(spec, before, work.subjects()) if before else spec


def show_editor(work: Workspace, draft: Draft) -> None:
    """Show the form, its buttons, and beneath them the step's effect or the reason why it is refused."""
    subjects = _usable_subjects(work)
    st.markdown(f"**{KINDS[draft.kind][0]}**")
    if draft.kind == "recode":
        _show_recoding(work, draft, subjects)
    else:
        _show_formula(work, draft, subjects)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        pressed = st.button("Save the step" if draft.replaces else "Add the step", "step-add", type="primary")
        st.button("Cancel", "step-cancel", on_click=setattr, args=(work, "draft", None))
    with st.container(gap="xsmall"):
        _show_effect(work, draft, subjects, pressed)
    if draft.expression is not None:
        with st.expander("How to write an expression", type="compact"):
            st.markdown(_SYNTAX)
            st.caption(escape(f"Your columns: {listed(_columns(work, draft), 200)}."))


def _show_effect(work: Workspace, draft: Draft, subjects: Subjects, pressed: bool) -> None:
    """Show what the step would do, or take it if the button was pressed."""
    try:
        spec, report = _tried(work, draft, subjects)
    except InputError as error:
        _show_refusal(error, draft, pressed)
        return
    if pressed:
        adopt(work, spec)
        work.draft = None
        st.rerun()
    if report:
        show_report(report, "draft", set())
        with st.container(width=560):
            show_blocks([report.rows] if report.rows else [])


def show_report(report: StepReport, key: str, said: set[str]) -> None:
    """Show what came of a step. `said` collects the warnings, so that a list of steps gives each once."""
    if report.summary:
        st.markdown(escape(report.summary))
    if report.caution:
        st.warning(message(report.caution), icon=":material/warning:")
    fresh = {words: notice for notice in report.notices if (words := worded(notice)) not in said}
    said.update(fresh)
    show_with_remedies(fresh.values(), f"remedy-{key}")


def _usable_subjects(work: Workspace) -> Subjects:
    """Return the table after the steps, or without them if they are refused, so that they can be mended."""
    try:
        return work.subjects()
    except InputError:
        return work.remembered("unprepared", None, lambda: select_subjects(work.table, Spec(as_is=True)))


def _tried(work: Workspace, draft: Draft, subjects: Subjects) -> tuple[Spec, StepReport | None]:
    """Return the spec with the draft's step, and the report on that step. Raises InputError."""
    text = draft.text(subjects)
    spec = with_step(work.table, work.spec, draft.option, text, draft.replaces)

    def report() -> StepReport:
        return step_report(select_subjects(work.table, preparation(spec)), draft.option, text)

    try:
        return spec, work.remembered("draft", (preparation(spec), text), report)
    except InputError as error:
        # If several steps are refused already, the user must be able to mend them one at a time.
        if (
            draft.replaces
            and subjects.spec == Spec(as_is=True) != work.spec
            and quoted(text) not in str(error)
        ):
            return spec, None
        own = rf"^The step {re.escape(quoted(text))} cannot be used \(--\w+\)\. "
        raise InputError(re.sub(own, "", str(error))) from None


def _show_refusal(error: InputError, draft: Draft, pressed: bool) -> None:
    if isinstance(error, Unfinished) and not pressed:
        st.caption(message(error))
        return
    place = re.match(r'At (?:".*?" \(character (\d+)\)|its end):', str(error))
    if place and draft.expression:
        text = draft.expression.strip() + " "
        at = int(place[1] or len(text)) - 1
        parts = re.fullmatch(r"([\w.]+|.)(.*)", text[at:], re.DOTALL)
        before, wrong, after = map(html.escape, (text[:at], *(parts.groups() if parts else ("", ""))))
        st.html(f'<div class="mistake">{before}<mark>{wrong}</mark>{after}</div>')
    show_problem(error)


def _entry(work: Workspace, widget: Callable[..., Any], label: str, field: str, **look: Any) -> None:
    """Draw the widget for one field of the draft."""

    def store(value: Any) -> None:
        if work.draft:
            entered: Any = tuple(value) if isinstance(value, list) else value
            work.draft = replace(work.draft, **{field: entered})

    value = getattr(work.draft, field)
    bound(widget, label, f"step-{field}", list(value) if isinstance(value, tuple) else value, store, **look)


def _text(work: Workspace, label: str, field: str, placeholder: str, **look: Any) -> None:
    _entry(
        work, st.text_input, label, field, placeholder=placeholder, autocomplete="off", live="600ms", **look
    )


def _columns(work: Workspace, draft: Draft) -> list[str]:
    """Return the columns that the step can use. A derived column cannot use itself, or later ones."""
    if draft.option != "derive" or draft.replaces not in work.spec.derive:
        return work.names
    later = len(work.spec.derive) - work.spec.derive.index(draft.replaces)
    return work.names[: max(len(work.names) - later, work.table.frame.shape[1])]


def _show_column(work: Workspace, draft: Draft, subjects: Subjects, label: str) -> None:
    def store(name: str | None) -> None:
        work.draft = work.draft and work.draft.with_column(name, subjects)

    options = _columns(work, draft)
    bound(
        st.selectbox,
        label,
        "step-column",
        draft.column,
        store,
        options=options,
        placeholder="Choose a column",
    )


def _show_levels(work: Workspace, draft: Draft, subjects: Subjects, label: str) -> None:
    offered = drafts.offered_levels(draft.values_in(subjects))
    _entry(
        work,
        st.multiselect,
        label,
        "levels",
        options=list(dict.fromkeys((*offered, *draft.levels))),
        accept_new_options=not offered,
        placeholder="Choose one or several" if offered or not draft.column else "Type a value, then Enter",
        select_all=False,
        wrap=True,
    )


def _show_recoding(work: Workspace, draft: Draft, subjects: Subjects) -> None:
    column, levels, target = st.columns(3)
    with column:
        _show_column(work, draft, subjects, "In the column")
    with levels:
        _show_levels(work, draft, subjects, "These levels")
    with target:
        _text(work, "Become", "target", "A new name, or another level", disabled=draft.to_missing)
        _entry(work, st.checkbox, "Make them missing", "to_missing")


def _show_formula(work: Workspace, draft: Draft, subjects: Subjects) -> None:
    """Show the entries of a criterion or of a new column."""
    if draft.kind != "keep":
        example = {"yes_no": "pain", "days": "follow_up"}.get(draft.kind, "bmi")
        _text(work, "Name of the new column", "name", f"For example: {example}", width=320)
    label = {"keep": "Keep those for whom", "yes_no": "It is yes if"}.get(draft.kind, "It equals")
    if draft.expression is not None:
        example = "weight / (height / 100)^2" if draft.kind == "compute" else "age >= 40 or site = 'A'"
        _text(work, label, "expression", f"For example: {example}")
    elif draft.kind == "days":
        start, end = st.columns(2)
        with start:
            _show_column(work, draft, subjects, "From the date in")
        with end:
            options = _columns(work, draft)
            _entry(
                work, st.selectbox, "To the date in", "end", options=options, placeholder="Choose a column"
            )
    else:
        _show_comparison(work, draft, subjects, label)
    if draft.kind in ("keep", "yes_no"):

        def switch(typed: bool) -> None:
            if now := work.draft:
                work.draft = replace(now, expression="" if typed else None)
                with suppress(InputError):
                    work.draft = replace(now, expression=now.formula(subjects) if typed else None)

        bound(st.toggle, "Write it as an expression", "step-typed", draft.expression is not None, switch)


def _show_comparison(work: Workspace, draft: Draft, subjects: Subjects, label: str) -> None:
    column, comparison, value = st.columns([3, 2, 3])
    with column:
        _show_column(work, draft, subjects, label)
    with comparison:
        options = list(dict.fromkeys([*drafts.comparisons_for(draft.values_in(subjects)), draft.comparison]))
        _entry(
            work,
            st.selectbox,
            "Comparison",
            "comparison",
            options=options,
            format_func=drafts.COMPARISONS.get,
        )
    with value, st.container(horizontal=True, gap="xsmall", wrap=False):
        if draft.comparison in drafts.OF_LEVELS:
            _show_levels(work, draft, subjects, "Any of these values")
        elif draft.comparison in drafts.OF_ORDER:
            _text(work, "Value", "bound", "40, or 2021-04-14")
        if draft.comparison == "between":
            _text(work, "Up to and including", "upper", "")
