"""`ipcore.learn`: the lessons on a 2×2 table and on the chain."""

import numbers
from collections.abc import Sequence
from typing import Any

from ipcore.analyses.lessons.chain import run_chain_lesson
from ipcore.analyses.lessons.groups import RISKS, SIZE, GroupsLesson
from ipcore.analyses.settings import Settings
from ipcore.api.presentable import Presentable
from ipcore.api.validation import Source, Watcher, drive, prepare
from ipcore.choices.values import as_list, whole_number
from ipcore.core.errors import InputError
from ipcore.views.lessons import chain, groups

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
) -> Presentable:
    """A lesson on a 2×2 table or, given `data`, on the chain that makes the integral priors.

    Parameters
    ----------
    data : DataFrame or path, optional
        With it, the lesson shows the four steps of one transition (arXiv:1306.6928, section 4.1).
    risks : pair of float, optional
        Without `data`: the risks of the exposed and the unexposed. The lesson compares the p-value with
        P(H1 | data), and shows both as the study grows and as it is repeated.
    size : int, optional
        Without `data`: the subjects in each group.
    prior_probability, progress, **options
        As for `analyze`, except that `method`, `precision` and `executor` do not apply. With `length`, the
        chain runs for that many transitions, and its draws are compared with the long-run prior.
        Without `data`, the only one of the `options` is `training`.

    Returns
    -------
    Presentable
        The lesson, which prints and can be passed to `write_report`.

    Raises
    ------
    InputError
        If the data or the options cannot be used.

    Examples
    --------
    >>> import ipcore
    >>> round(ipcore.learn(risks=(0.31, 0.17), size=100).p_value_lrt, 2)
    0.02
    """
    if data is None:
        given = {"prior_probability": prior_probability, "training": options.pop("training", None)}
        _refuse_options(options, "the lesson on the chain. Give a table too, or leave it out")
        chosen: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        prior = Settings(**chosen)
        lesson = GroupsLesson(
            _checked_risks(risks), _checked_size(size), prior.prior_probability, prior.training
        )
        return Presentable(lesson, groups.VIEW)
    unused = {"risks": risks, "size": size, "prior_probability": prior_probability}
    _refuse_options(unused, "the lesson on a 2×2 table, which reads no data. Leave out one or the other")
    _refuse_options({name: options.get(name) for name in ("method", "precision")}, "a test. Leave it out")
    return Presentable(drive(run_chain_lesson(prepare(data, "learn", **options)), progress), chain.VIEW)


def _refuse_options(options: dict[str, Any], belongs_to: str) -> None:
    """Raise `InputError` if any of the options is set. `belongs_to` says where it applies, and what to do."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} belongs to {belongs_to}.")


def _checked_risks(risks: Sequence[float] | None) -> tuple[float, float]:
    given = as_list(RISKS if risks is None else risks)
    if len(given) != 2 or not all(isinstance(risk, numbers.Real) and 0 <= float(risk) <= 1 for risk in given):
        raise InputError(
            f"The risks are {risks!r}. Give two numbers from 0 to 1, for the exposed and the unexposed: "
            "30% is 0.3."
        )
    return float(given[0]), float(given[1])


def _checked_size(size: int | None) -> int:
    subjects = SIZE if size is None else whole_number("size", size)
    if not 1 <= subjects <= MAX_SIZE:
        raise InputError(
            f"The size is {subjects:,}. Give the subjects in each group, from 1 to {MAX_SIZE:,}."
        )
    return subjects
