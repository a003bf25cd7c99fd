"""What multiple imputation did to a test: the complete cases beside it, and the imputed values."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ipcore.analyses.effects import reported_p_value
from ipcore.analyses.test import HypothesisTest
from ipcore.glm.rubin import ImputedColumn, Pooled
from ipcore.render.chart import BLUE, ORANGE, Axis, Bars, Chart, Line, Mark, Panel
from ipcore.render.document import ResultTable
from ipcore.views import names, terms, wording
from ipcore.views.evidence import WITHHELD, probability_shown
from ipcore.views.numbers import NumberFormat

_MOST_PANELS = 12
_SERIES = (("Observed", BLUE), ("Imputed", ORANGE))


def imputation_keys(pooled: Pooled) -> dict[str, Any]:
    """Return the JSON keys that say what was imputed."""
    return {
        "imputations": pooled.imputations,
        "fraction_missing_information": pooled.missing_information,
        "columns": [{"name": c.name, "missing": c.missing, "method": c.method} for c in pooled.columns],
    }


def findings(test: HypothesisTest) -> Iterator[str]:
    """Yield the sentences on the missing information and on the complete cases, if the study was imputed."""
    pooled, complete = test.study.pooled, test.complete_case_test
    if not (pooled and complete):
        return
    share = "under 1%" if pooled.missing_information < 0.005 else f"{pooled.missing_information:.0%}"
    yield f"Over {pooled.imputations:,} imputations, the fraction of missing information was {share}."
    found, (effect, *others) = [], complete.effects
    if not others and effect.reported.estimate is not None:
        size = NumberFormat.classical([effect.reported], names.is_ratio(test.question)).in_sentence(
            effect.reported
        )
        found.append(f"the {names.qualified_measure(test.question)} was {size}")
    if (p := reported_p_value(complete.question)) is not None:
        found.append(wording.p_equals(p))
    if complete.quotable:
        percent = wording.percent(complete.log_bayes_factor, complete.evidence.error, test.prior_probability)
        found.append(f"the probability of an {terms.effect(test.settings.design)} was {percent}")
    if found:
        yield f"In the {complete.study.totals.sum():,} complete cases alone, {wording.listing(found)}."


def complete_cases_grid(test: HypothesisTest) -> ResultTable | None:
    """Return the table of the imputed answer beside that of the complete cases."""
    if not (complete := test.complete_case_test):
        return None
    numbers = NumberFormat.classical(
        (e.reported for each in (test, complete) for e in each.effects), names.is_ratio(test.question)
    )
    rows = []
    for name, each in (("All, with imputation", test), ("Complete cases", complete)):
        shown = (
            WITHHELD
            if each.effects[0].log_link_fails
            else probability_shown(each.evidence, test.prior_probability)
        )
        own = [f"{each.study.totals.sum():,}", wording.p_value(reported_p_value(each.question)), shown]
        for at, effect in enumerate(each.effects):
            first, (subjects, *joint) = ("", [""] * 3) if at else (name, own)
            label = names.contrast_label(each.study, effect.contrast)
            rows.append([first, label, subjects, numbers.confidence(effect.reported), *joint])
    header = [
        "Analysis",
        "Comparison",
        "Subjects",
        f"{wording.capitalised(names.measure(test.question))} (95% CI)",
        "p-value",
    ]
    header.append(f"Probability of an {terms.effect(test.settings.design)}")
    caption = (
        "Imputation supposes that values are missing at random, given the outcome and the other columns that "
        "it used. The data cannot show whether that is so."
    )
    return ResultTable(header, rows, caption, 2, "With imputation, and in the complete cases")


def imputed_chart(pooled: Pooled | None) -> Chart | None:
    """Return the distribution of each column's imputed values beside that of its observed ones."""
    if not pooled:
        return None
    columns = sorted(pooled.columns, key=lambda column: -column.missing)[:_MOST_PANELS]
    caption = (
        "The imputed values are those of all the imputations. They rightly differ from the observed ones if "
        "the subjects with gaps differ in other ways, but they should be plausible."
    )
    if len(columns) < len(pooled.columns):
        caption += f" These are the {len(columns)} columns with the most gaps."
    return Chart(
        "Imputed and observed values", list(map(_panel, columns)), min(len(columns), 2), caption, 250
    )


def _panel(column: ImputedColumn) -> Panel:
    marks: list[Mark] = []
    for side, (shares, (name, color)) in enumerate(
        zip((column.observed, column.imputed), _SERIES, strict=True)
    ):
        percents = 100 * np.array(shares)
        if column.levels:
            marks.append(
                Bars(np.arange(len(shares)) + 0.4 * side - 0.2, percents, width=0.4, name=name, color=color)
            )
        else:  # the outline of a histogram
            outline = np.repeat(column.edges, 2), np.pad(np.repeat(percents, 2), 1)
            marks.append(Line(*outline, "dash" if side else "solid", name=name, color=color))
    title = f"{column.label} ({column.missing:,} missing)"
    return Panel(marks, Axis(categories=column.levels), Axis("% of the values"), title)
