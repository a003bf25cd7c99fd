"""What the choices in each study mean, for a first visit."""

from ipcore.options import MAX_CANDIDATES
from ipcore.render.document import Facts

STABILITY = Facts(
    [
        ("auto", "The default method. It is rao-blackwell, or a way that suits the table better."),
        ("rao-blackwell", "Averages the priors' exact densities over the chain. It has no smoothing bias."),
        ("kde", "The paper's recipe. It smooths the priors with a kernel, which biases it, usually to H0."),
        ("ergodic", "The mean likelihood of the priors' draws. It needs a very long chain."),
        ("carlin-chib", "A sampler that jumps between the two models. It shares the bias of kde."),
        ("schwarz", "The BIC approximation. It uses no chain and no prior, and can be far off."),
        (
            "Noise and bias",
            "Each estimator is repeated at each length, as in the paper's Tables 2 and 3, beside a long "
            "run. A longer chain cures scatter among the repeats, but not a mean that stays off that value.",
        ),
    ]
)

ROBUSTNESS = Facts(
    [
        ("Link", "The scale on which effects add up: log odds for logit, log risk for log, and so on."),
        (
            "Training rule",
            "The priors are learnt from small imaginary samples, a few covariate patterns at a time. The "
            "rule says how many subjects each pattern may have.",
        ),
        ("repeats", "Up to as many as really share that pattern. This is the default."),
        ("minimal", "Just one, which makes the priors wider."),
        (
            "quantiles",
            "As for repeats, but with numeric covariates grouped at their quantiles for the count.",
        ),
        ("Prior probability", "How probable an effect seemed before these data. It needs no new run."),
    ]
)

SELECTION = Facts(
    [
        (
            "Candidates",
            f"Up to {MAX_CANDIDATES}. A factor enters or leaves whole, and an interaction only with its main "
            "effects. All the models use the same subjects.",
        ),
        (
            "Always in the model",
            "Put known confounders here. Selection finds what predicts the outcome, not what must be "
            "adjusted for.",
        ),
        ("Inclusion probability", "The total probability of the models that have the candidate."),
        ("Model-averaged effect", "The effect over all the models, each weighted by its probability."),
    ]
)

LINKS = Facts(
    [
        ("logit", "An S-shaped curve. Effects are odds ratios."),
        ("probit", "Nearly the same curve, with thinner tails."),
        ("cloglog", "Complementary log-log. It nears 1 faster than it leaves 0. Effects are hazard ratios."),
        ("cauchit", "Heavy tails: the risk nears 0 and 1 slowly."),
        ("log", "The risk grows by a constant factor, up to 1. Effects are risk ratios."),
        (
            "What it takes",
            "Links differ most where the risks range widely, as along a dose. Try Bliss's beetles.",
        ),
    ]
)
