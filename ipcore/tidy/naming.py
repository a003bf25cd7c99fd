"""What a column's name says of its role. A name is never evidence enough by itself."""

import re

_PERSON = (
    r"pat(ient|ienten)?|pt|subj(ect)?|participant|person|individual|respondent|child|woman|mother|infant|baby"
    r"|record|study|case|member|resident|client|donor|animal|paciente|sujet|nhs|unique|p|s|e"
    r"|paziente|proband|teilnehmer|deelnemer|患者|患者の|受试者"
)
_NUMBER = r"id|ident(ifier|ifiant)?|no|nr|num(ber|mer|ero)?|code|key|#|番号|编号"
_ROLES = {
    "subject": (
        rf"(.* )?({_PERSON}) ?({_NUMBER})|(.* )?(patient|subject|participant) name|id( ?(no|nr|num|number))?"
        rf"|id ?({_PERSON})|patient|paciente|subj(ect)?|participant|person|usubjid|mrn|seqn|lopnr|ipp"
        r"|(hospital|medical record) (number|no)"
    ),
    "centre": (
        rf"(.* )?(site|cent(re|er)|hospital|clinic|study|trial|cohort|country|school|village|household|hh)"
        rf"( ?({_NUMBER}))?"
    ),
    "set": (
        r"(.* )?(pair|match(ed|ing)?|(match(ed)? ?|risk ?)?set|matched ?(pair|group)|subclass"
        r"|strat(um|a)|triplet|paar|paire|pareja|coppia)("
        rf" ?({_NUMBER}))?"
    ),
    "frequency": r"freq|f ?weights?|fwt?|freq(uency)? ?w(eigh)?t",
    "count": (
        r"(cell )?(frequency|counts?|n|nn|num|number|total|tally|cases|subjects|patients|persons|people|pop"
        r"|population|w|wt|wgt|weights?|effectifs?|anzahl|häufigkeit|frecuencia|frequenza|aantal|antal)"
        r"|(n|no|num|number|count) (of )?(obs|cases|subjects|patients|persons|people|rows)"
    ),
    "body": r"w|wt|wgt|weight",  # as often a body's weight as a row's
    "sex": r"sex[eo]?|gender|genre|g[eéê]nero|sesso|geschlecht|geslacht|kön|køn|płeć|пол|性别|性別|(fe)?male",
    "survey": (
        r"[hmd]?v005|p ?w(eigh)?t|pweights?|perwt|hhwt|wt(mec|int|fa|saf)\w*|llcpwt"
        r"|(.* )?(survey|svy|sampling|samp(le)?|design|final|person|expansion) ?(weights?|wg?t|factor)"
    ),
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}


def named_like(name: str, role: str) -> bool:
    words = re.sub(r"[\s_.-]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).strip().casefold()
    return _PATTERNS[role].fullmatch(words) is not None
