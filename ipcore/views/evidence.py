"""A Bayes factor in words: its two headline figures, and the verdict on the computation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ipcore.choices.estimators import ESTIMATORS
from ipcore.core.runs import Progress
from ipcore.evidence.odds import posterior_probability
from ipcore.evidence.record import Evidence, Verdict
from ipcore.views import wording

WITHHELD = "not established"
_VERDICTS = {
    Verdict.RELIABLE: ("Computation reliable", "the simulation passed its own checks"),
    Verdict.ROUGH: ("Computation rough", "its error can be believed, but is wider than was asked"),
    Verdict.APPROXIMATE: ("Computation approximate", "this method has a bias that its error leaves out"),
    Verdict.UNRELIABLE: ("Computation unreliable", "it failed a check, so it gives no figure to quote"),
}


@dataclass(frozen=True)
class Metric:
    """A headline figure, with up to three lines beneath it."""

    label: str
    value: str
    detail: str
    more: str = ""
    last: str = ""

    @property
    def lines(self) -> list[str]:
        return [line for line in (self.detail, self.more, self.last) if line]


def method_phrase(method: str) -> str:
    """Return the estimator's name as it follows "computed by".

    A saved file may name one that no longer exists.
    """
    return ESTIMATORS[method].phrase if method in ESTIMATORS else f"the {method} estimator"


def diagnostics(evidence: Evidence) -> list[tuple[str, str]]:
    """Return the name of each diagnostic that the run has, with its value and how to judge it."""
    rows = []
    if evidence.transitions:
        rows.append(("Transitions", f"{evidence.transitions:,} (steps of the Markov chains, in all)"))
    for name, value, digits, meaning in (
        (
            "Effective sample size",
            evidence.effective_samples,
            0,
            "imaginary samples that carry the sum; several hundred are needed",
        ),
        ("R-hat", evidence.r_hat, 2, "near 1 if independent chains agree"),
        ("Pareto k", evidence.pareto_k, 2, "below 0.7 if no few samples dominate"),
    ):
        if value is not None and math.isfinite(value):
            rows.append((name, f"{wording.fixed(value, digits)} ({meaning})"))
    return rows


def error_name(evidence: Evidence) -> str:
    """Return the name of the error that follows ±, with its allowance for bias if it has one."""
    allowance = f", with an allowance of {wording.number(evidence.allowance, 1)} for bias"
    return f"Monte Carlo standard error{allowance if evidence.allowance else ''}"


def verdict_parts(evidence: Evidence) -> tuple[str, str]:
    """Return the verdict and its reason, in words. The verdict judges the computation, and not the study."""
    if evidence.lower_bound is not None:
        return "Computation gives a bound", "the evidence is extreme, but its exact size could not be found"
    name, reason = _VERDICTS[evidence.verdict]
    estimator = ESTIMATORS.get(evidence.method)
    if evidence.verdict is Verdict.RELIABLE and estimator and not estimator.simulates:
        return name, "this table needs no simulation"
    return name, reason


def verdict(evidence: Evidence) -> str:
    """Return the verdict and its reason as one sentence."""
    return "{}: {}.".format(*verdict_parts(evidence))


def probability_shown(evidence: Evidence, prior: float) -> str:
    """Return P(H1 | data) as text, with its ± only if the error affects the second decimal.

    A lower bound is written as `> 0.99`, and an unreliable run gives `WITHHELD`.
    """
    if evidence.lower_bound is not None:
        return f"> {wording.least_probability(evidence.lower_bound, prior):g}"
    if not evidence.verdict.quotable:
        return WITHHELD
    return wording.probability(evidence.log_bayes_factor, evidence.error, prior, settled=True)


def two_digits(evidence: Evidence, prior: float) -> str:
    """Return P(H1 | data) to two decimals, or as a bound if it is near 0 or 1."""
    value = posterior_probability(evidence.log_bayes_factor, prior)
    return "> 0.99" if value > 0.99 else "< 0.01" if value < 0.01 else f"{value:.2f}"


def prior_detail(evidence: Evidence, prior: float) -> str:
    """Return the line beneath P(H1 | data), which gives the prior probability and explains any ±."""
    noise = (
        "; ± is computing error" if evidence.error > 0 and "±" in probability_shown(evidence, prior) else ""
    )
    return f"{prior:.10g} before the data{noise}"


def running_metric(history: Sequence[Progress], prior: float) -> Metric | None:
    """Return a run's latest estimate of P(H1 | data) as a headline figure, or None if it has none yet."""
    for step in reversed(history):
        if step.log_bayes_factor is not None and step.error is not None:
            estimate = step.log_bayes_factor, step.error
            steps = f", after {step.transitions:,} steps" if step.transitions else ""
            return Metric(
                "The probability so far",
                wording.probability(*estimate, prior),
                f"{prior:.10g} before the data",
                f"Bayes factor {wording.bayes_factor(*estimate)}{steps}",
                "not yet checked, so not to be quoted",
            )
    return None


def evidence_metrics(evidence: Evidence, prior: float, h1: str = "H1", h0: str = "H0") -> list[Metric]:
    """Return the posterior probability and the Bayes factor as headline figures.

    Both are withheld if the run is unreliable. `h1` and `h0` name the hypotheses.
    """
    labels = f"P({h1} | data)", "Bayes factor"
    if not evidence.verdict.quotable:
        return [Metric(label, WITHHELD, "the computation failed its checks") for label in labels]
    estimate = evidence.log_bayes_factor, evidence.error
    caveat = "" if evidence.verdict is Verdict.RELIABLE else f"the computation is {evidence.verdict}"
    return [
        Metric(labels[0], probability_shown(evidence, prior), prior_detail(evidence, prior), caveat),
        Metric(labels[1], wording.bayes_factor(*estimate), wording.evidence_words(*estimate, h1, h0)),
    ]
