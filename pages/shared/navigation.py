"""Where the pages are."""

from pathlib import Path


def script_of(folder: str) -> Path:
    """Return the path of the script of the page in `pages/<folder>`."""
    return Path(__file__).parents[1] / folder / "page.py"
