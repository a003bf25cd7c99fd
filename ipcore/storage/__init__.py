"""Saved work: the `.ipcore` format of docs/saved-format.md."""
