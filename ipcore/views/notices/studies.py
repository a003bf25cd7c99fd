"""The wording of warnings from the analyses beyond a single test.

These are other priors, subgroups, sequences, robustness, stability, variable selection, link comparison and
the walk through the chain. RERI is the relative excess risk due to interaction.
"""

from ipcore.choices.training_rules import RULES
from ipcore.glm.links import LINKS
from ipcore.table.phrases import quoted, quoted_list
from ipcore.table.shell import suggested
from ipcore.views import wording
from ipcore.views.notices import Words

_FINER = "A finer precision (--precision) allows more work."


def flat_prior_has_no_answer(intrinsic_too: bool) -> Words:
    if intrinsic_too:
        return (
            "The normal and the intrinsic priors give no answer: they are flat on the intercept, which needs "
            "subjects both with and without the event.",
            "Check the column and the value that were taken for the event.",
        )
    return (
        "The normal priors give no answer. They are flat on the adjusted coefficients, and in some adjusted "
        "groups no subject, or every subject, had the event (separation), so the data do not bound them.",
        "Merge the sparse levels, or adjust for fewer covariates.",
    )


def reri_has_no_ratio(case_control: bool) -> Words:
    start = "The relative excess risk due to interaction is left out"
    if case_control:
        return (
            f"{start}: in a case-control study it needs one odds ratio for each pair of exposures.",
            "Use the logit link, and adjust for no interaction with the grouping column.",
        )
    return (
        f"{start}: this model has no single ratio for each pair of exposures.",
        "Say how the subjects were chosen (--design), and it is worked out from the risks.",
    )


def reri_assumes_rare_outcome() -> Words:
    return (
        "In a case-control study the relative excess risk due to interaction rests on odds ratios. It holds "
        "for risks only if the outcome is rare in the population, or the controls were sampled from "
        "all at risk."
    )


def reri_with_common_outcome(highest: float) -> Words:
    return (
        "The relative excess risk due to interaction is not from risk ratios here, and up to "
        f"{highest:.0%} had the event. Unless the outcome is rare in the population, it can show an "
        "interaction where risks add.",
        "Say how the subjects were chosen (--design); it then uses risk ratios where the design allows.",
    )


def reri_reference_not_lowest(labels: list[str], references: list[str]) -> Words:
    options = " ".join(suggested("--reference", reference) for reference in references)
    return (
        f"The risk is lowest with {wording.listing(labels)}, not in the reference group. The relative excess "
        "risk due to interaction is therefore not tabulated, as it measures synergy only from the "
        "lowest risk.",
        f"If you want it, take that group as the reference ({options}).",
    )


def label_shared(label: str, names: list[str], column: str | None = None) -> Words:
    which = (
        f"The levels {quoted_list(names)} of {quoted(column)}"
        if column
        else f"The columns {quoted_list(names)}"
    )
    return (
        f"{which} share the label {quoted(label)}. They were analysed separately, and their names in "
        "brackets tell them apart.",
        "A label merges nothing. Give each its own (--label).",
    )


def order_as_in_file(column: str, first: list[str]) -> Words:
    return (
        f"{quoted(column)} holds names, so they were taken in the order of the file, from "
        f"{quoted_list(first)}.",
        "If that is not their order in time, sort the rows, or choose a column of dates or years.",
    )


def order_within_year(column: str, first: list[str]) -> Words:
    return (
        f"{quoted(column)} was put in order by the year in each value. Values of the same year, such as "
        f"{quoted_list(first)}, were taken in the order of the file.",
        "If that is not their order in time, sort the rows, or choose a column of dates written year first, "
        "as in 2021-03-14.",
    )


def order_missing(column: str, subjects: int) -> Words:
    return (
        f"{quoted(column)} is missing for {wording.count(subjects, 'subject')}, who enter only at "
        "the last look.",
        "Fill in those cells to place them in time.",
    )


def study_stopped(finished: int, cut_short: int, not_run: int, untestable: int, unit: str) -> tuple[str, str]:
    states = {"finished": finished, "cut short with an answer": cut_short, "not run": not_run}
    counts = [f"{n:,} {'was' if n == 1 else 'were'} {state}" for state, n in states.items() if n]
    if untestable:
        counts.append(f"{untestable:,} could not be tested")
    planned = wording.count(sum(states.values()) + untestable, unit)
    return (
        f"The analysis was stopped early. Of its {planned}, {wording.listing(counts)}. The errors are those "
        "of the work that was done.",
        "Running it again, or its command, goes to the end and gives slightly different numbers.",
    )


def plan_stopped() -> str:
    return "The run was stopped early, so the curve lacks some sizes."


def study_rough(precision: float, length: int | None) -> tuple[str, str]:
    state = f"The probabilities are rough: not every computing error is below {precision:g}"
    if length:
        return f"{state} with chains of {length:,} transitions.", "Use longer chains, or set no length."
    return f"{state}.", _FINER


def study_approximate() -> str:
    return "The method has a bias that its errors leave out, so every figure here is approximate."


def main_answer_approximate() -> tuple[str, str]:
    return (
        "The first answer is approximate: its method has a bias that its error leaves out.",
        "Use the method auto for a figure to report.",
    )


def choices_unanswered(choices: list[list[str]], refusals: list[str]) -> tuple[str, str]:
    named = [f"the {LINKS[link].label} link with {RULES[rule].label} samples" for link, rule in choices]
    why = " ".join(refusals) or "Those runs failed their checks in the time that this analysis gives each."
    return f"There is no answer for {wording.listing(named)}.", f"{why} {_FINER}"


def runs_refused(count: int, method: str, refusal: str) -> tuple[str, str]:
    return f"{count:,} of the {method} runs could not be made.", refusal


def accurate_value_doubted(usable: bool, reasons: list[str]) -> tuple[str, str]:
    state = "is itself rough" if usable else "could not be established, so only the noise can be judged"
    return f"The accurate value {state}.", " ".join(reasons)


def models_failed(count: int, fatal: bool) -> tuple[str, str]:
    state = f"The runs of {wording.count(count, 'model')} failed their checks"
    if fatal:
        return f"{state}.", f"{_FINER} Fewer candidates would help too."
    return f"{state}, so their probabilities are predicted from their fit. The errors allow for that.", ""


def smallest_model_failed() -> str:
    return (
        "The smallest model has no usable run, so there are no Bayes factors over it. The probabilities do "
        "not need them."
    )


def links_unanswered(links: list[str], matters: bool) -> tuple[str, str]:
    named = wording.listing([LINKS[link].label for link in links])
    state = f"There is no usable run for {named}, and the probabilities are among the other links."
    if matters:
        return state, f"{_FINER} Or compare just two links (--versus)."
    return f"{state} Its fit is far behind the best, so that changes nothing.", ""


def links_saturated() -> tuple[str, str]:
    return (
        "Links cannot be compared in a model that has a coefficient for every covariate pattern.",
        "They can where a dose is read as a number (--numeric), or where two covariates enter without their "
        "interaction.",
    )


def lead_from_prior(winner: str, rival: str, log_bayes_factor: float, gain: float) -> str:
    return (
        f"The lead of {LINKS[winner].label} over {LINKS[rival].label} comes more from its prior than from "
        f"its fit: it gains {log_bayes_factor:.1f} in the log Bayes factor, but {round(gain, 1) + 0.0:.1f} "
        "in maximum log-likelihood. It does not show that the curve has that shape."
    )


def chain_slow(subjects: int, transitions: float) -> tuple[str, str]:
    return (
        f"This chain moves slowly. Imaginary samples have up to {subjects:,} subjects a row, so each risk is "
        f"handed on almost unchanged, and the chain can take about {wording.number(transitions, 2)} "
        "transitions to forget where it was.",
        "The intercept shows it best. Minimal training samples take large steps, but to another prior.",
    )
