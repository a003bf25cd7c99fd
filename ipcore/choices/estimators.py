"""Every estimator of the Bayes factor, with its names and properties. The code is in `ipcore.evidence`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Estimator:
    """What the menus, the reports and the engine need to know about one estimator."""

    name: str  # as in `--method`, and in a result's `method`
    label: str  # for a menu
    phrase: str  # completes "computed by ..."
    description: str  # for someone who is choosing
    # "module:function", for those that can be asked for: (pair, effort, seed, executor) -> Run[Evidence]
    run: str | None = None
    simulates: bool = True  # if not, the length and the seed do not change its Bayes factor
    integral_priors: bool = True  # False if it uses no prior, so that the training rule has no effect
    kernel: bool = False  # whether it smooths the priors as the paper does, with a bias its error leaves out


_RAO_BLACKWELL = "Rao-Blackwellised importance sampling"

# Add new ones at the end: the stability study's seeds depend on the order.
_DECLARED = (
    Estimator(
        "auto",
        "Automatic (recommended)",
        "the estimator that suits the table",
        "The default method. It is rao-blackwell, or a way that suits the table better.",
        run="ipcore.evidence.automatic:automatic",
    ),
    Estimator(
        "rao-blackwell",
        "Rao-Blackwell",
        _RAO_BLACKWELL,
        "Averages the priors' exact densities over the chain. It has no smoothing bias.",
        run="ipcore.evidence.rao_blackwell.search:rao_blackwell",
    ),
    Estimator(
        "kde",
        "The paper's kernel estimate",
        "importance sampling with kernel density estimates of the priors",
        "The paper's recipe. It smooths the priors with a kernel, which biases it, usually to H0.",
        run="ipcore.evidence.paper.kernel:kde",
        kernel=True,
    ),
    Estimator(
        "ergodic",
        "Ergodic average",
        "the ergodic average of the likelihood over the chain",
        "The mean likelihood of the priors' draws. It needs a very long chain.",
        run="ipcore.evidence.paper.ergodic:ergodic",
    ),
    Estimator(
        "carlin-chib",
        "Carlin and Chib",
        "the sampler of Carlin and Chib",
        "A sampler that jumps between the two models. It shares the bias of kde.",
        run="ipcore.evidence.paper.kernel:carlin_chib",
        kernel=True,
    ),
    Estimator(
        "schwarz",
        "Schwarz approximation",
        "the Schwarz approximation",
        "The BIC approximation. It uses no chain and no prior, and can be far off.",
        run="ipcore.evidence.paper.schwarz:schwarz",
        simulates=False,
        integral_priors=False,
    ),
    Estimator(
        "exact",
        "Exact",
        "an exact argument",
        "Both models fit every pattern freely, so they are one model and the Bayes factor is 1.",
        simulates=False,
    ),
    Estimator(
        "quadrature",
        "Quadrature",
        "numerical quadrature",
        "One factor against the intercept needs no simulation.",
        simulates=False,
    ),
    Estimator(
        "stratified",
        "Stratified",
        "quadrature within each stratum, over simulated histories of the chain",
        "For an exposure of two levels and one factor. Its error allows for its grid.",
    ),
    Estimator(
        "forward",
        "Forward",
        _RAO_BLACKWELL,
        "Averages the priors' exact densities over chains that run free.",
    ),
    Estimator(
        "guided",
        "Guided",
        f"{_RAO_BLACKWELL} with guided chains",
        "Copies the chains that come near the data, with weights that undo it.",
    ),
    Estimator(
        "backward",
        "Backward",
        "importance sampling with a last step taken backward from the data",
        "For very large cells. It smooths the null model's prior, and its error allows for that.",
    ),
)

ESTIMATORS = {estimator.name: estimator for estimator in _DECLARED}
METHODS = tuple(estimator.name for estimator in _DECLARED if estimator.run)  # those that can be asked for
