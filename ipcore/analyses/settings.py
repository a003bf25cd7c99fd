"""The options that say how a study is analysed: the model, the estimator and the length of the run."""

import math
import secrets
from dataclasses import dataclass, replace
from typing import Any

from ipcore.choices.effort import Effort
from ipcore.choices.estimators import METHODS
from ipcore.choices.options import option, options_of
from ipcore.choices.study_designs import DESIGNS
from ipcore.choices.training_rules import RULES
from ipcore.core.errors import InputError
from ipcore.glm.links import LINKS

MAX_SEED = 2**53 - 1  # every reader of JSON keeps whole numbers up to here exactly
SIDES = ("higher", "lower")  # of the risk of the event, in the exposed
RUN, SIZE = "model and run", "which way and how much"  # headings in `--help`


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to analyse a study. Each field is an option of the commands, and is checked on construction.

    A `length` overrides the `precision`.
    """

    design: str | None = option(RUN, "how the subjects were chosen", choices=DESIGNS)
    link: str = option(RUN, "default logit", default="logit", choices=LINKS)
    training: str = option(
        RUN,
        "the size of the training samples; default repeats",
        default="repeats",
        choices=RULES,
        noun="training rule",
    )
    method: str = option(
        RUN, "how the Bayes factor is computed; default auto", default="auto", choices=METHODS
    )
    length: int | None = option(RUN, "keep T transitions over all chains", "T")
    precision: float | None = option(
        RUN, "or run until the error of P(H1) is below E; by default, until it is settled", "E"
    )
    prior_probability: float = option(RUN, "of H1; default 0.5", "P", default=0.5)
    seed: int | None = option(
        RUN, "repeats a run, with the same computer and libraries; by default one is drawn", "N"
    )
    threshold: float | None = option(SIZE, "the chance that the ratio is above R or below 1/R", "R")
    threshold_difference: float | None = option(SIZE, "the same for a risk difference, such as 0.05", "D")
    harmful: str | None = option(
        SIZE,
        "which risk is worse; makes the threshold a non-inferiority margin",
        choices=SIDES,
        noun="harmful side",
    )

    def __post_init__(self) -> None:
        for name, declared in options_of(Settings).items():
            value, default = getattr(self, name), getattr(Settings, name)
            if value is not default:
                object.__setattr__(self, name, declared.converted(value))
        if self.seed is not None and not 0 <= self.seed <= MAX_SEED:
            raise InputError(f"The seed is {self.seed}. Choose a whole number from 0 to {MAX_SEED:,}.")
        self._check_thresholds()
        self.effort()  # checks the length, the precision and the prior probability

    def _check_thresholds(self) -> None:
        if self.threshold is not None and not (0 < self.threshold < math.inf and self.threshold != 1):
            raise InputError(
                f"The threshold is {self.threshold:g}. Give the smallest ratio that matters, such as 1.5; "
                "it must be above 0, and not 1."
            )
        if self.threshold_difference is not None and not 0 < self.threshold_difference < 1:
            raise InputError(
                f"The threshold difference is {self.threshold_difference:g}. Give the smallest risk "
                "difference that matters, between 0 and 1: five percentage points is 0.05."
            )

    def effort(self, **changes: Any) -> Effort:
        """Return the engine's instructions for one run.

        `changes` sets fields of `Effort`, such as `draws`.
        """
        return replace(Effort(self.method, self.length, self.precision, self.prior_probability), **changes)

    def seeded(self) -> "Settings":
        """Return the same settings, with a random seed if none was given."""
        return self if self.seed is not None else replace(self, seed=secrets.randbelow(1_000_000))
