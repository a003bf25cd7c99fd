"""What a test's subjects lack: by column and pattern, who they are, and what it could do to a trial."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

from ipcore.analyses.effects import reported_p_value
from ipcore.analyses.missing import Case, Contrast, TippingPoint, Trial, margins_in_worst_case, trial_of
from ipcore.analyses.test import HypothesisTest
from ipcore.core.missing import Distribution, Exposure, Group, Missing
from ipcore.evidence.odds import posterior_probability
from ipcore.glm.intervals import Estimate
from ipcore.render.document import ResultTable
from ipcore.views import names, sections, wording
from ipcore.views.numbers import NumberFormat
from ipcore.views.test.tables import in_points

TITLE = "Missing values"
_FEW, _SMALL_SHARE = 4, 0.01
_MOST_CROSSED = 6  # levels of an exposure, at each of which the events are given
_ALPHA = 0.05


def is_shown(test: HypothesisTest) -> bool:
    """Whether the gaps are described: if they were imputed, are outcomes of a trial, or are more than a few.

    More than a few is five or more that are at least 1% of the whole, either of the subjects or of the
    events.
    """
    if not (missing := test.study.missing):
        return False
    part, whole = missing.incomplete, missing.everyone
    pairs = (part.subjects, whole.subjects), (part.events, whole.events)
    many = any(count > _FEW and count >= _SMALL_SHARE * total for count, total in pairs)
    return many or bool(test.study.pooled or trial_of(test))


def grids(test: HypothesisTest) -> list[ResultTable]:
    """Return the tables on the missing values, with those of a trial first. There are none for a few gaps."""
    if not ((missing := test.study.missing) and is_shown(test)):
        return []
    found: list[ResultTable | None] = []
    if trial := trial_of(test):
        found += [_arms_grid(test, trial, missing), _cases_grid(test, trial), _tipping_grid(test, trial)]
    found += [_columns_grid(missing), _patterns_grid(missing), _groups_grid(test, missing)]
    return [grid for grid in found if grid]


def _counted(part: int, whole: int) -> str:
    return f"{part:,} ({sections.share(part, whole)})" if whole else wording.MISSING


def _out_of(part: int, whole: int) -> str:
    return f"{part:,} of {whole:,} ({sections.share(part, whole)})" if whole else wording.MISSING


def _columns_grid(missing: Missing) -> ResultTable:
    total = missing.everyone.subjects
    rows = [[column.label, _counted(column.missing, total)] for column in missing.columns]
    if rows[1:]:
        rows.append(["Any of these", _counted(missing.incomplete.subjects, total)])
    header = ["Column", f"Missing, of {total:,} subjects"]
    return ResultTable(header, rows, title="Missing values by column")


def _patterns_grid(missing: Missing) -> ResultTable | None:
    """Return the table of patterns, or None if no subject lacks two columns, since it would add nothing."""
    if sum(column.missing for column in missing.columns) == missing.incomplete.subjects:
        return None
    total, labels = missing.everyone.subjects, {column.name: column.label for column in missing.columns}
    rows = []
    for pattern in missing.patterns:
        columns = wording.listing([labels[name] for name in pattern.columns])
        rows.append(
            [columns if pattern.columns[1:] else f"{columns} only", _counted(pattern.subjects, total)]
        )
    if missing.other_patterns:
        others = wording.count(missing.other_patterns, "other pattern")
        rows.append([others, _counted(missing.in_other_patterns, total)])
    return ResultTable(["What is missing", "Subjects"], rows, title="Patterns of missing values")


def _groups_grid(test: HypothesisTest, missing: Missing) -> ResultTable:
    """Return the table that sets the outcome and the exposure of those with gaps beside the others'."""
    groups = missing.groups
    imputed = any(group.kind == "imputed" for group in groups)
    headings = {"complete": "Kept", "left_out": "Left out"}
    title = "The subjects kept and those left out"
    if imputed:
        headings = {"complete": "Complete", "imputed": "Imputed", "left_out": "No outcome, left out"}
        title = "The complete subjects and those with gaps"
    rows = [
        ["Subjects", *(f"{group.tally.subjects:,}" for group in groups)],
        [
            f"Events ({test.study.event_label})",
            *(_out_of(g.tally.events, g.tally.with_outcome) for g in groups),
        ],
    ]
    for at, exposure in enumerate(missing.exposures):
        rows += _exposure_rows(exposure, [group.exposures[at] for group in groups])
    caption = "Each figure is among the subjects for whom it was observed; a dash means that there are none."
    if not imputed:
        caption += (
            " Leaving subjects out can bias the result, above all if their gaps depend on the outcome. "
            "Similar groups do not rule that out."
        )
    return ResultTable(["", *(headings[group.kind] for group in groups)], rows, caption, title=title)


def _exposure_rows(exposure: Exposure, groups: list[Distribution]) -> Iterator[list[str]]:
    if not exposure.levels:
        spread = max(group.sd or 0 for group in groups)
        numbers = NumberFormat.fitting([(0, spread)], False, least=1)
        yield [f"{exposure.label}, mean (SD)", *(_mean(numbers, group) for group in groups)]
        return
    levels = [f"{exposure.label} “{label}”" for label in exposure.level_labels]
    for at, level in enumerate(levels):
        yield [level, *(_out_of(group.by_level[at].subjects, group.known) for group in groups)]
    if len(levels) <= _MOST_CROSSED and any(t.with_outcome for group in groups[1:] for t in group.by_level):
        for at, level in enumerate(levels):
            tallies = (group.by_level[at] for group in groups)
            yield [f"Events with {level}", *(_out_of(own.events, own.with_outcome) for own in tallies)]


def _mean(numbers: NumberFormat, group: Distribution) -> str:
    if group.mean is None:
        return wording.MISSING
    return numbers.value(group.mean) + ("" if group.sd is None else f" ({numbers.value(group.sd)})")


def _arms_grid(test: HypothesisTest, trial: Trial, missing: Missing) -> ResultTable:
    rows = [
        [
            label,
            f"{arm.subjects:,}",
            _counted(arm.without_outcome, arm.subjects),
            _out_of(arm.events, arm.with_outcome),
        ]
        for label, arm in zip(trial.labels, trial.arms, strict=True)
    ]
    caption = []
    if excluded := test.study.excluded:
        caption.append(f"This leaves out {wording.count(excluded, 'subject')} whom the criteria excluded.")
    if unknown := missing.everyone.subjects - sum(arm.subjects for arm in trial.arms):
        caption.append(f"It does not count {wording.count(unknown, 'subject')} whose arm is missing.")
    if sum(arm.with_outcome for arm in trial.arms) > test.study.totals.sum():
        caption.append("Subjects who lack only a covariate are counted here and in the best and worst cases.")
    header = ["Arm", "Included" if excluded else "Randomised", "Outcome missing", "Events observed"]
    return ResultTable(header, rows, " ".join(caption), title="Missing outcomes by arm")


def _of_odds(test: HypothesisTest) -> bool:
    """Whether the cases are given as odds ratios. Under any other link they are risk ratios."""
    return names.measure(test.question) == "odds ratio"


def _cases(contrast: Contrast) -> dict[str, Case]:
    return {"observed": contrast.observed, "best_case": contrast.best, "worst_case": contrast.worst}


def _pair(trial: Trial, at: int) -> str:
    return f"{trial.labels[at]} vs {trial.labels[trial.reference]}"


def _versus(counts: Iterable[tuple[int, int]]) -> str:
    return " vs ".join(f"{events:,}/{subjects:,}" for events, subjects in counts)


def _cases_grid(test: HypothesisTest, trial: Trial) -> ResultTable | None:
    if not trial.contrasts:
        return None
    odds, several = _of_odds(test), len(trial.arms) > 2
    cases = [case for contrast in trial.contrasts.values() for case in _cases(contrast).values()]
    ratios = NumberFormat.classical((case.log_ratio(odds) for case in cases), True)
    points = NumberFormat.classical((in_points(case.difference) for case in cases), False, 1)
    rows = []
    for at, contrast in trial.contrasts.items():
        own = _cases(contrast).values()
        rows += [
            [f"Events, {_pair(trial, at)}", *(_versus([case.arm, case.reference]) for case in own)],
            [
                f"{'Odds' if odds else 'Risk'} ratio",
                *(ratios.confidence(case.log_ratio(odds)) for case in own),
            ],
            ["Risk difference, points", *(points.confidence(in_points(case.difference)) for case in own)],
            ["p-value", *(wording.p_value(case.p_value) for case in own)],
        ]
        if factors := [case.log_bayes_factor for case in own if case.log_bayes_factor is not None]:
            chances = (wording.probability(factor, 0.0, test.prior_probability) for factor in factors)
            rows.append(["Probability of an effect", *chances])
    header = ["Estimate (95% CI)", "Observed", "Best case", "Worst case"]
    caption = (
        "In the worst case for the observed difference, every subject with no outcome had the event in the "
        "arm with the lower observed risk, and none had it in the other arm. The best case is the reverse. "
        "Both are extremes, not estimates. All figures are unadjusted, and p-values are from the "
        "likelihood-ratio "
        f"test{' of each pair of arms, with no correction for multiplicity' if several else ''}."
    )
    return ResultTable(header, rows, caption, title="Best and worst cases for the missing outcomes")


def _tipping_grid(test: HypothesisTest, trial: Trial) -> ResultTable | None:
    rows, several = [], len(trial.arms) > 2
    for at, contrast in trial.contrasts.items():
        observed = contrast.observed
        points = {"p < 0.05" if observed.conclusion else "p ≥ 0.05": contrast.tipping_p_value}
        if observed.log_bayes_factor is not None:
            above = posterior_probability(observed.log_bayes_factor, test.prior_probability) > 0.5
            points[f"Probability of an effect {'above' if above else 'below'} one half"] = (
                contrast.tipping_probability
            )
        gaps = [arm.without_outcome for arm in contrast.arms]
        for conclusion, point in points.items():
            rows.append(
                [_pair(trial, at)] * several
                + [
                    conclusion,
                    f"{point.changes:,} of {sum(gaps):,}" if point else "No assignment changes it",
                    _versus(zip(contrast.expected, gaps, strict=True)),
                    _versus(zip(point.events, gaps, strict=True)) if point else wording.MISSING,
                ]
            )
    header = ["Observed conclusion", "Must differ", "Expected events", "Events that change it"]
    order = (
        _pair(trial, next(iter(trial.contrasts))) if len(trial.contrasts) == 1 else "in the order compared"
    )
    caption = (
        f"The events are among the subjects with no outcome ({order}), and are expected at their arm's "
        "observed risk, in whole numbers. The tipping point is the least number of those outcomes that must "
        "differ from that for the conclusion to change. All figures are unadjusted."
    )
    title = "Tipping point for the missing outcomes"
    return ResultTable(["Comparison"] * several + header, rows, caption, 1 + several, title) if rows else None


def methods(test: HypothesisTest) -> Iterator[str]:
    """Yield the sentence of Methods on a trial's missing outcomes, if it has any."""
    if (trial := trial_of(test)) and trial.contrasts:
        yield (
            "For the missing outcomes we computed, without adjustment, the best and the worst case for the "
            "observed difference, and the tipping point: the least number that would have to differ from "
            "what their arm's observed risk implies for the p-value to cross 0.05."
        )


def results(test: HypothesisTest) -> Iterator[str]:
    """Yield the sentences of Results on a trial's missing outcomes, and on what they could change."""
    if not (trial := trial_of(test)):
        return
    arms = zip(trial.labels, trial.arms, strict=True)
    counts = [f"{_out_of(arm.without_outcome, arm.subjects)} in the arm “{label}”" for label, arm in arms]
    yield f"The outcome was missing for {wording.listing(counts)}."
    for at, contrast in trial.contrasts.items():
        if any(arm.without_outcome for arm in contrast.arms):
            sentence = _finding(test, contrast)
            yield f"For {_pair(trial, at)}, {sentence}" if trial.arms[2:] else wording.capitalised(sentence)
    yield from _margins(test, trial)


def _margins(test: HypothesisTest, trial: Trial) -> Iterator[str]:
    """Yield a sentence for each finding of non-inferiority, on whether the missing outcomes could undo it."""
    for at, threshold, holds in margins_in_worst_case(test, trial):
        measure = f"unadjusted {threshold.measure}"
        yield (
            f"Non-inferiority ({_pair(trial, at)}) in the {measure} was {'still' if holds else 'no longer'} "
            f"shown with every missing outcome taken against “{trial.labels[at]}”."
        )


def _finding(test: HypothesisTest, contrast: Contrast) -> str:
    """Return what the missing outcomes could do to one comparison, as a sentence without its capital."""
    observed, point = contrast.observed, contrast.tipping_p_value
    gaps = wording.count(sum(arm.without_outcome for arm in contrast.arms), "missing outcome")
    kind = "unadjusted " if test.study.adjust else ""
    result = f"the {kind}result ({wording.p_equals(observed.p_value)})"
    worst = _in_sentence(contrast.worst)
    if contrast.overturned:
        assert point
        verb = "reversed" if contrast.worst.conclusion else "overturned"
        return (
            f"the worst case for the missing outcomes {verb} {result}, giving {worst}; p would reach 0.05 "
            f"{_condition(point, gaps)}."
        )
    if observed.conclusion:
        return f"{result} held even in the worst case for the missing outcomes, which gave {worst}."
    if _needs_adjustment(test, contrast):
        return (
            f"the result held neither without adjustment ({wording.p_equals(observed.p_value)}) nor in the "
            f"worst case for the missing outcomes, which gave {worst}."
        )
    start = f"{result} was not significant at the 5% level,"
    if point:
        return f"{start} but would become so {_condition(point, gaps)}; the worst case gave {worst}."
    return f"{start} and no assignment of the missing outcomes would make it so."


def _needs_adjustment(test: HypothesisTest, contrast: Contrast) -> bool:
    """Whether the test of two arms gives p < 0.05 only with adjustment."""
    adjusted = reported_p_value(test.question) if test.study.adjust and not test.effects[1:] else None
    return adjusted is not None and adjusted < _ALPHA and not contrast.observed.conclusion


def _condition(point: TippingPoint, gaps: str) -> str:
    if not point.changes:
        return "even if the missing outcomes followed their arm's observed risk"
    return f"if {point.changes:,} of the {gaps} differed from what their arm's observed risk implies"


def _in_sentence(case: Case) -> str:
    difference = in_points(case.difference)
    size = NumberFormat.classical([difference], False, 1).in_sentence(difference, " percentage points")
    return f"a risk difference of {size} and {wording.p_equals(case.p_value)}"


def caution(test: HypothesisTest) -> str:
    """Return one sentence if a trial's finding does not survive the worst case, and otherwise ""."""
    if not (trial := trial_of(test)):
        return ""
    lost = [at for at, contrast in trial.contrasts.items() if contrast.overturned]
    gaps = wording.count(sum(arm.without_outcome for arm in trial.arms), "missing outcome")
    if not all(holds for *_, holds in margins_in_worst_case(test, trial)):
        return f"The worst case for the {gaps} overturns the finding of non-inferiority."
    if trial.arms[2:]:
        pairs = wording.listing([_pair(trial, at) for at in lost]) if lost else ""
        return (
            pairs and f"The worst case for the {gaps} overturns the unadjusted result (p < 0.05) for {pairs}."
        )
    if not (contrast := next(iter(trial.contrasts.values()), None)):
        return ""
    if lost and contrast.tipping_p_value:
        kind = "unadjusted " if test.study.adjust else ""
        return (
            f"The worst case for the {gaps} overturns the {kind}result (p < 0.05), "
            f"and the tipping point is {contrast.tipping_p_value.changes:,} of them."
        )
    if _needs_adjustment(test, contrast):
        return f"The result (p < 0.05) holds neither without adjustment nor in the worst case for the {gaps}."
    return ""


def missing_keys(test: HypothesisTest) -> dict[str, Any] | None:
    """Return the JSON key `missing`, which describes even a few gaps."""
    if not (missing := test.study.missing):
        return None
    groups = {group.kind: _group_keys(missing, group) for group in missing.groups}
    trial = trial_of(test)
    return {
        "subjects": missing.everyone.subjects,
        "incomplete": missing.incomplete.subjects,
        "by_column": {column.name: column.missing for column in missing.columns},
        "patterns": [asdict(pattern) for pattern in missing.patterns],
        "in_other_patterns": missing.in_other_patterns,
        **{kind: groups.get(kind) for kind in ("complete", "imputed", "left_out")},
        "trial": trial and _trial_keys(test, trial),
    }


def _group_keys(missing: Missing, group: Group) -> dict[str, Any]:
    exposures = {
        exposure.name: {
            "known": own.known,
            "levels": dict(zip(exposure.levels, map(asdict, own.by_level), strict=True)) or None,
            "mean": own.mean,
            "sd": own.sd,
        }
        for exposure, own in zip(missing.exposures, group.exposures, strict=True)
    }
    return asdict(group.tally) | {"exposures": exposures}


def _trial_keys(test: HypothesisTest, trial: Trial) -> dict[str, Any]:
    return {
        "arms": [
            {"level": level, "subjects": arm.subjects, "missing": arm.without_outcome, "events": arm.events}
            for level, arm in zip(trial.levels, trial.arms, strict=True)
        ],
        "ratio_name": "odds ratio" if _of_odds(test) else "risk ratio",
        "comparisons": [
            {
                "level": trial.levels[at],
                "reference": trial.levels[trial.reference],
                **{name: _case_keys(test, case) for name, case in _cases(contrast).items()},
                "overturned": contrast.overturned,
                "expected_events": contrast.expected,
                "tipping_point": contrast.tipping_p_value and asdict(contrast.tipping_p_value),
                "tipping_point_probability": contrast.tipping_probability
                and asdict(contrast.tipping_probability),
            }
            for at, contrast in trial.contrasts.items()
        ],
    }


def _case_keys(test: HypothesisTest, case: Case) -> dict[str, Any]:
    def classical(found: Estimate) -> dict[str, Any] | None:
        keys = {"estimate": found.estimate, "confidence_interval": found.confidence_interval}
        return None if found.estimate is None else keys

    factor, prior = case.log_bayes_factor, test.prior_probability
    return {
        "events": [case.arm[0], case.reference[0]],
        "subjects": [case.arm[1], case.reference[1]],
        "ratio": classical(case.log_ratio(_of_odds(test)).exp()),
        "risk_difference": classical(case.difference),
        "p_value_lrt": case.p_value,
        "posterior_probability": None if factor is None else posterior_probability(factor, prior),
    }
