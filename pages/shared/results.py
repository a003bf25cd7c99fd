"""A tab's finished results, the inputs that each was computed from, and saving and reopening them."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, replace
from typing import Any

from ipcore.api import saving
from ipcore.api.result import Result
from ipcore.api.saving import SavedResult
from ipcore.commands import COMMANDS
from ipcore.core.errors import InputError
from pages.server.tabs import TabWork
from pages.shared.workspace import Workspace, tab_work, workspace

Present = Callable[[Any, Workspace], Any]


def as_it_is(value: Any, work: Workspace) -> Any:
    return value


@dataclass(frozen=True)
class Page:
    """What decides whether a page's result is up to date, and how it is presented.

    The fields are the arguments of `run_panel`, which explains them.
    """

    name: str
    options: object = None
    ignore: Collection[str] = ()
    present: Present = as_it_is
    uses_table: bool = True

    def fields_of(self, work: Workspace) -> dict[str, object]:
        """Return the settings and spec fields, by name, that this page's command can use."""
        unused = {"threshold", "threshold_difference", "harmful"} - COMMANDS[self.name].options.keys()
        settings = {name: value for name, value in vars(work.settings).items() if name not in unused}
        return settings | vars(work.spec) if self.uses_table else settings


@dataclass(frozen=True)
class Inputs:
    """The table, settings and page options with which a run was started."""

    title: str
    table: Hashable
    fields: dict[str, object]
    options: object
    page: Page  # as it was when last drawn
    reopened: bool = False  # it came from a saved file, and its page has not been drawn since

    @classmethod
    def now(cls, work: Workspace, page: Page) -> "Inputs":
        """Return the inputs that a run would have if `page` started it now."""
        return cls(work.title, (work.version, work.bad_edit), page.fields_of(work), page.options, page)

    def seen_by(self, page: Page) -> "Inputs":
        """Return these inputs, attached to the page as it is now drawn.

        A reopened result does not know its page's options, so it adopts the current ones.
        """
        return replace(
            self, page=page, options=page.options if self.reopened else self.options, reopened=False
        )

    def is_about(self, work: Workspace) -> bool:
        """Whether the run was on the workspace's table, even if that has since been edited."""
        return not self.page.uses_table or (self.title == work.title and not work.waiting)

    def holds_for(self, work: Workspace) -> bool:
        """Whether the result is up to date: nothing that it depends on has changed in the workspace."""
        now = self.now(work, self.page)
        return (
            (not self.page.uses_table or (self.is_about(work) and self.table == now.table))
            and self.options == now.options
            and all(
                self.fields[name] == now.fields[name] for name in now.fields.keys() - set(self.page.ignore)
            )
        )

    @property
    def current(self) -> bool:
        """Whether the result is up to date for this session."""
        return self.holds_for(workspace())


@dataclass(frozen=True)
class Finished:
    """The record that a run returned, with the inputs of that run."""

    value: Any
    inputs: Inputs
    key: Hashable | None = None  # under which other visitors share it, if the table is a sample
    followed_up: bool = False  # it came from the page's follow-up run

    @property
    def as_saved(self) -> bool:
        """Whether this is a saved document, with no record from which to present it afresh."""
        return isinstance(self.value, SavedResult)

    def presented(self, work: Workspace) -> Any:
        """Return the result as a `Presentable`, under the workspace's current settings."""
        return self.value if self.as_saved else self.inputs.page.present(self.value, work)


def finished() -> dict[str, Finished]:
    """Return each page's latest result for the current table, up to date or not, by command name."""
    return {
        name: result for name, result in tab_work().results.items() if result.inputs.is_about(workspace())
    }


def current_results(own: TabWork) -> dict[str, Any]:
    """Return the tab's up-to-date results for a report or a saved file, in the order of the pages.

    All are presented under the current settings, so they share one prior probability. This needs no session,
    so a download's thread may call it.
    """
    kept = {name: own.results[name] for name in COMMANDS if name in own.results}
    work = own.workspace
    return {name: result.presented(work) for name, result in kept.items() if result.inputs.holds_for(work)}


def work_to_save(own: TabWork, with_table: bool) -> saving.Work:
    """Return what goes into a saved file. This needs no session, so a download's thread may call it."""
    work = own.workspace
    table = work.table if with_table and not work.collapsed else None
    return saving.Work(current_results(own), work.spec, work.settings, work.choices, table, work.title)


def open_saved(content: bytes, name: str) -> None:
    """Replace the tab's table, settings and results with those of a saved file. Raises InputError."""
    work, saved = workspace(), saving.parse(content)
    if not (saved.table and saved.spec and saved.settings):
        raise InputError(
            f"“{name}” holds no table and no result about one. `ipcore open` shows what it does hold."
        )
    work.load(saved.table, saved.title or name, saved.spec)
    work.settings, work.choices, work.collapsed = saved.settings, dict(saved.choices), saved.collapsed
    tab_work().results.clear()
    for command, result in saved.results.items():
        if command in COMMANDS:
            page = Page(command, present=lambda test, _: Result(test))
            value = result.record if isinstance(result, Result) else result
            tab_work().results[command] = Finished(value, replace(Inputs.now(work, page), reopened=True))
