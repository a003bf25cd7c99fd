"""The whole piece of work as a file, and back."""

from dataclasses import replace
from pathlib import PurePath

from ipcore import storage
from ipcore.table import read_table
from pages.shared.results import Finished, Inputs, Page
from pages.shared.visit import desk
from pages.shared.workspace import workspace


def is_as_saved(value: object) -> bool:
    return False


def open_saved(content: bytes, name: str) -> None:
    work, result = workspace(), storage.parse(content)
    frame, spec = storage.restore(result)
    work.load(read_table(frame, name=f"{PurePath(name).stem}_table.csv"), name, spec)
    work.settings = result.settings
    desk().results["test"] = Finished(result, replace(Inputs.now(work, Page("test")), reopened=True))
