"""Integral-prior Bayes factors for binomial regression. Start with `ipcore.analyze`."""

import importlib
from typing import TYPE_CHECKING, Any

from ipcore.version import __version__ as __version__

# Each name is imported on first use, so that `ipcore --help` answers at once.
_HOMES = {
    "InputError": "ipcore.core.errors",
    "Result": "ipcore.api.result",
    "analyze": "ipcore.api.analyze",
    "compare": "ipcore.api.compare",
    "describe": "ipcore.api.describe",
    "learn": "ipcore.api.learn",
    "links": "ipcore.api.studies",
    "load": "ipcore.api.saving",
    "plan": "ipcore.api.plan",
    "priors": "ipcore.api.questions",
    "robustness": "ipcore.api.studies",
    "save": "ipcore.api.saving",
    "select": "ipcore.api.studies",
    "sensitivity": "ipcore.api.sensitivity",
    "sequence": "ipcore.api.questions",
    "stability": "ipcore.api.studies",
    "subgroups": "ipcore.api.questions",
    "write_report": "ipcore.api.reports",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from ipcore.api.analyze import analyze as analyze
    from ipcore.api.compare import compare as compare
    from ipcore.api.describe import describe as describe
    from ipcore.api.learn import learn as learn
    from ipcore.api.plan import plan as plan
    from ipcore.api.questions import priors as priors
    from ipcore.api.questions import sequence as sequence
    from ipcore.api.questions import subgroups as subgroups
    from ipcore.api.reports import write_report as write_report
    from ipcore.api.result import Result as Result
    from ipcore.api.saving import load as load
    from ipcore.api.saving import save as save
    from ipcore.api.sensitivity import sensitivity as sensitivity
    from ipcore.api.studies import links as links
    from ipcore.api.studies import robustness as robustness
    from ipcore.api.studies import select as select
    from ipcore.api.studies import stability as stability
    from ipcore.core.errors import InputError as InputError
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'ipcore' has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
