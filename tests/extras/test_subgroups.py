"""Subgroups by several columns: each must be the analysis by that column alone."""

import numpy as np
import pandas as pd
import pytest

import ipcore
from ipcore.analyses.subgroups import run_subgroups, split
from ipcore.api.presentable import Presentable
from ipcore.api.validation import prepare_with_dataset
from ipcore.core.runs import finish
from ipcore.core.workers import InlineExecutor
from ipcore.views.subgroup_rows import subgroups_table
from ipcore.views.subgroups import VIEW

_RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "ill": _RNG.integers(2, size=300),
        "arm": _RNG.choice(["control", "drug"], 300),
        "sex": _RNG.choice(["f", "m"], 300),
        "site": _RNG.choice(["a", "b", "c", None], 300),
        "age": _RNG.uniform(20, 80, 300),
    }
)
OPTIONS = {"outcome": "ill", "test": "arm", "method": "schwarz", "seed": 1}


def test_each_column_is_the_analysis_by_it_alone_on_the_subjects_that_it_has():
    found = ipcore.subgroups(TABLE, by=["sex", "age", "site", "Sex"], adjust="sex", **OPTIONS)
    sex, age, site = found.by
    for column in (sex, site):
        alone = ipcore.subgroups(TABLE, by=column.column, adjust="sex", **OPTIONS)
        assert column.groups == alone.groups and column.column == alone.by
        for key in ("p_value_lrt", "log_bayes_factor", "subjects"):
            assert column.interaction[key] == alone.interaction[key]
        for group in column.groups:
            counts = TABLE[TABLE[column.column] == group.level].groupby("arm").ill.agg(["sum", "size"])
            assert [(arm.level, arm.events, arm.subjects) for arm in group.arms] == list(counts.itertuples())
    assert (found.overall.subjects, site.interaction.subjects) == (300, TABLE.site.count())
    assert found.overall.p_value_lrt == pytest.approx(
        ipcore.analyze(TABLE, adjust="sex", **OPTIONS).p_value_lrt
    )
    assert not age.groups and any(age.refusal in warning for warning in found.warnings)
    assert "These 2 differences" in found.sentence and "--by sex age site" in found.parts.command
    with pytest.raises(ipcore.InputError, match=r"Cut it into groups.*Choose another column"):
        ipcore.subgroups(TABLE, by=["age", "arm"], **OPTIONS)


def test_a_column_whose_subjects_lack_a_level_of_the_exposure_is_not_put_under_the_same_headings():
    table = TABLE.assign(arm=TABLE.arm.where(TABLE.site.notna(), "another"))
    sex, site = ipcore.subgroups(table, by=["sex", "site"], **OPTIONS).by
    assert sex.groups and "on its own" in site.refusal


@pytest.mark.parametrize("by", [["sex"], ["sex", "site"]])
def test_stopping_at_once_keeps_the_classical_results(by):
    question, data = prepare_with_dataset(TABLE, "subgroups", *by, **OPTIONS)
    live = []

    def stop(step):
        live.extend([subgroups_table(step.so_far(), running=True)] if step.so_far else [])
        return step.can_stop

    record = finish(run_subgroups(question, split(question, data.table, by), InlineExecutor()), stop)
    found = Presentable(record, VIEW)
    interaction = (found.by[0] if by[1:] else found).interaction
    assert interaction.p_value_lrt and interaction.verdict == "stopped"
    assert "not run" in str(found) and "not run" not in str(live[0].rows)
