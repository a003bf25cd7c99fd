"""The whole piece of work as a file, and back.

A tab's finished results, each with what it was computed from.
"""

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
    """What a page says about its runs. `run_panel` explains the fields."""

    name: str
    options: object = None
    ignore: Collection[str] = ()
    present: Present = as_it_is
    uses_table: bool = True

    def fields_of(self, work: Workspace) -> dict[str, object]:
        """Those of the settings and the spec. A threshold is nothing to a command that takes none."""
        unused = {"threshold", "threshold_difference"} - COMMANDS[self.name].options.keys()
        settings = {name: value for name, value in vars(work.settings).items() if name not in unused}
        return settings | vars(work.spec) if self.uses_table else settings


@dataclass(frozen=True)
class Inputs:
    """What a run was started on."""

    title: str
    table: Hashable
    fields: dict[str, object]
    options: object
    page: Page  # as it was when last drawn
    reopened: bool = False  # from a file, and not yet seen by its page

    @classmethod
    def now(cls, work: Workspace, page: Page) -> "Inputs":
        return cls(work.title, (work.version, work.bad_edit), page.fields_of(work), page.options, page)

    def seen_by(self, page: Page) -> "Inputs":
        return replace(
            self, page=page, options=page.options if self.reopened else self.options, reopened=False
        )

    def is_about(self, work: Workspace) -> bool:
        """False once another table has been loaded, where an edit leaves it true."""
        return not self.page.uses_table or (self.title == work.title and not work.waiting)

    def holds_for(self, work: Workspace) -> bool:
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
        return self.holds_for(workspace())


@dataclass(frozen=True)
class Finished:
    value: Any
    inputs: Inputs
    key: Hashable | None = None  # under which it is shared, if it is a sample's
    followed_up: bool = False

    @property
    def as_saved(self) -> bool:
        """It came from a file as words and figures, with no record behind it."""
        return isinstance(self.value, SavedResult)

    def presented(self, work: Workspace) -> Any:
        return self.value if self.as_saved else self.inputs.page.present(self.value, work)


def finished() -> dict[str, Finished]:
    """The last result of each page for the present table, by the name of its command."""
    return {
        name: result for name, result in tab_work().results.items() if result.inputs.is_about(workspace())
    }


def current_results(own: TabWork) -> dict[str, Any]:
    """What goes into a report or a file, in the order of the pages. It needs no session.

    All are under the present settings, so no two can rest on different prior probabilities.
    """
    kept = {name: own.results[name] for name in COMMANDS if name in own.results}
    work = own.workspace
    return {name: result.presented(work) for name, result in kept.items() if result.inputs.holds_for(work)}


def work_to_save(own: TabWork, with_table: bool) -> saving.Work:
    """It needs no session, since a download is built on another thread."""
    work = own.workspace
    table = work.table if with_table and not work.collapsed else None
    return saving.Work(current_results(own), work.spec, work.settings, work.choices, table, work.title)


def open_saved(content: bytes, name: str) -> None:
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
