"""A Bayes factor in words: its two headline figures, and the verdict on the run."""

import math
from dataclasses import dataclass

from ipcore.evidence.record import Evidence
from ipcore.views import wording

WITHHELD = "not established"
ABSENT = "does not exist"

METHOD_NAMES = {
    "exact": "an exact argument",
    "quadrature": "numerical quadrature",
    "forward": "Rao-Blackwellised importance sampling",
    "guided": "Rao-Blackwellised importance sampling with guided chains",
    "backward": "importance sampling with a last step taken backward from the data",
    "rao-blackwell": "Rao-Blackwellised importance sampling",
    "kde": "importance sampling with kernel density estimates of the priors",
    "ergodic": "the ergodic average of the likelihood over the chain",
    "carlin-chib": "the sampler of Carlin and Chib",
    "schwarz": "the Schwarz approximation",
}
_VERDICTS = {
    "reliable": "Reliable: the run passed its checks",
    "rough": "Rough: the error can be believed, but is wider than was asked",
    "approximate": "Approximate: this method has a bias that its error leaves out",
    "unreliable": "Unreliable: the run failed a check, so it gives no figure to quote",
}


@dataclass(frozen=True)
class Metric:
    label: str
    value: str
    detail: str


def diagnostics(evidence: Evidence) -> list[str]:
    found = [wording.count(evidence.transitions, "transition")] if evidence.transitions else []
    if evidence.effective_samples is not None and math.isfinite(evidence.effective_samples):
        found.append(wording.count(evidence.effective_samples, "effective training sample"))
    for name, value in (("R-hat", evidence.r_hat), ("Pareto k", evidence.pareto_k)):
        found += [] if value is None or not math.isfinite(value) else [f"{name} {value:.2f}"]
    return found


def verdict(evidence: Evidence) -> str:
    """One plain verdict, with the diagnostics behind it."""
    if evidence.verdict == "reliable" and evidence.method in ("exact", "quadrature"):
        return f"Reliable: found by {METHOD_NAMES[evidence.method]}, with no Monte Carlo error."
    checks = ", ".join(diagnostics(evidence))
    return _VERDICTS[evidence.verdict] + (f" ({checks})." if checks else ".")


def evidence_metrics(evidence: Evidence, prior: float, h1: str = "H1", h0: str = "H0") -> list[Metric]:
    """The probability and the Bayes factor. An unreliable run shows neither."""
    labels = f"P({h1} | data)", "Bayes factor"
    if evidence.verdict == "unreliable":
        return [Metric(label, WITHHELD, "the run failed its checks") for label in labels]
    estimate = evidence.log_bayes_factor, evidence.error
    caveat = "" if evidence.verdict == "reliable" else f"{evidence.verdict}; "
    return [
        Metric(labels[0], wording.probability(*estimate, prior), f"{caveat}from a prior of {prior:.10g}"),
        Metric(labels[1], wording.bayes_factor(*estimate), wording.evidence_words(*estimate, h1, h0)),
    ]
