"""The lessons' introductory texts, for a reader who knows odds ratios but not Bayes factors."""

BAYES_FACTORS = (
    (
        "Two questions",
        "An odds ratio says how large an effect is. A Bayes factor says how strongly the data favour there "
        "being an effect (H1) over there being none (H0). Report both: a tiny effect can be nearly certain, "
        "and a large one doubtful.",
    ),
    (
        "It works like a diagnostic test",
        "A test's likelihood ratio turns the odds of disease before the test into the odds after it. The "
        "Bayes factor is the likelihood ratio of a whole study: the chance of your table under H1, divided "
        "by its chance under H0. Even odds of 1 to 1, times a Bayes factor of 3, make 3 to 1: an effect "
        "has a probability of 75%. From a sceptic's 1 to 9, the same study makes 1 to 3, or 25%.",
    ),
    (
        "The p-value is not that probability",
        "It supposes that H0 is true, and asks how rare a table as extreme as yours would be. That is like "
        "a test's false-positive rate. P(H1 | data) is like its positive predictive value, which also "
        "depends on how the test behaves in disease, and on how common the disease is.",
    ),
    (
        "Where the priors come from",
        "To give the chance of a table, H1 has to say which odds ratios it expects: that is its prior. A "
        "very vague prior wastes its bets on absurd effects, and lets H0 win. Integral priors need no "
        "choice of width. The two models teach each other with imaginary data until their priors agree as "
        "closely as the hypotheses allow.",
    ),
)

CHAIN = (
    "The two models take turns: one makes up a small data set, and the other learns its coefficients from "
    "it. One round of four steps is a transition. In the long run, the coefficients that each model visits "
    "are its integral prior."
)

PLAY = (
    "Each transition ends in new coefficients for H1. The trace shows them in order, and their histogram "
    "grows into the integral prior. For a tested coefficient it gathers around no effect, since H1 only "
    "ever learns from data that H0 made up."
)
