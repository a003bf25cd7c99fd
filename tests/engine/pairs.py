"""Pairs of models for the engine's tests."""

import numpy as np

from ipcore.analyses.models import tested_pair as _pair_of_study
from ipcore.chain.pair import Model, Pair
from ipcore.choices.effort import Effort
from ipcore.core.runs import finish
from ipcore.core.workers import default_executor
from ipcore.design.build import build_study
from ipcore.design.samples import SAMPLES
from ipcore.evidence.estimate import estimate_bayes_factor
from ipcore.evidence.rao_blackwell.replicates import Replicates
from ipcore.glm.links import link_named
from ipcore.table import read_table


def sample_pair(key, link="logit", training="repeats"):
    sample = next(sample for sample in SAMPLES if sample.key == key)
    return _pair_of_study(build_study(read_table(sample.path), sample.spec), link, training).collapsed()


def made_pair(adjusted, tested, events, totals, link="logit", null_link=None):
    """From lists of columns."""
    events, totals = np.array(events), np.array(totals)

    def model(columns, name):
        design = np.column_stack([np.ones(len(totals)), *columns])
        same = (design[:, None] == design[None]).all(axis=2)
        return Model(design, link_named(name), same @ totals)

    return Pair(model(adjusted, null_link or link), model([*adjusted, *tested], link), events, totals)


def stratified(events, totals, **links):
    """An exposure, in strata of two rows each."""
    strata = np.arange(len(totals)) // 2
    indicators = [strata == stratum for stratum in range(1, strata.max() + 1)]
    return made_pair(indicators, [np.arange(len(totals)) % 2], events, totals, **links)


def factorial(subjects, levels):
    """Equal cells over crossed factors, of which the first is tested; the risk is about one in eight."""
    cells = np.indices(levels).reshape(len(levels), -1)
    columns = [
        factor == level for factor, count in zip(cells, levels, strict=True) for level in range(1, count)
    ]
    totals = np.full(cells.shape[1], subjects // cells.shape[1])
    return made_pair(columns[1:], columns[:1], np.random.default_rng(0).binomial(totals, 0.125), totals)


def evidence_of(pair, seed=1, executor=None, draws=0, **effort):
    return finish(estimate_bayes_factor(pair, Effort(draws=draws, **effort), seed, executor))


def read(scheme, transitions):
    """The estimate of one scheme, with no choice among them."""
    with default_executor() as executor:
        replicates = Replicates(scheme, np.random.SeedSequence(3), executor)
        list(replicates.burn_in())
        list(replicates.advance(transitions // scheme.size))
    return replicates.estimate()


def distance(found, known, known_error, within=0.05):
    """In standard errors, which must be `within` a bound: a wide error would let any estimator pass."""
    error = np.hypot(found.error, known_error)
    assert error < within
    return abs(found.log_bayes_factor - known) / error
