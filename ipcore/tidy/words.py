"""Vocabulary in many languages: words for yes, no, totals and missing values, and typical column names."""

import re
import unicodedata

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
    "body": r"w|wt|wgt|weight",  # as likely to be body weight as a frequency weight
    "sex": r"sex[eo]?|gender|genre|g[eéê]nero|sesso|geschlecht|geslacht|kön|køn|płeć|пол|性别|性別|(fe)?male",
    "survey": (
        r"[hmd]?v005|p ?w(eigh)?t|pweights?|perwt|hhwt|wt(mec|int|fa|saf)\w*|llcpwt"
        r"|(.* )?(survey|svy|sampling|samp(le)?|design|final|person|expansion) ?(weights?|wg?t|factor)"
    ),
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# The words in these sets are written as `key_of` returns them. All those in YES are one level, as are all
# those in NO.
YES = _words(
    "1 yes y true t oui si sí sì sim ja tak kyllä evet да ναι vrai wahr verdadero vero waar 是 checked ticked"
    " selected"
)
NO = _words(
    "0 no n false f non não nao nein nee nej nei nie ne ei hayır нет όχι faux falsch falso onwaar 否"
    " unchecked unticked unselected notchecked notselected"
)

EVENT = YES | _words(
    "+ pos positive present case cases event dead died death deceased ill diseased success admitted"
)
NON_EVENT = NO | _words(
    "- neg negative absent control controls noncase non-case noevent non-event none alive lived living "
    "survived well healthy failure rejected"
)

# Levels that come before any other.
BASELINE = (NON_EVENT - {"f", "n", "failure"}) | _words(
    "never unexposed nonexposed non-exposed notexposed placebo untreated unvaccinated nonsmoker non-smoker "
    "neversmoker reference baseline"
)
_TOTAL = re.compile(
    r"\b((sub|sous|grand|sotto|del)?tota(l|ls|le|les|li|l[tn]|ux|al|is)|all(?!-trans)|overall|entire"
    r"|whole(?! (milk|blood|grain|wheat|cell|body|brain|breast))"
    r"|everyone|pooled|margin|global|conjunto|complessivo"
    r"|sum|summe|summa|suma|somme|somma|soma|(ins)?gesamt\w*|zwischensumme|zusammen|alle|alla|ensemble"
    r"|tous|toutes|tod[oa]s|tutt[ie]|razem|ogółem|celkem|spolu|ukupno|skupaj|összesen|yhteensä"
    r"|kaikki|kopā|viso|samtals|i ?alt|samlet|toplam|jumlah|tổng"
    r"|итого|всего|все|усього|разом|общо|σύνολο|المجموع)\b"
    r"|^(σ|∑|計|计|계)$|合計|合计|总计|總計|総計|総数|小計|小计|全体|합계|소계|전체"
)
_MAYBE_TOTAL = re.compile(r"\b(both|combined|any|beide|amb[oa]s|entramb[ie])\b")
_COMPARISON = re.compile(
    r"\b(placebo|controls?|sham|(usual|standard|routine) (of )?(care|treatment|therapy))\b"
)
_MISSING = re.compile(
    r"(.* )?(missing|unknown|refused?|refusal|declined|unanswered|inapplicable|don'?t know|do not know)("
    r" .*|/.*)?"
    r"|not (available|applicable|known|stated|recorded|reported|ascertained|answered|asked|given|collected"
    r"|specified|assessed|measured|done|tested|sure(?! at all))( .*|/.*)?"
    r"|no (answer|data|response|information|reply)|non-?response"
    r"|prefer not to .*|unavailable|unspecified"
    r"|dk|nk|n/?a|dk/.*|unkn?|nask|asku|navu|niu|not in universe"
    r"|inconnue?|manquante?|non (renseignée?|disponible)|ne sait pas|nsp|unbekannt|fehlend|keine angabe"
    r"|weiss nicht|desconocido|no (sabe|contesta|consta|disponible).*|ns/nc|sin datos?|ignorado|onbekend"
    r"|não (informado|sabe|respondeu)|sem informação|non (risponde|noto|sa)|sconosciuto|vet (ej|inte|ikke)"
    r"|ukendt|ukjent|okänd|brak danych|нет данных|неизвестно|不明|不详"
)
# HL7's null flavours that are also real abbreviations, such as MSK for musculoskeletal.
NULL_FLAVOURS = _words("ni nav msk inv oth np")
_BAD_OUTCOME = re.compile(
    r"\b(deaths?|dead|die[ds]?|deceased|expired|fatal\w*|killed|mort\w*|d[eé]c[eè]s|d[eé]c[eé]d\w*|[oó]bito"
    r"|muert\w*|fallec\w*|tot|tod|verstorben|overleden|stillb\w*|ill|sick|disease[d]?|infect\w*|cases?"
    r"|relaps\w*|recurr\w*|progress\w*|fail\w*|wors\w*|deteriorat\w*|poor|bad|severe|adverse|abnormal"
    r"|complicat\w*|malignant|readmi\w*|hospitali[sz]\w*|resistant|positive|events?)\b"
)
_GOOD_OUTCOME = re.compile(
    r"\b(recover\w*|cured?|heal(ed|thy)|alive|liv(e|ed|ing)|surviv\w*|discharged?|released|home|well|good"
    r"|improv\w*|better|remission|resolved|respon(se|der|ded)s?|success\w*|favou?rable|stable|normal|benign"
    r"|mild|censored|controls?|negative|gu[eé]ri\w*|vivante?|viv[oa]|cura(d[oa])?|recuperad[oa]|genesen)\b"
)
_NEGATION = re.compile(r"^(no|non|not|never|without|did not)[ _.-]+|^(un|non)(?=\w{4})|(?<=[^\W\d]) ?-$")
_PART = re.compile(r"partial|partiel|parcial|distal|\bhemi|\b(aml|cll|cml)\b")
_EVER = re.compile(r"\b(ever|lifetime)\b")
_ANALYSIS_SET = re.compile(
    r"\b(m?itt|intent(ion)?.to.treat|pp|per.protocol|as.treated|(safety|full analysis) set)\b"
)
_DASHES = str.maketrans("‐‑‒–—−", "------")
_GENOTYPE = re.compile(r"(?!ii$|xx$)(([a-z])/?\2)+")


def named_like(name: str, role: str) -> bool:
    """Return whether a column's name suggests a role.

    The roles are "subject" (an identifier), "centre", "set" (matched sets), "frequency", "count" (a vaguer
    name for a frequency), "body" (perhaps body weight), "sex" and "survey" (a survey weight).
    """
    words = re.sub(r"[\s_.-]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).strip().casefold()
    return _PATTERNS[role].fullmatch(words) is not None


def folded(text: str) -> str:
    """Return the text in lower case and Unicode normal form NFKC, with every kind of dash as a hyphen."""
    return unicodedata.normalize("NFKC", text).casefold().translate(_DASHES)


def key_of(text: str) -> str:
    """Return the text in lower case and without spaces, for comparing values."""
    return "".join(folded(text).split())


def level_key(text: str) -> str:
    """Return a key that is equal for spellings of one level: it ignores case, spacing and a final full stop.

    Genotypes such as AA, Aa and aa keep their case, which is all that distinguishes them.
    """
    key = re.sub(r"(?<=\w)\.$", "", key_of(text))
    return text if _GENOTYPE.fullmatch(key) else key


def says_total(text: str) -> bool:
    """Return whether the text contains a word for total, such as "overall" or "Summe"."""
    return _TOTAL.search(folded(text)) is not None


def may_say_total(text: str) -> bool:
    """Return whether the text has a word such as "both", which is a level as often as a total."""
    return _MAYBE_TOTAL.search(folded(text)) is not None


def may_include_others(text: str) -> bool:
    """Return whether a level's name suggests that it includes others, as "ever" includes "former"."""
    return may_say_total(text) or _EVER.search(folded(text)) is not None


def says_analysis_set(text: str) -> bool:
    """Return whether the text names an analysis set of a trial, such as "ITT" or "per protocol"."""
    return _ANALYSIS_SET.search(folded(text)) is not None


def says_part(text: str) -> bool:
    """Return whether a level shows that a word for total in the same column is a real level.

    Beside "partial", "total" is an operation; beside "AML", "ALL" is a leukaemia.
    """
    return _PART.search(folded(text)) is not None


def is_only_total(text: str) -> bool:
    """Return whether the text is a word for total and nothing else, or is a phrase such as "all ages"."""
    return bool(_TOTAL.fullmatch(plain := folded(text).strip(" :*()"))) or bool(
        re.match(r"all (?!other)", plain)
    )


def is_baseline(text: str) -> bool:
    """Return whether the text names a comparison group, such as "placebo" or "never".

    Such a group is never a total, although it may be as large as all the others together.
    """
    return key_of(text) in BASELINE or _COMPARISON.search(folded(text)) is not None


def says_missing(text: str) -> bool:
    """Return whether the text means a missing value, such as "unknown", "refused" or "not recorded"."""
    return (
        _MISSING.fullmatch(folded(text).replace("’", "'").replace("_", " ").strip(" .()[]<>{}*-")) is not None
    )


def is_negated(text: str) -> bool:
    """Return whether the text denies something, as "not exposed", "did not eat" and "E-" do."""
    return _NEGATION.search(folded(text)) is not None and not folded(text).startswith(("under", "uni"))


def adversity(text: str) -> int:
    """Return 1 if the text names a bad outcome ("Death", "not cured"), -1 if a good one, and otherwise 0."""
    plain = folded(text).replace("_", " ")
    denied = is_negated(text) or re.search(r"\bfree\b", plain) is not None
    plain = _NEGATION.sub("", plain) if denied else plain
    sign = bool(_BAD_OUTCOME.search(plain)) - bool(_GOOD_OUTCOME.search(plain))
    return -sign if denied else sign


def is_negation_of(text: str, other: str) -> bool:
    """Return whether the text is the other one denied, as "No cancer" is "Cancer", and "D-" is "D+"."""
    return is_negated(text) and _NEGATION.sub("", folded(text)) == folded(other).rstrip("+ ")


def is_pair(texts: list[str]) -> bool:
    """Return whether the texts are two exhaustive levels, such as yes and no, or men and women."""
    keys = sorted(map(key_of, texts), key=len)
    if len(keys) != 2:
        return False
    opposed = any(keys[1] == prefix + keys[0] for prefix in ("un", "non", "non-", "not", "no", "fe", "wo"))
    return (
        opposed or set(keys) == {"m", "f"} or (bool(YES.intersection(keys)) and bool(NO.intersection(keys)))
    )
