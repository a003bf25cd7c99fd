"""Integral-prior Bayes factors for binomial regression. Start with `ipcore.analyze`."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Each name is imported on first use, so that `ipcore --help` answers at once.
_HOMES = {
    "InputError": "ipcore.errors",
    "Result": "ipcore.result.result",
    "analyze": "ipcore.result.analyze",
    "learn": "ipcore.lesson.public",
    "links": "ipcore.studies.public",
    "load": "ipcore.result.saved",
    "robustness": "ipcore.studies.public",
    "save": "ipcore.result.saved",
    "select": "ipcore.studies.public",
    "stability": "ipcore.studies.public",
    "write_report": "ipcore.report",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from ipcore.errors import InputError as InputError
    from ipcore.lesson.public import learn as learn
    from ipcore.report import write_report as write_report
    from ipcore.result.analyze import analyze as analyze
    from ipcore.result.result import Result as Result
    from ipcore.result.saved import load as load
    from ipcore.result.saved import save as save
    from ipcore.studies.public import links as links
    from ipcore.studies.public import robustness as robustness
    from ipcore.studies.public import select as select
    from ipcore.studies.public import stability as stability
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'ipcore' has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
