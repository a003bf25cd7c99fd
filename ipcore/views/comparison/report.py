"""The view of a table of tests: its sentence, its Methods, its warnings and its JSON."""

from collections.abc import Iterator
from typing import Any

from ipcore.analyses.attributable import attributable_fractions
from ipcore.analyses.comparison import Comparison, Row
from ipcore.analyses.effects import plain_groups
from ipcore.choices.study_designs import DESIGNS
from ipcore.core.notices import Notice
from ipcore.evidence.odds import posterior_probability
from ipcore.evidence.record import Verdict
from ipcore.glm.links import LINKS
from ipcore.render.document import Block, Facts, Figure, Paragraph
from ipcore.table.phrases import listed
from ipcore.version import __version__
from ipcore.views import names, sections, terms, wording
from ipcore.views.command import command_for
from ipcore.views.comparison import tables
from ipcore.views.comparison.tables import row_label, varies
from ipcore.views.flow import flow_blocks, flow_keys
from ipcore.views.frame import bayes_factors, laid_out
from ipcore.views.notices import stated, worded
from ipcore.views.numbers import NumberFormat
from ipcore.views.test.imputation import imputation_keys
from ipcore.views.test.report import estimate_keys
from ipcore.views.view import Parts

_MOST_TOLD = 4  # rows; of a longer table, the text gives only the strongest


def parts(record: Comparison) -> Parts:
    settings = record.settings
    exhibits = [tables.main_table(record), tables.attack_rates(record), Figure(tables.forest(record))]
    notices = {
        worded(notice): notice for notice in (*record.run_notices, *record.question.unused, *_notices(record))
    }
    answer, notes, command = sentence(record), list(_notes(record)), _command(record)
    keys = {
        "rows": [_row_keys(record, row) for row in record.rows],
        "limits": record.common_limits or None,
        "prior_probability": settings.prior_probability,
        "design": settings.design,
        "ratio_name": LINKS[settings.link].ratio,
        "sentence": answer,
        "warnings": list(notices),
        "notes": notes,
        **sections.run_keys(settings, record.seconds, __version__, command),
    }
    data: list[Block] = [
        Facts(list(_subjects(record))),
        Paragraph(f"Seed {settings.seed}, {record.seconds:.1f} s.", "small"),
    ]
    return Parts(
        tables.title_of(record),
        answer,
        [exhibit for exhibit in exhibits if exhibit],
        " ".join(_methods(record)),
        keys,
        notices=list(notices.values()),
        notes=notes,
        results=f"{_sample_sizes(record)} {answer}",
        flow=_flow(record),
        data=data,
        appendix=[
            *sections.notes_section(notes),
            *sections.repeat_section(command, settings.seed, __version__),
        ],
        command=command,
    )


def _command(record: Comparison) -> str:
    layout, spec = record.layout, record.spec
    own = {"events" if spec.events else "outcome": layout.outcomes or spec.events or spec.outcome}
    own |= {
        "event": layout.events or None,
        "test": spec.test or None,
        "adjust": spec.adjust or None,
        "where": spec.where or None,
        "auxiliary": spec.auxiliary or None,
    }
    return command_for(
        "compare", record.question, **own, each=layout.each, model=layout.models, limits=layout.limits or None
    )


def _flow(record: Comparison) -> list[Block]:
    """The flow of subjects of the first outcome and exposure, which is named if there are others."""
    first = next(row for row in record.rows if row.question)
    blocks = flow_blocks(first.question.study.flow if first.question else None, record.settings.design)
    which = [
        label(first)
        for what, label in (("outcome", tables.outcome_label), ("exposure", tables.exposure_label))
        if varies(record, what)
    ]
    if blocks and which and isinstance(told := blocks[0], Paragraph):
        blocks[0] = Paragraph(
            f"For {' and '.join(which)}: {wording.uncapitalised(told.text)}", cites=told.cites
        )
    return blocks


def _subjects(record: Comparison) -> Iterator[tuple[str, str]]:
    """Yield the subjects used and dropped, for each set of rows that has the same numbers."""
    found: dict[str, list[str]] = {}
    for row in record.rows:
        if row.question:
            study = row.question.study
            text = f"{study.totals.sum():,} used, {study.dropped:,} dropped for missing values"
            found.setdefault(text, []).append(row_label(record, row))
    for text, labels in found.items():
        yield "Subjects" if len(found) == 1 else listed(labels, 2), text


def _sample_sizes(record: Comparison) -> str:
    sizes = sorted({int(row.question.study.totals.sum()) for row in record.rows if row.question})
    span = f"from {sizes[0]:,} to {sizes[-1]:,} subjects" if sizes[1:] else wording.count(sizes[0], "subject")
    return f"Each test had {span}."


def sentence(record: Comparison) -> str:
    """Return the answer: each row of a short table, and otherwise the row with the strongest evidence."""
    fitted, word = [row for row in record.rows if row.question], terms.effect(record.settings.design)
    if len(fitted) <= _MOST_TOLD:
        return " ".join(f"For {row_label(record, row, ' with ')}, {_finding(record, row)}." for row in fitted)
    rows = [row for row in fitted if row.model == fitted[-1].model]
    if len(rows) == 1:
        return " ".join(f"For {row.model}, {_finding(record, row)}." for row in (fitted[0], fitted[-1]))
    under = f" under “{rows[0].model}”" if varies(record, "model") else ""
    ranked = sorted(
        (row for row in rows if row.evidence),
        key=lambda row: -row.evidence.log_bayes_factor if row.evidence else 0,
    )
    if len(ranked) < len(rows):
        unknown = f" {wording.count(len(rows) - len(ranked), 'test')} gave no Bayes factor to rank."
        if not ranked:
            return f"The table has the classical results of {len(rows)} tests{under}.{unknown}"
    else:
        unknown = ""
    prior = record.adjusted_prior(ranked[0]) or record.settings.prior_probability
    probable = [
        row_label(record, row, " with ")
        for row in ranked[1:]
        if row.evidence and posterior_probability(row.evidence.log_bayes_factor, prior) > 0.5
    ]
    rest = f"also above 50% for {listed(probable, 6)}" if probable else "below 50% for each of the others"
    return (
        f"Of the {len(rows)} tests{under}, the evidence for an {word} was strongest for "
        f"{row_label(record, ranked[0], ' with ')}: {_finding(record, ranked[0])}."
        f"{f' Allowing for the number of tests, the probability was {rest}.' * bool(ranked[1:])}{unknown}"
    )


def _finding(record: Comparison, row: Row) -> str:
    """Return a clause with one row's ratio, p-value and probability."""
    assert row.question
    question, effect, prior = row.question, row.effects[0], record.settings.prior_probability
    found = []
    if not row.effects[1:] and effect.reported.estimate is not None:
        numbers = NumberFormat.classical([effect.reported], names.is_ratio(question))
        measure = f"{names.qualified_measure(question)} ({tables.contrast_words(row, effect)})"
        found.append(f"the {measure} was {numbers.in_sentence(effect.reported)}")
    if row.p_value is not None:
        found.append(wording.p_equals(row.p_value))
    if not (evidence := row.evidence):
        return f"{', '.join(found)}, with no probability to quote"
    estimate, spread = (evidence.log_bayes_factor, evidence.error), row.spread(prior)
    asides = []
    if spread and spread.width >= 0.1:
        low, high = (
            wording.percent(e.log_bayes_factor, e.error, prior) for e in (spread.lowest, spread.highest)
        )
        asides.append(f"{low} to {high} over the training rules")
    if own := record.adjusted_prior(row):
        asides.append(f"{wording.percent(*estimate, own)} allowing for the other tests")
    if row.common:
        asides.append(
            f"{wording.percent(row.common.log_bayes_factor, row.common.error, prior)} under the common prior"
        )
    aside = f" ({'; '.join(asides)})" if asides else ""
    kind = evidence.verdict.qualifier if evidence.verdict is Verdict.APPROXIMATE else ""
    return (
        f"{', '.join(found)}, and the {kind}probability of an {terms.effect(record.settings.design)} "
        f"{wording.percent(*estimate, prior)}{aside}"
    )


def _methods(record: Comparison) -> Iterator[str]:
    settings, fitted = record.settings, [row for row in record.rows if row.question]
    exposures, outcomes = (
        list(dict.fromkeys(map(label, fitted))) for label in (tables.exposure_label, tables.outcome_label)
    )
    exposure = f"each of {len(exposures)} exposures" if exposures[3:] else listed(exposures)
    start = f"In this {DESIGNS[settings.design].noun}, we" if settings.design else "We"
    relation = "effect of {} on" if terms.effect(settings.design) == "effect" else "association of {} with"
    yield (
        f"{start} estimated the {relation.format(exposure)} {'each' if outcomes[1:] else 'the'} outcome "
        f"({listed(outcomes, 12)}){', one exposure at a time,' * bool(exposures[1:])} by binomial regression "
        f"with the {LINKS[settings.link].label} link."
    )
    yield from tables.adjustments(record)
    yield from dict.fromkeys(
        sentence
        for row in fitted
        if row.question
        for sentence in sections.preparation(row.question.study, record.spec)
    )
    if varies(record, "model") and not record.spec.impute:
        yield (
            "The models of one outcome and exposure had the same subjects: those with a value in all of them."
        )
    yield (
        f"We compared the models with and without the exposure by {bayes_factors(settings)} (Salmerón, Cano "
        f"and Robert, arXiv:1306.6928), with a prior probability of {settings.prior_probability:.10g} for "
        "the larger model."
    )
    if any(row.rules[1:] for row in fitted):
        yield "We repeated this under the other rules for the size of the training samples."
    tests = dict.fromkeys(names.p_value_test(row.question) for row in fitted if row.question)
    yield (
        f"{wording.capitalised(names.measure(record.question))}s are maximum-likelihood estimates with 95% "
        "Wald confidence intervals, and p-values are from the "
        f"{listed(list(tests), joint='or')} test."
    )
    if any(row.question and row.question.study.matched_by for row in fitted):
        yield "For matched sets we report conditional logistic regression with a Wald test."
    intervals = (
        "Unadjusted risk differences have Newcombe's interval."
        if plain_groups(row.question.study)
        else "Risks from a model were standardised to the subjects' covariates, with delta-method intervals."
        for row in fitted
        if row.question and row.effects[0].risks
    )
    yield from (names.for_design(record.question, text) for text in dict.fromkeys(intervals))
    if any(map(record.adjusted_prior, fitted)):
        yield (
            "To allow for the number of tests, we adjusted the p-values by Holm's method, and the prior "
            "probabilities by that of Westfall, Johnson and Utts (Biometrika, 1997), which treats the "
            "hypotheses as independent."
        )
    if limits := record.common_limits:
        yield (
            f"We also used one normal prior for all the models, with 95% limits of {limits[0]:g} and "
            f"{limits[1]:g} for the {tables.common_ratio(record)}, and flat priors on the other coefficients."
        )
    yield f"We used ipcore {__version__}."


def _notes(record: Comparison) -> Iterator[str]:
    if any(row.evidence and row.evidence.log_bayes_factor < 0 for row in record.rows):
        yield (
            "A low probability is evidence only against effects of the size that the prior expects. The "
            "confidence interval shows what the data still allow."
        )
    if varies(record, "exposure"):
        yield (
            "Each exposure is tested alone, so one that merely goes with a true cause can show an "
            "association too. Adjust for the strongest to see whether another remains."
        )
    if any(row.question and row.question.study.pooled for row in record.rows):
        yield (
            "Where the exposure was imputed, the counts by exposure are means over the imputations. Opened "
            "as a full test, a row also has its complete cases."
        )
    if record.settings.design is None:
        yield "Say what kind of study this is, to get risk differences and attack rates (--design)."


def _notices(record: Comparison) -> Iterator[Notice]:
    """Yield the rows' warnings.

    One that names no column, and that not every row has, begins with its rows.
    """
    rows_of: dict[str, tuple[Notice, list[str]]] = {}
    for row in record.rows:
        refusal = row.refusal or next((run.refusal for run in row.rules[:1]), "")
        own = [Notice("row_refused", {"reason": refusal})] if refusal else []
        if row.rules and row.rules[0].verdict is Verdict.UNRELIABLE:
            own.append(Notice("row_unreliable"))
        for notice in (*own, *row.notices):
            if notice.code != "subjects_dropped":  # the counts and the flow have these
                rows_of.setdefault(worded(notice), (notice, []))[1].append(row_label(record, row))
    for text, (notice, labels) in rows_of.items():
        if "column" in notice.facts or len(labels) == len(record.rows):
            yield notice
        else:
            words = f"{listed(labels, 4)}: {stated(notice)}", text.removeprefix(stated(notice)).strip()
            yield Notice(notice.code, words=words)
    if any(row.verdict is Verdict.APPROXIMATE for row in record.rows):
        yield Notice("study_approximate")


def _row_keys(record: Comparison, row: Row) -> dict[str, Any]:
    prior, question, evidence = record.settings.prior_probability, row.question, row.evidence
    spread, study = row.spread(prior), question.study if question else None
    own = record.adjusted_prior(row)
    adjusted, common = (
        sections.bayes_factor_keys(evidence if own else None, own or prior),
        sections.bayes_factor_keys(row.common, prior),
    )
    effects = []
    for effect in row.effects if question else ():
        assert question
        fractions = attributable_fractions(question.study, effect)
        shares = fractions and {"exposed": fractions.exposed.to_dict(), "population": fractions.population}
        effects.append(estimate_keys(question, effect) | {"attributable_fraction": shares})
    return {
        "outcome": row.outcome,
        "exposure": row.exposure,
        "model": row.model,
        "subjects": int(study.totals.sum()) if study else None,
        "events": int(study.events.sum()) if study else None,
        "flow": flow_keys(study.flow) if study else None,
        "imputation": imputation_keys(study.pooled) if study and study.pooled else None,
        "p_value_lrt": row.p_value_lrt,
        "p_value_holm": record.p_value_holm(row),
        "effects": effects,
        "verdict": row.verdict,
        "refusal": row.refusal or None,
        **sections.bayes_factor_keys(evidence, prior),
        "log_bayes_factor_lower_bound": next(
            (run.evidence.lower_bound for run in row.rules[:1] if run.evidence), None
        ),
        "posterior_probability_range": [
            posterior_probability(e.log_bayes_factor, prior) for e in (spread.lowest, spread.highest)
        ]
        if spread
        else None,
        "posterior_probability_adjusted": adjusted["posterior_probability"],
        "posterior_probability_adjusted_error": adjusted["posterior_probability_error"],
        "posterior_probability_common": common["posterior_probability"],
        "posterior_probability_common_error": common["posterior_probability_error"],
        "command": command_for("test", question) if question else None,
    }


VIEW = laid_out("compare", parts)
