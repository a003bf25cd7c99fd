"""A test as a document: the short summary, and the report for a manuscript."""

from collections.abc import Iterable

from ipcore.analyses.sensitivity import other_rules
from ipcore.analyses.test import HypothesisTest
from ipcore.render.chart import Chart
from ipcore.render.document import Block, Document, Facts, Figure, Grid, Heading, Paragraph
from ipcore.training_rules import RULES
from ipcore.views import coefficients, sections, wording
from ipcore.views.command import command_for
from ipcore.views.doubts import is_doubt
from ipcore.views.evidence import diagnostics, error_name, method_phrase
from ipcore.views.notes import effect_notes, method_notes
from ipcore.views.notices import stated, worded
from ipcore.views.test import answer, figures, manuscript, names, rules, tables
from ipcore.views.test.priors import prior_chart
from ipcore.views.test.published import published_for


def command(test: HypothesisTest) -> str:
    return command_for("test", test.question, sensitivity=test.sensitivity is not None)


def notes(test: HypothesisTest) -> list[str]:
    """How to read the answer."""
    study, settings = test.study, test.settings
    found = [tables.why_no_risks(test), *effect_notes(study, settings.link)]
    if test.verdict.quotable:
        if test.sensitivity is None and other_rules(test.question):
            found.append("The other training rules were not run. They can give another probability.")
        found += method_notes(study, test.spec, settings, test.evidence.log_bayes_factor < 0)
    return [note for note in found if note]


def summary(test: HypothesisTest) -> Document:
    doubts, others = ([worded(n) for n in test.notices if is_doubt(n) == above] for above in (True, False))
    facts = [(m.label, f"{m.value}  ({'; '.join(m.lines)})") for m in answer.metrics(test)]
    published = published_for(test.study, test.settings, test.prior_probability)
    blocks = [
        *sections.warning_blocks(doubts),
        sections.hypotheses_facts(test.study, test.settings.design),
        Facts(facts),
        Paragraph(answer.sentence(test), "lead"),
        Paragraph(published.note, "small") if published else None,
        Paragraph("{}: {}.".format(*answer.verdict(test))),
        *sections.warning_blocks(others),
        *_tables(test),
        *([Paragraph(rules.EXPLANATION, "small")] if len(test.sensitivity or ()) > 1 else []),
        all_coefficients(test) if test.study.adjust else None,
        Heading("Data"),
        sections.data_facts(test.study),
        *sections.notes_section([*notes(test), *_offers(test)]),
        Heading("Computing"),
        computing_facts(test),
    ]
    return Document(_title(test), _present(blocks))


def _offers(test: HypothesisTest) -> Iterable[str]:
    """What else she could ask for. A report leaves these out."""
    if test.sensitivity is None and test.verdict.quotable and other_rules(test.question):
        yield "--sensitivity shows how far the answer depends on the training rule."
    if test.settings.design is None:
        yield "--design adds absolute risks, and --threshold the probability of an effect that matters."


def report(test: HypothesisTest) -> Document:
    doubts, others = ([stated(n) for n in test.notices if is_doubt(n) == above] for above in (True, False))
    exhibits = _present(
        [exposure_grid(test), *_tables(test), figures.forest(test), figures.effect_chart(test)]
    )
    titles = [
        b.chart.title if isinstance(b, Figure) else b.title for b in exhibits if isinstance(b, Figure | Grid)
    ]
    body = [
        *sections.warning_blocks(doubts),
        Heading("Methods"),
        Paragraph(manuscript.methods(test)),
        Heading("Results"),
        Paragraph(manuscript.results(test), cites=titles),
        *sections.warning_blocks(others),
        *exhibits,
        *sections.notes_section(notes(test)),
        Heading("Reference"),
        Paragraph(sections.CITATION),
    ]
    return Document(_title(test), body, _appendix(test))


def _appendix(test: HypothesisTest) -> list[Block]:
    study, published = test.study, published_for(test.study, test.settings, test.prior_probability)
    priors = None if study.matched_by else prior_chart(test)
    blocks = [
        sections.hypotheses_facts(study, test.settings.design),
        Paragraph("{}: {}.".format(*answer.verdict(test))),
        computing_facts(test),
        Paragraph(published.note, "small") if published else None,
        *sections.data_section(study, names.gives_risks(test.question)),
        all_coefficients(test) if study.adjust else None,
        priors,
        coefficients.priors_grid(study, test.coefficients, test.settings.link) if priors else None,
        *repeat_section(test),
    ]
    return _present(blocks)


def repeat_section(test: HypothesisTest) -> list[Block]:
    blocks = sections.repeat_section(command(test), test.settings.seed, test.version)
    if test.prior_probability != test.settings.prior_probability:
        blocks.append(
            Paragraph(
                f"That run has a prior probability of {test.settings.prior_probability:.10g}. Its Bayes "
                f"factor was then applied to a prior probability of {test.prior_probability:.10g}."
            )
        )
    return blocks


def _title(test: HypothesisTest) -> str:
    return f"Is there {names.claim(test.question)}?"


def _present(blocks: Iterable[Block | Chart | None]) -> list[Block]:
    return [Figure(block) if isinstance(block, Chart) else block for block in blocks if block]


def _tables(test: HypothesisTest) -> list[Grid | None]:
    return [
        tables.estimates_grid(test.question, test.effects),
        tables.risks_grid(test),
        tables.e_values_grid(test),
        tables.direction_grid(test),
        *tables.threshold_grids(test),
        rules.rules_grid(test) if len(test.sensitivity or ()) > 1 else None,
    ]


def exposure_grid(test: HypothesisTest) -> Grid | None:
    tested = [c for c in test.study.covariates if any(c.name in term for term in test.study.test)]
    return sections.counts_grid(test.study, tested, names.gives_risks(test.question), "Events by exposure")


def all_coefficients(test: HypothesisTest) -> Grid | None:
    if test.study.matched_by:  # they are biased, which is why the conditional estimate is given
        return None
    trusted = test.verdict.quotable
    return coefficients.coefficients_grid(test.study, test.coefficients, test.settings.link, trusted)


def computing_facts(test: HypothesisTest) -> Facts:
    evidence, settings = test.evidence, test.settings
    rows = [("Computed by", f"{method_phrase(evidence.method)} ({evidence.method})")]
    if test.verdict.quotable:
        value = wording.with_error(evidence.log_bayes_factor, evidence.error)
        rows.append(
            ("Log Bayes factor", f"{value} ({error_name(evidence)})" if evidence.error >= 5e-4 else value)
        )
        rows.append(
            (
                "P(H1 | data)",
                wording.probability(evidence.log_bayes_factor, evidence.error, test.prior_probability),
            )
        )
    run = (
        f"{settings.link} link, {RULES[settings.training].label} training rule, seed {settings.seed}, "
        f"{test.seconds:.1f} s"
    )
    return Facts([*rows, *diagnostics(evidence), ("Run", run)])
