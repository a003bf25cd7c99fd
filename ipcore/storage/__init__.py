"""Saved analyses: the `.ipcore` format of docs/saved-format.md."""

from ipcore.storage.read import load, parse
from ipcore.storage.table import restore
from ipcore.storage.write import dump, save

__all__ = ["dump", "load", "parse", "restore", "save"]
