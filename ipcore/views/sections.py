"""Blocks of a document, and groups of JSON keys, that several kinds of result share."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ipcore.analyses.settings import Settings
from ipcore.design.spec import Spec
from ipcore.design.study import Covariate, Study
from ipcore.evidence import odds
from ipcore.evidence.record import Evidence
from ipcore.render.document import DATA, Block, Facts, Figure, Heading, Paragraph, ResultTable
from ipcore.views import terms, wording
from ipcore.views.flow import flow_keys

CITATION = (
    "Salmerón D, Cano JA, Robert CP. Objective Bayesian hypothesis testing in binomial regression models "
    "with integral prior distributions. arXiv:1306.6928."
)


def bayes_factor_keys(evidence: Evidence | None, prior: float) -> dict[str, Any]:
    """Return the JSON keys for the log Bayes factor and P(H1 | data), each with its error.

    `prior` is the prior probability of H1. All values are None if there is no evidence.
    """
    value, error = (evidence.log_bayes_factor, evidence.error) if evidence else (math.nan, math.nan)
    keys = {
        "posterior_probability": odds.posterior_probability(value, prior),
        "posterior_probability_error": odds.posterior_probability_error(value, error, prior),
        "log_bayes_factor": value,
        "log_bayes_factor_error": error,
    }
    return keys if evidence else dict.fromkeys(keys)


def evidence_keys(evidence: Evidence, prior: float) -> dict[str, Any]:
    """Return `bayes_factor_keys`, with the estimator, the verdict and the diagnostics added."""
    return {
        **bayes_factor_keys(evidence, prior),
        "log_bayes_factor_lower_bound": evidence.lower_bound,
        "prior_probability": prior,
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
    """Return the JSON keys that count the subjects and events, and say how each covariate was read."""
    columns = [
        {
            "name": covariate.name,
            "kind": covariate.coding.kind,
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
        "excluded": study.excluded,
        "flow": flow_keys(study.flow),
        "columns": columns,
    }


def run_keys(settings: Settings, seconds: float, version: str, command: str) -> dict[str, Any]:
    """Return the JSON keys that record how the analysis was run, and the command that repeats it."""
    chosen = {"link": settings.link, "training": settings.training, "seed": settings.seed}
    return chosen | {"seconds": seconds, "version": version, "command": command}


def data_facts(study: Study) -> Facts:
    """Return the numbers of subjects used and dropped, the number of events, and how each column was read."""
    dropped = f"{study.dropped:,} dropped" if study.dropped else "none dropped"
    labels = {covariate.name: covariate.label for covariate in study.covariates}
    if columns := [f"{labels.get(name, name)}: {n:,}" for name, n in study.dropped_by_column.items() if n]:
        dropped += f" for missing values ({'; '.join(columns)})"
    if study.excluded:
        dropped = f"{study.excluded:,} left out by choice, {dropped}"
    steps = study.flow.steps[1:] if study.flow and study.excluded else ()
    return Facts(
        [
            ("Subjects", f"{study.totals.sum():,} used, {dropped}"),
            *([("Left out", "; ".join(f"{s.excluded:,} because {s.step}" for s in steps))] if steps else []),
            ("Events", f"{study.events.sum():,} ({study.event_label})"),
            *(
                (covariate.label, covariate.coding.describe(covariate.values))
                for covariate in study.covariates
            ),
        ]
    )


def preparation(study: Study, spec: Spec) -> list[str]:
    """Return the sentences of Methods that say what was done to the data, and who was left out."""
    return list(dict.fromkeys([*(study.flow.methods if study.flow else ()), *_exclusions(study, spec)]))


def _exclusions(study: Study, spec: Spec) -> Iterator[str]:
    labels = {covariate.name: covariate for covariate in study.covariates}
    conditions = [
        f"{labels[name].label if name in labels else spec.label.get(name, name)} "
        f"“{spec.label.get(f'{name}:{value}', value)}”"
        for name, _, value in (word.partition("=") for word in spec.exclude)
    ]
    if conditions:
        yield f"We excluded subjects with {' or '.join(conditions)}."
    if spec.drop_hidden:
        yield "Rows that the spreadsheet hid or filtered out were excluded."
    if column := spec.first_per or spec.last_per:
        which = "first" if spec.first_per else "last"
        yield f"We kept only the {which} record of each {column}, in the order of the file."
    if study.dropped:
        what = "no outcome" if study.pooled else "a missing value in any variable of the model"
        yield f"Subjects with {what} were excluded."


def share(events: int, subjects: int) -> str:
    """Return events / subjects as a percentage: to one decimal, or to two significant digits below 0.1%."""
    value = 100 * events / subjects
    return f"{wording.number(value, 2) if 0 < value < 0.1 else wording.fixed(value, 1)}%"


def counts_by_level(study: Study, factor: Covariate) -> list[tuple[str, int, int]]:
    """Return the label, the number of events and the number of subjects for each level of a factor."""
    if study.pooled:  # the means over the imputations
        counts = zip(factor.levels, study.pooled.counts[factor.name], strict=True)
        return [(factor.level_label(level), *own) for level, own in counts]
    at, size = factor.values.astype(int), len(factor.levels)
    events, totals = (
        np.bincount(at, counts, size).astype(int).tolist() for counts in (study.events, study.totals)
    )
    return list(zip(map(factor.level_label, factor.levels), events, totals, strict=True))


def counts_grid(study: Study, covariates: Iterable[Covariate], risks: bool, title: str) -> ResultTable | None:
    """Return a table of the events at each level of each factor, or None if there is no factor.

    If `risks` is false, it gives cases and controls in place of percentages.
    """
    found = [
        ("" if at else covariate.label, *counts)
        for covariate in covariates
        if covariate.levels
        for at, counts in enumerate(counts_by_level(study, covariate))
    ]
    if not found:
        return None
    caption = "The counts include any imputed values, as means over the imputations." if study.pooled else ""
    if not risks:
        rows = [[name, level, f"{events:,}", f"{total - events:,}"] for name, level, events, total in found]
        return ResultTable(["Covariate", "Level", "Cases", "Controls"], rows, caption, labels=2, title=title)
    least = min((100 * events / total for *_, events, total in found if events), default=1)
    decimals = max(wording.first_digit(least) + 1, 1)
    rows = [
        [name, level, f"{events:,}", f"{total:,}", wording.fixed(100 * events / max(total, 1), decimals)]
        for name, level, events, total in found
    ]
    return ResultTable(
        ["Covariate", "Level", "Events", "Subjects", "With the event, %"],
        rows,
        caption,
        labels=2,
        title=title,
    )


def data_section(study: Study, risks: bool = True, omit: Iterable[Covariate] = ()) -> list[Block]:
    """Return a report's Data section: `data_facts`, and the events at each level of each factor.

    `omit` holds the covariates whose counts the report has given already.
    """
    given = {covariate.name for covariate in omit}
    counts = counts_grid(
        study,
        [c for c in study.covariates if c.name not in given],
        risks,
        "Events by level of each covariate",
    )
    return [DATA, data_facts(study), *([counts] if counts else [])]


def titles(blocks: Iterable[Block]) -> list[str]:
    """The titles of the tables and figures among `blocks`, for a paragraph that cites them."""
    exhibits = (block for block in blocks if isinstance(block, Figure | ResultTable))
    return [block.chart.title if isinstance(block, Figure) else block.title for block in exhibits]


def warning_blocks(warnings: Iterable[str]) -> list[Block]:
    return [Paragraph(warning, "warning") for warning in warnings]


def notes_section(notes: Iterable[str]) -> list[Block]:
    """Return the notes under a heading, or nothing if there are none."""
    paragraphs = [Paragraph(note) for note in notes]
    return [Heading("Notes"), *paragraphs] if paragraphs else []


def hypotheses_facts(study: Study, design: str | None = None) -> Facts:
    """Return H0 and H1 in words."""
    return Facts(list(zip(("H0", "H1"), terms.hypotheses(study, design), strict=True)))


def repeat_section(command: str, seed: int | None, version: str) -> list[Block]:
    """Return the section that gives the repeating command, and says how exactly it repeats the numbers."""
    return [
        Heading("The command that repeats this analysis"),
        Paragraph(
            f"With ipcore {version} and the same table, the seed {seed} gives the same numbers on the same "
            "computer with the same library versions. Elsewhere they agree within the computing "
            "error."
        ),
        Paragraph(command, "code"),
    ]
