"""`ipcore.learn`."""

import numbers
from collections.abc import Sequence
from typing import Any

from ipcore.analyses.lessons.chain_lesson import ChainLesson, run_chain_lesson
from ipcore.analyses.lessons.groups_lesson import RISKS, SIZE, GroupsLesson
from ipcore.analyses.settings import Settings, whole_number
from ipcore.api.validation import Source, Watcher, as_list, drive, prepare
from ipcore.errors import InputError

MAX_SIZE = 10_000_000


def learn(
    data: Source | None = None,
    /,
    *,
    risks: Sequence[float] | None = None,
    size: int | None = None,
    prior_probability: float | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> ChainLesson | GroupsLesson:
    """A lesson on a 2×2 table or, given `data`, on the chain that makes the integral priors.

    Without `data`: the p-value beside P(H1 | data) for two groups of `size` subjects, with the `risks` of
    the exposed and the unexposed, and both again as the study grows.

    With `data`: the four steps of one transition (arXiv:1306.6928, section 4.1). `options` are those of
    `ipcore.analyze`, but for `method`, `precision` and `executor`. With `length`, the chain plays on for so
    many transitions and is set beside the long-run prior.

    >>> lesson = learn(risks=(0.3, 0.2), size=200)
    """
    if data is None:
        _refuse(options, "the lesson on the chain. Give a table too, or leave it out")
        prior = Settings(prior_probability=0.5 if prior_probability is None else prior_probability)
        return GroupsLesson(_risks(risks), _size(size), prior.prior_probability)
    unused = {"risks": risks, "size": size, "prior_probability": prior_probability}
    _refuse(unused, "the lesson on a 2×2 table, which reads no data. Leave out one or the other")
    _refuse({name: options.get(name) for name in ("method", "precision")}, "a test. Leave it out")
    return drive(run_chain_lesson(prepare(data, **options)), progress)


def _refuse(options: dict[str, Any], home: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} belongs to {home}.")


def _risks(risks: Sequence[float] | None) -> tuple[float, float]:
    given = as_list(RISKS if risks is None else risks)
    if len(given) != 2 or not all(isinstance(risk, numbers.Real) and 0 <= float(risk) <= 1 for risk in given):
        raise InputError(
            f"The risks are {risks!r}. Give two numbers from 0 to 1, for the exposed and the unexposed: "
            "30% is 0.3."
        )
    return float(given[0]), float(given[1])


def _size(size: int | None) -> int:
    subjects = SIZE if size is None else whole_number("size", size)
    if not 1 <= subjects <= MAX_SIZE:
        raise InputError(
            f"The size is {subjects:,}. Give the subjects in each group, from 1 to {MAX_SIZE:,}."
        )
    return subjects
