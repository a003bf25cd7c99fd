"""A test as a document: the short summary, and the full account for a report."""

from ipcore.analyses.coefficients import RATIO_NAMES, Coefficient, tested_first
from ipcore.analyses.test import HypothesisTest
from ipcore.render.document import Block, Document, Facts, Figure, Grid, Heading, Paragraph
from ipcore.views import sections, wording
from ipcore.views.command import command_for
from ipcore.views.notes import effect_notes, method_notes
from ipcore.views.notices import worded
from ipcore.views.test import headline as reading
from ipcore.views.test.published import published_for

_LINK_NAMES = {"cloglog": "complementary log-log", "cauchit": "Cauchit"}
TRAINING = {
    "repeats": "up to as many subjects as share each covariate pattern",
    "minimal": "one subject for each covariate pattern",
    "quantiles": "up to as many subjects as share each pattern, with continuous covariates cut at quantiles",
}


def command(test: HypothesisTest) -> str:
    return command_for("test", test.question)


def warnings(test: HypothesisTest) -> list[str]:
    return [*map(worded, (*test.evidence.warnings, *test.study.warnings, *test.fit_warnings))]


def notes(test: HypothesisTest) -> list[str]:
    return [
        *method_notes(test.study, test.spec, test.settings, test.log_bayes_factor < 0),
        *effect_notes(test.study, test.settings.link),
    ]


def summary(result: HypothesisTest) -> Document:
    settings = result.settings
    run = (
        f"Method {result.method}, {settings.link} link, training rule {settings.training}, "
        f"seed {result.settings.seed}, {result.seconds:.1f} s."
    )
    return Document(
        _title(result),
        [
            sections.hypotheses_facts(result.study),
            *_answer(result),
            Heading("Effects"),
            effects_grid(result.coefficients, settings.link, result.verdict != "unreliable"),
            Heading("Data"),
            sections.data_facts(result.study),
            *sections.notes_section(notes(result)),
            Paragraph(run, "small"),
        ],
    )


def document(result: HypothesisTest) -> Document:
    from ipcore.views.test.priors import prior_chart

    link, chart = result.settings.link, prior_chart(result, posterior=False)
    priors: list[Block] = []
    if chart:
        priors = [Heading("Integral priors"), Figure(chart), priors_grid(result.coefficients)]
    repeat = sections.repeat_section(command(result), result.settings.seed, result.version)
    if result.prior_probability != result.settings.prior_probability:
        repeat.append(
            Paragraph(
                f"That run has a prior probability of {result.settings.prior_probability:.10g}. This report "
                f"applies its Bayes factor to a prior probability of {result.prior_probability:.10g}."
            )
        )
    return Document(
        _title(result),
        [
            Heading("Hypotheses"),
            sections.hypotheses_facts(result.study),
            Heading("Result"),
            *_answer(result),
            Heading("Effects"),
            effects_grid(result.coefficients, link, result.verdict != "unreliable"),
            *sections.data_section(result.study),
            *priors,
            *sections.notes_section(notes(result)),
            Heading("Methods"),
            Paragraph(methods(result)),
            Paragraph(f"Reference: {sections.CITATION}", "small"),
            *repeat,
        ],
    )


def _title(result: HypothesisTest) -> str:
    return f"Is there an effect of {reading.terms_words(result.study.test)}?"


def _answer(result: HypothesisTest) -> list[Block]:
    published = published_for(result.study, result.settings, result.prior_probability)
    facts = [(metric.label, f"{metric.value}  ({metric.detail})") for metric in reading.headline(result)]
    if result.verdict != "unreliable":
        value = wording.with_error(result.log_bayes_factor, result.log_bayes_factor_error)
        facts.insert(2, ("Its natural log", value))
    return [
        Facts(facts),
        Paragraph(reading.sentence(result), "lead"),
        *([Paragraph(published.note, "small")] if published else []),
        Paragraph(reading.verdict(result.evidence)),
        *sections.warning_blocks(warnings(result)),
    ]


def effects_grid(
    coefficients: tuple[Coefficient, ...], link: str, with_posterior: bool = True, given: str = "H1"
) -> Grid:
    """The classical and the posterior estimate of every coefficient but the intercept."""
    ratio = link in RATIO_NAMES
    header = ["Term", f"{reading.effect_name(link).capitalize()} (95% CI)", "Posterior median (95% CrI)"]
    shown = [c for position, c in tested_first(coefficients) if position]
    rows = [
        [c.contrast + " (tested)" * c.tested, reading.classical_effect(c, ratio), _posterior(c, ratio)]
        for c in shown
    ]
    caption = "CI: Wald confidence interval."
    if not with_posterior or all(c.posterior_median is None for c in shown):
        return Grid(header[:2], [row[:2] for row in rows], caption)
    return Grid(header, rows, f"{caption} CrI: credible interval, given {given}.")


def _posterior(coefficient: Coefficient, ratio: bool) -> str:
    if coefficient.posterior_median is None or coefficient.credible_interval is None:
        return wording.MISSING
    # A few thousand draws fix each end to about 1% of the width, which exponentiating magnifies.
    low, high = coefficient.credible_interval
    return wording.effect(
        coefficient.posterior_median, low, high, ratio, 1 if ratio and high - low > 5 else 2
    )


def priors_grid(coefficients: tuple[Coefficient, ...]) -> Grid:
    rows = [
        [
            c.name,
            reading.ABSENT if c.estimate is None else wording.number(c.estimate),
            wording.number(c.standard_error),
            _prior_sd(c),
            " to ".join(wording.number(q, 2) for q in (c.prior_quartiles or ())[::2]) or wording.MISSING,
        ]
        for _, c in tested_first(coefficients)
    ]
    header = ["Coefficient", "Estimate", "Standard error", "Prior SD", "Prior quartiles"]
    return Grid(header, rows, "On the scale of the link, under H1.")


def _prior_sd(coefficient: Coefficient) -> str:
    """An SD far beyond the quartiles rests on a few draws in the tails, and has one digit at most."""
    sd, quartiles = coefficient.prior_sd, coefficient.prior_quartiles
    if sd and quartiles and sd > 1.5 * (quartiles[2] - quartiles[0]):
        return f"roughly {wording.number(sd, 1)}"
    return wording.number(sd, 2)


def methods(result: HypothesisTest) -> str:
    """A paragraph for a manuscript."""
    study, settings, evidence = result.study, result.settings, result.evidence
    adjusted = f", adjusting for {reading.terms_words(study.adjust)}" if study.adjust else ""
    dropped = f"; {study.dropped:,} more were excluded for missing values" if study.dropped else ""
    method = reading.METHOD_NAMES.get(evidence.method, evidence.method)
    run = f" ({wording.count(evidence.transitions, 'transition')} of the Markov chain)"
    if evidence.verdict == "unreliable":
        outcome = "The computation failed its checks, and its value should not be reported."
    else:
        value = wording.with_error(evidence.log_bayes_factor, evidence.error)
        outcome = f"Its natural logarithm was {value}{' (Monte Carlo standard error)' * ('±' in value)}"
        outcome += (
            "; the method has a bias that is not in this." if evidence.verdict == "approximate" else "."
        )
    return (
        f"We tested the association of {reading.terms_words(study.test)} with the outcome ({study.event}) "
        f"by binomial regression with the {_LINK_NAMES.get(settings.link, settings.link)} link{adjusted} "
        f"({wording.count(study.totals.sum(), 'subject')}, {wording.count(study.events.sum(), 'event')}{dropped}). "
        "The models with and without the tested terms were compared by their Bayes factor under integral "
        "priors (Salmerón, Cano and Robert, arXiv:1306.6928), with imaginary training samples of "
        f"{TRAINING[settings.training]}, and a prior probability of {result.prior_probability:.10g} for the "
        f"larger model. The Bayes factor was computed by {method}"
        f"{run if evidence.transitions and evidence.method != 'quadrature' else ''}. {outcome} "
        "Classical estimates are by maximum likelihood, with 95% Wald intervals and a likelihood-ratio test "
        f"of the tested terms jointly. We used ipcore {result.version} with the seed {result.settings.seed}."
    )
