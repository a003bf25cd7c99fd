"""The layout that the analyses with many runs share: in a terminal, in a report and in the JSON."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from ipcore.analyses.checks import outcome_notices, table_notices
from ipcore.analyses.question import Record
from ipcore.analyses.settings import Settings
from ipcore.choices.estimators import ESTIMATORS
from ipcore.choices.training_rules import RULES
from ipcore.core.notices import Notice
from ipcore.render.document import DATA, Block, Document, Facts, Figure, Heading, Paragraph, ResultTable
from ipcore.version import __version__
from ipcore.views import sections
from ipcore.views.command import command_for
from ipcore.views.doubts import is_doubt
from ipcore.views.notices import stated, worded
from ipcore.views.test.names import gives_risks
from ipcore.views.view import View

R = TypeVar("R", bound=Record)

METHODS, RESULTS = Heading("Methods"), Heading("Results")
BARS = "Bars show the 95% range of the computing error."
ERRORS = (
    "Figures after ± are computing errors: Monte Carlo standard errors, with an allowance for bias added "
    "where a run could not measure it."
)
_NOT_THE_STUDY = "A figure after ± is the error of the computation, and not the uncertainty of the study."
_MATCHED = "This method does not suit matched sets, so it gives no figure to quote."


@dataclass(frozen=True)
class Parts:
    """What is an analysis's own."""

    title: str
    sentence: str  # the answer
    details: Sequence[Block]  # figures, and tables with titles
    methods: str  # for a manuscript
    keys: Mapping[str, Any]
    options: Mapping[str, Any] = field(default_factory=dict)  # of the command, beyond the question's
    notices: Sequence[Notice | str] = ()
    notes: Sequence[str] = ()  # how to read the answer; a report leaves them out
    asked: Sequence[Block] = ()  # what was asked, where the title does not say it all
    computing: Sequence[Block] = ()  # for a report's appendix


def framed(command: str, parts: Callable[[R], Parts]) -> View[R]:
    return View(command, *(partial(form, command, parts) for form in (_summary, _report, _keys)))  # type: ignore[arg-type]


def bayes_factors(settings: Settings) -> str:
    """For a Methods paragraph: what the models were compared by."""
    estimator = ESTIMATORS[settings.method]
    if not estimator.integral_priors:
        return f"Bayes factors from {estimator.phrase}"
    rule = RULES[settings.training]
    how = "" if settings.method == Settings.method else f", computed by {estimator.phrase}"
    return f"Bayes factors under integral priors, with {rule.label} training samples ({rule.samples}){how}"


def _checked(parts: Parts, record: Record) -> Parts:
    """With the warnings about the table too."""
    study = record.study
    notices = [*record.run_notices, *parts.notices, *table_notices(record.question), *outcome_notices(study)]
    parts = replace(parts, notices=list({worded(notice): notice for notice in notices}.values()))
    return replace(parts, sentence=_MATCHED, details=(), notes=()) if study.matched_by else parts


def _answer(parts: Parts, answer: Paragraph, words: Callable[[Notice | str], str]) -> list[Block]:
    """A doubt about the subjects stands above the answer."""
    return [
        *sections.warning_blocks(words(notice) for notice in parts.notices if is_doubt(notice)),
        answer,
        *sections.warning_blocks(words(notice) for notice in parts.notices if not is_doubt(notice)),
        *parts.details,
    ]


def _summary(command: str, parts_of: Callable[[R], Parts], record: R) -> Document:
    parts = _checked(parts_of(record), record)
    cells = [
        cell
        for block in parts.details
        if isinstance(block, ResultTable)
        for row in block.rows
        for cell in row
    ]
    with_errors = any("±" in text for text in (parts.sentence, *cells))
    blocks = [
        *parts.asked,
        *_answer(parts, Paragraph(parts.sentence, "lead"), worded),
        *sections.notes_section([*parts.notes, *[_NOT_THE_STUDY] * with_errors]),
        DATA,
        sections.data_facts(record.study),
        Paragraph(f"Seed {record.settings.seed}, {record.seconds:.1f} s.", "small"),
    ]
    return Document(parts.title, blocks)


def _report(command: str, parts_of: Callable[[R], Parts], record: R) -> Document:
    parts = _checked(parts_of(record), record)
    shown = [block.chart if isinstance(block, Figure) else block for block in parts.details]
    titles = [item.title for item in shown if not isinstance(item, Heading | Paragraph | Facts)]
    blocks = [
        METHODS,
        Paragraph(f"{parts.methods} We used ipcore {__version__}."),
        Paragraph(f"Reference: {sections.CITATION}", "small"),
        RESULTS,
        *_answer(parts, Paragraph(parts.sentence, cites=titles), stated),
    ]
    repeat = command_for(command, record.question, **parts.options)
    appendix = [
        Paragraph(ERRORS),
        *parts.computing,
        *sections.data_section(record.study, gives_risks(record.question)),
    ]
    appendix += sections.repeat_section(repeat, record.settings.seed, __version__)
    return Document(parts.title, blocks, appendix)


def _keys(command: str, parts_of: Callable[[R], Parts], record: R) -> dict[str, Any]:
    parts = _checked(parts_of(record), record)
    repeat = command_for(command, record.question, **parts.options)
    return {
        **parts.keys,
        "sentence": parts.sentence,
        **sections.data_keys(record.study),
        "warnings": [worded(notice) for notice in parts.notices],
        "notes": parts.notes,
        **sections.run_keys(record.settings, record.seconds, __version__, repeat),
    }
