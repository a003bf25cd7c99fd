"""What tidying needs to know of the user's settings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Request:
    """Names are spelt as in the table."""

    covariates: tuple[str, ...] = ()
    outcome: str | None = None
    counts: tuple[str, ...] = ()  # the events with their total or non-events, or the weight
    missing: tuple[str, ...] = ()

    @property
    def variables(self) -> tuple[str, ...]:
        """The columns in use that are not counts."""
        return self.covariates if self.outcome is None else (*self.covariates, self.outcome)
