"""A session's finished results, each with what it was computed from."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import streamlit as st

from pages.shared.workspace import workspace


@dataclass
class Inputs:
    """What a run was started on. `options` are its page's own; `ignore` names settings that it left aside."""

    options: object = None
    ignore: Sequence[str] = ()
    title: str = field(init=False)
    shared: object = field(init=False)
    options_changed: bool = False  # as its page last saw them

    def __post_init__(self) -> None:
        self.title, self.shared = workspace().title, self._shared_now()

    def _shared_now(self) -> object:
        work = workspace()
        settings = {name: value for name, value in asdict(work.settings).items() if name not in self.ignore}
        return work.version, work.bad_edit, work.spec, settings

    @property
    def current(self) -> bool:
        return not self.options_changed and self.shared == self._shared_now()

    @property
    def same_table(self) -> bool:
        """False once another table has been loaded, where an edit leaves it true."""
        return self.title == workspace().title


@dataclass(frozen=True)
class Finished:
    value: Any
    inputs: Inputs


def keep(name: str, value: Any, inputs: Inputs) -> None:
    st.session_state.setdefault("results", {})[name] = Finished(value, inputs)


def finished() -> dict[str, Finished]:
    """The last result of each page for the present table, by the page's name."""
    kept: dict[str, Finished] = st.session_state.get("results", {})
    return {name: result for name, result in kept.items() if result.inputs.same_table}
