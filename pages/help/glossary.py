"""The glossary on the Help page: each of the app's terms, explained in a sentence or two."""

READING_THE_ANSWER = {
    "H0 and H1": (
        "The two hypotheses. H0 says that the exposure has no effect, and H1 that it has one, of "
        "any size and in either direction. Both allow for the same confounders."
    ),
    "P(H1 | data)": "The probability of an effect, once your table has been seen.",
    "Prior probability": "How probable an effect seemed before these data. 0.5 favours neither hypothesis.",
    "Bayes factor": (
        "How many times better H1 predicted your table than H0 did. It works like the "
        "likelihood ratio of a diagnostic test: the odds of an effect before, times it, are the odds after. "
        "One below 1 favours no effect over the effects that H1 expected, which may be large, so read the "
        "confidence interval too."
    ),
    "Joint test": (
        "One test of several comparisons at once, such as all the levels of an exposure. Its probability "
        "belongs to them together, and to no single one."
    ),
    "p-value": (
        "Supposing that there is no effect, the chance of a table at least as extreme as yours. It is "
        "not the probability that there is no effect."
    ),
    "Confidence and credible intervals": (
        "The confidence interval is the classical one. The credible "
        "interval holds the true value with 95% probability, supposing that there is an effect."
    ),
    "Threshold": (
        "The smallest effect that would matter to you, such as an odds ratio of 1.5, or of 0.8 for a "
        "protective one. It is ruled out only if the 95% confidence interval excludes it. A low probability "
        "of an effect beyond it is not enough, because that counts the weight on exactly no effect."
    ),
    "Standardised risk": (
        "The risk that all your subjects would have, by the model, if all were exposed, or "
        "if none were. A case-control study cannot give it."
    ),
    "E-value": (
        "How strongly an unmeasured confounder would have to be tied to both exposure and outcome, "
        "as a risk ratio, to explain the association away."
    ),
}

THE_MODEL = {
    "Exposure": "The treatment or risk factor that you ask about.",
    "Adjust for": "The confounders: covariates that are in the model under both hypotheses.",
    "Reference level": "The group with which the others are compared, usually the unexposed.",
    "Spline": (
        "A smooth curve for a measurement such as age, in place of a straight line or of groups. Its pieces "
        "join at a few values, called knots."
    ),
    "Link function": (
        "The curve that leads from the covariates to the risk. The logit gives odds ratios, and the log gives"
        " risk ratios. Complementary log-log gives hazard ratios, if hazards are proportional and"
        " follow-up is equal. Probit and Cauchit are other curves, with no ratio."
    ),
    "Covariate pattern": "One combination of the covariates' values, such as smokers aged 45 to 49.",
    "Integral priors": (
        "What each hypothesis expects of the coefficients before the data. You do not choose "
        "them: the two models teach each other with imaginary data until they agree as far as they can."
    ),
    "Training sample": (
        "One such imaginary data set. The training rule says how many imaginary subjects it "
        "has: with fewer, H1 expects larger effects, and a small effect counts for less in its favour."
    ),
}

MISSING_VALUES = {
    "Complete cases": (
        "The subjects who have every value that the model needs. Unless you impute, only they are analysed, "
        "which can bias the answer."
    ),
    "Multiple imputation": (
        "Each gap in a covariate is filled many times with plausible values, and the answers are pooled, so "
        "that they allow for what is not known. Subjects with no outcome are still left out."
    ),
    "Missing at random": (
        "What imputation assumes: among subjects who are alike in the outcome and the other columns used, "
        "whether a value is missing does not depend on that value. The data cannot confirm it."
    ),
    "Fraction of missing information": "The share of an estimate's variance that is due to the gaps.",
}

THE_TABLES = {
    "Standardised difference": (
        "In Table 1, how far apart the groups are, in standard deviations. Unlike a p-value, it does not "
        "depend on the study's size. Above 0.1 is often taken as an imbalance."
    ),
    "Common prior": (
        "One normal prior on the log ratio, for all the models in a table of tests. The integral prior "
        "changes with the covariates, so compare the models under this one."
    ),
    "Holm's p-value": "A p-value adjusted for the number of outcomes and exposures in the table.",
    "Sensitivity analysis": (
        "The same question with one choice changed, such as the subjects or the confounders."
    ),
}

THE_COMPUTING = {
    "Computing error (±)": (
        "The answer is found by simulation, so another seed gives slightly different "
        "digits. The ± says by how much. It is not the study's uncertainty, and a longer run shrinks it."
    ),
    "Reliable, rough, approximate, unreliable": (
        "These grade the computing, never the study. Quote a "
        "reliable figure as it is, and a rough one with its error. An approximate one may be biased. An "
        "unreliable one is not shown, though a lower bound is where the evidence is plainly extreme."
    ),
    "Chain, transition": (
        "The chain is the simulation. A transition is one round of it, and the chain's "
        "length is the number of rounds."
    ),
    "Seed": (
        "The starting point of the random numbers. It is fixed unless you change it, so that the same "
        "question gets the same digits."
    ),
}

# The sections, in the page's three columns.
GLOSSARY = (
    {"Reading the answer": READING_THE_ANSWER},
    {"The model": THE_MODEL, "The tables": THE_TABLES},
    {"Missing values": MISSING_VALUES, "The computing": THE_COMPUTING},
)
