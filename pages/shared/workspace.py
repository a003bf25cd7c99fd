"""A workspace: one table with its settings, results and runs. A browser tab shows one of its workspaces.

All this is kept here rather than in widgets, so that no error, reload or change of page can lose it.
"""

import copy
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import pandas as pd
import streamlit as st

from ipcore.analyses.settings import Settings
from ipcore.core.errors import InputError
from ipcore.design.build import build_study, select_subjects
from ipcore.design.drafts import Draft
from ipcore.design.guess import ColumnInfo, describe_columns, describe_made_columns
from ipcore.design.names import column_names
from ipcore.design.samples import SAMPLES, Sample
from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.design.subjects import Subjects
from ipcore.table import Table, read_table
from ipcore.views.doubts import explained
from pages.server.tabs import TABS, TabWork, connection, register_session, secret_in

T = TypeVar("T")

PAGE_SEED = 1  # so that Run twice gives one answer
SAMPLE, FILE, PASTE, COUNTS = "Sample", "File", "Paste", "2×2"
NO_TABLE = Table(pd.DataFrame())
_MOST_UNDONE = 20  # edits; each holds a copy of the table
_PROMPTS = {
    FILE: "Choose a file, under Data in the sidebar.",
    PASTE: "Paste your cells under Data in the sidebar, and press Use this table.",
    COUNTS: "Type all four counts under Data in the sidebar, with 0 where there were none.",
}


class Incomplete(InputError):
    """Raised when the user still has a choice to make. It is shown as a prompt, and not as an error."""


class File(NamedTuple):
    """An uploaded file."""

    name: str
    content: bytes


@dataclass(eq=False)
class Workspace:
    """A table, everything that the user has chosen about it, and what was computed from it."""

    way: str  # the source of the table: SAMPLE, FILE, PASTE or COUNTS
    table: Table = NO_TABLE
    title: str = ""
    spec: Spec = field(default_factory=Spec)
    settings: Settings = field(default_factory=lambda: Settings(seed=PAGE_SEED))
    loaded_sample: Sample | None = None
    file: File | None = None  # the upload, if it may have to be read another way
    before_edits: list[Table] = field(default_factory=list)  # as it was loaded, then before each late edit
    saved_edited: bool = False  # it came from a saved file, and had been edited before that was saved
    bad_edit: str = ""  # the error message, if the edits in the grid do not make a valid table
    guessed: set[str] = field(default_factory=set)  # "outcome" and "test", until the user confirms them
    collapsed: bool = False  # the table was rebuilt from a saved result's covariate patterns
    source_spec: Spec | None = None  # if so, the spec for the table that was not saved
    choices: dict[str, Any] = field(default_factory=dict)  # the pages' own options, by widget key
    drawn: dict[str, Any] = field(default_factory=dict)  # the same as last shown, with their defaults
    typed: dict[str, str] = field(default_factory=dict)  # the text of refused entries, by widget key
    draft: Draft | None = None  # the step that is being written on the Data page
    results: dict[str, Any] = field(default_factory=dict)  # each a `Finished`, by `Page.slot`
    runs: dict[str, Any] = field(default_factory=dict)  # each a `Started`, likewise
    kept: dict[str, Any] = field(default_factory=dict)  # each a `Kept`, by the user's name for it
    _memo: dict[str, tuple[object, Any]] = field(default_factory=dict)

    @classmethod
    def of_sample(cls, sample: Sample, settings: Settings) -> "Workspace":
        """Return a workspace with a sample's table and model, and otherwise these settings."""
        settings = replace(settings, link=sample.link, design=sample.design)
        return cls(SAMPLE, read_table(sample.path), sample.title, sample.spec, settings, sample)

    def copy(self) -> "Workspace":
        """Return an independent workspace. Tables and results are immutable, so the two share them."""
        twin = copy.copy(self)
        for name, item in vars(self).items():
            if isinstance(item, dict | list | set):
                setattr(twin, name, copy.copy(item))
        return twin

    @property
    def edited(self) -> bool:
        return self.saved_edited or bool(self.before_edits)

    @property
    def sample(self) -> Sample | None:
        """The sample that the table is, unless it has been edited."""
        return None if self.edited else self.loaded_sample

    @property
    def loaded(self) -> Table:
        """The table as it was loaded, before any edit."""
        return self.before_edits[0] if self.before_edits else self.table

    @property
    def heading(self) -> str:
        return self.title + " (edited)" * self.edited

    @property
    def origin(self) -> dict[str, Any]:
        """The `source` and `sheet` arguments of a `Question`, for the repeating command."""
        return {"source": self.table.name, "sheet": self.table.sheet}

    @property
    def waiting(self) -> str:
        """A prompt for a table if there is none yet, and otherwise ""."""
        return _PROMPTS[self.way] if self.table is NO_TABLE else ""

    def edit(self, table: Table) -> None:
        """Replace the table by an edited version of it, and keep all the choices."""
        self.before_edits.append(self.table)
        del self.before_edits[1:-_MOST_UNDONE]
        self.table, self.bad_edit = table, ""

    def undo_edit(self) -> None:
        self.table, self.bad_edit = self.before_edits.pop(), ""

    def change_spec(self, **changes: Any) -> None:
        self.spec = replace(self.spec, **changes)

    def change_settings(self, **changes: Any) -> None:
        self.settings = replace(self.settings, **changes)

    def columns(self) -> dict[str, ColumnInfo]:
        """Return the kind and the levels of each column, by name."""
        missing = self.spec.missing
        own = self.remembered("columns", missing, lambda: describe_columns(self.table, missing))
        made = {name: ColumnInfo(name, "categorical", (), 0, False) for name in self.names if name not in own}
        with suppress(InputError):
            if self.spec.derive or self.spec.recode:
                made = self.remembered(
                    "made", preparation(self.spec), lambda: describe_made_columns(self.subjects())
                )
        return own | made

    @property
    def names(self) -> list[str]:
        """The names of the table's columns, and then of the derived ones."""
        try:
            return column_names(self.table, self.spec)
        except InputError:
            return list(self.table.frame.columns)

    def subjects(self) -> Subjects:
        """Return the table after the user's steps. Raises InputError."""
        spec = preparation(self.spec)
        return self.remembered("subjects", spec, lambda: select_subjects(self.table, spec))

    def study(self, spec: Spec | None = None) -> Study:
        """Return the study for `spec`, by default the current one. Raises InputError."""
        slot, chosen = ("study", self.spec) if spec is None else ("variant", spec)
        if self.waiting:
            raise Incomplete(self.waiting)
        if self.bad_edit:
            raise InputError(self.bad_edit)
        if chosen.outcome is None and (chosen.events is None or not (chosen.total or chosen.non_events)):
            raise Incomplete("Say which columns hold the outcome, under Outcome in the sidebar.")
        return self.remembered(slot, chosen, lambda: build_study(self.table, chosen))

    def valid_study(self) -> Study | None:
        """Return the current study, or None if the choices do not define one."""
        try:
            return self.study()
        except InputError:
            return None

    def tested_study(self) -> Study:
        """Return the current study. Raises InputError if there is none, or if it has no exposure."""
        study = self.study()
        if not study.test:
            raise Incomplete("Choose the exposure, under Model in the sidebar.")
        return study

    def remembered(self, slot: str, inputs: object, compute: Callable[[], T]) -> T:
        """Return `compute()`, cached under `slot` until the table or `inputs` change.

        A page is redrawn at every click, and a million rows take seconds. An InputError is cached too, and
        raised again.
        """
        known, value = self._memo.get(slot, (None, None))
        if known != (wanted := (self.table, inputs)):
            try:
                value = compute()
            except InputError as error:
                value = InputError(explained(error))
            self._memo[slot] = wanted, value
        if isinstance(value, InputError):
            raise InputError(str(value))  # a new one, so that the cache holds no traceback
        return value


def preparation(spec: Spec) -> Spec:
    """Return the spec without its model, so that the steps can be shown whatever is wrong with that."""
    if not (spec.events and (spec.total or spec.non_events)):  # one count alone is no number of subjects
        spec = replace(spec, events=None, non_events=None)
    return replace(spec, test=(), adjust=(), outcome=None, event=None, reference={})


def tab_work() -> TabWork:
    """Return what the server keeps for this browser tab: its workspaces."""
    return st.session_state.tab_work


def workspace() -> Workspace:
    """Return the workspace that this tab shows."""
    return tab_work().workspaces[-1]


def attach_session() -> bool:
    """Link this Streamlit session to its tab's work, and return whether earlier work was just restored.

    Call this first each time that the app is drawn. A first visit starts with the first sample.
    """
    if "tab_work" in st.session_state and tab_work().cleared:
        st.session_state.clear()
    returning = False
    if "tab_work" not in st.session_state:
        st.session_state.tab_work = TABS.work_for_new_tab(secret_in(st.context.cookies), connection())
        register_session(tab_work())
        returning = bool(tab_work().workspaces)
    if not tab_work().workspaces:
        tab_work().workspaces.append(Workspace.of_sample(SAMPLES[0], Settings(seed=PAGE_SEED)))
    tab_work().seen = tab_work().used = time.monotonic()
    return returning
