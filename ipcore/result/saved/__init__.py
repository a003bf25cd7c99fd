"""Saved analyses: the `.ipcore` format of docs/saved-format.md."""

from ipcore.result.saved.read import load, parse
from ipcore.result.saved.table import restore
from ipcore.result.saved.write import dump, save

__all__ = ["dump", "load", "parse", "restore", "save"]
