"""One session's table and settings. They live here, not in widgets, so no error or page can lose them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import streamlit as st

from ipcore.analyses.settings import Settings
from ipcore.design.build import build_study
from ipcore.design.guess import ColumnInfo, describe_columns
from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.errors import InputError
from ipcore.samples import SAMPLES, Sample
from ipcore.table import Table, read_table

T = TypeVar("T")

PAGE_SEED = 1  # so that Run twice gives one answer


class Incomplete(InputError):
    """A choice that is still to be made: a prompt, not a mistake."""


@dataclass
class Workspace:
    table: Table
    title: str
    spec: Spec
    settings: Settings
    sample: Sample | None = None  # while the table is one, unedited
    version: int = 0  # rises whenever the table changes
    loads: int = 0  # rises when another table is loaded, but not on an edit
    edited: bool = False
    bad_edit: str = ""  # why what stands in the grid is not a table
    choices: dict[str, Any] = field(default_factory=dict)  # the pages' own options, by widget key
    _memo: dict[str, tuple[object, Any]] = field(default_factory=dict)

    @property
    def heading(self) -> str:
        return self.title + " (edited)" * self.edited

    @property
    def origin(self) -> dict[str, Any]:
        """The keywords `source` and `sheet`, for the command that repeats a run."""
        return {"source": self.table.name, "sheet": self.table.sheet}

    def load(self, table: Table, title: str, spec: Spec, sample: Sample | None = None) -> None:
        if sample or self.sample:  # a sample's link comes and goes with it
            self.change_settings(link=sample.link if sample else Settings.link)
        self.edit(table)
        self.title, self.spec, self.sample, self.edited = title, spec, sample, False
        self.loads += 1

    def edit(self, table: Table) -> None:
        self.table, self.sample, self.edited, self.bad_edit = table, None, True, ""
        self.version += 1

    def change_spec(self, **changes: Any) -> None:
        self.spec = replace(self.spec, **changes)

    def change_settings(self, **changes: Any) -> None:
        self.settings = replace(self.settings, **changes)

    def columns(self) -> dict[str, ColumnInfo]:
        missing = self.spec.missing
        return self.remembered("columns", missing, lambda: describe_columns(self.table, missing))

    def study(self, spec: Spec | None = None) -> Study:
        """The study of the current spec, or of a page's own variant of it. Raises InputError."""
        slot, chosen = ("study", self.spec) if spec is None else ("variant", spec)
        if self.bad_edit:
            raise InputError(self.bad_edit)
        if chosen.outcome is None and (chosen.events is None or not (chosen.total or chosen.non_events)):
            raise Incomplete("Say which columns hold the outcome, under Outcome in the sidebar.")
        return self.remembered(slot, chosen, lambda: build_study(self.table, chosen))

    def tested_study(self) -> Study:
        """The same, for a page that needs a hypothesis."""
        study = self.study()
        if not study.test:
            raise Incomplete("Choose at least one covariate to test, under Model in the sidebar.")
        return study

    def remembered(self, slot: str, inputs: object, compute: Callable[[], T]) -> T:
        """A million rows take seconds, and a page is redrawn at every click. Refusals are kept too."""
        known, value = self._memo.get(slot, (None, None))
        if known != (wanted := (self.version, inputs)):
            try:
                value = compute()
            except InputError as error:
                value = str(error)
            self._memo[slot] = wanted, value
        if isinstance(value, str):
            raise InputError(value)
        return value


def workspace() -> Workspace:
    """This session's. A first visit finds the first sample ready."""
    if "workspace" not in st.session_state:
        sample = SAMPLES[0]
        settings = Settings(link=sample.link, seed=PAGE_SEED)
        st.session_state.workspace = Workspace(
            read_table(sample.path), sample.title, sample.spec, settings, sample
        )
    return st.session_state.workspace
