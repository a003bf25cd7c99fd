"""`ipcore.plan`: sample size and power for a study of two groups."""

from collections.abc import Sequence
from concurrent.futures import Executor

from ipcore.analyses.plan import Plan, Proposal, run_plan
from ipcore.api.presentable import Presentable
from ipcore.api.validation import Watcher, drive
from ipcore.choices.values import as_list, real_number, whole_number
from ipcore.views.plan import VIEW


def plan(
    *,
    risks: Sequence[float],
    size: int | Sequence[int] | None = None,
    power: float | None = None,
    allocation: float = 1.0,
    evidence: float = 10.0,
    threshold: float = 1.5,
    link: str = "logit",
    training: str = "repeats",
    prior_probability: float = 0.5,
    executor: Executor | None = None,
    progress: Watcher | None = None,
) -> Presentable[Plan]:
    """Find the chance that a study of two groups yields evidence, or the size that it needs.

    Sums over the 2×2 tables that the study may give, so the chances have no Monte Carlo error.

    Parameters
    ----------
    risks : pair of float
        The risks expected in the first group and in the second. With no effect, both have the second risk.
    size : int or pair of int, optional
        The subjects in each group, or in the first and the second.
    power : float, optional
        In place of `size`: find the size from which the chance of the evidence stays at this or above.
    allocation : float, default 1
        The subjects in the second group for each in the first.
    evidence : float, default 10
        The Bayes factor wanted.
    threshold : float, default 1.5
        The smallest ratio that matters, above or below 1. A study rules it out if the 95% confidence
        interval lies between it and its inverse.
    link : str, default "logit"
        Decides which ratio the threshold applies to. The Bayes factor is the same under every link.
    training, prior_probability, executor, progress
        As for `analyze`.

    Returns
    -------
    Presentable
        With `sizes`, `chance_if_effect`, `chance_if_none`, `chance_interval_excludes`, `classical_power`,
        and the same at other sizes in `curve`.

    Raises
    ------
    InputError
        If a value is out of range, or no size gives the power.

    Examples
    --------
    >>> import ipcore
    >>> found = ipcore.plan(risks=(0.3, 0.15), size=200, evidence=10)
    >>> round(found.chance_if_effect, 3), round(found.chance_if_none, 4)
    (0.796, 0.0052)
    """
    proposal = Proposal(
        risks=tuple(real_number("risk", risk) for risk in as_list(risks)),
        size=() if size is None else tuple(whole_number("size", each) for each in as_list(size)),
        power=None if power is None else real_number("power", power),
        allocation=real_number("allocation", allocation),
        evidence=real_number("evidence", evidence),
        threshold=real_number("threshold", threshold),
        link=link,
        training=training,
        prior_probability=real_number("prior_probability", prior_probability),
    )
    return Presentable(drive(run_plan(proposal, executor), progress), VIEW)
