"""How a study is to be analysed."""

import math
import secrets
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from ipcore.choices.effort import Effort
from ipcore.choices.study_designs import DESIGNS
from ipcore.choices.training_rules import RULES
from ipcore.core.errors import InputError
from ipcore.glm.links import LINKS

MAX_SEED = 2**53 - 1  # every reader of JSON keeps whole numbers up to here exactly


@dataclass(frozen=True)
class Settings:
    """The fields are named like the options of `ipcore test`. A `length` overrides the `precision`."""

    link: str = "logit"
    training: str = "repeats"
    method: str = "auto"
    length: int | None = None
    precision: float | None = None  # None goes on until the answer as shown is settled
    prior_probability: float = 0.5
    seed: int | None = None
    design: str | None = None  # how the subjects were chosen
    threshold: float | None = None  # the smallest ratio that matters
    threshold_difference: float | None = None  # and the smallest risk difference

    def __post_init__(self) -> None:
        check_choice("link", self.link, LINKS)
        check_choice("training rule", self.training, RULES)
        object.__setattr__(
            self, "prior_probability", real_number("prior_probability", self.prior_probability)
        )
        for name in ("precision", "threshold", "threshold_difference"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, real_number(name, getattr(self, name)))
        for name in ("length", "seed"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole_number(name, getattr(self, name)))
        if self.seed is not None and not 0 <= self.seed <= MAX_SEED:
            raise InputError(f"The seed is {self.seed}. Choose a whole number from 0 to {MAX_SEED:,}.")
        self._check_thresholds()
        self.effort()

    def _check_thresholds(self) -> None:
        if self.design is not None:
            check_choice("design", self.design, DESIGNS)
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
        """What the engine needs. `changes` sets the other fields of `Effort`, such as `draws`."""
        return replace(Effort(self.method, self.length, self.precision, self.prior_probability), **changes)

    def seeded(self) -> "Settings":
        """The same settings, with a fresh seed if none was given."""
        return self if self.seed is not None else replace(self, seed=secrets.randbelow(1_000_000))


def check_choice(what: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"There is no {what} {value!r}. Choose one of: {', '.join(choices)}.")


def real_number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The {name.replace('_', ' ')} is {value!r}. Give a number.") from None


def whole_number(name: str, value: Any) -> int:
    """Accepts 1e6 and NumPy's integers too."""
    if isinstance(value, int):
        return int(value)
    number = real_number(name, value)
    if not number.is_integer():
        raise InputError(f"The {name} is {value}. Give a whole number.")
    return int(number)
