"""The whole piece of work as a file, and back."""

from dataclasses import replace

from ipcore.api import saving
from ipcore.api.result import Result
from ipcore.commands import COMMANDS
from ipcore.core.errors import InputError
from pages.server.tabs import TabWork
from pages.shared.results import Finished, Inputs, Page, current_results
from pages.shared.visit import desk
from pages.shared.workspace import workspace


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
    desk().results.clear()
    for command, result in saved.results.items():
        if command in COMMANDS:
            page = Page(command, present=lambda test, _: Result(test))
            value = result.record if isinstance(result, Result) else result
            desk().results[command] = Finished(value, replace(Inputs.now(work, page), reopened=True))
