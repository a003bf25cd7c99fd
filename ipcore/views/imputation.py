"""What multiple imputation did, in words, in a figure and in JSON."""

from typing import Any

from ipcore.glm.rubin import Pooled


def imputation_keys(pooled: Pooled) -> dict[str, Any]:
    """Return the JSON keys that say what was imputed."""
    return {
        "imputations": pooled.imputations,
        "fraction_missing_information": pooled.missing_information,
        "columns": [{"name": c.name, "missing": c.missing, "method": c.method} for c in pooled.columns],
    }
