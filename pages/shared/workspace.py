"""A session's table and settings, and its link to the tab's work on the server.

They are kept here rather than in widgets, so that no error, reload or change of page can lose them.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import streamlit as st

from ipcore.analyses.settings import Settings
from ipcore.core.errors import InputError
from ipcore.design.build import build_study
from ipcore.design.guess import ColumnInfo, describe_columns
from ipcore.design.samples import SAMPLES, Sample
from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.table import Table, read_table
from ipcore.views.doubts import explained
from pages.server.tabs import TABS, TabWork, connection, register_session, secret_in

T = TypeVar("T")

PAGE_SEED = 1  # so that Run twice gives one answer
SAMPLE, FILE, PASTE, COUNTS = "Sample", "File", "Paste", "2×2"
_PROMPTS = {
    SAMPLE: "Choose a sample, under Data in the sidebar.",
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


@dataclass
class Workspace:
    """The table and everything that the user has chosen about it."""

    table: Table
    title: str
    spec: Spec
    settings: Settings
    sample: Sample | None = None  # set while the table is an unedited sample
    version: int = 0  # rises whenever the table changes
    loads: int = 0  # rises when another table is loaded, but not on an edit
    edited: bool = False
    bad_edit: str = ""  # the error message, if the edits in the grid do not make a valid table
    way: str = SAMPLE  # the source of tables that is selected in the sidebar
    came_by: str | None = SAMPLE  # the source of this table; None while a 2×2 table is half typed
    file: File | None = None  # the last upload, if it may have to be read another way
    guessed: set[str] = field(default_factory=set)  # "outcome" and "test", until the user confirms them
    collapsed: bool = False  # the table was rebuilt from a saved result's covariate patterns
    choices: dict[str, Any] = field(default_factory=dict)  # the pages' own options, by widget key
    _memo: dict[str, tuple[object, Any]] = field(default_factory=dict)

    @property
    def heading(self) -> str:
        return self.title + " (edited)" * self.edited

    @property
    def origin(self) -> dict[str, Any]:
        """The `source` and `sheet` arguments of a `Question`, for the repeating command."""
        return {"source": self.table.name, "sheet": self.table.sheet}

    @property
    def waiting(self) -> str:
        """A prompt for a table if the chosen source has not supplied one yet, and otherwise "".

        While there is a prompt, pages must not use `table`, which is still the previous one.
        """
        return "" if self.way == self.came_by else _PROMPTS[self.way]

    def load(self, table: Table, title: str, spec: Spec, sample: Sample | None = None) -> None:
        """Switch to another table.

        The settings that describe the study, such as its design and thresholds, are reset. They are kept if
        `spec` is the current spec, which marks the table as a corrected copy.
        """
        if spec is not self.spec or sample:
            link = sample.link if sample else Settings.link if self.sample else self.settings.link
            of_the_study = {"prior_probability": 0.5} | dict.fromkeys(
                ["threshold", "threshold_difference", "harmful"]
            )
            self.change_settings(link=link, design=sample.design if sample else None, **of_the_study)
            self.guessed = set()
        self.edit(table)
        self.title, self.spec, self.sample, self.edited = title, spec, sample, False
        self.came_by, self.collapsed = self.way, False
        self.loads += 1

    def edit(self, table: Table) -> None:
        """Replace the table by an edited version of it, and keep all the choices."""
        self.table, self.sample, self.edited, self.bad_edit = table, None, True, ""
        self.version += 1

    def change_spec(self, **changes: Any) -> None:
        self.spec = replace(self.spec, **changes)

    def change_settings(self, **changes: Any) -> None:
        self.settings = replace(self.settings, **changes)

    def columns(self) -> dict[str, ColumnInfo]:
        """Return the kind and the levels of each column, by name."""
        missing = self.spec.missing
        return self.remembered("columns", missing, lambda: describe_columns(self.table, missing))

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
        if known != (wanted := (self.version, inputs)):
            try:
                value = compute()
            except InputError as error:
                value = explained(error)
            self._memo[slot] = wanted, value
        if isinstance(value, str):
            raise InputError(value)
        return value


def workspace() -> Workspace:
    """Return this session's workspace. On a first visit it holds the first sample table."""
    if "workspace" not in st.session_state:
        sample = SAMPLES[0]
        settings = Settings(link=sample.link, design=sample.design, seed=PAGE_SEED)
        st.session_state.workspace = Workspace(
            read_table(sample.path), sample.title, sample.spec, settings, sample
        )
    return st.session_state.workspace


def tab_work() -> TabWork:
    """Return what the server keeps for this browser tab: its workspace, results and runs."""
    return st.session_state.tab_work


def attach_session() -> bool:
    """Link this Streamlit session to its tab's work, and return whether earlier work was just restored.

    Call this first each time that the app is drawn.
    """
    if "tab_work" in st.session_state and tab_work().cleared:
        st.session_state.clear()
    returning = False
    if "tab_work" not in st.session_state:
        st.session_state.tab_work = TABS.work_for_new_tab(secret_in(st.context.cookies), connection())
        register_session(tab_work())
        if returning := tab_work().workspace is not None:
            st.session_state.workspace = tab_work().workspace
    tab_work().workspace = workspace()
    tab_work().seen = tab_work().used = time.monotonic()
    return returning
