"""What every estimator returns."""

from dataclasses import dataclass
from enum import StrEnum

from ipcore.core.arrays import Floats, Ints
from ipcore.core.notices import Notice


class Verdict(StrEnum):
    """How far the computation of a Bayes factor can be trusted, or why there is none."""

    RELIABLE = "reliable"  # the checks passed, and the error is as small as was asked
    ROUGH = "rough"  # the error can be believed, but is wider than was asked
    APPROXIMATE = "approximate"  # the estimator has a bias that its error leaves out
    UNRELIABLE = "unreliable"  # a check failed: neither the estimate nor its error should be quoted
    # The rest occur only among the many tests of one analysis.
    FAILED = "failed"  # the engine refused the pair of models
    STOPPED = "stopped"  # the user stopped the analysis before this run had an answer
    UNTESTABLE = "untestable"  # what is tested does not vary among these subjects
    SCREENED = "screened"  # in variable selection, the model was too improbable to be run
    REFERENCE = "reference"  # in variable selection, the model against which the others are run

    @property
    def quotable(self) -> bool:
        """Whether a run has given a figure that may be shown."""
        return self in (Verdict.RELIABLE, Verdict.ROUGH, Verdict.APPROXIMATE)

    @property
    def qualifier(self) -> str:
        """What stands before "Bayes factor" in a sentence: "rough ", say, and nothing if it is reliable."""
        return "" if self is Verdict.RELIABLE else f"{self} "


@dataclass(frozen=True, eq=False)
class Draws:
    """Equally weighted draws × coefficients, on the scale of each model's design as it was given."""

    null: Floats
    alternative: Floats
    replicate: Ints | None = None  # the independent replicate that each row of `alternative` came from


@dataclass(frozen=True, eq=False)
class Evidence:
    """A Bayes factor, with its error, the verdict on its computation, and any draws."""

    log_bayes_factor: float  # natural log, alternative over null
    error: float  # its standard error
    method: str  # one of `estimators.ESTIMATORS`
    verdict: Verdict
    transitions: int = 0
    effective_samples: float | None = None  # training samples that carry the sum, in the poorer model
    r_hat: float | None = None
    pareto_k: float | None = None
    warnings: tuple[Notice, ...] = ()
    prior: Draws | None = None
    posterior: Draws | None = None
    allowance: float = 0.0  # the part of `error`, in quadrature, that stands for a bias and not for noise
    lower_bound: float | None = None  # on the log Bayes factor: all that some unreliable runs can say

    def __post_init__(self) -> None:
        object.__setattr__(self, "verdict", Verdict(self.verdict))
        # NumPy's scalars would turn every comparison downstream into a bool that JSON cannot write.
        for name in ("log_bayes_factor", "error", "allowance"):
            object.__setattr__(self, name, float(getattr(self, name)))
