"""The commands that make many runs on one table, and the lessons."""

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
from ipcore.commands.declaration import Command, Group, Option
from ipcore.commands.run import RUN
from ipcore.commands.table import COVARIATES, OUTCOME, READING, TABLE, TABLE_WITHOUT_TEST
from ipcore.glm.links import LINKS

_BREAST = "deaths.csv --events deaths --total total --test receptor --adjust stage"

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
    section="Teach",
    groups=(*TABLE, Group("stability", _STABILITY), RUN.without("method", "length", "precision")),
    example=f"ipcore stability {_BREAST} --method kde --lengths 1000 5000 10000 --repeats 50",
)

ROBUSTNESS = Command(
    name="robustness",
    function="robustness",
    question="Does the conclusion depend on the link, the training rule or the prior probability?",
    title="Robustness",
    page="robustness",
    icon="rule",
    section="Check",
    groups=(
        *TABLE,
        RUN.changed("precision", help=f"the error allowed in each P(H1); default {STUDY_PRECISION}"),
    ),
    example=f"ipcore robustness {_BREAST}",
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
    section="Explore",
    groups=(
        *TABLE_WITHOUT_TEST,
        Group("selection", _SELECTION),
        RUN.without("precision", "prior_probability"),
    ),
    example="ipcore select births.csv --outcome low --candidates age lwt race smoke ht",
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

_TWO_GROUPS = (
    Option("risks", "each from 0 to 1", ("EXPOSED", "UNEXPOSED"), float),
    Option("size", "the subjects in each group", "N", float),
    Option("prior_probability", "of H1; default 0.5", "P", float),
)
LEARN = Command(
    name="learn",
    function="learn",
    question="How does P(H1) differ from a p-value, and what happens in one transition of a table's chain?",
    title="Lessons",
    page="learn",
    icon="school",
    section="Teach",
    groups=(
        Group("the 2×2 table, without FILE", _TWO_GROUPS),
        OUTCOME,
        COVARIATES.changed("test", required=False),
        READING,
        RUN.without("design", "method", "precision", "prior_probability").changed(
            "length", help="play T transitions, beside the long-run prior"
        ),
    ),
    example="ipcore learn --risks 0.3 0.2 --size 200",
    file="optional",
)
