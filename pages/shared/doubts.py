"""What the user should know about the table before reading a result, with a button for each remedy."""

from collections.abc import Iterable, Sequence
from functools import partial

import streamlit as st

from ipcore.analyses.checks import table_notices
from ipcore.analyses.question import Question
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.tidy.column import Change
from ipcore.views import doubts, wording
from ipcore.views.doubts import Remedy, is_doubt, remedies
from ipcore.views.notices import stated, worded
from pages.shared.display import message
from pages.shared.text import escape
from pages.shared.widgets import bound
from pages.shared.workspace import workspace

_GUESSED = {"outcome": "outcome", "test": "exposure"}


def show_doubts(study: Study | None) -> None:
    """Show the guessed columns, the doubts about the subjects, and the changes made by tidying.

    The outer container is drawn even when it is empty, so that the page does not jump.
    """
    work = workspace()
    with st.container(key="doubts"):
        try:
            work.study()
        except InputError as error:
            _show_remedies(doubts.refusal_remedies(error, work.spec), "refusal")
        if guessed := [word for name, word in _GUESSED.items() if name in work.guessed]:
            with st.container(horizontal=True, vertical_alignment="center"):
                verb = "are guesses" if guessed[1:] else "is a guess"
                st.markdown(
                    f":orange-badge[Guess] The {wording.listing(guessed)} {verb} from the column names. Check"
                    " the sidebar."
                )
                st.button("That is right", key="confirm-guess", on_click=work.guessed.clear)
        show_with_remedies(filter(is_doubt, _about_table(study)), "doubt")
        _show_changes(study)


def show_with_remedies(notices: Iterable[Notice], key: str) -> None:
    """Show each warning, followed by buttons that change the spec as it advises."""
    for at, notice in enumerate(notices):
        found = remedies(notice, workspace().spec)
        st.warning(message(stated(notice) if found else worded(notice)), icon=":material/warning:")
        _show_remedies(found, f"{key}-{at}")


def _show_remedies(found: Sequence[Remedy], key: str) -> None:
    if found:
        with st.container(horizontal=True, gap="xsmall"):
            for place, (label, spec) in enumerate(found):
                st.button(escape(label), key=f"{key}-{place}", on_click=_adopt, args=(spec,))


def is_listed_above(notice: Notice) -> bool:
    """Whether `show_doubts` shows this notice, so that the rest of the page need not repeat it."""
    return is_doubt(notice) or isinstance(notice, Change)


def not_shown_above(notices: Iterable[Notice]) -> list[Notice]:
    """Return the notices that `show_doubts` has not shown, such as those about columns outside the model."""
    shown = {stated(notice) for notice in _about_table(workspace().valid_study()) if is_listed_above(notice)}
    return [notice for notice in notices if stated(notice) not in shown]


def _about_table(study: Study | None) -> Sequence[Notice]:
    work = workspace()
    return table_notices(Question(study, work.spec, work.settings)) if study else ()


def _adopt(spec: Spec, *_: object) -> None:
    workspace().spec = spec


def _show_changes(study: Study | None) -> None:
    """List the changes that tidying made to the table, each with a switch that undoes it."""
    switches = doubts.switches(study, workspace().spec)
    if not switches:
        return
    made = sum(switch.on for switch in switches)
    with st.expander(
        f"{wording.count(made, 'change')} made to your table",
        True,
        icon=":material/edit_note:",
        key="changes",
    ):
        for switch in switches:
            bound(
                st.toggle,
                message(switch.label),
                f"change-{switch.key}",
                switch.on,
                partial(_adopt, switch.flipped),
                width="stretch",
            )
