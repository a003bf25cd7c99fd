"""The rules for the size of the imaginary training samples, declared once."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TrainingRule:
    """The names of one rule. `Study.repeats` computes the sizes that it gives."""

    name: str  # as in `--training`
    label: str  # as it stands before the words "training samples"
    samples: str  # completes "training samples of ..."


# A new rule goes last, since seeds depend on the order.
_RULES = (
    TrainingRule("repeats", "full-size", "up to as many subjects as share each covariate pattern"),
    TrainingRule("minimal", "minimal", "one subject for each covariate pattern"),
    TrainingRule(
        "quantiles",
        "quantile-based",
        "up to as many subjects as share each pattern once measurements are grouped at their quartiles",
    ),
)
RULES = {rule.name: rule for rule in _RULES}
