"""Every analysis as a command: its options, its help and its place in the navigation."""

from dataclasses import replace

from ipcore.analyses import settings
from ipcore.choices.effort import (
    DEFAULT_LENGTHS,
    DEFAULT_PRECISION,
    DEFAULT_REPEATS,
    ENCOMPASSING,
    MAX_CANDIDATES,
    MODEL_PRIORS,
    STUDY_PRECISION,
)
from ipcore.choices.estimators import METHODS
from ipcore.choices.options import Option, options_of
from ipcore.choices.training_rules import RULES
from ipcore.commands.declaration import Command, Group
from ipcore.design import spec
from ipcore.glm.links import LINKS
from ipcore.tidy import options as reading

_BREAST = "deaths.csv --events deaths --total total --test receptor"


def _declared(section: str) -> tuple[Option, ...]:
    """Return the options that the fields of `Spec` and `Settings` declare under this heading."""
    options = options_of(spec.Spec) | options_of(settings.Settings)
    return tuple(option for option in options.values() if option.section == section)


_SHEET = Option("sheet", "the sheet of a workbook", "NAME")  # part of the source, like the file's name
_SENSITIVITY = Option("sensitivity", "also run the other training rules; --report implies it", kind=bool)
_MISSING, *_OTHER_READING = _declared(reading.READING)

OUTCOME = Group(
    spec.OUTCOME, _declared(spec.OUTCOME), "a row for each covariate pattern, or for each subject"
)
COVARIATES = Group(spec.COVARIATES, _declared(spec.COVARIATES))
READING = Group(reading.READING, (_MISSING, _SHEET, *_OTHER_READING))
SIZE = Group(settings.SIZE, (*_declared(settings.SIZE), _SENSITIVITY), "absolute risks need --design")
RUN = Group(settings.RUN, _declared(settings.RUN)).changed("length", kind=float)  # so that 1e6 is accepted
STEPS = Group(reading.STEPS, _declared(reading.STEPS), "each may be given several times")
TABLE = (OUTCOME, COVARIATES, STEPS, READING)
TABLE_WITHOUT_TEST = (OUTCOME, COVARIATES.without("test"), STEPS, READING)

TEST = Command(
    name="test",
    function="analyze",
    question="How probable is it that the exposure has an effect, which way, and how large?",
    title="Effect",
    page="analysis",
    icon="balance",
    section="",
    groups=(*TABLE, SIZE, RUN),
    example=f"ipcore test {_BREAST} --adjust stage",
)

_TABLE_1 = (
    Option("by", "the column that forms the groups; by default the exposure, if one is named", "COL"),
    Option("columns", "the columns to describe; by default all that suit", "COL", several="list"),
    Option("mean", "give the mean and SD of these, even if they are skewed", "COL", several="list"),
    Option("median", "give the median and quartiles of these", "COL", several="list"),
    Option("p_values", "also test each difference between the groups", kind=bool),
)
DESCRIBE = Command(
    name="describe",
    function="describe",
    question="Who were the subjects, and how did the groups differ?",
    title="Table 1",
    page="describe",
    icon="groups",
    section="Tables",
    groups=(
        Group("the table", _TABLE_1),
        replace(OUTCOME, description="with an outcome, only the subjects of that model are described"),
        COVARIATES.changed("test", required=False).without("trend"),
        STEPS,
        READING,
        Group("the study", (RUN.options[0],)),
    ),
    example="ipcore describe cohort.csv --by smoker --columns age sex bmi",
)

_ROWS = (
    Option("each", "exposures to test one at a time", "COL", several="list"),
    Option(
        "model",
        "an adjustment set, such as Crude= or Full=age,sex; repeatable",
        "NAME=COL,COL",
        several="repeat",
    ),
    Option("limits", "of the prior that all models share; default 0.25 4", ("LOW", "HIGH"), float),
)
COMPARE = Command(
    name="compare",
    function="compare",
    question="A row for each test: several outcomes, exposures one at a time, or adjustment sets.",
    title="Table of tests",
    page="compare",
    icon="table_rows",
    section="Tables",
    groups=(
        OUTCOME.changed("outcome", several="list", help="one or more outcomes, in place of --events")
        .changed("events", several="list")
        .changed("event", several="list", help="the value that is the event; COL=VALUE for one outcome"),
        COVARIATES.changed("test", required=False).without("trend"),
        Group("the rows", _ROWS),
        STEPS,
        READING,
        RUN.changed("precision", help=f"the error allowed in each P(H1); default {STUDY_PRECISION}"),
    ),
    example="ipcore compare outbreak.csv --outcome ill --each ham milk ice_cream --design cohort",
)

ROBUSTNESS = Command(
    name="robustness",
    function="robustness",
    question="Does the conclusion depend on the link, the training rule or the prior?",
    title="Robustness",
    page="robustness",
    icon="rule",
    section="Check",
    groups=(
        *TABLE,
        RUN.changed("precision", help=f"the error allowed in each P(H1); default {STUDY_PRECISION}"),
    ),
    example=f"ipcore robustness {_BREAST} --adjust stage",
)

_LIMITS = Option("limits", "your own 95% prior limits for the ratio", ("LOW", "HIGH"), float)
PRIORS = Command(
    name="priors",
    function="priors",
    question="What would other priors say: the intrinsic ones, normal ones of any width, or your own?",
    title="Other priors",
    page="robustness",
    icon="tune",
    section="Check",
    groups=(*TABLE, Group("priors", (_LIMITS,)), RUN),
    example=f"ipcore priors {_BREAST} --adjust stage --limits 0.25 4",
)

_VERSUS = Option("versus", "compare --link with this one; without it, rank them all", choices=LINKS)
LINK_COMPARISON = Command(
    name="links",
    function="links",
    question="Which link function fits?",
    title="Link functions",
    page="links",
    icon="show_chart",
    section="Check",
    groups=(*TABLE_WITHOUT_TEST, Group("links", (_VERSUS,)), RUN),
    example=(
        "ipcore links beetles.csv --events killed --total total --adjust log_dose --link cloglog "
        "--versus logit"
    ),
)

_BY = Option("by", "the columns that form the groups, each in turn", "COL", several="list", required=True)
SUBGROUPS = Command(
    name="subgroups",
    function="subgroups",
    question="Does the effect differ between groups, and what is it in each?",
    title="Subgroups",
    page="subgroups",
    icon="call_split",
    section="Tables",
    groups=(*TABLE, Group("subgroups", (_BY,)), RUN),
    example=f"ipcore subgroups {_BREAST} --by stage",
)

_SEQUENCE = (
    Option("order", "the column of dates, years or trials", "COL", required=True),
    Option("looks", "at most this many analyses; default 20", "N", int),
)
SEQUENCE = Command(
    name="sequence",
    function="sequence",
    question="How did the evidence grow as the data came in?",
    title="Evidence over time",
    page="sequence",
    icon="timeline",
    section="More",
    groups=(*TABLE, Group("sequence", _SEQUENCE), RUN),
    example="ipcore sequence trials.csv --events deaths --total total --test arm --adjust trial --order year",
)

_SELECTION = (
    Option(
        "candidates",
        f"up to {MAX_CANDIDATES} terms; a:b is an interaction",
        "COL",
        several="list",
        required=True,
    ),
    Option(
        "encompassing",
        "compare with the full model (above, the default) or the smallest",
        choices=ENCOMPASSING,
    ),
    Option("model_prior", "all models equally probable (the default), or all sizes", choices=MODEL_PRIORS),
    Option(
        "precision", f"the error allowed in each inclusion probability; default {STUDY_PRECISION}", "E", float
    ),
)
SELECT = Command(
    name="select",
    function="select",
    question="Which covariates matter?",
    title="Variable selection",
    page="selection",
    icon="checklist",
    section="More",
    groups=(
        *TABLE_WITHOUT_TEST,
        Group("selection", _SELECTION),
        RUN.without("precision", "prior_probability"),
    ),
    example="ipcore select births.csv --outcome low --candidates age lwt race smoke ht",
)

_STUDY = (
    Option(
        "risks", "the risks that you expect, each from 0 to 1", ("EXPOSED", "UNEXPOSED"), float, required=True
    ),
    Option("size", "the subjects in each group, or in the first and the second", "N", float, several="list"),
    Option("power", "or find the size that gives this chance of the evidence, such as 0.8", "P", float),
    Option("allocation", "the subjects in the second group for each in the first; default 1", "K", float),
)
_AIM = (
    Option("evidence", "the Bayes factor wanted; default 10", "BF", float),
    Option("threshold", "the smallest ratio that matters, either way, such as 0.8; default 1.5", "R", float),
    Option("link", "sets that ratio: odds for logit (the default), risk for log", choices=LINKS),
    Option("training", "the size of the training samples; default repeats", choices=RULES),
    Option("prior_probability", "of H1, for the probability beyond the threshold; default 0.5", "P", float),
)
PLAN = Command(
    name="plan",
    function="plan",
    question="How large must a study of two groups be to yield evidence?",
    title="Study size",
    page="plan",
    icon="straighten",
    section="More",
    groups=(Group("the study", _STUDY), Group("what it should show", _AIM)),
    example="ipcore plan --risks 0.3 0.15 --size 200 --evidence 10",
    file="none",
)

_TWO_GROUPS = (
    Option("risks", "each from 0 to 1", ("EXPOSED", "UNEXPOSED"), float),
    Option("size", "the subjects in each group", "N", float),
    Option("prior_probability", "of H1; default 0.5", "P", float),
    Option("training", "the size of the training samples, in either lesson; default repeats", choices=RULES),
)
LEARN = Command(
    name="learn",
    function="learn",
    question="How does P(H1) differ from a p-value, and what happens in one transition of a table's chain?",
    title="Lessons",
    page="learn",
    icon="school",
    section="Help",
    groups=(
        Group("the 2×2 table, without FILE", _TWO_GROUPS),
        OUTCOME,
        COVARIATES.changed("test", required=False),
        STEPS,
        READING,
        RUN.without("design", "method", "precision", "prior_probability", "training").changed(
            "length", help="play T transitions, beside the long-run prior"
        ),
    ),
    example="ipcore learn --risks 0.3 0.2 --size 200",
    file="optional",
)

_STABILITY = (
    Option("method", "the estimators; default rao-blackwell", choices=METHODS, several="list"),
    Option("lengths", f"default {' '.join(map(str, DEFAULT_LENGTHS))}", "T", float, several="list"),
    Option("repeats", f"runs at each length; default {DEFAULT_REPEATS}", "N", int),
    Option("precision", f"the error to advise a length for; default {DEFAULT_PRECISION}", "E", float),
)
STABILITY = Command(
    name="stability",
    function="stability",
    question="How does the length of the chain affect the estimate?",
    title="Stability",
    page="stability",
    icon="ssid_chart",
    section="Check",
    groups=(*TABLE, Group("stability", _STABILITY), RUN.without("method", "length", "precision")),
    example=f"ipcore stability {_BREAST} --adjust stage --method kde --lengths 1000 5000 10000 --repeats 50",
)

SENSITIVITY = Command(
    name="sensitivity",
    function="sensitivity",
    question="Set saved tests side by side, and say how each differs from the first.",
    title="Sensitivity analyses",
    page="analysis",
    icon="bookmark",
    section="",
    groups=(
        Group(
            "the rows",
            (Option("names", "one for each; by default the files' names", "NAME", several="list"),),
        ),
    ),
    example='ipcore sensitivity main.ipcore older.ipcore --names Main "Over 40"',
    file="saved",
)

# In the order of the navigation, of `--help` and of the parts of a report.
_ALL = (
    TEST,
    DESCRIBE,
    COMPARE,
    SUBGROUPS,
    ROBUSTNESS,
    PRIORS,
    LINK_COMPARISON,
    STABILITY,
    SEQUENCE,
    SELECT,
    SENSITIVITY,
    PLAN,
    LEARN,
)
COMMANDS = {command.name: command for command in _ALL}
