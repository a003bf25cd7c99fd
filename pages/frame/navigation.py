"""The pages: one for each command that has one, and Help."""

from pathlib import Path

import streamlit as st

from ipcore.commands import COMMANDS
from ipcore.commands.declaration import Command


def script_of(folder: str) -> Path:
    return Path(__file__).parents[1] / folder / "page.py"


def commands_with_pages() -> list[Command]:
    return [command for command in COMMANDS.values() if script_of(command.page).exists()]


def navigate() -> st.Page:
    """Draws the navigation, and gives the page to show. The first command's is home."""
    sections: dict[str, list[st.Page]] = {}
    for command in commands_with_pages():
        sections.setdefault(command.section, []).append(_page(command.page, command.title, command.icon))
    sections[""].append(_page("help", "Help", "help"))
    return st.navigation(sections, position="top")


def _page(folder: str, title: str, icon: str) -> st.Page:
    return st.Page(script_of(folder), title=title, icon=f":material/{icon}:", url_path=folder)
