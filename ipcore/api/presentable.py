"""What every public function returns: a record, with the view that presents it."""

import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ipcore.render import text
from ipcore.render.document import Document, strict
from ipcore.views.view import Parts, View

R = TypeVar("R")


class Keys(dict[str, Any]):
    """A JSON object whose keys are attributes too."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"There is no key {name!r}. The keys are: {', '.join(self)}.")
        return self[name]


def _with_attributes(value: Any) -> Any:
    if isinstance(value, dict):
        return Keys({key: _with_attributes(item) for key, item in value.items()})
    return tuple(map(_with_attributes, value)) if isinstance(value, list) else value


@dataclass(frozen=True, eq=False, repr=False)
class Presentable(Generic[R]):
    """A frozen result that prints in a terminal and a notebook, and goes into JSON, reports and saved files.

    Its JSON keys are attributes too. Those, `to_dict` and `to_json` are public; the other members are for
    ipcore's own use.
    """

    record: R
    view: View[R]

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints, as plain Python values."""
        keys: dict[str, Any] = strict(self._keys)
        return keys

    def to_json(self) -> str:
        """Return the text that `--json` prints."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    @functools.cached_property
    def _keys(self) -> Mapping[str, Any]:
        return self.view.keys(self.record)

    @functools.cached_property
    def parts(self) -> Parts:
        """The words, tables and figures that a page lays out."""
        assert self.view.parts, "A lesson or a saved document has no parts."
        return self.view.parts(self.record)

    def summary_document(self) -> Document:
        """The short form, which is printed in a terminal or a notebook."""
        return self.view.summary(self.record)

    def report_document(self) -> Document:
        """The full form, which goes into a report."""
        return self.view.report(self.record)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("record", "view") or name not in self._keys:
            raise AttributeError(f"This result has no attribute {name!r}.")
        return _with_attributes(strict(self._keys[name]))

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._keys})

    def __repr__(self) -> str:
        return text.render(self.summary_document())

    def _repr_html_(self) -> str:
        from ipcore.render.web import fragment

        return fragment(self.summary_document())
