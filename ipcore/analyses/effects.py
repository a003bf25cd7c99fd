"""The size of each tested effect: classical estimates, posterior summaries and absolute risks.

Everything here comes from the maximum-likelihood fit and from the posterior draws of a finished run, so none
of it needs a new run.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ipcore.analyses.models import estimate_of, log_link_fails, model_fit, p_values, poisson_fit, tested_fit
from ipcore.analyses.posterior import Probability, mean_risks, probability_if_effect
from ipcore.analyses.question import Question
from ipcore.choices.study_designs import DESIGNS
from ipcore.core.arrays import Floats
from ipcore.core.memo import memoised
from ipcore.design.coding import Spline
from ipcore.design.quantiles import percentiles
from ipcore.design.study import Covariate, Study, Term
from ipcore.evidence.record import Draws, Evidence
from ipcore.glm import intervals as mh
from ipcore.glm.classical import wald
from ipcore.glm.conditional import conditional_fit
from ipcore.glm.firth import firth
from ipcore.glm.intervals import Estimate
from ipcore.glm.links import LINKS
from ipcore.glm.two_by_two import Counts, fisher_exact, newcombe, wilson
from ipcore.tidy.column import group_rows

ODDS_RATIO, RISK_RATIO, RISK_DIFFERENCE = "odds ratio", "risk ratio", "risk difference"
_RISKS = ("exposed", "unexposed", "difference", "log_ratio")
CURVE_PERCENTILES = (5, 25, 75, 95)  # of a tested spline, which are compared with its reference value


class Scenario(NamedTuple):
    """A hypothetical change to one covariate of every subject.

    A factor is set to `level`. A numeric covariate is set to `value` or, without one, raised by `shift`.
    """

    covariate: str
    level: str | None = None
    shift: float = 0.0
    value: float | None = None

    def applied(self, covariate: Covariate) -> Covariate:
        """Return the covariate with the values that it has in this scenario."""
        if self.value is not None:
            return replace(covariate, values=np.full(len(covariate.values), self.value))
        if self.level is None:
            return replace(covariate, values=covariate.values + self.shift)
        return replace(covariate, values=np.full(len(covariate.values), covariate.levels.index(self.level)))


def design_under(study: Study, *scenarios: Scenario) -> Floats:
    """Return H1's design matrix (patterns × coefficients) with the scenarios applied to every subject."""
    moved = {s.covariate: s.applied(study.covariate(s.covariate)) for s in scenarios}
    terms = study.adjust + study.test
    full = replace(study, covariates=tuple(moved.get(c.name, c) for c in study.covariates)).full_design(terms)
    return full.matrix[:, [full.names.index(name) for name in study.design(terms).names]]


@dataclass(frozen=True, eq=False)
class Contrast:
    """The comparison that one tested coefficient stands for, or that of two values along a spline.

    For a factor it is one level against the reference level. For a numeric covariate it is each subject's
    value plus one unit against that subject's value. If the exposure interacts with other covariates, it is
    the mean of that difference over the subjects. An interaction's coefficient compares two effects rather
    than two risks, so it has no scenarios.
    """

    column: int  # in the design of H1; for a spline, its first
    name: str  # of that column, or of the spline's comparison
    term: Term
    level: str | None  # for the main effect of a factor
    combination: Floats  # c, such that c·θ is the contrast on the scale of the link
    modifiers: tuple[str, ...] = ()  # the covariates with which a main effect interacts
    # The exposed and the unexposed scenario. A main effect that has none is the effect at the reference level
    # of its modifiers.
    scenarios: tuple[Scenario, Scenario] | None = None
    value: float | None = None  # of a spline, which is compared with its reference value


@memoised
def tested_contrasts(study: Study) -> tuple[Contrast, ...]:
    """Return a contrast for each tested column of H1's design, in the order of the columns.

    A spline has one for each of a few percentiles instead.
    """
    terms = study.adjust + study.test
    design, contrasts = study.design(terms), []
    for column, (name, term) in enumerate(zip(design.names, design.terms, strict=True)):
        if term not in study.test:
            continue
        covariate = study.covariate(term[0])
        if len(term) > 1 or not isinstance(covariate.coding, Spline):
            contrast = Contrast(column, name, term, None, np.eye(len(design.names))[column])
            contrasts.append(contrast if len(term) > 1 else _main_effect(study, contrast, design.terms))
        elif column == design.terms.index(term):
            found = percentiles(covariate.values, study.totals, CURVE_PERCENTILES)
            values = sorted({*map(covariate.coding.rounded, found)} - {covariate.coding.reference})
            contrasts += _along_spline(study, covariate, values or covariate.coding.nodes)
    return tuple(contrasts)


def _along_spline(study: Study, covariate: Covariate, values: Iterable[float]) -> Iterator[Contrast]:
    """Yield the contrast of each value of a tested spline with its reference value."""
    spline, name, terms = covariate.coding, covariate.name, study.design(study.adjust + study.test).terms
    assert isinstance(spline, Spline)
    # Every contrast is a combination of those at the nodes, which are the spline's coefficients.
    first = terms.index((name,))
    at_nodes = [
        _main_effect(
            study, Contrast(column, "", (name,), None, np.eye(len(terms))[column], value=node), terms
        )
        for column, node in enumerate(spline.nodes, first)
    ]
    usual = at_nodes[0]
    for value in values:
        weights = np.concatenate(spline.columns(np.array([value])))
        yield replace(
            usual,
            name=spline.comparison(name, name, value).name,
            combination=weights @ [node.combination for node in at_nodes],
            scenarios=usual.scenarios and (Scenario(name, value=value), usual.scenarios[1]),
            value=value,
        )


def _main_effect(study: Study, contrast: Contrast, column_terms: tuple[Term, ...]) -> Contrast:
    """Add the level and the scenarios to a main effect, and average it over any effect modifiers.

    `column_terms` gives the term to which each column of H1's design belongs.
    """
    covariate = study.covariate(contrast.term[0])
    compared = covariate.comparisons[contrast.column - column_terms.index(contrast.term)]
    contrast = replace(contrast, level=compared.level)
    exposed = Scenario(covariate.name, compared.level, compared.shift)
    scenarios = exposed, Scenario(covariate.name, covariate.reference)
    if isinstance(spline := covariate.coding, Spline):
        scenarios = (
            Scenario(covariate.name, value=contrast.value),
            Scenario(covariate.name, value=spline.reference),
        )
    products = [term for term in study.adjust + study.test if len(term) > 1 and covariate.name in term]
    if not products:
        return replace(contrast, scenarios=scenarios)

    modifiers = dict.fromkeys(name for term in products for name in term if name != covariate.name)
    contrast = replace(contrast, modifiers=tuple(modifiers))
    # The average needs subjects in every combination of levels. It also needs the interactions to be absent
    # from H0, or it would not be 0 under H0.
    complete = len(study.full_design(products).names) - 1 == sum(term in products for term in column_terms)
    if not complete or any(term in study.adjust for term in products):
        return contrast
    difference = design_under(study, scenarios[0]) - design_under(study, scenarios[1])
    return replace(contrast, combination=study.totals @ difference / study.totals.sum(), scenarios=scenarios)


def crude_estimate(study: Study, link: str, contrast: Contrast) -> Estimate:
    """Return the unadjusted estimate, from the model that has only the contrast's own covariates."""
    terms = tuple(term for term in study.adjust + study.test if set(term) <= set(contrast.term))
    if contrast.value is not None:
        columns = study.covariate(contrast.term[0]).coding.columns(np.array([contrast.value]))
        return model_fit(study, terms, link).wald(np.concatenate([[0.0], *columns]))
    names = study.design(terms).names
    if contrast.name not in names:
        return Estimate()
    return model_fit(study, terms, link).wald(np.eye(len(names))[names.index(contrast.name)])


@memoised
def firth_estimate(study: Study, link: str, contrast: Contrast) -> Estimate:
    """Return Firth's (1993) penalised-likelihood estimate, which is finite even under separation."""
    design = study.design(study.adjust + study.test).matrix
    return firth(design, LINKS[link], study.events, study.totals, contrast.combination)


def mantel_haenszel(study: Study, contrast: Contrast, risk_ratio: bool) -> Estimate | None:
    """Return the Mantel-Haenszel log odds ratio, or the log risk ratio if `risk_ratio` is set.

    The strata are all combinations of the adjusted covariates. Returns None unless exactly one factor is
    tested, it has no interaction, and there are adjusted covariates, all of them factors.
    """
    exposure = study.covariate(contrast.term[0])
    adjusted = [covariate for covariate in study.covariates if covariate is not exposure]
    if len(study.test) > 1 or contrast.level is None or contrast.modifiers:
        return None
    if not adjusted or not all(covariate.levels for covariate in adjusted):
        return None
    strata = group_rows((covariate.values for covariate in adjusted), len(study.totals))
    cells = np.array(
        [
            np.bincount(strata, counts * (exposure.values == exposure.levels.index(str(level))))
            for level in (contrast.level, exposure.reference)
            for counts in (study.events, study.totals - study.events)
        ]
    )
    return (mh.log_risk_ratio if risk_ratio else mh.log_odds_ratio)(*cells[:, cells.any(axis=0)])


@memoised
def conditional_estimates(study: Study) -> tuple[Floats, Floats]:
    """Fit conditional logistic regression to matched sets.

    Returns the k tested log odds ratios and their k × k covariance, all NaN if there is no finite maximum.
    """
    design, sets = study.design(study.adjust + study.test), study.covariate(str(study.matched_by))
    within = [at for at, term in enumerate(design.terms) if term not in ((), (sets.name,))]
    size = sum(term in study.test for term in design.terms)
    found = conditional_fit(
        design.matrix[:, within], study.events, study.totals, sets.values.astype(np.int64)
    )
    if found is None:
        return np.full(size, np.nan), np.full((size, size), np.nan)
    return found[0][-size:], found[1][-size:, -size:]


def e_values(log_risk_ratio: Estimate) -> tuple[float, float | None] | None:
    """Return the E-values of a risk ratio and of its confidence limit nearer to 1.

    E = RR + √(RR (RR − 1)), with RR inverted if it is below 1 (VanderWeele and Ding, 2017). The limit's
    E-value is 1 if the interval contains 1, and None if there is no interval. Returns None if there is no
    estimate.
    """

    def e_value(log_ratio: float) -> float:
        ratio = math.exp(min(abs(log_ratio), 300))
        return ratio + math.sqrt(ratio * (ratio - 1))

    if log_risk_ratio.estimate is None:
        return None
    ends = log_risk_ratio.confidence_interval
    return e_value(log_risk_ratio.estimate), e_value(max(ends[0], -ends[1], 0)) if ends else None


@dataclass(frozen=True, eq=False)
class Risks:
    """The standardised risks with and without the exposure, their difference and their log ratio.

    The two arrays hold one value for each posterior draw under H1, and are None if there are no draws.
    """

    exposed: Estimate
    unexposed: Estimate
    difference: Estimate
    log_ratio: Estimate
    difference_draws: Floats | None
    log_ratio_draws: Floats | None

    @property
    def number_needed(self) -> Estimate:
        """The number needed to treat or harm, 1 / risk difference.

        An interval whose ends differ in sign runs through infinity.
        """
        return self.difference.mapped(lambda difference: 1 / difference if difference else math.inf)


def plain_groups(study: Study) -> dict[str, Counts]:
    """Return the events and subjects at each level, if the study's only covariate is a factor, or else {}."""
    factor, *others = study.covariates
    if others or not factor.levels or study.pooled:
        return {}
    rows = zip(factor.values.astype(int), study.events.tolist(), study.totals.tolist(), strict=True)
    return {factor.levels[at]: (events, subjects) for at, events, subjects in rows}


def fisher_p_value(study: Study) -> float | None:
    """Return the p-value of Fisher's exact test, or None unless the study is a 2×2 table."""
    groups = plain_groups(study)
    return fisher_exact(*groups.values()) if len(groups) == 2 else None


def standardised_risks(
    study: Study, link: str, scenarios: tuple[Scenario, Scenario], posterior: Draws | None
) -> Risks:
    """Return the risks in the exposed and the unexposed scenario, standardised to the study's subjects.

    The risk in a scenario is R(θ) = Σᵢ wᵢ g⁻¹(xᵢθ), where wᵢ is pattern i's share of the subjects, xᵢ its row
    of the design in that scenario, and g the link. Confidence intervals are by the delta method, with the
    covariates taken as fixed, and are cut at the ends of the possible range. If the exposure is the only
    covariate, the risks have Wilson's intervals and their difference has Newcombe's. Credible intervals come
    from R(θ) at each posterior draw.
    """
    fit = tested_fit(study, link)
    (high, up), (low, down) = (_fitted_risk(study, link, scenario) for scenario in scenarios)

    def wald(value: float, gradient: Floats) -> Estimate:
        return Estimate.wald(value, math.sqrt(fit.variances(gradient)))

    def within(least: float, value: float, gradient: Floats) -> Estimate:
        return wald(value, gradient).mapped(lambda end: min(max(end, least), 1.0))

    if groups := plain_groups(study):
        exposed, unexposed = (wilson(*groups[str(scenario.level)]) for scenario in scenarios)
        difference = newcombe(exposed, unexposed)
    else:
        exposed, unexposed = within(0.0, high, up), within(0.0, low, down)
        difference = within(-1.0, high - low, up - down)
    with_it = without = differences = log_ratios = None
    if posterior is not None:
        with_it, without = (_drawn_risks(posterior, study, link, scenario) for scenario in scenarios)
        differences, log_ratios = with_it - without, np.log(with_it / without)
    log_ratio = wald(math.log(high / low), up / high - down / low) if high > 0 and low > 0 else Estimate()
    return Risks(
        exposed=exposed.with_draws(with_it),
        unexposed=unexposed.with_draws(without),
        difference=difference.with_draws(differences),
        log_ratio=log_ratio.with_draws(log_ratios),
        difference_draws=differences,
        log_ratio_draws=log_ratios,
    )


@memoised
def _drawn_risks(posterior: Draws, study: Study, link: str, scenario: Scenario) -> Floats:
    """Return the standardised risk in the scenario for each posterior draw under H1."""
    shares = study.totals / study.totals.sum()
    risks = mean_risks(design_under(study, scenario), shares, LINKS[link], posterior.alternative)
    return np.maximum(risks, 1e-300)


@memoised
def _fitted_risk(study: Study, link: str, scenario: Scenario) -> tuple[float, Floats]:
    """Return the standardised risk at the maximum-likelihood fit, and its gradient in the coefficients.

    Either is NaN if separation leaves it undetermined.
    """
    fit, rows = tested_fit(study, link), design_under(study, scenario)
    shares = study.totals / study.totals.sum()
    eta = fit.predictions(rows)
    free = np.isnan(eta)
    eta[free] = -1.0
    risks = np.exp(LINKS[link].log_p(eta))
    slopes = np.where(free | (LINKS[link].bounded & (eta > 0)), 0, np.exp(LINKS[link].log_slope(eta)))
    # In a stratum where nobody, or everybody, had the event, a finite effect leaves the risk at 0 or 1.
    moves = fit.predictions(rows[free] - study.design(study.adjust + study.test).matrix[free])
    risks[free] = np.where(np.isnan(moves), np.nan, fit.fitted[free])
    if not np.isnan(risks).any():
        return float(shares @ risks), shares * slopes @ rows
    return _constant_outcome(study, scenario), np.full(rows.shape[1], np.nan)


def _constant_outcome(study: Study, scenario: Scenario) -> float:
    """Return 0 or 1 if all the subjects at the scenario's level had that outcome, and NaN otherwise."""
    if scenario.level is None:
        return math.nan
    covariate = study.covariate(scenario.covariate)
    at = covariate.values == covariate.levels.index(scenario.level)
    share = float(study.events[at].sum() / study.totals[at].sum())
    return share if share in (0, 1) else math.nan


@dataclass(frozen=True)
class Threshold:
    """What the data say of an effect beyond a threshold: either way, upward and downward.

    The probabilities are given H1. Counting H0 as no effect would make a margin look met too easily.
    """

    measure: str  # such as "odds ratio" or "risk difference"
    threshold: float  # a ratio above 1, or a difference above 0
    estimate: Estimate  # the classical one, as a log ratio or a difference
    either: Probability
    above: Probability
    below: Probability

    def rules_out(self, side: str) -> bool | None:
        """Whether the confidence interval excludes the side "higher" or "lower"; None if there is none."""
        if not (ends := self.estimate.confidence_interval):
            return None
        bar = self.threshold if self.measure == RISK_DIFFERENCE else math.log(self.threshold)
        return ends[1] < bar if side == "higher" else ends[0] > -bar


@dataclass(frozen=True, eq=False)
class Effect:
    """All the estimates and probabilities that are reported for one tested contrast.

    Estimates are on the scale of the link. The Mantel-Haenszel estimate is the log of the ratio named with
    it. `higher` and `lower` are the probabilities, given H1, that the exposure raises and lowers the risk.
    """

    contrast: Contrast
    adjusted: Estimate  # by maximum likelihood, which is conditional for matched sets
    crude: Estimate
    firth: Estimate | None = None  # only if the maximum-likelihood estimate does not exist
    mantel_haenszel: tuple[str, Estimate] | None = None
    modified_poisson: Estimate | None = None  # only under the log link
    log_link_fails: bool = False
    risks: Risks | None = None
    e_values: tuple[float, float | None] | None = None
    higher: Probability | None = None
    lower: Probability | None = None
    thresholds: tuple[Threshold, ...] = ()

    @property
    def reported(self) -> Estimate:
        """The estimate to quote: the adjusted one, unless it does not exist or the log link fails."""
        if self.log_link_fails and self.modified_poisson:
            return self.modified_poisson
        return self.firth or self.adjusted


def reported_p_value(question: Question) -> float | None:
    """Return the p-value to quote, which is that of the likelihood ratio.

    For matched sets it is the conditional model's Wald p-value, and if the log link fails it is that of
    modified Poisson regression. After imputation it is the pooled Wald test's, which agrees with the
    interval.
    """
    study, link = question.study, question.settings.link
    if study.matched_by:
        return wald(*conditional_estimates(study))
    if log_link_fails(study, link) and (fit := poisson_fit(study, link)):
        tested = slice(len(study.design(study.adjust).names), None)
        return wald(fit.estimates[tested], fit.covariance[tested, tested])
    by_likelihood, by_wald = p_values(study, link)
    return by_wald if study.pooled and by_wald is not None else by_likelihood


def effects_of(question: Question, evidence: Evidence | None = None) -> tuple[Effect, ...]:
    """Return an `Effect` for each tested contrast.

    Posterior summaries are included only if `evidence` is quotable and has posterior draws.
    """
    if question.study.matched_by:
        return tuple(_matched_effects(question))
    posterior = evidence.posterior if evidence and evidence.verdict.quotable else None
    return tuple(_effect(question, contrast, posterior) for contrast in tested_contrasts(question.study))


def dose_response(
    question: Question, evidence: Evidence, covariate: Covariate, values: Floats
) -> list[Estimate]:
    """Return the effect of each value of a tested spline against its reference, on the scale of the link.

    The estimates are conditional for matched sets, and from modified Poisson regression if the log link
    fails. Neither has a posterior.
    """
    study, link = question.study, question.settings.link
    contrasts = list(_along_spline(study, covariate, values.tolist()))
    if study.matched_by:
        return [_conditional_estimate(study, contrast) for contrast in contrasts]
    if log_link_fails(study, link) and (poisson := poisson_fit(study, link)):
        return [poisson.wald(contrast.combination) for contrast in contrasts]
    posterior = evidence.posterior if evidence.verdict.quotable else None
    return [
        estimate_of(study, link, c.combination).with_draws(
            posterior.alternative @ c.combination if posterior else None
        )
        for c in contrasts
    ]


def _matched_effects(question: Question) -> Iterator[Effect]:
    """Yield the effects in matched sets, which have only the conditional and the crude estimate."""
    study = question.study
    for contrast in tested_contrasts(study):
        yield Effect(
            contrast, _conditional_estimate(study, contrast), crude_estimate(study, "logit", contrast)
        )


def _conditional_estimate(study: Study, contrast: Contrast) -> Estimate:
    estimates, covariance = conditional_estimates(study)
    c = contrast.combination[-len(estimates) :]
    used = c != 0
    error = np.sqrt(c[used] @ covariance[np.ix_(used, used)] @ c[used])
    return Estimate.wald(c[used] @ estimates[used], error)


def _effect(question: Question, contrast: Contrast, posterior: Draws | None) -> Effect:
    """Return the estimates and probabilities for one contrast of an unmatched study."""
    study, link = question.study, question.settings.link
    design = DESIGNS.get(question.settings.design or "")
    draws = posterior.alternative @ contrast.combination if posterior else None
    adjusted = estimate_of(study, link, contrast.combination).with_draws(draws)

    risks = None
    if design and design.gives_risks and contrast.scenarios:
        risks = standardised_risks(study, link, contrast.scenarios, posterior)
    by_risk = LINKS[link].ratio == RISK_RATIO or (LINKS[link].ratio != ODDS_RATIO and risks is not None)
    pooled, poisson = mantel_haenszel(study, contrast, by_risk), poisson_fit(study, link)
    effect = Effect(
        contrast,
        adjusted,
        crude_estimate(study, link, contrast),
        firth=None
        if adjusted.estimate is not None or study.pooled
        else firth_estimate(study, link, contrast),
        mantel_haenszel=(RISK_RATIO if by_risk else ODDS_RATIO, pooled) if pooled else None,
        modified_poisson=poisson.wald(contrast.combination) if poisson else None,
        log_link_fails=log_link_fails(study, link),
        risks=risks,
    )
    if study.pooled:
        effect = _with_pooled(effect, study.pooled.estimates[tested_contrasts(study).index(contrast)])
        risks = effect.risks
    if design and not design.randomised and contrast.scenarios:
        # A case-control study has no risks, so its odds ratio is used: the rare-disease approximation.
        ratio = risks.log_ratio if risks else adjusted if LINKS[link].ratio == ODDS_RATIO else Estimate()
        effect = replace(effect, e_values=e_values(effect.reported if effect.log_link_fails else ratio))
    if posterior is None or draws is None:
        return effect
    higher, lower = (probability_if_effect(side, posterior) for side in (draws > 0, draws <= 0))
    thresholds = tuple(_thresholds(question, effect, draws, posterior))
    return replace(effect, higher=higher, lower=lower, thresholds=thresholds)


def poolable_estimates(study: Study, link: str, contrasts: Iterable[Contrast]) -> list[dict[str, Estimate]]:
    """Return, for each contrast of one completed study, the classical estimates but the adjusted one."""
    found, poisson = [], poisson_fit(study, link)
    for contrast in contrasts:
        own = {"crude": crude_estimate(study, link, contrast)}
        if poisson:
            own["modified_poisson"] = poisson.wald(contrast.combination)
        if contrast.scenarios:
            risks = standardised_risks(study, link, contrast.scenarios, None)
            own |= {name: getattr(risks, name) for name in _RISKS}
        found.append(own)
    return found


def _with_pooled(effect: Effect, pooled: Mapping[str, Estimate]) -> Effect:
    """Replace the classical estimates of a single imputation by the pooled ones, or else by none."""

    def risk(name: str) -> Estimate:
        own, least = pooled.get(name, Estimate()), -1.0 if name == "difference" else 0.0
        own = own if name == "log_ratio" else own.mapped(lambda end: min(max(end, least), 1.0))
        drawn: Estimate = getattr(effect.risks, name)
        return replace(drawn, estimate=own.estimate, confidence_interval=own.confidence_interval)

    risks: dict[str, Any] = {name: risk(name) for name in _RISKS} if effect.risks else {}
    return replace(
        effect,
        crude=pooled.get("crude", Estimate()),
        mantel_haenszel=None,
        modified_poisson=pooled.get("modified_poisson"),
        risks=effect.risks and replace(effect.risks, **risks),
    )


def _thresholds(question: Question, effect: Effect, draws: Floats, posterior: Draws) -> Iterator[Threshold]:
    """Yield the user's thresholds with their probabilities: first on the ratio, then on the risk difference.

    `draws` holds the posterior draws of the contrast, on the scale of the link.
    """

    def beyond(values: Floats, bar: float) -> Iterator[Probability]:
        return (
            probability_if_effect(side, posterior)
            for side in (abs(values) > bar, values > bar, values < -bar)
        )

    settings, name, risks = question.settings, LINKS[question.settings.link].ratio, effect.risks
    if settings.threshold:
        ratio = max(settings.threshold, 1 / settings.threshold)
        if name:
            yield Threshold(name, ratio, effect.reported, *beyond(draws, math.log(ratio)))
        elif risks and risks.log_ratio_draws is not None:
            yield Threshold(
                RISK_RATIO, ratio, risks.log_ratio, *beyond(risks.log_ratio_draws, math.log(ratio))
            )
    if (margin := settings.threshold_difference) and risks and risks.difference_draws is not None:
        yield Threshold(RISK_DIFFERENCE, margin, risks.difference, *beyond(risks.difference_draws, margin))
