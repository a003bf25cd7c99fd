"""The further analyses say no more than the data support."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.contingency_tables import Table2x2

import ipcore
from ipcore.render.document import Figure, ResultTable
from ipcore.views import subgroups

COUNTS = {"events": "events", "total": "total", "test": "arm", "seed": 1}
QUICK = COUNTS | {"method": "schwarz"}


def table(events, arms=("a", "b")):
    """200 subjects in each combination of arm and site."""
    cells = pd.DataFrame(itertools.product(("north", "south"), arms), columns=["site", "arm"])
    return cells.assign(events=events, total=200)


NULL, HARMFUL = table([40, 43, 50, 52]), table([20, 40, 35, 90])
NULL_INTERVAL = "from {:.2f} to {:.2f} (95% CI for arm: b vs a)".format(
    *Table2x2([[95, 305], [90, 310]]).oddsratio_confint()
)


def shown(result, kind):
    return [block for block in subgroups.parts(result.record).details if isinstance(block, kind)]


@pytest.mark.parametrize(("link", "interval"), [("logit", "oddsratio_confint"), ("log", "riskratio_confint")])
def test_the_chance_that_the_interval_excludes_the_threshold_agrees_with_statsmodels(link, interval):
    known = 0.0
    for a, b in itertools.product(range(1, 20), range(1, 25)):
        low, high = getattr(Table2x2([[a, 20 - a], [b, 25 - b]]), interval)()
        known += (low > 0.2 and high < 5) * stats.binom.pmf(a, 20, 0.4) * stats.binom.pmf(b, 25, 0.4)
    found = ipcore.plan(risks=(0.6, 0.4), size=(20, 25), threshold=5, link=link)
    assert 0.1 < found.chance_interval_excludes == pytest.approx(known, abs=1e-8)
    assert f"interval rules out {'an odds' if link == 'logit' else 'a risk'} ratio above 5" in found.sentence
    assert found.sentence.endswith(f"is {known:.1%}.")


def test_a_protective_threshold_plans_as_its_inverse():
    low, high = (ipcore.plan(risks=(0.3, 0.15), size=2000, threshold=ratio) for ratio in (0.8, 1.25))
    assert (low.sentence, low.curve, low.threshold) == (high.sentence, high.curve, 0.8)
    assert low.chance_interval_excludes < low.chance_of_ruling_out
    for bad in (0, -2, math.nan, math.inf):
        with pytest.raises(ipcore.InputError, match="threshold"):
            ipcore.plan(risks=(0.3, 0.15), size=20, threshold=bad)


def test_a_joint_probability_stands_beside_no_contrast():
    result = ipcore.subgroups(table([20, 21, 70, 30, 29, 80], "abc"), by="site", **QUICK)
    axis = shown(result, Figure)[0].chart.panels[0].y
    assert [name for name, text in zip(axis.categories, axis.beside, strict=True) if "probab" in text] == [
        "By site"
    ]
    assert "Joint probability" in " ".join(shown(result, ResultTable)[0].header)
    assert "Joint probability of an association" in shown(result, ResultTable)[0].header


@pytest.mark.parametrize("analysis", ["sequence", "priors", "robustness"])
def test_evidence_for_no_effect_says_what_the_data_allow_and_the_prior_expected(analysis):
    options = COUNTS | ({"order": "site"} if analysis == "sequence" else {})
    sentence = getattr(ipcore, analysis)(NULL, **options).sentence
    assert f"still allow odds ratios {NULL_INTERVAL}" in sentence and "half its weight outside" in sentence
    assert "still allow" not in getattr(ipcore, analysis)(HARMFUL, **options).sentence


def test_the_expected_effects_are_the_quartiles_of_the_prior():
    rng = np.random.default_rng(1)
    events = rng.binomial(1, rng.beta(0.5, 0.5, 200_000), (2, 200_000))  # minimal training samples
    risks = rng.beta(events + 0.5, 1.5 - events).clip(1e-300, 1 - 1e-16)
    known = np.quantile(np.diff(np.log(risks / (1 - risks)), axis=0), [0.25, 0.75])
    assert ipcore.priors(NULL, training="minimal", **COUNTS).record.expected[0] == pytest.approx(
        known, abs=0.25
    )


def test_evidence_for_no_difference_gives_the_interval_of_the_ratio_of_odds_ratios():
    north, south = Table2x2([[43, 157], [40, 160]]), Table2x2([[52, 148], [50, 150]])
    error = math.hypot(north.log_oddsratio_se, south.log_oddsratio_se)
    low, high = np.exp(stats.norm.interval(0.95, south.log_oddsratio - north.log_oddsratio, error))
    sentence = ipcore.subgroups(NULL, by="site", **QUICK).sentence
    assert f"ratios of odds ratios from {low:.2f} to {high:.2f}" in sentence
    assert "prior" not in sentence  # Schwarz's approximation does not use it


def test_an_approximate_method_is_called_so():
    assert "approximate probability" in ipcore.sequence(NULL, order="site", **QUICK).sentence
    result = ipcore.priors(NULL, **QUICK)
    assert "integral" not in result.sentence and "approximate" in result.warnings[0]


def test_the_limits_name_their_comparison_and_unit():
    doses = pd.DataFrame({"dose": [0, 10, 20, 30], "events": [20, 25, 35, 50], "total": 200})
    options = QUICK | {"test": "dose", "numeric": "dose", "per": {"dose": 10}}
    result = ipcore.priors(doses, limits=(0.5, 2), **options)
    assert result.limits_for == "the odds ratio for dose, per 10"
    assert f"on {result.limits_for}" in result.sentence


def test_the_caption_of_subgroups_names_every_adjustment():
    both = pd.concat([NULL.assign(sex="f"), HARMFUL.assign(sex="m")])
    caption = shown(ipcore.subgroups(both, by="site", adjust="sex", **QUICK), Figure)[0].chart.caption
    assert "alone, adjusted for sex." in caption and "all subjects is adjusted for sex and site" in caption


@pytest.mark.parametrize(
    ("design", "reference", "applies"), [("cohort", "a", True), ("trial", "a", False), ("cohort", "b", False)]
)
def test_the_reri_is_shown_only_for_two_harmful_exposures(design, reference, applies):
    result = ipcore.subgroups(HARMFUL, by="site", design=design, reference={"arm": reference}, **QUICK)
    assert result.joint["applies"] is applies and result.joint["reri"]["estimate"]
    assert ("RERI" in str(result)) is applies
    assert design != "trial" or "excess risk" not in " ".join(result.warnings)


def test_levels_and_columns_that_share_a_label_stay_apart():
    label = {"site:north": "Clinic", "site:south": "Clinic", "arm:a": "b", "arm": "X", "site": "X"}
    result = ipcore.subgroups(NULL, by="site", label=label, **QUICK)
    assert [group["level"] for group in result.groups] == ["Clinic (north)", "Clinic (south)"]
    assert "X (arm): b vs b (a)" in " ".join(str(result).split()) and "X (site)" in result.sentence
    assert sum("share the label" in warning for warning in result.warnings) == 3


def test_a_warning_states_the_label_and_advises_with_the_name():
    data = table([0, 30, 20, 0, 35, 25], "abc")
    label = {"arm": "Treatment", "arm:a": "Placebo"}
    result = ipcore.analyze(data, reference={"arm": "a"}, label=label, **QUICK)
    (warning,) = (text for text in result.warnings if "reference level" in text)
    assert 'level of "Treatment", "Placebo",' in warning and '--reference "arm=' in warning


@pytest.mark.parametrize("analysis", ["subgroups", "sequence", "priors"])
def test_a_cross_sectional_study_has_prevalence_ratios(analysis):
    own = {"subgroups": {"by": "site"}, "sequence": {"order": "site"}}.get(analysis, {})
    text = str(getattr(ipcore, analysis)(NULL, design="cross-sectional", link="log", **own, **QUICK))
    text = " ".join(text.lower().split())
    assert "prevalence ratio" in text and "risk ratio" not in text


def test_missing_values_are_counted_under_the_label():
    data = pd.concat([NULL, NULL[:1].assign(site=None)], ignore_index=True)
    text = " ".join(str(ipcore.priors(data, adjust="site", label={"site": "Clinic"}, **QUICK)).split())
    assert '200 subjects (in "Clinic")' in text and "(Clinic: 200)" in text
