"""Keeps the user's names and levels as text in elements that render Markdown."""

import re

_PUNCTUATION = re.compile(r"[!#$&*+\-.:<=>@\[\\\]_`{|}~)]")
# Streamlit finds addresses, :icons: and arrows after backslashes are removed, so those are broken up by
# a character of no width. Each alternative matches the text before the break.
_AFTER_ESCAPES = re.compile(
    r":(?=//|[\w+\-/]+:)|www(?=\.)|@|<(?=-)|-(?=[->])|(?<!\S)[<>~](?==)", flags=re.IGNORECASE
)
WORD_JOINER = "\u2060"


def escape(text: object) -> str:
    """Return Markdown that displays `text` literally, on one line."""
    line = " ".join(str(text).split())
    return _PUNCTUATION.sub(r"\\\g<0>", _AFTER_ESCAPES.sub(rf"\g<0>{WORD_JOINER}", line))
