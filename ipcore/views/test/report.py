"""The view of the main test: its `Parts`, and their layout as a summary, a report and JSON."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ipcore.analyses.effects import Effect, Threshold, fisher_p_value
from ipcore.analyses.posterior import Probability, probability_of_h1, unconditional
from ipcore.analyses.question import Question
from ipcore.analyses.sensitivity import other_rules
from ipcore.analyses.test import HypothesisTest
from ipcore.choices.training_rules import RULES
from ipcore.design.study import Covariate, Study
from ipcore.evidence.odds import bayes_factor
from ipcore.glm.intervals import Estimate
from ipcore.glm.links import LINKS
from ipcore.render.chart import Chart
from ipcore.render.document import DATA, Block, Document, Facts, Figure, Heading, Paragraph, ResultTable
from ipcore.views import coefficients, names, sections, terms, wording
from ipcore.views.command import command_for
from ipcore.views.evidence import diagnostics, error_name, method_phrase
from ipcore.views.flow import flow_blocks
from ipcore.views.notes import effect_notes, method_notes
from ipcore.views.notices import stated, worded
from ipcore.views.test import answer, figures, imputation, manuscript, missing, rules, shape, tables
from ipcore.views.test.published import published_for
from ipcore.views.view import Parts, View


def command(test: HypothesisTest) -> str:
    """Return the command line that repeats the test."""
    return command_for("test", test.question, sensitivity=test.sensitivity is not None)


def notes(test: HypothesisTest) -> list[str]:
    """Return the notes on how to read this test's answer."""
    study, settings = test.study, test.settings
    found = [tables.why_no_risks(test), *effect_notes(study, settings.link)]
    if study.pooled and any(column.name in term for column in study.pooled.columns for term in study.test):
        found.append("The counts by exposure include the imputed values, and are means over the imputations.")
    if test.quotable:
        if test.sensitivity is None and other_rules(test.question):
            found.append("The other training rules were not run. They can give another probability.")
        found += shape.notes(test)
        found += method_notes(study, test.spec, settings, test.evidence.log_bayes_factor < 0)
    return [note for note in found if note]


def parts(test: HypothesisTest) -> Parts:
    """The test's words and tables. Its figures are slow to build, so a report or a page adds them itself."""
    return Parts(
        f"Is there {names.claim(test.question)}?",
        answer.sentence(test),
        _as_blocks([*_main_tables(test), *_further_tables(test)]),
        manuscript.methods(test),
        keys(test),
        notices=test.notices,
        notes=notes(test),
        asked=[sections.hypotheses_facts(test.study, test.settings.design)],
        computing=_as_blocks([_computing_facts(test), _published_note(test)]),
        results=manuscript.results(test),
        data=[sections.data_facts(test.study)],
        command=command(test),
    )


def summary(test: HypothesisTest) -> Document:
    """Return the short form of the test, for a terminal or a notebook."""
    own = parts(test)
    blocks = [
        *own.doubts(),
        *own.asked,
        Facts([(m.label, f"{m.value}  ({'; '.join(m.lines)})") for m in answer.metrics(test)]),
        Paragraph(own.sentence, "lead"),
        *map(Paragraph, [*shape.findings(test), *imputation.findings(test), *manuscript.margins(test)]),
        *map(Paragraph, missing.results(test)),
        _published_note(test),
        _verdict(test),
        *own.warnings(),
        *own.details,
        Paragraph(rules.EXPLANATION, "small") if len(test.sensitivity or ()) > 1 else None,
        all_coefficients(test) if test.study.adjust else None,
        DATA,
        *own.data,
        *_missing_section(missing.grids(test)),
        *sections.notes_section([*own.notes, *_offers(test)]),
        Heading("Computing"),
        _computing_facts(test),
    ]
    return Document(own.title, _as_blocks(blocks))


def _offers(test: HypothesisTest) -> Iterable[str]:
    """Yield hints about options that would add to the answer. A report leaves these out."""
    if test.sensitivity is None and test.verdict.quotable and other_rules(test.question):
        yield "--sensitivity shows how far the answer depends on the training rule."
    if test.settings.design is None:
        yield "--design adds absolute risks, and --threshold the probability of an effect that matters."


def report(test: HypothesisTest) -> Document:
    """Return the test as Methods, Results and the main tables, with all the rest in an appendix."""
    own, study = parts(test), test.study
    # With one estimate, a forest plot would only repeat the table.
    forest = figures.forest(test) if study.adjust or test.effects[1:] else None
    exhibits = _as_blocks([exposure_grid(test), *_main_tables(test), shape.curve_chart(test) or forest])
    body = [
        *own.doubts(stated),
        Heading("Methods"),
        Paragraph(own.methods),
        Heading("Results"),
        *flow_blocks(study.flow, test.settings.design),
        Paragraph(own.results, cites=sections.titles(exhibits)),
        *own.warnings(stated),
        *exhibits,
        Heading("Reference"),
        Paragraph(sections.CITATION),
    ]
    priors = None if study.matched_by else figures.prior_chart(test)
    appendix = [
        *own.asked,
        *_further_tables(test),
        figures.effect_chart(test) if test.quotable else None,
        *_missing_section([*missing.grids(test), imputation.imputed_chart(study.pooled)]),
        *sections.notes_section(own.notes),
        Heading("Computing"),
        _verdict(test),
        *own.computing,
        *sections.data_section(study, names.gives_risks(test.question), omit=_exposures(test)),
        all_coefficients(test) if study.adjust else None,
        priors,
        coefficients.priors_grid(study, test.coefficients, test.settings.link) if priors else None,
        *repeat_section(test),
    ]
    return Document(own.title, body, _as_blocks(appendix))


def repeat_section(test: HypothesisTest) -> list[Block]:
    """Return the section with the repeating command, and a note if the prior probability changed later."""
    blocks = sections.repeat_section(command(test), test.settings.seed, test.version)
    if test.prior_probability != test.settings.prior_probability:
        blocks.append(
            Paragraph(
                f"That run has a prior probability of {test.settings.prior_probability:.10g}. Its Bayes "
                f"factor was then applied to a prior probability of {test.prior_probability:.10g}."
            )
        )
    return blocks


def _missing_section(exhibits: Iterable[Block | Chart | None]) -> list[Block]:
    blocks = _as_blocks(exhibits)
    return [Heading(missing.TITLE), *blocks] if blocks else []


def _verdict(test: HypothesisTest) -> Paragraph:
    return Paragraph("{}: {}.".format(*answer.verdict(test)))


def _published_note(test: HypothesisTest) -> Paragraph | None:
    published = published_for(test.study, test.settings, test.prior_probability)
    return Paragraph(published.note, "small") if published else None


def _as_blocks(blocks: Iterable[Block | Chart | None]) -> list[Block]:
    """Drop each None, and wrap each chart as a figure."""
    return [Figure(block) if isinstance(block, Chart) else block for block in blocks if block]


def _main_tables(test: HypothesisTest) -> list[ResultTable | None]:
    """The tables that a manuscript needs, with None for each that does not apply."""
    thresholds = tables.threshold_grids(test) if test.quotable else ()
    return [
        tables.estimates_grid(test.question, test.effects),
        tables.risks_grid(test),
        *thresholds,
        imputation.complete_cases_grid(test),
    ]


def _further_tables(test: HypothesisTest) -> list[ResultTable | None]:
    """The tables that a report leaves to its appendix, with None for each that does not apply."""
    several_rules = test.quotable and len(test.sensitivity or ()) > 1
    return [
        tables.e_values_grid(test),
        tables.direction_grid(test),
        rules.rules_grid(test) if several_rules else None,
    ]


def _exposures(test: HypothesisTest) -> list[Covariate]:
    return [c for c in test.study.covariates if any(c.name in term for term in test.study.test)]


def exposure_grid(test: HypothesisTest) -> ResultTable | None:
    """Return the table of events by level of the exposure, or None if no tested column is a factor."""
    return sections.counts_grid(
        test.study, _exposures(test), names.gives_risks(test.question), "Events by exposure"
    )


def all_coefficients(test: HypothesisTest) -> ResultTable | None:
    """Return the table of all the coefficients of H1, or None if they are biased.

    They are for matched sets and for a log link that fails, which is why another estimate is given.
    """
    if test.study.matched_by or test.effects[0].log_link_fails:
        return None
    trusted = test.verdict.quotable
    table = coefficients.coefficients_grid(test.study, test.coefficients, test.settings.link, trusted)
    heading = f"{wording.capitalised(names.measure(test.question))} (95% CI)"
    return replace(table, header=[table.header[0], heading, *table.header[2:]])


def _computing_facts(test: HypothesisTest) -> Facts:
    """How the Bayes factor was computed: the method, the error, the diagnostics and the seed."""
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


def keys(test: HypothesisTest) -> dict[str, Any]:
    """Return the test's JSON object."""
    study, settings = test.study, test.settings
    published = published_for(study, settings, test.prior_probability)
    return {
        **sections.evidence_keys(test.evidence, test.prior_probability),
        "bayes_factor": bayes_factor(test.log_bayes_factor),
        "p_value_lrt": test.p_value_lrt,
        "p_value_wald": test.p_value_wald,
        "p_value_fisher": fisher_p_value(study),
        "hypotheses": dict(zip(("H0", "H1"), terms.hypotheses(study, settings.design), strict=True)),
        "sentence": answer.sentence(test),
        "published_probability": published.probability if published else None,
        "sensitivity": rules.sensitivity_keys(test),
        **shape.shape_keys(test),
        **sections.data_keys(study),
        "missing": missing.missing_keys(test),
        "imputation": _imputation_keys(test),
        "design": settings.design,
        "ratio_name": LINKS[settings.link].ratio,
        "effects": [_effect_keys(test, effect) for effect in test.effects],
        "coefficients": [coefficient.to_dict() for coefficient in test.coefficients],
        "warnings": [worded(notice) for notice in test.notices],
        "notes": notes(test),
        **sections.run_keys(settings, test.seconds, test.version, command(test)),
    }


def _imputation_keys(test: HypothesisTest) -> dict[str, Any] | None:
    pooled, complete = test.study.pooled, test.complete_case_test
    return (
        imputation.imputation_keys(pooled) | {"complete_cases": keys(complete)}
        if pooled and complete
        else None
    )


def estimate_keys(question: Question, effect: Effect) -> dict[str, Any]:
    """Return the JSON keys of one effect's estimates."""

    def ratio(estimate: Estimate | None) -> dict[str, Any] | None:
        return _estimate(estimate.exp()) if estimate and names.is_ratio(question) else None

    risks, pooled, e_values = effect.risks, effect.mantel_haenszel, effect.e_values
    return {
        "name": effect.contrast.name,
        "contrast": names.contrast_label(question.study, effect.contrast),
        **_counts(question.study, effect),
        "coefficient": _estimate(effect.adjusted),
        "crude_coefficient": _estimate(effect.crude),
        "firth_coefficient": _estimate(effect.firth),
        "ratio": ratio(effect.adjusted),
        "crude_ratio": ratio(effect.crude),
        "firth_ratio": ratio(effect.firth),
        "modified_poisson": ratio(effect.modified_poisson),
        "mantel_haenszel": pooled and {"measure": pooled[0], **pooled[1].exp().to_dict()},
        "risk_exposed": risks and _estimate(risks.exposed),
        "risk_unexposed": risks and _estimate(risks.unexposed),
        "risk_difference": risks and _estimate(risks.difference),
        "risk_ratio": risks and _estimate(risks.log_ratio.exp()),
        "number_needed": risks and _estimate(risks.number_needed),
        "e_value": e_values and {"estimate": e_values[0], "confidence_limit": e_values[1]},
    }


def _effect_keys(test: HypothesisTest, effect: Effect) -> dict[str, Any]:
    """The JSON keys of one effect: its estimates and its probabilities."""
    h1 = probability_of_h1(test.evidence, test.prior_probability)
    return {
        **estimate_keys(test.question, effect),
        **_probability_keys("none", Probability(1 - h1.value, h1.error) if effect.higher else None),
        **_both_ways(h1, higher=effect.higher, lower=effect.lower),
        **_sides(h1, next(iter(effect.thresholds), None)),
        "thresholds": [
            {"measure": b.measure, "threshold": b.threshold, **_sides(h1, b)} for b in effect.thresholds
        ],
    }


def _estimate(estimate: Estimate | None) -> dict[str, Any] | None:
    return None if estimate in (None, Estimate()) or not estimate else estimate.to_dict()


def _counts(study: Study, effect: Effect) -> dict[str, Any]:
    """Return the events and subjects at the exposed and the reference level. Both are None for a number."""
    if effect.contrast.level is None:
        return {"exposed": None, "unexposed": None}
    covariate = study.covariate(effect.contrast.term[0])
    counts = dict(zip(covariate.levels, sections.counts_by_level(study, covariate), strict=True))
    return {
        side: {"level": level, "events": counts[level][1], "subjects": counts[level][2]}
        for side, level in (("exposed", effect.contrast.level), ("unexposed", str(covariate.reference)))
    }


def _sides(h1: Probability, found: Threshold | None) -> dict[str, Any]:
    """Return the JSON keys for a threshold: the probabilities beyond it, and which sides are ruled out."""
    either, above, below = (found.either, found.above, found.below) if found else (None, None, None)
    return {
        **_both_ways(h1, beyond=either, above=above, below=below),
        "ruled_out_above": found and found.rules_out("higher"),
        "ruled_out_below": found and found.rules_out("lower"),
    }


def _both_ways(h1: Probability, **if_effect: Probability | None) -> dict[str, float | None]:
    """Return the JSON keys for each probability, both given H1 and with H0 counted as no effect."""
    keys: dict[str, float | None] = {}
    for name, given in if_effect.items():
        keys |= _probability_keys(name, given and unconditional(given, h1))
        keys |= _probability_keys(f"{name}_if_effect", given)
    return keys


def _probability_keys(name: str, probability: Probability | None) -> dict[str, float | None]:
    """Return the keys `probability_NAME` and `probability_NAME_error`."""
    value, error = probability or (None, None)
    return {f"probability_{name}": value, f"probability_{name}_error": error}


VIEW = View("test", summary, report, keys, parts)
