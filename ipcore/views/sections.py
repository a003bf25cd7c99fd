"""Parts of a document, and of the JSON, that every kind of result shares."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ipcore.analyses.settings import Settings
from ipcore.design.study import Covariate, Study
from ipcore.evidence import odds
from ipcore.evidence.record import Evidence
from ipcore.render.document import DATA, Block, Facts, Grid, Heading, Paragraph
from ipcore.views import wording
from ipcore.views.test import headline as reading

CITATION = (
    "Salmerón D, Cano JA, Robert CP. Objective Bayesian hypothesis testing in binomial regression models "
    "with integral prior distributions. arXiv:1306.6928."
)


def evidence_keys(evidence: Evidence, prior: float) -> dict[str, Any]:
    value, error = evidence.log_bayes_factor, evidence.error
    return {
        "posterior_probability": odds.posterior_probability(value, prior),
        "posterior_probability_error": odds.posterior_probability_error(value, error, prior),
        "prior_probability": prior,
        "log_bayes_factor": value,
        "log_bayes_factor_error": error,
        "method": evidence.method,
        "verdict": evidence.verdict,
        "diagnostics": {
            "transitions": evidence.transitions,
            "effective_samples": evidence.effective_samples,
            "r_hat": evidence.r_hat,
            "pareto_k": evidence.pareto_k,
        },
    }


def data_keys(study: Study) -> dict[str, Any]:
    columns = [
        {
            "name": covariate.name,
            "kind": "categorical" if covariate.levels else "numeric",
            "levels": covariate.levels or None,
            "reference": covariate.reference,
        }
        for covariate in study.covariates
    ]
    return {
        "subjects": int(study.totals.sum()),
        "events": int(study.events.sum()),
        "event": study.event,
        "dropped": study.dropped,
        "dropped_by_column": study.dropped_by_column,
        "columns": columns,
    }


def run_keys(settings: Settings, seconds: float, version: str, command: str) -> dict[str, Any]:
    chosen = {"link": settings.link, "training": settings.training, "seed": settings.seed}
    return chosen | {"seconds": seconds, "version": version, "command": command}


def how_read(covariate: Covariate) -> str:
    if not covariate.levels:
        return f"numeric, from {covariate.values.min():g} to {covariate.values.max():g}"
    levels = [f"{level} (reference)" if level == covariate.reference else level for level in covariate.levels]
    return f"categorical: {'; '.join(levels)}"


def data_facts(study: Study) -> Facts:
    """The subjects used and dropped, the event, and how each column was read."""
    dropped = f"{study.dropped:,} dropped" if study.dropped else "none dropped"
    if columns := [f"{name}: {count:,}" for name, count in study.dropped_by_column.items() if count]:
        dropped += f" for missing values ({'; '.join(columns)})"
    return Facts(
        [
            ("Subjects", f"{study.totals.sum():,} used, {dropped}"),
            ("Events", f"{study.events.sum():,} ({study.event})"),
            *((covariate.name, how_read(covariate)) for covariate in study.covariates),
        ]
    )


def data_section(study: Study) -> list[Block]:
    """For a report: the facts, and the crude risk at each level of each factor."""
    rows = []
    for covariate in study.covariates:
        for position, level in enumerate(covariate.levels):
            events, total = (
                np.sum(c, where=covariate.values == position) for c in (study.events, study.totals)
            )
            share = f"{wording.number(100 * events / total)}%" if total else wording.MISSING
            rows.append(["" if position else covariate.name, level, f"{events:,}", f"{total:,}", share])
    header = ["Covariate", "Level", "Events", "Subjects", "With the event"]
    return [DATA, data_facts(study), *([Grid(header, rows, labels=2)] if rows else [])]


def warning_blocks(warnings: Iterable[str]) -> list[Block]:
    return [Paragraph(warning, "warning") for warning in warnings]


def notes_section(notes: Iterable[str]) -> list[Block]:
    paragraphs = [Paragraph(note) for note in notes]
    return [Heading("Notes"), *paragraphs] if paragraphs else []


def hypotheses_facts(study: Study) -> Facts:
    return Facts(list(zip(("H0", "H1"), reading.hypotheses(study), strict=True)))


def repeat_section(command: str, seed: int | None, version: str) -> list[Block]:
    return [
        Heading("To repeat this analysis"),
        Paragraph(f"With ipcore {version} and the same table, the seed {seed} gives the same numbers:"),
        Paragraph(command, "code"),
    ]
