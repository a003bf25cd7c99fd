"""A test in words: its hypotheses, its four headline figures, one sentence, and the verdict on the run."""

from ipcore.analyses.coefficients import RATIO_NAMES, Coefficient
from ipcore.analyses.test import HypothesisTest
from ipcore.design.study import Study, Term
from ipcore.views import wording
from ipcore.views.evidence import ABSENT as ABSENT
from ipcore.views.evidence import METHOD_NAMES as METHOD_NAMES
from ipcore.views.evidence import WITHHELD as WITHHELD
from ipcore.views.evidence import Metric as Metric
from ipcore.views.evidence import diagnostics as diagnostics
from ipcore.views.evidence import evidence_metrics as evidence_metrics
from ipcore.views.evidence import verdict as verdict


def terms_words(terms: tuple[Term, ...]) -> str:
    return wording.listing(
        [term[0] if len(term) == 1 else f"the {' × '.join(term)} interaction" for term in terms]
    )


def hypotheses(study: Study) -> tuple[str, str]:
    """H0 and H1."""
    tested, several = terms_words(study.test), len(study.test) > 1
    tail = f" on the outcome ({study.event})"
    tail += f", after adjusting for {terms_words(study.adjust)}." if study.adjust else "."
    if several:
        return f"None of {tested} has an effect{tail}", f"Taken together, {tested} have an effect{tail}"
    return f"There is no effect of {tested}{tail}", f"There is an effect of {tested}{tail}"


def headline(result: HypothesisTest) -> list[Metric]:
    """The four figures that stand side by side."""
    wald = result.p_value_wald
    detail = "no Wald test" if wald is None else wording.equals("Wald p", wording.p_value(wald))
    return [
        *evidence_metrics(result.evidence, result.prior_probability),
        Metric("p-value", wording.p_value(result.p_value_lrt), f"likelihood ratio; {detail}"),
        _effect_metric([c for c in result.coefficients if c.tested], result.settings.link),
    ]


def effect_name(link: str) -> str:
    return RATIO_NAMES.get(link, "coefficient")


def classical_effect(coefficient: Coefficient, ratio: bool) -> str:
    """`2.51 (1.16 to 5.44)`."""
    if coefficient.estimate is None:
        return ABSENT
    low, high = coefficient.confidence_interval or (None, None)
    return wording.effect(coefficient.estimate, low, high, ratio)


def _parts(coefficient: Coefficient, link: str) -> tuple[str, str]:
    value, _, interval = classical_effect(coefficient, link in RATIO_NAMES).partition(" (")
    return value, f"95% CI {interval[:-1]}" if interval else "no Wald interval"


def _span(tested: list[Coefficient], link: str) -> str:
    ordered = sorted(tested, key=lambda c: c.estimate or 0.0)
    return f"{_parts(ordered[0], link)[0]} to {_parts(ordered[-1], link)[0]}"


def _effect_metric(tested: list[Coefficient], link: str) -> Metric:
    label = effect_name(link).capitalize() + "s" * (len(tested) > 1)
    if all(c.estimate is None for c in tested):
        return Metric(label, "do not exist" if tested[1:] else ABSENT, "a zero cell, or separation")
    parts = [_parts(c, link) for c in tested]
    if len(tested) == 1:
        return Metric(label, parts[0][0], f"{parts[0][1]}; {tested[0].contrast}")
    if len(tested) <= 3:
        values = [wording.MISSING if value == ABSENT else value for value, _ in parts]
        details = [
            f"{c.contrast}: {ABSENT if c.estimate is None else interval}"
            for c, (_, interval) in zip(tested, parts, strict=True)
        ]
        return Metric(label, "; ".join(values), "; ".join(details))
    present = [c for c in tested if c.estimate is not None]
    return Metric(label, _span(present, link), f"the range of {len(present)}; the table has their intervals")


def _effect_clause(tested: list[Coefficient], link: str) -> str:
    name, absent = effect_name(link), sum(c.estimate is None for c in tested)
    if len(tested) > 1:
        if absent:
            return f"Not all of the {len(tested)} classical {name}s exist"
        return f"The {len(tested)} {name}s run from {_span(tested, link)}"
    if absent:
        return f"The classical {name} does not exist"
    return "The {} is {} ({})".format(name, *_parts(tested[0], link))


def sentence(result: HypothesisTest) -> str:
    """The ratio, the p-value, the Bayes factor and the probability, read together."""
    tested = [c for c in result.coefficients if c.tested]
    p = wording.equals("p", wording.p_value(result.p_value_lrt))
    start = f"{_effect_clause(tested, result.settings.link)} and {p}"
    if result.evidence.verdict == "unreliable":
        return f"{start}, but this run could not establish the Bayes factor or the probability of an effect."
    estimate = result.log_bayes_factor, result.log_bayes_factor_error
    words = wording.evidence_words(*estimate, f"an effect of {terms_words(result.study.test)}", "no effect")
    caveat = "" if result.verdict == "reliable" else f"{result.verdict} "
    return (
        f"{start}; the {caveat}Bayes factor, {wording.bayes_factor(*estimate)}, is {words}, and takes the "
        f"probability of an effect from {100 * result.prior_probability:.8g}% to "
        f"{wording.percent(*estimate, result.prior_probability)}{_moral(result)}."
    )


def _moral(result: HypothesisTest) -> str:
    """Where the p-value invites a misreading, head it off."""
    if result.p_value_lrt < 0.05 and result.posterior_probability < 0.95:
        return ", less sure than the p-value may suggest"
    if result.p_value_lrt >= 0.05 and 0.1 < result.posterior_probability < 0.5:
        return ", so an effect is not ruled out"
    return ""
