"""The standard layout of an analysis's `Parts`: as a summary, as a report and as JSON."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from ipcore.analyses.checks import link_notices, outcome_notices, table_notices
from ipcore.analyses.question import Record
from ipcore.analyses.settings import Settings
from ipcore.choices.estimators import ESTIMATORS
from ipcore.choices.training_rules import RULES
from ipcore.core.notices import Notice
from ipcore.render.document import DATA, Document, Heading, Paragraph, ResultTable
from ipcore.version import __version__
from ipcore.views import sections
from ipcore.views.command import command_for
from ipcore.views.flow import flow_blocks
from ipcore.views.names import gives_risks
from ipcore.views.notices import stated, worded
from ipcore.views.view import Parts, View

R = TypeVar("R", bound=Record)
T = TypeVar("T")

METHODS, RESULTS = Heading("Methods"), Heading("Results")
BARS = "Bars show the 95% range of the computing error."
ERRORS = (
    "Figures after ± are computing errors: Monte Carlo standard errors, with an allowance for bias added "
    "where a run could not measure it."
)
_NOT_THE_STUDY = "A figure after ± is the error of the computation, and not the uncertainty of the study."
_MATCHED = "This method does not suit matched sets, so it gives no figure to quote."


def framed(command: str, own_parts: Callable[[R], Parts]) -> View[R]:
    """The view of an analysis in the standard layout.

    `own_parts` gives what is particular to the analysis. The view adds what all analyses share: the
    warnings about the table, the summary of the data, the common JSON keys and the repeating command.
    """
    return laid_out(command, partial(_completed, command, own_parts))


def laid_out(command: str, parts: Callable[[T], Parts]) -> View[T]:
    """The view of any record in the standard layout, from all of its parts."""
    return View(command, partial(_summary, parts), partial(_report, parts), partial(_keys, parts), parts)


def bayes_factors(settings: Settings) -> str:
    """Return the phrase, for a Methods paragraph, that names the Bayes factors' priors and estimator."""
    estimator = ESTIMATORS[settings.method]
    if not estimator.integral_priors:
        return f"Bayes factors from {estimator.phrase}"
    rule = RULES[settings.training]
    how = "" if settings.method == Settings.method else f", computed by {estimator.phrase}"
    return f"Bayes factors under integral priors, with {rule.label} training samples ({rule.samples}){how}"


def _completed(command: str, own_parts: Callable[[R], Parts], record: R) -> Parts:
    """The analysis's own parts with the shared ones added. For matched sets, the answer is withheld."""
    parts, study, settings = own_parts(record), record.study, record.settings
    if study.matched_by:
        parts = replace(parts, sentence=_MATCHED, details=(), notes=())
    found = [*record.run_notices, *parts.notices, *table_notices(record.question), *outcome_notices(study)]
    found += link_notices(record.question)
    if record.question.spec.impute and any(study.dropped_by_column.get(c.name) for c in study.covariates):
        found.append(Notice("imputation_unused", {"subjects": int(study.totals.sum())}))
    notices = {worded(notice): notice for notice in map(_without_offer_to_impute, found)}
    repeat = command_for(command, record.question, **parts.options)
    keys = {
        **parts.keys,
        "sentence": parts.sentence,
        **sections.data_keys(study),
        "warnings": list(notices),
        "notes": parts.notes,
        **sections.run_keys(settings, record.seconds, __version__, repeat),
    }
    run = Paragraph(f"Seed {settings.seed}, {record.seconds:.1f} s.", "small")
    return replace(
        parts,
        methods=" ".join(
            [
                parts.methods,
                *sections.preparation(study, record.question.spec),
                f"We used ipcore {__version__}.",
            ]
        ),
        keys=keys,
        notices=list(notices.values()),
        notes=[*parts.notes, _NOT_THE_STUDY] if _shows_errors(parts) else parts.notes,
        results=parts.results or parts.sentence,
        data=[sections.data_facts(study), run],
        flow=flow_blocks(study.flow, settings.design),
        appendix=[
            Paragraph(ERRORS),
            *sections.data_section(study, gives_risks(record.question)),
            *sections.repeat_section(repeat, settings.seed, __version__),
        ],
        command=repeat,
    )


def _without_offer_to_impute(notice: Notice) -> Notice:
    return replace(notice, facts={name: fact for name, fact in notice.facts.items() if name != "imputable"})


def _shows_errors(parts: Parts) -> bool:
    rows = [row for block in parts.details if isinstance(block, ResultTable) for row in block.rows]
    return "±" in parts.sentence or any("±" in cell for row in rows for cell in row)


def _summary(parts_of: Callable[[T], Parts], record: T) -> Document:
    parts = parts_of(record)
    return Document(parts.title, [*parts.asked, *parts.doubts(), *parts.answer(), DATA, *parts.data])


def _report(parts_of: Callable[[T], Parts], record: T) -> Document:
    """The report: Methods, Results, and an appendix on the computation, the data and how to repeat it."""
    parts = parts_of(record)
    blocks = [
        METHODS,
        Paragraph(parts.methods),
        Paragraph(f"Reference: {sections.CITATION}", "small"),
        RESULTS,
        *parts.doubts(stated),
        *parts.flow,
        Paragraph(parts.results, cites=sections.titles(parts.details)),
        *parts.warnings(stated),
        *parts.details,
    ]
    return Document(parts.title, blocks, [*parts.computing, *parts.appendix])


def _keys(parts_of: Callable[[T], Parts], record: T) -> Mapping[str, Any]:
    return parts_of(record).keys
