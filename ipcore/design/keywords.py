"""Builds a `Spec` from keywords as people write them, in Python or on the command line."""

from collections.abc import Mapping
from typing import Any

from ipcore.choices.options import options_of
from ipcore.choices.values import as_list, as_names
from ipcore.design.spec import Spec

__all__ = ["as_list", "as_names", "spec_from"]


def spec_from(keywords: Mapping[str, Any]) -> Spec:
    """Return the `Spec` with these options, each converted to the type of its field."""
    options = options_of(Spec)
    return Spec(**{name: options[name].converted(value) for name, value in keywords.items()})
