"""Rewrites the hints about command-line flags in ipcore's messages for a reader of the app."""

import re

from ipcore.commands import COMMANDS

# A hint stands in brackets. The names within it may have brackets of their own, as in "age=(18, 25]",
# and a quote within a name may be escaped with a backslash.
_HINT = re.compile(r' \((?:for example, )?(--[a-z-]+)(?:(?:"[^"]*"|\\.|\([^()"]*\)|[^()"\\])*|[^()]*)\)')
_EXAMPLE = re.compile(r"(?<=as in )--[a-z-]+ ")

# Where to find the controls that are on another page, or in a section that is collapsed.
_PLACES = {
    "--design": f"beside Run on the {COMMANDS['test'].title} page",
    "--by": f"on the {COMMANDS['subgroups'].title} page",
    "--precision": "under Priors and computing in the sidebar",
} | dict.fromkeys(
    ("--missing", "--derive", "--recode", "--where", "--exclude", "--first-per"), "on the Data page"
)


def without_flags(text: str) -> str:
    """Return the text with each hint replaced by the place of its control, or removed if that is in view."""
    placed = _HINT.sub(lambda hint: f" ({_PLACES[hint[1]]})" if hint[1] in _PLACES else "", text)
    return _EXAMPLE.sub("", placed)
